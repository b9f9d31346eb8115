// Which runs of records belong to a volume's MFT. The rest are stale copies, or the records of another volume.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore } from "../../base/layout/bytes.ts";
import { clusterSizeOf, TYPE } from "../../fs/ntfs/attribute.ts";
import { parseFileName } from "../../fs/ntfs/names.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import type { NtfsStarts } from "./ntfs_starts.ts";
import {
  endOf,
  isNumbered,
  LooseRecord,
  type NumberedRun,
  originOf,
  type RecordRun,
  recordsOf,
  storedRuns,
} from "./records.ts";
import type { Pointer } from "./sightings.ts";

/** A piece of an MFT on the disk, as record 0 or the boot sector gives it. */
export interface MftExtent extends Range {
  readonly origin: number;
}

/** How far a run is trusted. Where two have a record of the same number, the lower value wins. */
export const TRUST = {
  /** It lies where a record 0 or a boot sector of this volume puts the MFT. */
  anchored: 0,
  /** Nothing speaks against it. */
  plausible: 1,
  /** None of its directories has its index block in this volume. */
  doubtful: 2,
  /** It lies in a file in which Windows keeps copies of records. */
  copy: 3,
} as const;

/** A run of records of the volume. */
export interface Candidate extends NumberedRun {
  trust: number;
  /** The cluster size that most of its records imply, if any does. */
  clusterSize?: number;
  /** How many users' files in use it describes. */
  files: number;
  torn: number;
}

/** The files that hold old copies of the volume's own records. Shadow copies have this GUID in their names. */
const HOLDS_COPIES = /^(\$LogFile|\$MFTMirr|(page|swap)file\.sys|hiberfil\.sys)$|3808876b/i;
/** Sound files claim each run once. This many claims in all can only come from look-alikes. */
const MAX_CLAIMS = 1 << 20;

function holdsCopies({ attributes }: LooseRecord): boolean {
  return attributes.some(({ type, resident, bytes, valueAt, size }) =>
    type === TYPE.FILE_NAME && resident && HOLDS_COPIES.test(parseFileName(bytes, valueAt, size)?.name ?? "")
  );
}

export function commonest(weights: ReadonlyMap<number, number>): number | undefined {
  let best: number | undefined;
  for (const [value, weight] of weights) if (best === undefined || weight > weights.get(best)!) best = value;
  return best;
}

/** The extents that each record 0 of the volume gives, and the origins of those that are some other volume's. */
export function extentsOfOwnRecords(
  disk: Mapper,
  start: number,
  pointers: readonly Pointer[],
): { extents: MftExtent[]; foreign: Set<number> } {
  const own = pointers.filter(({ record, recordSize, offset, target }) =>
    record <= SYSTEM_RECORD.mirror && offset - record * recordSize === start + target
  );
  const ownOrigins = new Set(own.map(({ target }) => start + target));
  const [extents, foreign] = [[] as MftExtent[], new Set<number>()];
  for (const { record, offset, recordSize, clusterSize, target } of pointers) {
    if (record !== SYSTEM_RECORD.mft) continue;
    // A mirror's records add nothing, so it counts as foreign too once its record 0 has been used.
    if (offset !== start + target) foreign.add(offset);
    const data = ownOrigins.has(offset) && LooseRecord.read(0, disk, offset, recordSize)?.nonResident(TYPE.DATA, "");
    for (const { vcn, lcn, count } of data ? storedRuns(data) : []) {
      const place = start + lcn * clusterSize;
      extents.push({ offset: place, length: count * clusterSize, origin: place - vcn * clusterSize });
    }
  }
  return { extents, foreign };
}

/** Gives a run that states no numbers those that its place in a known extent implies. */
export function numberByPlace(run: RecordRun, extents: readonly MftExtent[]): NumberedRun | undefined {
  if (isNumbered(run)) return run;
  const extent = extents.find((each) =>
    overlaps(each, run.offset, 1) && (run.offset - each.origin) % run.recordSize === 0
  );
  return extent && { ...run, first: (run.offset - extent.origin) / run.recordSize };
}

/** How many bytes of a run lie in the files of another, and how many of those in files that hold copies. */
type Claims = Map<Candidate, Map<Candidate, { bytes: number; asCopies: number }>>;

