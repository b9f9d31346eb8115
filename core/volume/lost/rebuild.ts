// From the sightings of a scan to an MFT that can be mounted.
import type { Range } from "../../base/error/error.ts";
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import { type Mapper, Slice } from "../../base/extent/source.ts";
import type { FileSystem } from "../../fs/filesystem.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import type { Geometry } from "../../fs/ntfs/boot.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { HOLE } from "../../fs/ntfs/runlist.ts";
import { attempt } from "./boot_sectors.ts";
import { PresentNtfs } from "./generations.ts";
import { LostFolderFinder, type PackedFolders, unpackFolders } from "./lost_folders.ts";
import { MIN_RECORDS, type NtfsStarts } from "./ntfs_starts.ts";
import { choosePieces, openRebuiltMft, type RebuiltMft } from "./pieces.ts";
import {
  type Candidate,
  commonest,
  extentsOfOwnRecords,
  markCoveredRuns,
  type MftExtent,
  numberByPlace,
  TRUST,
  weighRuns,
} from "./provenance.ts";
import { RangeCollector, RangeSet } from "./range_set.ts";
import { countDistinct, originOf } from "./records.ts";
import type { Sightings } from "./sightings.ts";

/** Where no record has clusters, their size makes no difference. */
const USUAL_CLUSTER_SIZE = 4096;
/** A boot sector vouches for the place of at least this many records. */
const FIRST_RECORDS = 64;

/** The runs from which a volume's MFT is rebuilt. */
export interface ChosenRuns {
  readonly runs: readonly Candidate[];
  /** The extents of their MFT, as far as a record 0 gives them. */
  readonly extents: readonly MftExtent[];
  readonly geometry: Geometry;
  /** Whether they are from before the volume was last formatted as NTFS. */
  readonly isEarlier: boolean;
  /** How many users' files they describe, and how many those of the other file system do. */
  readonly files: number;
  readonly otherFiles: number;
  /** How many records could not be placed, because they state no number. */
  readonly unnumbered: number;
  /** Whether record 0 says where all of the MFT lies. */
  readonly isAnchored: boolean;
  /** Whether a boot sector, a record 0 or an index block confirms that their volume starts here. */
  readonly isPlaced: boolean;
}

/** All that it takes to mount a rebuilt volume. Offsets are the volume's, and the tables are in shared memory. */
export interface RebuiltNtfs extends RebuiltMft {
  readonly lostFolders: PackedFolders;
  /** The bounds of what the files in use hold, and of what newer file systems have taken. */
  readonly inUse: Float64Array;
  readonly taken: Float64Array;
}

/** A file system that was made over the volume. `offset` counts from the volume's start, and may be negative. */
export interface NewerFileSystem {
  readonly fs: FileSystem;
  readonly offset: number;
}

function sum(runs: readonly Candidate[], key: "files" | "torn" | "count"): number {
  return runs.reduce((total, run) => total + (run.trust === TRUST.copy ? 0 : run[key]), 0);
}

/** The value that most of the records have. */
function usual(runs: readonly Candidate[], key: "recordSize" | "clusterSize"): number | undefined {
  const weights = new Map<number, number>();
  for (const { [key]: value, count, trust } of runs) {
    if (value) weights.set(value, (weights.get(value) ?? 0) + (trust <= TRUST.plausible ? count : count / 1024));
  }
  return commonest(weights);
}

/**
 * Chooses the runs of the NTFS that starts where `range` does. Where the volume was formatted again, that is the earlier
 * file system, since the present one reads without recovery. Only a present one that is damaged and larger comes first.
 */
