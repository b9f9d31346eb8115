import { decodeText } from "../../base/text/decode.ts";

/** A line as a spreadsheet saves a single cell that holds a comma or a quote. */
const QUOTED_CELL = /^"((?:[^"]|"")+)"$/;

/**
 * The pattern for a file of keywords, one a line. `source` names the file in errors. Quotes around a whole line are
 * dropped, which can only add hits: whatever holds the word with its quotes holds it without them.
 */
export function keywordLines(bytes: Uint8Array, source: string): string {
  // Some editors pad a file with NULs, and DOS tools end it with Ctrl-Z.
  const lines = decodeText(bytes, source).split("\n").map((line) =>
    line.replaceAll("\0", "").replaceAll("\x1a", "").trim()
  );
  return lines.map((line) => QUOTED_CELL.exec(line)?.[1].replaceAll('""', '"') ?? line).join("\n");
}
