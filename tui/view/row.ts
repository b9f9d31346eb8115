import stringWidth from "string-width";
import { escapeText } from "../../core/base/mod.ts";
import type { Style, Theme } from "./theme.ts";

/** ASCII, and the lines and marks that we draw. Each takes one column, so they need not be measured. */
const NARROW = /^[\x20-\x7e\u00b5\u00b7\u2026\u2190-\u2193\u2500-\u259f\u25b8\u25be\u25c6\u2717]*$/;

let segmenter: Intl.Segmenter | undefined;

export function widthOf(text: string): number {
  return NARROW.test(text) ? text.length : stringWidth(text);
}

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

function toColumn(x: number): string {
  return `\x1b[${x + 1}G`;
}

/** A finished row, made to start `distance` columns further right. */
export function movedRight(row: string, distance: number): string {
  // deno-lint-ignore no-control-regex
  return row.replace(/\x1b\[(\d+)G/g, (_, column) => toColumn(Number(column) - 1 + distance));
}

/** Builds one string of exactly `width` columns. All text is escaped here, so none from an image can act on a terminal. */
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
    if (NARROW.test(shown)) return this.put(shown, style);
    // Terminals disagree on the width of some characters. Setting the column keeps what follows in line on all of them.
    const width = widthOf(shown);
    return this.put(" ".repeat(width) + toColumn(this.used) + shown + toColumn(this.used + width), style, width);
  }

  padTo(column: number, style: Style = "", filler = " "): this {
    return this.put(filler.repeat(Math.max(0, Math.min(column, this.width) - this.used)), style);
  }

  end(): string {
    return this.padTo(this.width).#text + (this.#style ? "\x1b[0m" : "");
  }
}

/** A pane's first row: a rule with its name, and a note at the right. */
export function titleRow(theme: Theme, width: number, title: string, focused: boolean, note = ""): string {
  const row = new Row(width).put("─", theme.dim);
  const style = focused ? theme.focused : theme.strong;
  const noteWidth = note && shownWidth(note) + Math.min(24, shownWidth(title)) + 7 <= width ? shownWidth(note) + 3 : 0;
  row.put(" ", style).add(title, style, row.room - noteWidth - 2, "start").put(" ", style);
  row.padTo(width - noteWidth, theme.dim, "─");
  return (noteWidth > 0 ? row.add(` ${note} ─`, theme.dim) : row).end();
}

/** Exactly `height` rows. */
export function filled(rows: readonly string[], width: number, height: number): string[] {
  return Array.from({ length: height }, (_, y) => rows[y] ?? " ".repeat(width));
}
