// Looking for volumes only where partitioners put them.
import type { Range } from "../../base/error/error.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { roundDown, roundUp } from "../../base/layout/bytes.ts";
import { addIfNew } from "../../base/sets.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import { RECORD_SIZES, SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { type LostVolume, mayBeBootSector, ntfsGeometryAt, volumeOfBootSector } from "./boot_sectors.ts";
import { LooseRecord } from "./records.ts";

export const MIB = 1 << 20;
/** Before Windows Vista, partitions began on a cylinder of 255 heads and 63 sectors, or one track into it. */
export const TRACK = 63 * BASIC_SECTOR;
export const CYLINDER = 255 * TRACK;
/** Where mkntfs and Windows put the MFT. */
export const USUAL_MFT_OFFSETS: readonly number[] = [16 << 10, 3 * 1024 * MIB];
/** Windows 7 and later put the MFT's mirror at cluster 2. */
const USUAL_MIRROR_OFFSET = 8 << 10;
const GPT_SIZE = 34 * BASIC_SECTOR;
/** FAT32 and exFAT keep their backups this many sectors into the volume. */
const NEAR_BACKUPS = [6, 12].flatMap((sector) => [sector * BASIC_SECTOR, sector * 4096]);
/** How many boundaries of each kind, from the volume's start on, are tried for an NTFS backup. */
const MAX_BOUNDARIES = 4096;
const MAX_VOLUMES = 256;

/** Where a volume may start when the one before it ends at `end`. */
function startsAfter(end: number): number[] {
  const [aligned, cylinder] = [roundUp(end, MIB), roundUp(end, CYLINDER)];
  // Microsoft's reserved partition has 16, 32 or 128 MiB, and holds nothing to recognise it by.
  const afterReserved = [0, 1, 2, 16, 17, 32, 33, 128, 129].map((count) => aligned + count * MIB);
  const small = [GPT_SIZE, TRACK, 40 * BASIC_SECTOR, 64 << 10].map((gap) => end + gap);
  return [end, ...small, ...afterReserved, cylinder, cylinder + TRACK];
}

/** Where a volume may end when the next one starts, or the disk ends, at `limit`. */
function endsBefore(limit: number): number[] {
  const aligned = [0, 1, 2, 3].map((count) => roundDown(limit, MIB) - count * MIB);
  const cylinders = [0, 1].map((count) => roundDown(limit, CYLINDER) - count * CYLINDER);
  const behindOffset = aligned.map((end) => end + (64 << 10));
  return [limit, limit - TRACK, limit - GPT_SIZE + BASIC_SECTOR, ...aligned, ...behindOffset, ...cylinders];
}

/** The size of an NTFS volume's clusters in all, from $BadClus, whose stream spans them. */
export function sizeByBadClusters(disk: Mapper, origin: number, recordSize: number): number | undefined {
  const number = SYSTEM_RECORD.badClusters;
  return LooseRecord.read(number, disk, origin + number * recordSize, recordSize)?.nonResident(TYPE.DATA, "$Bad")?.size;
}

/** Where the backup boot sector may be, going by a copy of record 0 in one of its usual places. */
function* backupsByRecords(disk: Mapper, start: number): Generator<number> {
  for (const place of [USUAL_MIRROR_OFFSET, ...USUAL_MFT_OFFSETS]) {
    const record = LooseRecord.read(0, disk, start + place, RECORD_SIZES.at(-1)!);
    const mftOffset = record?.startOf(TYPE.DATA, "");
    const size = mftOffset && sizeByBadClusters(disk, start + mftOffset, record!.header.size);
    // The volume may go on for part of a cluster after its last one.
    for (let at = 0; size && at <= record!.clusterSize!; at += BASIC_SECTOR) yield start + size + at;
  }
}

