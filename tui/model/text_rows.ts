// Bytes as rows of text that know where each of their characters is stored.
import { overlaps } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { widthOf } from "./width.ts";

export const ENCODINGS = ["UTF-8", "UTF-16LE", "UTF-16BE", "Windows-1252"] as const;
export type Encoding = typeof ENCODINGS[number];

export interface TextCell {
  readonly offset: number;
  readonly text: string;
  /** A `control` is anything that cannot be shown, invalid bytes included. */
  readonly kind: "text" | "control" | "unreadable";
}

export interface TextRow extends Range {
  readonly cells: readonly TextCell[];
  /** Whether its line goes on in the next row. */
  readonly isWrapped: boolean;
}

const TAB_WIDTH = 8;
/** Control and direction characters would act on the terminal. The joiner belongs to emoji and several scripts. */
const UNSHOWN = /(?![\u200c\u200d])[\p{C}\u2028\u2029\ufffd]/u;

/** By the byte order mark. Without one, UTF-16 shows by its zero bytes, and what is not valid UTF-8 is Windows' own. */
export function detectEncoding(start: Uint8Array): Encoding {
  if (start[0] === 0xff && start[1] === 0xfe) return "UTF-16LE";
  if (start[0] === 0xfe && start[1] === 0xff) return "UTF-16BE";
  // Latin letters in UTF-16 are a zero and another byte, and which of the two comes first tells the order.
  let [little, big] = [0, 0];
  for (let at = 0; at + 1 < start.length; at += 2) {
    if (start[at] !== 0 && start[at + 1] === 0) little++;
    if (start[at] === 0 && start[at + 1] !== 0) big++;
  }
  if (little > 4 * big + start.length / 64) return "UTF-16LE";
  if (big > 4 * little + start.length / 64) return "UTF-16BE";
  const text = new TextDecoder().decode(start, { stream: true });
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return count(/\ufffd/g) > count(/[^\0-\x7f\ufffd]/g) ? "Windows-1252" : "UTF-8";
}

/** How many bytes the character at `at` takes. An invalid byte or unit stands by itself. */
function lengthAt(bytes: Uint8Array, at: number, encoding: Encoding): number {
  if (encoding === "Windows-1252") return 1;
  if (encoding === "UTF-8") {
    const length = bytes[at] < 0xc2 ? 1 : bytes[at] < 0xe0 ? 2 : bytes[at] < 0xf0 ? 3 : 4;
    for (let next = 1; next < length; next++) if (bytes[at + next] >> 6 !== 2) return 1;
    return length;
  }
  const high = at + (encoding === "UTF-16LE" ? 1 : 0);
  return bytes[high] >> 2 === 0xd8 >> 2 && bytes[high + 2] >> 2 === 0xdc >> 2 ? 4 : 2;
}

/** Breaks the bytes that lie at `origin` into rows of at most `width` columns. */
export function splitRows(
  bytes: Uint8Array,
  origin: number,
  bad: readonly Range[],
  encoding: Encoding,
  width: number,
): TextRow[] {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  const rows: TextRow[] = [];
  let [start, used, cells] = [origin, 0, [] as TextCell[]];
  const endRow = (end: number, isWrapped: boolean): void => {
    rows.push({ offset: start, length: end - start, cells, isWrapped });
    [start, used, cells] = [end, 0, []];
  };
  for (let at = 0, length; at < bytes.length; at += length) {
    length = lengthAt(bytes, at, encoding);
    const offset = origin + at;
    const low = bytes[at + (encoding === "UTF-16BE" ? 1 : 0)];
    const isAscii = low < 0x80 && (length === 1 || bytes[at] + bytes[at + 1] === low);
    const character = isAscii ? String.fromCharCode(low) : decoder.decode(bytes.subarray(at, at + length));
    if (character === "\n") endRow(offset + length, false);
    if (character === "\n" || character === "\r" || (character === "\ufeff" && offset === 0)) continue;
    const kind = bad.some((range) => overlaps(range, offset, length))
      ? "unreadable"
      : character !== "\t" && UNSHOWN.test(character)
      ? "control"
      : "text";
    const shown = { text: character, control: "·", unreadable: "?" }[kind];
    if (used + (shown === "\t" ? 1 : widthOf(shown)) > width) endRow(offset, true);
    const text = shown === "\t" ? " ".repeat(Math.min(TAB_WIDTH - used % TAB_WIDTH, width - used)) : shown;
    used += widthOf(text);
    cells.push({ offset, text, kind });
  }
  if (start < origin + bytes.length) endRow(origin + bytes.length, false);
  return rows;
}
