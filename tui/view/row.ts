import { escapeText } from "../../core/base/mod.ts";
import { NARROW, widthOf } from "../model/width.ts";
import type { Style } from "./theme.ts";

let segmenter: Intl.Segmenter | undefined;

/** As much of the start of `text`, or of its end, as fits in `width` columns. */
function take(text: string, width: number, fromEnd: boolean): string {
  if (width <= 0) return "";
  if (NARROW.test(text)) return fromEnd ? text.slice(-width) : text.slice(0, width);
  const graphemes = Array.from((segmenter ??= new Intl.Segmenter()).segment(text), ({ segment }) => segment);
  let taken = "";
  for (const grapheme of fromEnd ? graphemes.reverse() : graphemes) {
    if ((width -= widthOf(grapheme)) < 0) break;
    taken = fromEnd ? grapheme + taken : taken + grapheme;
  }
  return taken;
}

/** Which part of a text gives way when it is too long. */
type Cut = "start" | "middle" | "end";

function shorten(text: string, width: number, cut: Cut): string {
  if (width <= 0) return "";
  const tail = cut === "start" ? width - 1 : cut === "middle" ? Math.floor((width - 1) / 2) : 0;
  return `${take(text, width - 1 - tail, false)}…${take(text, tail, true)}`;
}

/** The columns that `text` takes in a {@linkcode Row}. */
export function shownWidth(text: string): number {
  return widthOf(escapeText(text));
}

/** Breaks text into lines, at spaces where it can. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (let rest = text; rest !== "";) {
    let line = take(rest, width, false) || [...rest][0];
    while (line.length > 1 && shownWidth(line) > width) line = line.slice(0, -1);
    const space = line.length < rest.length && rest[line.length] !== " " ? line.lastIndexOf(" ") : -1;
    if (space > width / 3) line = line.slice(0, space);
    lines.push(line);
    rest = rest.slice(line.length).trimStart();
  }
  return lines;
}

/**
 * Builds one line of at most `width` columns, with a colour code only where the colour changes: a `Text` for each byte of
 * a hex view would be too slow. All text is escaped here, so none from an image can act on a terminal.
 */
export class Row {
  used = 0;
  #text = "";
  #style: Style = "";

  constructor(readonly width: number) {}

  get room(): number {
    return this.width - this.used;
  }

  /** Adds text that is known to be safe and to take `width` columns, if it fits. */
  put(text: string, style: Style = "", width: number = text.length): this {
    if (width > this.room || text === "") return this;
    if (style !== this.#style) this.#text += style ? `\x1b[0;${style}m` : "\x1b[0m";
    this.#style = style;
    this.#text += text;
    this.used += width;
    return this;
  }

  /** Adds any text, cut to at most `limit` columns. */
  add(text: string, style: Style = "", limit: number = this.room, cut: Cut = "end"): this {
    limit = Math.min(limit, this.room);
    let shown = escapeText(text);
    if (widthOf(shown) > limit) shown = shorten(shown, limit, cut);
    return this.put(shown, style, widthOf(shown));
  }

  padTo(column: number, style: Style = "", filler = " "): this {
    return this.put(filler.repeat(Math.max(0, Math.min(column, this.width) - this.used)), style);
  }

  toString(): string {
    return this.#text + (this.#style ? "\x1b[0m" : "");
  }
}
