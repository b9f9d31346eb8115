// Reading FILE records where they lie, with no MFT to give them a place.
import { expectNtError } from "../../base/error/error.ts";
import { probeSectors } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { u16, u32 } from "../../base/layout/bytes.ts";
import { type Attribute, clusterSizeOf, TYPE } from "../../fs/ntfs/attribute.ts";
import { hasFixupArray } from "../../fs/ntfs/fixup.ts";
import { type FileName, parseFileName } from "../../fs/ntfs/names.ts";
import { FileRecord, hasRecordMagic, RECORD, RECORD_SIZES } from "../../fs/ntfs/record.ts";
import { decodeRuns, HOLE, type Run } from "../../fs/ntfs/runlist.ts";

const READ_BYTES = 256 << 10;
const END_OF_ATTRIBUTES = 0xffffffff;

/** Records that lie one after another on the disk, with consecutive numbers. */
export interface RecordRun {
  readonly offset: number;
  readonly recordSize: number;
  readonly count: number;
  /** The number of the first. Null where none of them states its number, as before Windows XP. */
  readonly first: number | null;
}

/** A run whose numbers are known. */
export interface NumberedRun extends RecordRun {
  readonly first: number;
}

export function isNumbered(run: RecordRun): run is NumberedRun {
  return run.first !== null;
}

export function endOf({ offset, count, recordSize }: RecordRun): number {
  return offset + count * recordSize;
}

/** Where record 0 would lie if the run went back that far. All runs of one extent of an MFT have the same origin. */
export function originOf({ offset, first, recordSize }: NumberedRun): number {
  return offset - first * recordSize;
}

/** How many different numbers the records of the runs have. */
export function countDistinct(runs: readonly NumberedRun[]): number {
  let [total, end] = [0, 0];
  for (const { first, count } of runs.toSorted((a, b) => a.first - b.first)) {
    total += Math.max(0, first + count - Math.max(first, end));
    end = Math.max(end, first + count);
  }
  return total;
}

/** The size of the record whose first sector is at `at`, or 0 if that sector does not hold a possible one. */
export function recordSizeAt(bytes: Uint8Array, at: number): number {
  if (!hasRecordMagic(bytes, at)) return 0;
  const size = u32(bytes, at + RECORD.at.allocatedSize);
  const [first, used] = [u16(bytes, at + RECORD.at.attributesOffset), u32(bytes, at + RECORD.at.usedSize)];
  if (!RECORD_SIZES.includes(size) || !hasFixupArray(bytes, at, size)) return 0;
  if (first < RECORD.at.ownNumber || first > 256 || first % 8 !== 0 || used < first + 4 || used > size) return 0;
  const type = u32(bytes, at + first);
  if (type === END_OF_ATTRIBUTES) return size;
  const length = u32(bytes, at + first + 4);
  const isAttribute = type % 16 === 0 && type >= TYPE.STANDARD_INFORMATION && type <= TYPE.LOGGED_UTILITY_STREAM;
  return isAttribute && length >= 24 && first + length <= used ? size : 0;
}

/** One record with as many of its attributes as can be parsed. */
export class LooseRecord {
  readonly attributes: Attribute[] = [];

  private constructor(readonly header: FileRecord) {
    try {
      header.collectAttributes(this.attributes);
    } catch (error) {
      expectNtError(error);
    }
  }

  /** Takes the record at `bytes[at]`, which lies at `offset` of `disk`. Undefined unless it can be record `number`. */
  static parse(number: number, bytes: Uint8Array, at: number, disk: Mapper, offset: number): LooseRecord | undefined {
    const size = recordSizeAt(bytes, at);
    if (size === 0 || at + size > bytes.length) return undefined;
    try {
      return new LooseRecord(new FileRecord(number, bytes, at, size, disk, offset, true));
    } catch (error) {
      expectNtError(error);
      return undefined;
    }
  }

  static read(number: number, disk: Mapper, offset: number, size: number): LooseRecord | undefined {
    return LooseRecord.parse(number, probeSectors(disk, "a FILE record", offset, size), 0, disk, offset);
  }

  /** Its first name, of any kind. */
  get name(): FileName | undefined {
    const found = this.attributes.find(({ type, resident }) => type === TYPE.FILE_NAME && resident);
    return found && parseFileName(found.bytes, found.valueAt, found.size);
  }

  /** The cluster size that any of its attributes implies. */
  get clusterSize(): number | undefined {
    return this.attributes.values().map(clusterSizeOf).find(Boolean);
  }

  /** The volume byte at which a non-resident attribute starts. */
  startOf(type: number, name: string): number | undefined {
    const [attribute, clusterSize] = [this.nonResident(type, name), this.clusterSize];
    const [run] = attribute ? storedRuns(attribute) : [];
    return clusterSize && run?.vcn === 0 ? run.lcn * clusterSize : undefined;
  }

  /** The first header of a non-resident attribute. */
  nonResident(type: number, name: string): Attribute | undefined {
    return this.attributes.find((each) =>
      each.type === type && each.name === name && !each.resident && each.firstVcn === 0
    );
  }
}

/** The runs of one attribute header that have clusters. There are none if the runs are damaged. */
export function storedRuns(attribute: Attribute): Run[] {
  const runs: Run[] = [];
  try {
    decodeRuns(attribute, (run) => void (run.lcn !== HOLE && runs.push(run)));
    return runs;
  } catch (error) {
    expectNtError(error);
    return [];
  }
}

/** The records of a run, in large reads. Those that have become unreadable since the scan are left out. */
export function* recordsOf(disk: Mapper, run: NumberedRun): Generator<LooseRecord> {
  const { recordSize } = run;
  for (let offset = run.offset; offset < endOf(run); offset += READ_BYTES) {
    const bytes = probeSectors(disk, "FILE records", offset, Math.min(READ_BYTES, endOf(run) - offset));
    for (let at = 0; at < bytes.length; at += recordSize) {
      const record = LooseRecord.parse((offset + at - originOf(run)) / recordSize, bytes, at, disk, offset + at);
      if (record) yield record;
    }
  }
}
