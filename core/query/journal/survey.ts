// The first of two passes over a journal: what is wrong with it, and what the second must know of later records.
import { type Finding, loss, notice } from "../../base/error/finding.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { counted, grouped, hex } from "../../base/text/size.ts";
import type { Timestamp } from "../../base/text/time.ts";
import { ATTRIBUTE } from "../../fs/filesystem.ts";
import { type FileKey, USN_PAGE, type UsnRecord } from "../../fs/ntfs/usn_record.ts";
import type { JournalChunk } from "./scan.ts";

/** A folder's name and where it was, at some time. */
export interface FolderName {
  readonly name: string;
  readonly parent: FileKey;
}

/** A part of the journal in which no record is missing. A rename may hide in the gap on either side of it. */
export interface Stretch {
  /** Where its first record lies in the journal. */
  readonly offset: number;
  /** The USN that follows its last record. */
  endUsn: number;
  /** What the first record of each folder calls it. That is its name from the start of the stretch. */
  readonly firstNames: Map<FileKey, FolderName>;
}

export function isOfFolder(record: UsnRecord): boolean {
  return (record.attributes & ATTRIBUTE.directory) !== 0;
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
  /** The USN of each folder's last record. */
  readonly lastUsns = new Map<FileKey, number>();
  /** For each record of version 4, by its offset: the name and the time that the file's next record gives. */
  readonly borrowed = new Map<number, { readonly name: string; readonly time: Timestamp | undefined }>();
  readonly #waiting = new Map<FileKey, number[]>();
  readonly #innerJunk = new Faults();
  readonly #outerJunk = new Faults();
  readonly #gaps = new Faults();
  /** The junk since the last record. */
  #junk: { readonly offset: number; readonly length: number }[] = [];
  #lastUsn = 0;
  #cutRecord: number | undefined;

  add({ records, junk, cutRecord }: JournalChunk): void {
    let nextJunk = 0;
    for (const record of records) {
      while (nextJunk < junk.length && junk[nextJunk].offset < record.offset) this.#junk.push(junk[nextJunk++]);
      this.#addRecord(record);
    }
    this.#junk.push(...junk.slice(nextJunk));
    this.#cutRecord ??= cutRecord;
  }

  #startStretch({ offset, usn }: UsnRecord, last: Stretch | undefined): Stretch {
    for (const range of this.#junk) (last ? this.#innerJunk : this.#outerJunk).add(range.offset, range.length);
    if (last && this.#junk.length === 0 && usn > last.endUsn) this.#gaps.add(offset, usn - last.endUsn);
    this.#junk = [];
    this.#waiting.clear();
    const stretch = { offset, endUsn: usn, firstNames: new Map() };
    this.stretches.push(stretch);
    return stretch;
  }

  #addRecord(record: UsnRecord): void {
    const { usn } = record;
    let stretch = this.stretches.at(-1);
    const follows = stretch && usn > this.#lastUsn &&
      (usn <= stretch.endUsn || usn === roundUp(stretch.endUsn, USN_PAGE));
    if (!stretch || !follows || this.#junk.length > 0) stretch = this.#startStretch(record, stretch);
    this.#lastUsn = usn;
    stretch.endUsn = usn + record.length;
    if (record.version === 4) {
      if (!this.#waiting.get(record.key)?.push(record.offset)) this.#waiting.set(record.key, [record.offset]);
    } else if (this.#waiting.size > 0) {
      for (const offset of this.#waiting.get(record.key) ?? []) {
        this.borrowed.set(offset, { name: record.name!, time: record.time });
      }
      this.#waiting.delete(record.key);
    }
    if (!isOfFolder(record)) return;
    const { key } = record;
    this.lastUsns.set(key, Math.max(usn, this.lastUsns.get(key) ?? 0));
    if (!stretch.firstNames.has(key)) stretch.firstNames.set(key, { name: record.name!, parent: record.parentKey });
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
