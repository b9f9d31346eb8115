// The forms that a listing can take, each a line for a row.
import { escapeText, escapeUnit, formatTime, safeJson } from "../../core/base/mod.ts";
import type { FileInfo, FindResult } from "../../core/mod.ts";
import { doubtOfRow, type Row, sizeOfRow, typeOfRow } from "../../core/query/mod.ts";
import type { Times, Volume } from "../../core/session/mod.ts";
import { UsageError } from "../exit.ts";
import { type Flags, toggle } from "../flags.ts";
import { type Paint, painter } from "./style.ts";

export interface FormFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly bodyfile?: boolean;
}

export const FORM_FLAGS: Flags<FormFlags> = {
  json: toggle("Print JSON Lines"),
  csv: toggle("Print CSV"),
  bodyfile: toggle("Print a body file for mactime"),
};

export function checkOneForm({ json, csv, bodyfile }: FormFlags): void {
  if ([json, csv, bodyfile].filter(Boolean).length > 1) {
    throw new UsageError("give only one of --json, --csv and --bodyfile");
  }
}

/** What a command tells the forms of its rows. */
export interface RowReader<Listed extends Row, Info extends FileInfo> {
  volumeOf(row: Listed): Volume;
  /** The fields for JSON and CSV. */
  infoOf(row: Listed): Info;
  /** Those of them that CSV has beyond the ones of `ls`. */
  readonly moreColumns?: readonly (keyof Info & string)[];
  /** The path for the table and the body file, which have no column for the volume. */
  pathOf(row: Listed): string;
  md5Of?(row: Listed): string | undefined;
}

export interface ListingFormat<Listed> {
  readonly heading?: string;
  /** Whether its readers care for the order. */
  readonly sorted: boolean;
  line(row: Listed): string;
}

export function listingFormat<Listed extends Row, Info extends FileInfo>(
  { json, csv, bodyfile }: FormFlags,
  reader: RowReader<Listed, Info>,
): ListingFormat<Listed> {
  if (json) return { sorted: true, line: (row) => safeJson(reader.infoOf(row)) };
  if (csv) return csvListing(reader);
  return bodyfile ? bodyfileListing(reader) : textListing(reader, painter(), Deno.stdout.isTerminal());
}

const TYPE_LETTERS = { file: "-", directory: "d", stream: "s", link: "l" } as const;
const TYPE_STYLES = { file: undefined, directory: "blue", stream: "magenta", link: "cyan" } as const;

function textListing<Listed extends Row>(
  { volumeOf, pathOf }: Omit<RowReader<Listed, FileInfo>, "moreColumns">,
  paint: Paint,
  withHeading: boolean,
): ListingFormat<Listed> {
  const columns = (type: string, record: string, size: string, time: string): string =>
    `${type} ${record.padStart(8)} ${size.padStart(13)}  ${time.padEnd(20)}  `;
  return {
    heading: withHeading ? paint("bold", `${columns("T", "Record", "Size", "Modified")}Path`) : undefined,
    sorted: true,
    line(row): string {
      const { entry, stream } = row;
      const type = typeOfRow(row);
      const time = entry.times.modified ? formatTime(entry.times.modified).replace(/\.\d+/, "") : "-";
      const style = entry.deleted ? "red" : entry.metafile ? "dim" : TYPE_STYLES[type];
      const path = escapeText(pathOf(row));
      const target = entry.link && !stream ? ` -> ${escapeText(entry.link.target)}` : "";
      const doubt = doubtOfRow(volumeOf(row), row);
      const mark = entry.deleted || doubt
        ? `  (${[entry.deleted && "deleted", doubt && escapeText(doubt)].filter(Boolean).join("; ")})`
        : "";
      const size = type === "directory" ? "-" : String(sizeOfRow(row));
      return columns(TYPE_LETTERS[type], String(entry.id), size, time) + (style ? paint(style, path) : path) + target +
        mark;
    },
  };
}

/** A leading apostrophe keeps a spreadsheet from running the cell as a formula. */
export function csvCell(value: string | number | boolean | null | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const text = escapeText(value).replace(/^\s*[=+\-@＝＋－＠]/, "'$&");
  // Where the separator is a semicolon, a spreadsheet would start a new cell after one, quotes or not.
  const kept = text.replace(/;(?=[\s"]*[=+\-@])/g, escapeUnit);
  return /[",;]/.test(kept) ? `"${kept.replaceAll('"', '""')}"` : kept;
}

const CSV_COLUMNS = [
  "path",
  "type",
  "size",
  "record",
  "deleted",
  "modified",
  "created",
  "changed",
  "accessed",
  "target",
  "doubt",
] as const;

function csvListing<Listed extends Row, Info extends FileInfo>(
  { infoOf, moreColumns = [] }: RowReader<Listed, Info>,
): ListingFormat<Listed> {
  return {
    heading: [...CSV_COLUMNS, "attributes", ...moreColumns].join(),
    sorted: true,
    line(row): string {
      const info = infoOf(row);
      const more = moreColumns.map((column) => {
        const value = info[column] as string | number | null | undefined | FindResult["sameAs"];
        return value && typeof value === "object" ? `p${value.volume}${value.path}` : value;
      });
      return [...CSV_COLUMNS.map((column) => info[column]), info.attributes.join(", "), ...more].map(csvCell).join();
    },
  };
}

const BODY_MODES = {
  file: "r/rrwxrwxrwx",
  stream: "r/rrwxrwxrwx",
  directory: "d/drwxrwxrwx",
  link: "l/lrwxrwxrwx",
} as const;
const PLAIN_BODY_PATH = /^[\x20-\x24\x26-\x5b\x5d-\x7b\x7d\x7e]*$/;

/** mactime splits at bars, and then decodes %XX. */
export function bodyName(path: string): string {
  return PLAIN_BODY_PATH.test(path) ? path : escapeText(path).replace(/[%|]/g, encodeURIComponent);
}

/** Files that follow each other were often made in the same second, so the text is kept for the next. */
function bodyTimesWriter(): (times: Times) => string {
  let [a, m, c, b] = [0, 0, 0, 0];
  let text = "0|0|0|0";
  return ({ accessed, modified, changed, created }) => {
    if (a === accessed?.seconds && m === modified?.seconds && c === changed?.seconds && b === created?.seconds) {
      return text;
    }
    [a, m, c, b] = [accessed?.seconds ?? 0, modified?.seconds ?? 0, changed?.seconds ?? 0, created?.seconds ?? 0];
    return text = [a, m, c, b].join("|");
  };
}

/** The Sleuth Kit's body file, version 3. As in `fls -m`, the times kept with an NTFS name get a line of their own. */
function bodyfileListing<Listed extends Row>(
  { pathOf, md5Of }: Omit<RowReader<Listed, FileInfo>, "moreColumns">,
): ListingFormat<Listed> {
  const [ownTimes, nameTimes] = [bodyTimesWriter(), bodyTimesWriter()];
  return {
    sorted: false,
    line(row): string {
      const { entry } = row;
      const name = bodyName(pathOf(row));
      const middle = `${entry.deleted ? " (deleted)" : ""}|${entry.id}|${BODY_MODES[typeOfRow(row)]}|0|0|${
        sizeOfRow(row)
      }|`;
      const line = `${md5Of?.(row) ?? 0}|${name}${middle}${ownTimes(entry.times)}`;
      return entry.nameTimes && !row.stream
        ? `${line}\n0|${name} ($FILE_NAME)${middle}${nameTimes(entry.nameTimes)}`
        : line;
    },
  };
}
