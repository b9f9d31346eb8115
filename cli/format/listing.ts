// The forms that a listing can take, each a line for a row.
import { escapeText, escapeUnit, formatTime, safeJson } from "../../core/base/mod.ts";
import { doubtOfRow, fileInfo, type Row, sizeOfRow, typeOfRow } from "../../core/query/mod.ts";
import type { Times, Volume } from "../../core/session/mod.ts";
import type { Paint } from "./style.ts";

export interface ListingFormat {
  readonly heading?: string;
  /** Whether its readers care for the order. */
  readonly sorted: boolean;
  line(row: Row): string;
}

export function jsonListing(volume: Volume): ListingFormat {
  return { sorted: true, line: (row) => safeJson(fileInfo(volume, row)) };
}

const TYPE_LETTERS = { file: "-", directory: "d", stream: "s", link: "l" } as const;
const TYPE_STYLES = { file: undefined, directory: "blue", stream: "magenta", link: "cyan" } as const;

export function textListing(volume: Volume, paint: Paint, withHeading: boolean): ListingFormat {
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
      const path = escapeText(row.path);
      const target = entry.link && !stream ? ` -> ${escapeText(entry.link.target)}` : "";
      const doubt = doubtOfRow(volume, row);
      const mark = entry.deleted ? `  (deleted${doubt ? `; ${escapeText(doubt)}` : ""})` : "";
      const size = type === "directory" ? "-" : String(sizeOfRow(row));
      return columns(TYPE_LETTERS[type], String(entry.id), size, time) + (style ? paint(style, path) : path) + target +
        mark;
    },
  };
}

/** A leading apostrophe keeps a spreadsheet from running the cell as a formula. */
function csvCell(value: string | number | boolean | null | undefined): string {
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

export function csvListing(volume: Volume): ListingFormat {
  return {
    heading: [...CSV_COLUMNS, "attributes"].join(),
    sorted: true,
    line(row): string {
      const info = fileInfo(volume, row);
      return [...CSV_COLUMNS.map((column) => info[column]), info.attributes.join(", ")].map(csvCell).join();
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

function bodyTimes({ accessed, modified, changed, created }: Times): string {
  return `${accessed?.seconds ?? 0}|${modified?.seconds ?? 0}|${changed?.seconds ?? 0}|${created?.seconds ?? 0}`;
}

/** The Sleuth Kit's body file, version 3. As in `fls -m`, the times kept with an NTFS name get a line of their own. */
export function bodyfileListing(): ListingFormat {
  return {
    sorted: false,
    line(row): string {
      const { entry, path } = row;
      // mactime splits at bars, and then decodes %XX.
      const name = PLAIN_BODY_PATH.test(path) ? path : escapeText(path).replace(/[%|]/g, encodeURIComponent);
      const middle = `${entry.deleted ? " (deleted)" : ""}|${entry.id}|${BODY_MODES[typeOfRow(row)]}|0|0|${
        sizeOfRow(row)
      }|`;
      const line = `0|${name}${middle}${bodyTimes(entry.times)}`;
      return entry.nameTimes && !row.stream
        ? `${line}\n0|${name} ($FILE_NAME)${middle}${bodyTimes(entry.nameTimes)}`
        : line;
    },
  };
}
