// The forms in which the change journal is printed.
import { escapeText, formatTime, safeJson } from "../../core/base/mod.ts";
import { type Change, journalRecordOf, nameInPath, reasonNames } from "../../core/query/journal/mod.ts";
import { stdout } from "../output.ts";
import { LineBuffer } from "./line_buffer.ts";
import { bodyName, csvCell, type FormFlags } from "./listing.ts";
import { type Paint, painter } from "./style.ts";

export interface JournalFormat {
  readonly heading?: string;
  print(changes: readonly Change[]): void;
}

const TIME_WIDTH = 28;
/** A journal repeats its times, folders and reasons. No more than this many of each are kept encoded. */
const KEPT_TEXTS = 65536;

function encodedOnce<Key>(textOf: (key: Key) => string): (key: Key) => Uint8Array {
  const known = new Map<Key, Uint8Array>();
  const encoder = new TextEncoder();
  let lastKey: Key | undefined;
  let bytes: Uint8Array | undefined;
  return (key) => {
    if (key !== lastKey) bytes = known.get(lastKey = key);
    if (bytes) return bytes;
    if (known.size === KEPT_TEXTS) known.clear();
    known.set(key, bytes = encoder.encode(textOf(key)));
    return bytes;
  };
}

function extentsText({ record }: Change): string {
  return record.extents.map(({ offset, length }) => `  ${length} bytes at ${offset}`).join("");
}

function textFormat(paint: Paint): JournalFormat {
  const lines = new LineBuffer();
  const second = encodedOnce((seconds: number) =>
    `  ${formatTime({ seconds, ticks: 0, zoned: true }).replace(/0+Z$/, "")}`
  );
  const folder = encodedOnce((path: string) => `  ${escapeText(path)}/`);
  const reasons = encodedOnce((bits: number) => `  ${paint("dim", `(${reasonNames(bits).join(", ")})`)}`);
  const heading = `${"USN".padStart(12)}  ${"Time".padEnd(TIME_WIDTH)}  ${"Record".padStart(8)}      Path and reasons`;
  return {
    heading: Deno.stdout.isTerminal() ? paint("bold", heading) : undefined,
    print(changes): void {
      for (const change of changes) {
        const { record } = change;
        const { time, sequence } = record;
        lines.number(record.usn, 12);
        if (time) lines.bytes(second(time.seconds)).number(time.ticks, 7, "0").ascii("Z  ");
        else lines.ascii("  -".padEnd(TIME_WIDTH + 4));
        lines.number(record.record, 8).ascii("-").number(sequence).ascii(
          sequence < 10 ? "  " : sequence < 100 ? " " : "",
        );
        lines.bytes(folder(change.folder));
        // The root's own name is a dot, so a name of one unit takes the long way too.
        const isPlain = record.version !== 4 && record.nameLength > 2 &&
          lines.plainUtf16(record.bytes, record.nameAt, record.nameLength);
        if (!isPlain) lines.escaped(nameInPath(change));
        lines.bytes(reasons(record.reasons | 0));
        lines.ascii(record.version === 4 ? `${extentsText(change)}\n` : "\n");
      }
      stdout.bytes(lines.take());
    },
  };
}

const CSV_COLUMNS = [
  ...["usn", "time", "record", "sequence", "parentRecord", "parentSequence", "reasons", "name", "path"],
  ...["partialPath", "attributes", "source", "version", "extents"],
] as const;

function csvLine(change: Change): string {
  const row = journalRecordOf(change);
  const { usn, time, record, sequence, parentRecord, parentSequence, source, version } = row;
  const texts = [row.reasons.join(", "), row.name, row.path, row.partialPath, row.attributes.join(", ")].map(csvCell);
  const extents = row.extents?.map(({ offset, length }) => `${offset}+${length}`).join(" ");
  return [usn, time, record, sequence, parentRecord, parentSequence, ...texts, source, version, extents].join();
}

/** The one time of a record stands for all four, so that `mactime` prints it once. */
function bodyLine(change: Change): string {
  const { usn, time, record, sequence, reasons } = change.record;
  const name = `${bodyName(`${change.folder}/${nameInPath(change)}`)} ($J ${usn}: ${reasonNames(reasons).join(", ")})`;
  return `0|${name}|${record}-${sequence}|-/----------|0|0|0${`|${time!.seconds}`.repeat(4)}`;
}

export function journalFormat({ json, csv, bodyfile }: FormFlags): JournalFormat {
  if (!json && !csv && !bodyfile) return textFormat(painter());
  const lineOf = csv ? csvLine : bodyfile ? bodyLine : (change: Change): string => safeJson(journalRecordOf(change));
  return {
    heading: csv ? CSV_COLUMNS.join() : undefined,
    print(changes): void {
      // A record of version 4 has no time, and so no place in a timeline.
      for (const change of changes) if (!bodyfile || change.record.time) stdout.line(lineOf(change));
    },
  };
}
