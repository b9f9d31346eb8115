// Lists of paths and of ranges, as editors, shells and spreadsheets save them.
import { messageOf, NtError, type Range } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { decodeText } from "../../base/text/decode.ts";
import { bytesOf, parseQuantity, type Units } from "../../base/text/number.ts";

export interface Pattern {
  readonly text: string;
  /** It may be a column's heading, so it is no fault if it matches nothing. */
  readonly optional?: boolean;
}

export interface NamedRange extends Range {
  readonly name: string;
}

type Cells = readonly (string | undefined)[];

interface Line {
  readonly number: number;
  readonly text: string;
}

const QUOTED = String.raw`"(?:[^"]|"")*"|'[^']*'|“[^“”]*”|‘[^‘’]*’`;
const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`);
/** The headings of the columns that are read, the better first. */
const PATH_HEADINGS = [/^(?:full ?name|(?:file ?|full ?)?paths?)$/i, /^(?:files?|(?:file ?)?names?)$/i];
const RANGE_HEADINGS = [/^(?:offset|start)$/i, /^(?:length|size)$/i, /^(?:file ?)?name$/i];
/** Comments, but not `#VALUE!`; empty rows; PowerShell's rule under a heading; Excel's `sep=`; a DOS end mark. */
// deno-lint-ignore no-control-regex
const NO_CONTENT = /^(?:#(?:[#\s].*|TYPE .*)?|[\s,;"]*|-{2,}[-\s]*|"?sep=.?"?|\x1a)$/is;

function linesOf(bytes: Uint8Array, source: string): Line[] {
  // Text pasted from a page or from Explorer's properties brings marks of no width with it.
  const trimmed = (text: string): string => text.trim().replace(/^[\u200b\u200e\u202a]+|[\u200b\u202c]$/g, "").trim();
  const lines = decodeText(bytes, source).split("\n").map((text, i) => ({ number: i + 1, text: trimmed(text) }));
  const filled = lines.filter((line) => !NO_CONTENT.test(line.text));
  // A spreadsheet pads every row out to its widest.
  const padding = [",", ";"].find((mark) => filled.every((line) => line.text.endsWith(mark)));
  return filled.map(({ number, text }) => {
    let end = text.length;
    while (padding && text[end - 1] === padding) end--;
    return { number, text: text.slice(0, end).trim() };
  });
}

function unquoted(text: string): string {
  if (!WHOLLY_QUOTED.test(text)) return text;
  return text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text.slice(1, -1);
}

function cellsOf(text: string, mark: string): string[] {
  const cell = new RegExp(String.raw`[ \xa0]*("(?:[^"]|"")*"|[^${mark}]*)[ \xa0]*(${mark}|$)`, "y");
  const cells: string[] = [];
  for (let more = true; more;) {
    const [, content, end] = cell.exec(text)!;
    cells.push(unquoted(content.trim()));
    more = end !== "";
  }
  return cells;
}

function lineError(source: string, { number }: Line, problem: string, remedy: string): NtError {
  return new NtError(STATUS.INVALID_PARAMETER, `line ${number} of ${source}: ${problem}`, remedy);
}

/** Where the first line heads several columns: each later line with its cells under `headings`, which may be absent. */
function tableOf(lines: readonly Line[], headings: readonly RegExp[], source: string): [Line, Cells][] | undefined {
  for (const mark of lines.length > 0 ? ["\t", ";", ","] : []) {
    const titles = cellsOf(lines[0].text, mark);
    const columns = headings.map((heading) => titles.findIndex((title) => heading.test(title)));
    const isData = titles.some((title) => /^\d|^[a-z]:\\|^[\\/]/i.test(title));
    if (titles.length < 2 || isData || columns.every((column) => column < 0)) continue;
    return lines.slice(1).map((line) => {
      const cells = cellsOf(line.text, mark);
      if (cells.slice(titles.length).every((cell) => cell === "")) {
        return [
          line,
          columns.map((column) => cells[column]),
        ];
      }
      throw lineError(source, line, "it has more cells than there are headings", `quote a cell that holds "${mark}"`);
    });
  }
  return undefined;
}

/** One path or pattern a line, or a table with a column of them. */
export function parsePathList(bytes: Uint8Array, source: string): Pattern[] {
  const lines = linesOf(bytes, source);
  const table = tableOf(lines, PATH_HEADINGS, source);
  const texts = table?.map(([, [path, name]]) => path ?? name ?? "") ?? lines.map((line) => unquoted(line.text));
  const isHeading = !table && texts.length > 1 && PATH_HEADINGS.some((heading) => heading.test(texts[0]));
  const patterns = texts.map((text, i) => ({ text, optional: i === 0 && isHeading })).filter(({ text }) => text !== "");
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
export function parseRangeList(bytes: Uint8Array, source: string, units: Units): NamedRange[] {
  const lines = linesOf(bytes, source);
  const table = tableOf(lines, RANGE_HEADINGS, source);
  if (/^\W*(?:offset|start)\W+(?:length|size)\b/i.test(lines[0]?.text ?? "")) lines.shift();
  // A spreadsheet quotes the whole line if it was typed into one cell.
  const rows = table ?? lines.map((line): [Line, Cells] => [line, fieldsOf(unquoted(line.text)) ?? []]);
  if (rows.length === 0) throw new NtError(STATUS.INVALID_PARAMETER, `${source} holds no ranges`);
  return rows.map(([line, [start, size, name]]) => {
    try {
      if (!start || !size) throw new RangeError(`"${line.text}" is not an offset, a length and a name`);
      const [offset, length] = [start, size].map((field) => bytesOf(parseQuantity(field), units));
      if (offset < 0 || length < 0) throw new RangeError(`"${line.text}" has a negative number`);
      return { offset, length, name: name || `${offset}-${length}.bin` };
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw lineError(source, line, messageOf(error), "each line is OFFSET LENGTH NAME, with the numbers in full");
    }
  });
}
