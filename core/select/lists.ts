// What the lines of a list mean: paths and patterns, or ranges.
import { messageOf, NtError, type Range } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { bytesOf, parseQuantity, type Units } from "../base/text/number.ts";
import { lineError, ListText, MAX_TITLE_LINES, QUOTED, type TableRow, unquoted } from "./list_text.ts";

export interface Pattern {
  readonly text: string;
  /** It may be a title or a column's heading, so it is no fault if it matches nothing. */
  readonly optional?: boolean;
  /** The line with its last spaces or commas, which may be part of a name. */
  readonly asWritten?: string;
  /** What a listing's row says of its file. With a record, the text is a path and no glob. */
  readonly volume?: string;
  readonly record?: number;
  readonly deleted?: boolean;
}

export interface NamedRange extends Range {
  readonly name: string;
}

/** The columns of our own listings, of PowerShell's, and of MFTECmd's. */
const PATH_HEADINGS = {
  path: /^(?:full ?name|(?:file ?|full ?)?paths?)$/i,
  name: /^(?:files?|(?:file ?)?names?)$/i,
  folder: /^(?:parent ?path|directory(?: ?name)?|folder)$/i,
  volume: /^volume$/,
  record: /^(?:record|EntryNumber)$/,
  deleted: /^deleted$/,
  inUse: /^InUse$/,
};
const RANGE_HEADINGS = { offset: /^(?:offset|start)$/i, length: /^(?:length|size)$/i, name: /^(?:file ?)?name$/i };

type PathCells = TableRow<keyof typeof PATH_HEADINGS>["cells"];

function patternOfRow({ path, name = "", folder, volume, record = "", deleted, inUse }: PathCells): Pattern {
  const text = path ?? (folder && name ? `${folder.replace(/^\.(?=\\|$)/, "").replace(/\\$/, "")}\\${name}` : name);
  if (!/^\d+$/.test(record)) return { text, volume };
  const isDeleted = (deleted ?? inUse) === undefined ? undefined : /^true$/i.test(deleted!) || /^false$/i.test(inUse!);
  return { text, volume, record: Number(record), deleted: isDeleted };
}

/** The rows of JSON Lines that have a path, as those of a listing or a manifest do. */
function jsonRows({ lines }: ListText): PathCells[] | undefined {
  if (!lines[0]?.text.startsWith('{"')) return undefined;
  try {
    return lines.map(({ text }) => JSON.parse(text)).filter((row) => typeof row.path === "string").map((row) =>
      Object.fromEntries(["path", "volume", "record", "deleted"].map((key) => [key, row[key]?.toString()]))
    );
  } catch {
    return undefined;
  }
}

function patternsOfLines({ lines }: ListText): Pattern[] {
  const texts = lines.map((line) => unquoted(line.text));
  const { path, name } = PATH_HEADINGS;
  const heading = texts.slice(0, Math.min(MAX_TITLE_LINES + 1, texts.length - 1))
    .findIndex((text) => path.test(text) || name.test(text));
  return lines.map(({ text, asWritten }, i) => ({
    text: texts[i],
    optional: i <= heading && !texts.slice(0, heading).some((each) => /[\\/*]/.test(each)),
    asWritten: asWritten !== text && asWritten.startsWith(texts[i]) ? asWritten : undefined,
  }));
}

/** One path or pattern a line, a table with a column of them, or JSON Lines. */
export function parsePathList(bytes: Uint8Array, source: string, report: Report): Pattern[] {
  const list = new ListText(bytes, source, report);
  const rows = jsonRows(list) ?? list.table(PATH_HEADINGS, ["path", "name"])?.map(({ cells }) => cells);
  const patterns = (rows?.map(patternOfRow) ?? patternsOfLines(list)).filter(({ text }) => text !== "");
  if (patterns.length === 0) throw new NtError(STATUS.INVALID_PARAMETER, `${source} holds no paths`);
  return patterns;
}

/** Two fields and the rest. One kind of separator must serve the whole line, or `1,024 512` would be two numbers. */
function fieldsOf(text: string): string[] | undefined {
  for (const mark of ["\\t", ";", "|", ",", " "]) {
    const field = String.raw`(${QUOTED}|[^\s"${mark}]+(?: ?[KMGTP]iB)?)`;
    const gap = mark === " " ? String.raw`\s+` : String.raw`[ \xa0]*[${mark}]\s*`;
    const fields = new RegExp(`^${field}${gap}${field}(?:${gap}(.*))?$`, "s").exec(text)?.slice(1);
    if (!fields) continue;
    // A name that starts with a number of its own is more likely the end of a number that was split.
    const overflows = new RegExp(String.raw`^\d+${gap}`).test(fields[2] ?? "");
    return overflows ? undefined : fields.map((each) => unquoted(each ?? ""));
  }
  return undefined;
}

/** `offset length name` a line, or a table with those headings. Without a name, the offset and length make one. */
export function parseRangeList(bytes: Uint8Array, source: string, units: Units, report: Report): NamedRange[] {
  const list = new ListText(bytes, source, report);
  const heading = list.lines.slice(0, MAX_TITLE_LINES + 1)
    .findIndex(({ text }) => /^\W*(?:offset|start)\W+(?:length|size)\b/i.test(text));
  const rows = list.table(RANGE_HEADINGS, ["offset", "length", "name"]) ??
    list.lines.slice(heading + 1).map(({ number, text }) => {
      // A spreadsheet quotes the whole line if it was typed into one cell.
      const [offset, length, name] = fieldsOf(unquoted(text)) ?? [];
      return { number, cells: { offset, length, name } };
    });
  if (rows.length === 0) throw new NtError(STATUS.INVALID_PARAMETER, `${source} holds no ranges`);
  return rows.map(({ number, cells: { offset: start, length: size, name } }) => {
    const quoted = (): string => `"${list.lines.find((line) => line.number === number)?.text}"`;
    try {
      if (!start || !size) throw new RangeError(`${quoted()} is not an offset, a length and a name`);
      const [offset, length] = [start, size].map((field) => bytesOf(parseQuantity(field), units));
      if (offset < 0 || length < 0) throw new RangeError(`${quoted()} has a negative number`);
      return { offset, length, name: name || `${offset}-${length}.bin` };
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw lineError(source, number, messageOf(error), "each line is OFFSET LENGTH NAME, with the numbers in full");
    }
  });
}