function* boundariesAfter(start: number, limit: number): Generator<number> {
  for (const [first, step] of [[start, MIB], [roundDown(start, MIB), MIB], [roundDown(start, CYLINDER), CYLINDER]]) {
    for (let i = 1; i <= MAX_BOUNDARIES && first + i * step <= limit; i++) yield first + i * step;
  }
}

function* lastSectorsOf(ends: Iterable<number>): Generator<number> {
  for (const end of ends) yield* [end - BASIC_SECTOR, end - 4096];
}

function volumeStartingAt(disk: Mapper, start: number): LostVolume | undefined {
  for (const offset of [0, ...NEAR_BACKUPS]) {
    const found = volumeOfBootSector(disk, start + offset);
    if (found?.offset === start) return found;
  }
  return undefined;
}

/** The size of the volume that starts at `start`, by its boot sector or else by a backup in a usual place. */
export function sizeOfVolumeAt(disk: Mapper, start: number): number | undefined {
  const own = ntfsGeometryAt(disk, start);
  if (own) return own.backupOffset + own.sectorSize;
  const found = volumeStartingAt(disk, start);
  if (found) return found.size;
  const tried = new Set<number>();
  const ends = [endsBefore(disk.size), boundariesAfter(start, disk.size)].map(lastSectorsOf);
  for (const places of [backupsByRecords(disk, start), ...ends]) {
    for (const offset of places) {
      const backup = offset > start && addIfNew(tried, offset) ? ntfsGeometryAt(disk, offset) : undefined;
      if (backup?.backupOffset === offset - start) return backup.backupOffset + backup.sectorSize;
    }
  }
  return undefined;
}

/**
 * Works inwards from both ends of the disk and outwards from each volume, whether `listed` or found. That takes a few
 * hundred small reads on a disk of any size.
 */
export function findAtUsualPlaces(disk: Mapper, listed: readonly Range[]): LostVolume[] {
  const found = new Map<number, LostVolume>();
  // The two ends of the disk count as empty volumes, which puts the first and last real ones beside them.
  const neighbours: Range[] = [{ offset: 0, length: 0 }, { offset: disk.size, length: 0 }, ...listed];
  const [triedStarts, triedEnds] = [new Set<number>(), new Set<number>()];
  const take = (volume: LostVolume | undefined): void => {
    if (!volume || found.has(volume.offset) || found.size >= MAX_VOLUMES) return;
    found.set(volume.offset, volume);
    neighbours.push({ offset: volume.offset, length: volume.size ?? 0 });
  };
  for (const { offset, length } of neighbours) {
    for (const start of startsAfter(offset + length)) {
      if (start >= disk.size || !addIfNew(triedStarts, start)) continue;
      take(volumeStartingAt(disk, start));
      if (!found.has(start)) { for (const at of backupsByRecords(disk, start)) take(volumeOfBootSector(disk, at)); }
    }
    for (const at of lastSectorsOf(endsBefore(offset))) if (addIfNew(triedEnds, at)) take(volumeOfBootSector(disk, at));
  }
  return [...found.values()].sort((a, b) => a.offset - b.offset);
}

/** The volumes with a boot sector in `range` that starts or ends on a boundary of a mebibyte or a cylinder. */
export function findAtAlignments(disk: Mapper, range: Range): LostVolume[] {
  const found: (LostVolume | undefined)[] = [];
  const look = (offset: number, length: number): void => {
    const bytes = overlaps(range, offset, length) ? probe(disk, "possible boot sectors", offset, length) : undefined;
    for (let at = 0; bytes && at < length; at += BASIC_SECTOR) {
      if (mayBeBootSector(bytes, at)) found.push(volumeOfBootSector(disk, offset + at));
    }
  };
  for (const step of [MIB, CYLINDER]) {
    for (let at = roundDown(range.offset, step); at <= range.offset + range.length; at += step) {
      look(at - BASIC_SECTOR, 2 * BASIC_SECTOR);
      if (step === CYLINDER) look(at + TRACK, BASIC_SECTOR);
    }
  }
  return found.filter((each) => each !== undefined);
}