export function chooseRuns(
  disk: Mapper,
  range: Range,
  sightings: Sightings,
  starts: NtfsStarts,
): ChosenRuns | undefined {
  const { offset: start, length: size } = range;
  const present = new PresentNtfs(disk, start, new Slice("partition", "the volume", disk, start, size));
  const isInside = ({ offset }: { offset: number }): boolean => overlaps(range, offset, 1);
  const pointers = sightings.pointers.filter(isInside);
  const { extents, foreign } = extentsOfOwnRecords(disk, start, pointers);
  extents.push(...present.extents);
  if (present.geometry) {
    const origin = start + present.geometry.mftOffset;
    extents.push({ offset: origin, origin, length: FIRST_RECORDS * present.geometry.recordSize });
  }
  const anchors = new Set(extents.map(({ origin }) => origin));
  let unnumbered = 0;
  const numbered = sightings.runs.filter(isInside).flatMap((sighted) => {
    const run = numberByPlace(sighted, extents);
    if (!run) unnumbered += sighted.count;
    const isPossible = run && (run.first + run.count) * run.recordSize <= size;
    return isPossible && (anchors.has(originOf(run)) || !foreign.has(originOf(run))) ? present.split(run) : [];
  });
  // Each extent of an MFT begins on a cluster. Copies lie wherever their file has put them.
  const isOnCluster = (run: Candidate): boolean =>
    run.trust === TRUST.copy || (originOf(run) - start) % (run.clusterSize ?? 1) === 0;
  const { now = [], before = [] } = Object.groupBy(
    weighRuns(disk, start, numbered, anchors, starts, pointers).filter(isOnCluster),
    (run) => present.owns(run) ? "now" : "before",
  );
  const span = now.reduce((end, { first, count }) => Math.max(end, first + count), 0) - SYSTEM_RECORD.firstFree;
  const isDamaged = sum(now, "torn") > 0 || sum(now, "count") < span;
  const isPlaced = (run: Candidate): boolean => run.trust === TRUST.anchored || starts.supports(originOf(run), start);
  // Free space may hold other volumes' records, from a page file or a deleted shadow copy. Those have no place here.
  const isEarlier = before.some((run) => run.trust !== TRUST.copy && isPlaced(run)) &&
    sum(before, "files") > (isDamaged ? sum(now, "files") : 0);
  // A copy stands in for a lost record, and never makes the MFT longer than its record 0 says.
  const limit = present.mft?.count ?? Infinity;
  const all = isEarlier
    ? before
    : now.filter(({ trust, first, count }) => trust !== TRUST.copy || first + count <= limit);
  // A boot sector whose MFT cannot be opened may be that of a later format, so the records' own word counts first.
  const boot = isEarlier ? undefined : present.geometry;
  const stated = present.mft ? boot : undefined;
  const recordSize = stated?.recordSize ?? usual(all, "recordSize");
  const clusterSize = stated?.clusterSize ?? usual(all, "clusterSize") ?? boot?.clusterSize ?? USUAL_CLUSTER_SIZE;
  const runs = all.filter((run) => run.recordSize === recordSize && (run.clusterSize ?? clusterSize) === clusterSize);
  markCoveredRuns(runs, isPlaced);
  // The same few records over and over are a pattern that the disk was filled with.
  const isPattern = countDistinct(runs) < MIN_RECORDS && runs.length > MIN_RECORDS;
  if (!recordSize || (!stated && (sum(runs, "files") === 0 || isPattern))) return undefined;
  const geometry: Geometry = {
    sectorSize: boot?.sectorSize ?? BASIC_SECTOR,
    clusterSize,
    clusterCount: stated?.clusterCount ?? Math.floor(size / clusterSize),
    recordSize,
    mftOffset: boot?.mftOffset ?? 0,
    mirrorOffset: 0,
    backupOffset: boot?.backupOffset ?? size - BASIC_SECTOR,
    serial: boot?.serial,
  };
  return {
    runs,
    extents: isEarlier
      ? extents.filter((each) => !present.extents.some(({ origin }) => origin === each.origin))
      : extents,
    geometry,
    isEarlier,
    files: sum(runs, "files"),
    otherFiles: sum(isEarlier ? now : before, "files"),
    unnumbered,
    isAnchored: stated !== undefined,
    isPlaced: boot !== undefined || runs.some(isPlaced),
  };
}

/** All that newer file systems do not have free, their tables included. If that cannot be read, it is all they span. */
function takenBy(newer: readonly NewerFileSystem[]): Float64Array {
  const taken = new RangeCollector();
  for (const { fs, offset } of newer) {
    const length = fs.clusters.offset + fs.clusters.count * fs.clusterSize;
    let end = 0;
    attempt(() => {
      for (const free of fs.freeRanges({ offset: 0, length })) {
        taken.add(offset + end, free.offset - end);
        end = free.offset + free.length;
      }
    });
    taken.add(offset + end, length - end);
  }
  return taken.bounds();
}

/** Joins the runs into an MFT, and reads it once to learn which clusters are in use and which folders are missing. */
export function rebuildNtfs(
  disk: Mapper,
  range: Range,
  { runs, extents, geometry }: ChosenRuns,
  { blocks }: Sightings,
  newer: readonly NewerFileSystem[],
): RebuiltNtfs {
  const { recordSize, clusterSize } = geometry;
  const volume = new Slice("partition", "the volume", disk, range.offset, range.length);
  const pieces = choosePieces(disk, range.offset, runs, extents, geometry);
  let recordCount = runs.reduce(
    (end, { first, count }) => Math.max(end, first + count),
    SYSTEM_RECORD.firstFree as number,
  );
  const mft = openRebuiltMft(volume, { geometry, recordCount, pieces }, () => {});
  const [inUse, content] = [new RangeCollector(), new RangeCollector()];
  const folders = new LostFolderFinder(mft, range.length / recordSize);
  // Damage is left for the listing to report.
  mft.scan(false, (file) => {
    for (const attribute of file.attributes) {
      if (attribute.resident || attribute.firstVcn !== 0) continue;
      for (const { lcn, count } of file.runs(attribute).runs) {
        if (lcn === HOLE) continue;
        inUse.add(lcn * clusterSize, count * clusterSize);
        if (attribute.type === TYPE.DATA) content.add(lcn * clusterSize, count * clusterSize);
      }
    }
    folders.addFile(file);
  }, () => {});
  for (const { offset, count } of runs) inUse.add(offset - range.offset, count * recordSize);
  const taken = takenBy(newer);
  // An index block in a file belongs to a disk image, and one in a newer file system's clusters belongs to that.
  const others = [new RangeSet(content.bounds()), new RangeSet(taken)];
  const ownBlocks = blocks.values().map(({ offset, size }) => ({ offset: offset - range.offset, length: size }))
    .filter(({ offset }) => offset >= 0 && offset < range.length && !others.some((set) => set.overlaps(offset, 1)));
  const lostFolders = folders.finish(volume, ownBlocks);
  for (const id of unpackFolders(lostFolders).keys()) recordCount = Math.max(recordCount, id + 1);
  return { geometry, recordCount, pieces, lostFolders, inUse: inUse.bounds(), taken };
}
