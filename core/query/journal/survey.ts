// The first of two passes over a journal: what is wrong with it, and what the second must know of later records.
import { type Finding, loss, notice } from "../../base/error/finding.ts";
import { counted, grouped, hex } from "../../base/text/size.ts";
import type { Timestamp } from "../../base/text/time.ts";
import type { UsnRecord } from "../../fs/ntfs/usn_record.ts";
import type { FolderHistory } from "./folders.ts";
import { follows, type JournalChunk, recordOf, type RecordRun } from "./scan.ts";

/** A part of the journal in which no record is missing. A rename may hide in the gap on either side of it. */
export interface Stretch {
  /** Where its first record lies in the journal. */
  readonly offset: number;
  /** The USN that follows its last record. */
  endUsn: number;
}

/** Counts faults of one kind, so that a ruined journal gives one finding and not thousands. */
class Faults {
  count = 0;
  bytes = 0;
  first = 0;

  add(offset: number, length: number): void {
    if (this.count++ === 0) this.first = offset;
    this.bytes += length;
  }

  get where(): string {
    return this.count === 1
      ? `at ${hex(this.first)}`
      : `in ${grouped(this.count)} places, the first at ${hex(this.first)}`;
  }
}

export class Survey {
  readonly stretches: Stretch[] = [];
  /** For each record of version 4, by its offset: the name and the time that the file's next record gives. */
  readonly borrowed = new Map<number, { readonly name: string; readonly time: Timestamp | undefined }>();
  readonly #waiting = new Map<bigint, number[]>();
  readonly #innerJunk = new Faults();
  readonly #outerJunk = new Faults();
  readonly #gaps = new Faults();
  /** The junk since the last record. */
  #junk: { readonly offset: number; readonly length: number }[] = [];
  #lastUsn = 0;
  #cutRecord: number | undefined;

  constructor(readonly folders: FolderHistory) {}

  add({ runs, listsRanges, junk, cutRecord }: JournalChunk): void {
    let nextJunk = 0;
    for (const run of runs) {
      const offset = run.origin + run.start;
      while (nextJunk < junk.length && junk[nextJunk].offset < offset) this.#junk.push(junk[nextJunk++]);
      this.#addRun(run);
      if (listsRanges || this.#waiting.size > 0) run.starts.forEach((_, i) => this.#lendName(recordOf(run, i)));
    }
    this.#junk.push(...junk.slice(nextJunk));
    this.#cutRecord ??= cutRecord;
  }

  #startStretch({ offset, usn }: UsnRecord, last: Stretch | undefined): Stretch {
    for (const range of this.#junk) (last ? this.#innerJunk : this.#outerJunk).add(range.offset, range.length);
    if (last && this.#junk.length === 0 && usn > last.endUsn) this.#gaps.add(offset, usn - last.endUsn);
    this.#junk = [];
    this.#waiting.clear();
    const stretch = { offset, endUsn: usn };
    this.stretches.push(stretch);
    return stretch;
  }

  #addRun(run: RecordRun): void {
    const [first, last] = [recordOf(run, 0), recordOf(run, run.starts.length - 1)];
    let stretch = this.stretches.at(-1);
    if (!stretch || !follows(first.usn, this.#lastUsn, stretch.endUsn) || this.#junk.length > 0) {
      stretch = this.#startStretch(first, stretch);
    }
    this.#lastUsn = last.usn;
    stretch.endUsn = last.usn + last.length;
    this.folders.survey(run, this.stretches.length - 1);
  }

  #lendName(record: UsnRecord): void {
    if (record.version === 4) {
      if (!this.#waiting.get(record.id)?.push(record.offset)) this.#waiting.set(record.id, [record.offset]);
    } else if (this.#waiting.size > 0) {
      for (const offset of this.#waiting.get(record.id) ?? []) {
        this.borrowed.set(offset, { name: record.name!, time: record.time });
      }
      this.#waiting.delete(record.id);
    }
  }

  /** What was wrong. Junk at the ends of a `loose` journal comes from how it was copied, and hides no record. */
  finish(loose: boolean): Finding[] {
    for (const { offset, length } of this.#junk) this.#outerJunk.add(offset, length);
    const junkText = (junk: Faults): string =>
      `the journal has ${counted(junk.bytes, "byte")} that are not records ${junk.where}`;
    const [inner, outer, gaps] = [this.#innerJunk, this.#outerJunk, this.#gaps];
    return [
      inner.count > 0 && loss(`${junkText(inner)}, so records may be missing`),
      outer.count > 0 && (loose ? notice : loss)(`${junkText(outer)}, outside its first and last record`),
      gaps.count > 0 && loss(`the journal's numbers skip ${counted(gaps.bytes, "byte")} of records ${gaps.where}`),
      this.#cutRecord !== undefined && loss(`the journal ends inside the record at ${hex(this.#cutRecord)}`),
    ].filter((finding) => finding !== false);
  }
}
