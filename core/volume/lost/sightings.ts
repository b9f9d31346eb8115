// What a pass over every sector notes down. All of it is plain data, which crosses threads and is stored in scan files.
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { isPowerOfTwo, u16, u32, u48, u64 } from "../../base/layout/bytes.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import { hasFixupArray, hasMagic } from "../../fs/ntfs/fixup.ts";
import {
  ENTRY_FLAG,
  FILE_NAME_INDEX,
  INDEX_BLOCK,
  INDEX_ENTRY,
  INDEX_MAGIC,
  INDEX_NODE,
  MAX_BLOCK_SIZE,
} from "../../fs/ntfs/index.ts";
import { FILE_NAME } from "../../fs/ntfs/names.ts";
import { METAFILE_NAMES, ownNumberOf, RECORD, RECORD_FLAG, SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { type LostVolume, mayBeBootSector, ntfsGeometryAt, volumeOfBootSector } from "./boot_sectors.ts";
import { endOf, LooseRecord, type RecordRun, recordSizeAt } from "./records.ts";

/** A record that says where something lies in its volume: the MFT, its mirror, or a directory's first index block. */
export interface Pointer {
  /** Of the record, on the disk. */
  readonly offset: number;
  readonly recordSize: number;
  readonly record: number;
  readonly sequence: number;
  readonly clusterSize: number;
  /** In bytes from the start of the volume. */
  readonly target: number;
}

/** An index block of a directory, which its entries name as their parent. */
export interface IndexBlock {
  readonly offset: number;
  readonly size: number;
  readonly vcn: number;
  readonly directory: number;
  readonly sequence: number;
}

/** Each list is in disk order. */
export interface Sightings {
  readonly volumes: LostVolume[];
  /** Where NTFS boot sectors lie whose first records are gone, or were never there. */
  readonly bootSectors: number[];
  readonly runs: RecordRun[];
  readonly pointers: Pointer[];
  readonly blocks: IndexBlock[];
}

/** The most of each kind that is kept of one disk, which bounds memory at a few hundred megabytes. */
const LIMITS: Readonly<Record<keyof Sightings, readonly [limit: number, name: string]>> = {
  volumes: [4096, "volumes"],
  bootSectors: [4096, "NTFS boot sectors"],
  runs: [1 << 18, "runs of FILE records"],
  pointers: [1 << 20, "directory records"],
  blocks: [1 << 21, "index blocks"],
};

export function noSightings(): Sightings {
  return { volumes: [], bootSectors: [], runs: [], pointers: [], blocks: [] };
}

/** Adds a run to a list in disk order, joining it to the last one where it continues that. */
function addRun(runs: RecordRun[], run: RecordRun): void {
  const last = runs.at(-1);
  if (last && endOf(last) === run.offset && last.recordSize === run.recordSize) {
    const first = run.first === null ? last.first : run.first - last.count;
    if (first === last.first || (last.first === null && first! >= 0)) {
      runs[runs.length - 1] = {
        offset: last.offset,
        recordSize: last.recordSize,
        count: last.count + run.count,
        first,
      };
      return;
    }
  }
  runs.push(run);
}

/** Adds what lies later on the disk. Gives the names of the kinds of which some had to be left out. */
export function addSightings(all: Sightings, later: Sightings): string[] {
  return Object.entries(LIMITS).filter(([kind, [limit]]) => {
    const list: unknown[] = all[kind as keyof Sightings];
    for (const each of later[kind as keyof Sightings]) {
      if (list.length >= limit) return true;
      if (kind === "runs") addRun(all.runs, each as RecordRun);
      else list.push(each);
    }
    return false;
  }).map(([, [, name]]) => name);
}

/** FAT32's backup, six sectors on, is the nearest that two boot sectors of one volume get. */
const CROWDED = 5 * BASIC_SECTOR;
const [FILE_INITIAL, INDEX_INITIAL] = ["F", "I"].map((letter) => letter.charCodeAt(0));

/** Looks at the start of each sector in the windows that it is shown, which come in disk order. */
export class SectorScanner {
  readonly found: Sightings = noSightings();

  constructor(readonly disk: Mapper) {}

  /** `bytes` lie at `origin` of the disk, and may be changed. */
  scan(bytes: Uint8Array, origin: number): void {
    const boots: number[] = [];
    for (let at = 0; at + BASIC_SECTOR <= bytes.length; at += BASIC_SECTOR) {
      const initial = bytes[at];
      if (initial === FILE_INITIAL && this.#record(bytes, at, origin + at)) continue;
      if (initial === INDEX_INITIAL && hasMagic(bytes, at, INDEX_MAGIC)) this.#indexBlock(bytes, at, origin + at);
      else if (mayBeBootSector(bytes, at)) boots.push(at);
    }
    for (const [index, at] of boots.entries()) {
      // A real boot sector has its volume on one side. Checking one takes several reads, so crowds are passed over.
      const isCrowded = at - boots[index - 1] <= CROWDED && boots[index + 1] - at <= CROWDED;
      if (!isCrowded) this.#bootSector(bytes.subarray(at, at + BASIC_SECTOR), origin + at);
    }
  }

  #bootSector(sector: Uint8Array, offset: number): void {
    const volume = volumeOfBootSector(this.disk, offset, sector);
    if (volume) this.found.volumes.push(volume);
    else if (hasMagic(sector, 3, "NTFS") && ntfsGeometryAt(this.disk, offset)) this.found.bootSectors.push(offset);
  }

  #record(bytes: Uint8Array, at: number, offset: number): boolean {
    const recordSize = recordSizeAt(bytes, at);
    if (recordSize === 0) return false;
    const { runs } = this.found;
    const flags = u16(bytes, at + RECORD.at.flags);
    let number = ownNumberOf(bytes, at);
    // Only a few kinds of record need parsing: the MFT's own two, directories, and any that may be record 0.
    // One that reaches past the end of the window is read by itself.
    const isWanted = flags & RECORD_FLAG.inUse &&
      (number === undefined || number === SYSTEM_RECORD.mirror || flags & RECORD_FLAG.directory);
    const record = isWanted
      ? LooseRecord.parse(number ?? 0, bytes, at, this.disk, offset) ??
        LooseRecord.read(number ?? 0, this.disk, offset, recordSize)
      : undefined;
    if (number === undefined && record?.name?.name === METAFILE_NAMES[0] && record.name.parent === SYSTEM_RECORD.root) {
      number = SYSTEM_RECORD.mft;
    }
    addRun(runs, { offset, recordSize, count: 1, first: number ?? null });
    const { first, count } = runs.at(-1)!;
    if (record && first !== null) this.#pointer(record, first + count - 1);
    return true;
  }

  #pointer(found: LooseRecord, record: number): void {
    const { offset, size: recordSize, sequence } = found.header;
    const target = record <= SYSTEM_RECORD.mirror
      ? found.startOf(TYPE.DATA, "")
      : found.startOf(TYPE.INDEX_ALLOCATION, FILE_NAME_INDEX);
    if (target) {
      this.found.pointers.push({ offset, recordSize, record, sequence, clusterSize: found.clusterSize!, target });
    }
  }

  /** All that is needed lies in the first sector, before the first fixup. */
  #indexBlock(bytes: Uint8Array, at: number, offset: number): void {
    const node = at + INDEX_BLOCK.size;
    const size = INDEX_BLOCK.size + u32(bytes, node + INDEX_NODE.at.allocatedSize);
    const entry = node + u32(bytes, node + INDEX_NODE.at.entriesOffset);
    const key = entry + INDEX_ENTRY.size;
    if (!isPowerOfTwo(size) || size > MAX_BLOCK_SIZE || !hasFixupArray(bytes, at, size)) return;
    if (key + FILE_NAME.size > at + BASIC_SECTOR - 2 || bytes[entry + INDEX_ENTRY.at.flags] & ENTRY_FLAG.last) return;
    // Other indexes, such as those of $Secure, have keys that are not names.
    if (u16(bytes, entry + INDEX_ENTRY.at.keyLength) !== FILE_NAME.size + 2 * bytes[key + FILE_NAME.at.nameLength]) {
      return;
    }
    const [directory, sequence] = [
      u48(bytes, key + FILE_NAME.at.parentRecord),
      u16(bytes, key + FILE_NAME.at.parentSequence),
    ];
    this.found.blocks.push({ offset, size, vcn: u64(bytes, at + INDEX_BLOCK.at.vcn), directory, sequence });
  }
}
