// GNU ddrescue's map files: comments, one status line, then a line of position, size and status for each block.
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { decodeText, encodingOf } from "../base/text/decode.ts";
import type { Damage } from "./damage.ts";
import { readSmallFile } from "./system.ts";

/** About a million blocks. The map of a badly failing disk has some tens of thousands. */
const MAX_MAP_BYTES = 32 << 20;

const REASONS: Readonly<Record<string, string>> = {
  "?": "the rescue map says non-tried",
  "*": "the rescue map says non-trimmed",
  "/": "the rescue map says non-scraped",
  "-": "the rescue map says bad sector",
};
const NOT_COVERED = "the rescue map does not cover them";

const NUMBER = "(0x[0-9a-f]+|\\d+)";
const BLOCK_LINE = new RegExp(`^${NUMBER}\\s+${NUMBER}\\s+([-+?*/])$`, "i");
const STATUS_LINE = new RegExp(`^${NUMBER}\\s+[-+?*/FG](\\s+\\d+)?$`, "i");

/** What a map says. */
export interface RescueMap {
  /** Where its last block ends. */
  readonly end: number;
  /** Every span below `size` that it does not mark as rescued, in order. */
  unrescued(size: number): Damage[];
}

/** Numbers are written as in C, so a leading zero means octal. */
function integer(text: string): number {
  return /^0\d/.test(text) ? Number(`0o${text}`) : Number(text);
}

function parseRescueMap(text: string, name: string): RescueMap {
  const spans: Damage[] = [];
  let end = 0;
  let started = false;
  for (let at = 0, number = 1; at < text.length; number++) {
    const lineEnd = text.indexOf("\n", at);
    const whole = text.slice(at, lineEnd < 0 ? undefined : lineEnd);
    at += whole.length + 1;
    const line = whole.split("#", 1)[0].trim();
    if (line === "") continue;
    const isStatus = !started && STATUS_LINE.test(line);
    started = true;
    if (isStatus) continue;
    const fail = (problem: string): NtError =>
      new NtError(STATUS.INVALID_PARAMETER, `line ${number} of ${name} ${problem}`, "give a GNU ddrescue map file");
    const [, position = "?", size = "?", status] = BLOCK_LINE.exec(line) ?? [];
    const [offset, length] = [integer(position), integer(size)];
    if (!Number.isFinite(offset + length)) throw fail("is not a position, a size and one of + - ? * /");
    if (offset < end) throw fail("starts before the end of the block above it");
    if (offset > end) spans.push({ offset: end, length: offset - end, reason: NOT_COVERED });
    if (status !== "+" && length > 0) spans.push({ offset, length, reason: REASONS[status] });
    end = offset + length;
  }
  if (end === 0) throw new NtError(STATUS.INVALID_PARAMETER, `${name} lists no blocks`, "give a GNU ddrescue map file");
  spans.push({ offset: end, length: Infinity, reason: NOT_COVERED });
  return {
    end,
    unrescued: (size) =>
      spans.filter((span) => span.offset < size)
        .map((span) => span.length > size - span.offset ? { ...span, length: size - span.offset } : span),
  };
}

export function readRescueMap(path: string): RescueMap {
  let bytes = readSmallFile(path, MAX_MAP_BYTES);
  // ddrescue copies its command line into a comment in whatever code page it was typed. The rest is ASCII.
  if (encodingOf(bytes) === "utf-8") bytes = new TextEncoder().encode(new TextDecoder().decode(bytes));
  return parseRescueMap(decodeText(bytes, path), path);
}
