// The lines and tables of a list, as editors, shells and spreadsheets save them.
import { parse } from "csv-parse/sync";
import { expectNtError, messageOf, NtError } from "../base/error/error.ts";
import { notice, type Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { decodeText, encodingOf } from "../base/text/decode.ts";

export interface Line {
  readonly number: number;
  /** Without the spaces around it and a spreadsheet's padding. */
  readonly text: string;
  readonly asWritten: string;
}

/** A line of a table, with its cells by the names of the columns that were asked for. */
export interface TableRow<Column extends string> {
  readonly number: number;
  readonly cells: { readonly [name in Column]?: string };
}

export const QUOTED = String.raw`"(?:[^"]|"")*"|'[^']*'|“[^“”]*”|‘[^‘’]*’`;
const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`);
/** Comments, but not `#VALUE!`; empty rows; PowerShell's rule under a heading; Excel's `sep=`; a DOS end mark. */
// deno-lint-ignore no-control-regex
const NO_CONTENT = /^(?:#(?:[#\s].*|TYPE .*)?|[\s,;"]*|-{2,}[-\s]*|"?sep=.?"?|\x1a)$/is;
/** A heading is looked for below this many lines of title. */
export const MAX_TITLE_LINES = 5;

export function unquoted(text: string): string {
  if (!WHOLLY_QUOTED.test(text)) return text;
  return text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text.slice(1, -1);
}

export function lineError(source: string, number: number, problem: string, remedy: string): NtError {
  return new NtError(STATUS.INVALID_PARAMETER, `line ${number} of ${source}: ${problem}`, remedy);
}

/** Text pasted from a page or from Explorer's properties brings marks of no width with it. */
function trimmed(text: string): string {
  return text.trim().replace(/^[\u200b\u200e\u202a]+|[\u200b\u202c]$/g, "").trim();
}

/** Whether it starts as a number or a path does, and so is neither a title nor a heading. */
export function isData(text: string): boolean {
  return /^\d|^[a-z]:\\|^\.?[\\/]|^p[^/\s]+\//i.test(unquoted(text));
}

/** A list that a user gives. */
export class ListText {
  /** Those that have content. */
  readonly lines: Line[];
  readonly #all: string[];

  constructor(bytes: Uint8Array, readonly source: string, report: Report) {
    this.#all = decodeList(bytes, source, report).split("\n");
    const lines = this.#all.map((asWritten, i) => ({ number: i + 1, text: trimmed(asWritten), asWritten }))
      .filter((line) => !NO_CONTENT.test(line.text));
    // A spreadsheet pads every row out to its widest.
    const padding = [",", ";"].find((mark) => lines.every((line) => line.text.endsWith(mark)));
    this.lines = !padding ? lines : lines.map((line) => {
      let end = line.text.length;
      while (line.text[end - 1] === padding) end--;
      return { ...line, text: line.text.slice(0, end).trim() };
    });
  }

  /** The rows below the first line that heads several columns, one of which is among the `keys`. */
  table<Column extends string>(
    headings: Record<Column, RegExp>,
    keys: readonly Column[],
  ): TableRow<Column>[] | undefined {
    for (const line of this.lines.slice(0, MAX_TITLE_LINES + 1)) {
      for (const delimiter of ["\t", ";", ","]) {
        const titles = titlesOf(line.text, delimiter);
        const isKey = (title: string): boolean => keys.some((key) => headings[key].test(title));
        if (titles.length < 2 || titles.some(isData) || !titles.some(isKey)) continue;
        return this.#rowsBelow(line, delimiter, titles, headings);
      }
      // A title may start with a year, but a path is no title.
      if (isData(line.text) && !/^\d/.test(line.text)) break;
    }
    return undefined;
  }

  #rowsBelow<Column extends string>(
    heading: Line,
    delimiter: string,
    titles: readonly string[],
    headings: Record<Column, RegExp>,
  ): TableRow<Column>[] {
    const columns = (Object.entries(headings) as [Column, RegExp][])
      .map(([name, pattern]) => [name, titles.findIndex((title) => pattern.test(title))] as const);
    const body = this.#all.map((text, i) => i < heading.number || NO_CONTENT.test(trimmed(text)) ? "" : text).join(
      "\n",
    );
    const rows: TableRow<Column>[] = [];
    const take = (record: string[], { lines: number }: { lines: number }): null => {
      if (record.slice(titles.length).some((cell) => cell !== "")) {
        const remedy = `quote a cell that holds "${delimiter}"`;
        throw lineError(this.source, number, "it has more cells than there are headings", remedy);
      }
      const cells = columns.flatMap(([name, column]) => record[column] ? [[name, cellText(record[column])]] : []);
      rows.push({ number, cells: Object.fromEntries(cells) });
      return null;
    };
    try {
      parse(body, { ...CSV_OPTIONS, delimiter, on_record: take });
    } catch (error) {
      if (error instanceof NtError) throw error;
      throw new NtError(STATUS.INVALID_PARAMETER, `${this.source} is not valid CSV: ${messageOf(error)}`);
    }
    return rows;
  }
}

const CSV_OPTIONS = { trim: true, relax_quotes: true, relax_column_count: true, skip_empty_lines: true } as const;

/** The parser has taken off plain quotes and spaces. Those that are left came from a word processor or a web page. */
function cellText(cell: string): string {
  return /^[\xa0\u200b\u200e\u202a'“‘]|[\xa0\u200b\u202c]$/.test(cell) ? unquoted(trimmed(cell)) : cell;
}

function titlesOf(text: string, delimiter: string): string[] {
  try {
    return (parse(text, { ...CSV_OPTIONS, delimiter })[0] ?? []).map(cellText);
  } catch {
    // A line with a stray quote is no heading.
    return [];
  }
}

/** Excel saves CSV in the system's code page. If that was another, the names match nothing, which is reported. */
function decodeList(bytes: Uint8Array, source: string, report: Report): string {
  try {
    return decodeText(bytes, source);
  } catch (caught) {
    const error = expectNtError(caught);
    if (encodingOf(bytes) !== "utf-8" || bytes[0] === 0xef || bytes.includes(0)) throw error;
    report(notice(`${error.message}, so the list is read as Windows-1252`));
    return new TextDecoder("windows-1252").decode(bytes).replace(/\r\n?/g, "\n");
  }
}
