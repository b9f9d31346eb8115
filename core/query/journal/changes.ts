// Records with where their files were, as the journal is given out.
import type { Range } from "../../base/error/error.ts";
import { utf16 } from "../../base/layout/bytes.ts";
import { flagNames } from "../../base/layout/field.ts";
import { hex } from "../../base/text/size.ts";
import { isWithin, type Period, timeOrNull } from "../../base/text/time.ts";
import { ATTRIBUTE } from "../../fs/filesystem.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { USN_REASON, type UsnRecord } from "../../fs/ntfs/usn_record.ts";
import type { PlacedRun } from "./folders.ts";
import { recordOf } from "./scan.ts";
import type { Survey } from "./survey.ts";

/** One record of the change journal. */
export interface JournalRecord {
  /** The update sequence number. */
  readonly usn: number;
  /** ISO 8601 to 100 ns. Null in version 4, which has neither a time nor a name. */
  readonly time: string | null;
  /** The file's MFT record. */
  readonly record: number;
  /** Tells the file from others that have had the same record. */
  readonly sequence: number;
  /** The record of its folder. */
  readonly parentRecord: number;
  /** Like `sequence`. */
  readonly parentSequence: number;
  /** Names of USN_REASON bits, such as `file create` and `close`. They add up until the file is closed. */
  readonly reasons: readonly string[];
  /** It is text from the image. */
  readonly name: string | null;
  /** The path at that time, or null if it cannot be known. */
  readonly path: string | null;
  /** Where `path` is null: what is known of it, such as `[unknown folder 812-3]/Temp/a.txt`. */
  readonly partialPath?: string;
  /** Names of FILE_ATTRIBUTE bits, such as `directory`. */
  readonly attributes: readonly string[];
  /** The USN_SOURCE bits, which a program sets to mark its changes as housekeeping. */
  readonly source: number;
  /** 2, 3 or 4. */
  readonly version: number;
  /** In version 4: the ranges of the file that were written. */
  readonly extents?: readonly Range[];
}

/** A record with where its file was. It is valid until the next batch is asked for. */
export interface Change {
  readonly record: UsnRecord;
  /** With no last slash. It starts with a mark in brackets if it cannot be traced to the root. */
  readonly folder: string;
  /** Version 4 has no name of its own, and gets that of the file's next record if there is one. */
  readonly borrowedName: string | undefined;
}

/** A batch of changes. It is kept as columns, which a printer can go through without making an object of each. */
export class Changes {
  #folder = { end: -1, path: "" };

  constructor(readonly run: PlacedRun, readonly borrowed: Survey["borrowed"]) {}

  at(index: number): Change {
    const { paths, spans } = this.run;
    const [start, end] = [spans[2 * index], spans[2 * index + 1]];
    // Records that follow each other in one folder share a span.
    if (this.#folder.end !== end && start < end) this.#folder = { end, path: utf16(paths, start, end - start >> 1) };
    const record = recordOf(this.run, index);
    const borrowedName = record.version === 4 ? this.borrowed.get(record.offset)?.name : undefined;
    return { record, folder: start < end ? this.#folder.path : "", borrowedName };
  }

  *[Symbol.iterator](): Generator<Change> {
    for (let index = 0; index < this.run.starts.length; index++) yield this.at(index);
  }

  within(period: Period): Changes {
    if (!period.after && !period.before) return this;
    const { run, borrowed } = this;
    const isKept = Array.from(run.starts, (_, index) => {
      const { time, offset } = recordOf(run, index);
      return isWithin(time ?? borrowed.get(offset)?.time, period);
    });
    const [starts, spans] = [run.starts.filter((_, i) => isKept[i]), run.spans.filter((_, i) => isKept[i >> 1])];
    return new Changes({ ...run, starts, spans }, borrowed);
  }
}

/** The last part of a change's path. */
export function nameInPath({ record, borrowedName }: Change, name: string | undefined = record.name): string {
  if (record.record === SYSTEM_RECORD.root && name === ".") return "";
  return name ?? borrowedName ?? `[unknown file ${record.record}-${record.sequence}]`;
}

/** The names of bits, with any others in hexadecimal. A journal has few combinations, so they are kept. */
function namer(names: Readonly<Record<string, number>>): (bits: number) => readonly string[] {
  const known = new Map<number, readonly string[]>();
  return (bits) => {
    let list = known.get(bits);
    if (list) return list;
    const others = Object.values(names).reduce((rest, bit) => rest & ~bit, bits) >>> 0;
    list = Object.freeze([...flagNames(names, bits), ...others ? [hex(others)] : []]);
    if (known.size < 4096) known.set(bits, list);
    return list;
  };
}

export const reasonNames: (bits: number) => readonly string[] = namer(USN_REASON);
const attributeNames = namer(ATTRIBUTE);

export function journalRecordOf(change: Change): JournalRecord {
  const { record, record: { name }, folder, borrowedName } = change;
  const path = `${folder}/${nameInPath(change, name)}`;
  const isPathKnown = (name ?? borrowedName) !== undefined && path.startsWith("/");
  const { usn, version } = record;
  return {
    usn,
    time: timeOrNull(record.time),
    record: record.record,
    sequence: record.sequence,
    parentRecord: record.parentRecord,
    parentSequence: record.parentSequence,
    reasons: reasonNames(record.reasons),
    name: name ?? null,
    path: isPathKnown ? path : null,
    ...(!isPathKnown && { partialPath: path }),
    attributes: attributeNames(record.attributes),
    source: record.source,
    version,
    ...(version === 4 && { extents: record.extents }),
  };
}
