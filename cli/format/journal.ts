// The forms in which the change journal is printed.
import { safeJson } from "../../core/base/mod.ts";
import { type Change, type Changes, journalRecordOf, nameInPath, reasonNames } from "../../core/query/journal/mod.ts";
import { stdout } from "../output.ts";
import { TABLE_HEADING, tablePrinter } from "./journal_table.ts";
import { bodyName, csvCell, type FormFlags } from "./listing.ts";
import { painter } from "./style.ts";

export interface JournalFormat {
  readonly heading?: string;
  print(changes: Changes): void;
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
  if (!json && !csv && !bodyfile) {
    const paint = painter();
    return { heading: Deno.stdout.isTerminal() ? paint("bold", TABLE_HEADING) : undefined, print: tablePrinter(paint) };
  }
  const lineOf = csv ? csvLine : bodyfile ? bodyLine : (change: Change): string => safeJson(journalRecordOf(change));
  return {
    heading: csv ? CSV_COLUMNS.join() : undefined,
    print(changes): void {
      // A record of version 4 has no time, and so no place in a timeline.
      for (const change of changes) if (!bodyfile || change.record.time) stdout.line(lineOf(change));
    },
  };
}