/** Reads every record of the runs, which are in disk order, to fill in their counts and see whose files they lie in. */
function survey(disk: Mapper, start: number, runs: readonly Candidate[]): Claims {
  const claims: Claims = new Map();
  let claimsLeft = MAX_CLAIMS;
  const claim = (claimant: Candidate, record: LooseRecord, from: number, to: number): void => {
    const first = Math.max(0, lastAtOrBefore(runs.length, (index) => runs[index].offset, from));
    for (let i = first; i < runs.length && runs[i].offset < to && claimsLeft > 0; i++) {
      const bytes = Math.min(to, endOf(runs[i])) - Math.max(from, runs[i].offset);
      if (bytes <= 0 || runs[i] === claimant) continue;
      claimsLeft--;
      if (!claims.has(runs[i])) claims.set(runs[i], new Map());
      const sum = claims.get(runs[i])!.get(claimant) ?? { bytes: 0, asCopies: 0 };
      sum.bytes += bytes;
      if (holdsCopies(record)) sum.asCopies += bytes;
      claims.get(runs[i])!.set(claimant, sum);
    }
  };
  for (const run of runs) {
    const sizes = new Map<number, number>();
    for (const record of recordsOf(disk, run)) {
      const { number, inUse, torn, base } = record.header;
      if (torn) run.torn++;
      if (inUse && !base && number >= SYSTEM_RECORD.firstFree && record.name?.name[0] !== "$") run.files++;
      for (const attribute of record.attributes) {
        if (attribute.resident) continue;
        const size = clusterSizeOf(attribute);
        if (size) sizes.set(size, (sizes.get(size) ?? 0) + 1);
        const clusterSize = size ?? commonest(sizes);
        if (!inUse || !clusterSize || attribute.type !== TYPE.DATA || (base?.number ?? number) === SYSTEM_RECORD.mft) {
          continue;
        }
        // Clusters past the valid data length were never written, and still hold whatever was there before.
        // Shadow copy stores are the exception: they are written below the file system, and their length stays at 0.
        const valid = attribute.firstVcn > 0 || (attribute.validSize < attribute.size && holdsCopies(record))
          ? Infinity
          : attribute.validSize;
        for (const { vcn, lcn, count } of storedRuns(attribute)) {
          const from = start + lcn * clusterSize;
          claim(run, record, from, from + Math.min(count * clusterSize, valid - vcn * clusterSize));
        }
      }
    }
    run.clusterSize = commonest(sizes);
  }
  return claims;
}

/**
 * Weighs the runs that lie in a volume. A run that lies in a file's content is a stale copy if that file holds such,
 * and is otherwise left out as part of a disk image or of a saved $MFT.
 */
export function weighRuns(
  disk: Mapper,
  start: number,
  runs: readonly NumberedRun[],
  anchors: ReadonlySet<number>,
  starts: NtfsStarts,
  pointers: readonly Pointer[],
): Candidate[] {
  const withDirectories = new Set(pointers.map(({ offset, record, recordSize }) => offset - record * recordSize));
  const isSupported = (run: NumberedRun): boolean =>
    anchors.has(originOf(run)) || starts.supports(originOf(run), start);
  const candidates = runs.filter((run) => isSupported(run) || (starts.homeOf(originOf(run)) ?? start) === start)
    .map((run): Candidate => {
      const isDoubtful = withDirectories.has(originOf(run)) && !isSupported(run);
      const trust = anchors.has(originOf(run)) ? TRUST.anchored : isDoubtful ? TRUST.doubtful : TRUST.plausible;
      return { ...run, trust, files: 0, torn: 0 };
    });
  const claims = survey(disk, start, candidates);
  // The records of a disk image give places in that image, which may by chance cover real records here.
  const isCredible = (claimant: Candidate, run: Candidate): boolean =>
    claimant.trust === TRUST.anchored || !claims.has(claimant) ||
    (claims.get(claimant)!.has(run) && (isSupported(claimant) ? !isSupported(run) : claimant.count > run.count));
  const verdicts = new Map<Candidate, "copy" | "foreign">();
  for (const [run, byClaimant] of claims) {
    const credible = [...byClaimant].filter(([claimant]) => isCredible(claimant, run)).map(([, sum]) => sum);
    const isMostly = (key: "bytes" | "asCopies"): boolean =>
      2 * credible.reduce((total, sum) => total + sum[key], 0) > run.count * run.recordSize;
    if (run.trust === TRUST.anchored || !isMostly("bytes")) continue;
    verdicts.set(run, isMostly("asCopies") || isSupported(run) ? "copy" : "foreign");
  }
  for (const [run, verdict] of verdicts) if (verdict === "copy") run.trust = TRUST.copy;
  return candidates.filter((run) => verdicts.get(run) !== "foreign");
}

/** How many of the widest extents the others are compared with. */
const MAX_COVERING_EXTENTS = 64;

/**
 * An extent of an MFT has every number between its first record and its last, even where records are gone. So a much
 * shorter run elsewhere with numbers from that span is a copy, although the file that it lay in may be unknown.
 */
export function markCoveredRuns(runs: readonly Candidate[], isPlaced: (run: Candidate) => boolean): void {
  const extents = Array.from(
    Map.groupBy(runs.filter(({ trust }) => trust !== TRUST.copy), originOf).values(),
    (members) => {
      const [first, last] = [members[0], members.at(-1)!];
      return { members, from: first.first, to: last.first + last.count };
    },
  ).sort((a, b) => (b.to - b.from) - (a.to - a.from));
  const covering = extents.filter(({ members }) => isPlaced(members[0])).slice(0, MAX_COVERING_EXTENTS);
  for (const { members, from, to } of extents) {
    const isCovered = covering.some((wide) =>
      wide.from <= from && to <= wide.to && wide.to - wide.from > 2 * (to - from)
    );
    for (const run of members) if (isCovered && run.trust !== TRUST.anchored) run.trust = TRUST.copy;
  }
}
