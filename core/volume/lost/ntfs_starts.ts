// Working out where NTFS volumes start, from records and index blocks alone. A record gives the place of a structure in
// its volume, the scan gives the place of that structure on the disk, and the difference is a vote for a start.
import { probe } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore, u16 } from "../../base/layout/bytes.ts";
import { counted } from "../../base/text/size.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { type LostVolume, ntfsGeometryAt } from "./boot_sectors.ts";
import { countDistinct, isNumbered, LooseRecord, type NumberedRun, originOf } from "./records.ts";
import type { IndexBlock, Pointer, Sightings } from "./sightings.ts";
import { CYLINDER, MIB, sizeByBadClusters, TRACK, USUAL_MFT_OFFSETS } from "./usual_places.ts";

/** Fewer records than a volume has system files are a mirror, a stray copy or a look-alike. */
export const MIN_RECORDS = 12;
/** Bounds the work where many volumes or copies have a directory of the same number. */
const MAX_BLOCKS_PER_DIRECTORY = 32;
const MAX_EXTENTS_PER_BOOT_SECTOR = 256;
const MAX_STARTS = 1 << 18;

/** What speaks for one start. */
interface Votes {
  readonly offset: number;
  /** The directories whose first index block lies where their record says. */
  readonly directories: Set<number>;
  /** The other evidence, in words. */
  readonly signs: Set<string>;
  /** The origins of the extents whose records have voted. */
  readonly origins: Set<number>;
  /** The origins of those that only lie where a boot sector puts the volume. */
  readonly residents: Set<number>;
  size?: number;
}

/** The runs of one extent of an MFT. */
interface Extent {
  readonly origin: number;
  readonly runs: readonly NumberedRun[];
  readonly count: number;
}

function scoreOf({ directories, signs }: Votes): number {
  return directories.size + signs.size;
}

function distinctRecords(extents: readonly Extent[]): number {
  return countDistinct(extents.flatMap(({ runs }) => runs));
}

function isUsualStart(offset: number): boolean {
  return offset % MIB === 0 || offset % CYLINDER === 0 || offset % CYLINDER === TRACK;
}

/** The starts that the sightings vote for, and which extents of MFTs belong to each. */
export class NtfsStarts {
  readonly #votes = new Map<number, Votes>();
  readonly #extents = new Map<number, Extent>();
  /** By origin: the start that an extent's records fit best, where that is well enough supported. */
  readonly #homes = new Map<number, Votes>();

  constructor(readonly disk: Mapper, { runs, pointers, blocks, bootSectors, volumes }: Sightings) {
    for (const [origin, each] of Map.groupBy(runs.filter(isNumbered), originOf)) {
      this.#extents.set(origin, { origin, runs: each, count: each.reduce((sum, { count }) => sum + count, 0) });
    }
    const firstBlocks = Map.groupBy(
      blocks.filter(({ vcn }) => vcn === 0),
      (each) => `${each.directory} ${each.sequence}`,
    );
    for (const pointer of pointers) {
      if (pointer.record <= SYSTEM_RECORD.mirror) this.#voteByPlace(pointer);
      else this.#voteByIndex(pointer, firstBlocks.get(`${pointer.record} ${pointer.sequence}`) ?? []);
    }
    const voters = new Set(this.#votes.values().flatMap(({ origins }) => origins));
    const silent = [...this.#extents.values()].filter(({ origin }) => !voters.has(origin));
    for (const offset of bootSectors) this.#voteByBootSector(offset, silent);
    for (const { offset, fileSystem } of volumes) if (fileSystem === "ntfs") this.#at(offset)?.signs.add("boot sector");
    for (const votes of this.#votes.values()) {
      for (const origin of [...votes.origins, ...votes.residents]) {
        const rival = this.#homes.get(origin);
        if (!rival || this.#compare(votes, rival) > 0) this.#homes.set(origin, votes);
      }
    }
  }

  #compare(a: Votes, b: Votes): number {
    return scoreOf(a) - scoreOf(b) || Number(isUsualStart(a.offset)) - Number(isUsualStart(b.offset)) ||
      a.offset - b.offset;
  }

  #at(offset: number): Votes | undefined {
    if (!this.#votes.has(offset) && offset >= 0 && this.#votes.size < MAX_STARTS) {
      this.#votes.set(offset, {
        offset,
        directories: new Set(),
        signs: new Set(),
        origins: new Set(),
        residents: new Set(),
      });
    }
    return this.#votes.get(offset);
  }

  #voteByIndex({ offset, record, recordSize, clusterSize, target }: Pointer, blocks: readonly IndexBlock[]): void {
    const origin = offset - record * recordSize;
    for (const block of blocks.slice(0, MAX_BLOCKS_PER_DIRECTORY)) {
      const start = block.offset - target;
      // The record must lie in the volume too, in an extent that begins on one of its clusters.
      if (start > offset || (origin - start) % clusterSize !== 0) continue;
      const votes = this.#at(start);
      votes?.directories.add(record);
      votes?.origins.add(origin);
    }
  }

  /** Record 0 says where the MFT lies, and record 1 where the mirror does. Each of the two holds both records. */
  #voteByPlace({ offset, record, recordSize, clusterSize, target }: Pointer): void {
    const origin = offset - record * recordSize;
    const count = this.#extents.get(origin)?.count ?? 0;
    const mirrored = Math.max(4, clusterSize / recordSize);
    if (record === SYSTEM_RECORD.mirror) {
      if (count <= mirrored) this.#at(origin - target)?.signs.add("MFT mirror");
    } else if (count >= MIN_RECORDS) {
      const votes = this.#at(origin - target);
      votes?.signs.add("MFT");
      votes?.origins.add(origin);
      if (votes && this.#hasUpCase(votes.offset, origin, recordSize)) votes.signs.add("$UpCase");
    }
  }

  #hasUpCase(start: number, origin: number, recordSize: number): boolean {
    const number = SYSTEM_RECORD.upcase;
    const place = LooseRecord.read(number, this.disk, origin + number * recordSize, recordSize)?.startOf(TYPE.DATA, "");
    const table = place && probe(this.disk, "$UpCase", start + place, 256);
    return Boolean(table && u16(table, 2 * 0x61) === 0x41 && u16(table, 2 * 0x7a) === 0x5a);
  }

  /**
   * A boot sector by itself proves nothing. It joins a start that records speak for, or else takes the records in its
   * volume that have voted for none.
   */
  #voteByBootSector(offset: number, silent: readonly Extent[]): void {
    const geometry = ntfsGeometryAt(this.disk, offset);
    if (!geometry) return;
    const { backupOffset, sectorSize, clusterSize, recordSize, mftOffset } = geometry;
    for (const [start, sign] of [[offset, "boot sector"], [offset - backupOffset, "backup boot sector"]] as const) {
      const from = lastAtOrBefore(silent.length, (index) => silent[index].runs[0].offset, start) + 1;
      const own = silent.slice(from, from + MAX_EXTENTS_PER_BOOT_SECTOR).filter(({ origin, runs: [run] }) =>
        run.offset < start + backupOffset && run.recordSize === recordSize && (origin - start) % clusterSize === 0
      );
      const votes = distinctRecords(own) >= MIN_RECORDS ? this.#at(start) : this.#votes.get(start);
      if (!votes) continue;
      votes.signs.add(sign);
      votes.size = backupOffset + sectorSize;
      for (const { origin } of own) votes.residents.add(origin);
      if (this.#extents.has(start + mftOffset)) votes.signs.add("MFT");
    }
  }

  /** Whether there are enough different records to speak of a volume at all. */
  get hasRecords(): boolean {
    return distinctRecords([...this.#extents.values()]) >= MIN_RECORDS;
  }

  /** Whether the records of the extent with this origin have voted for `start`. */
  supports(origin: number, start: number): boolean {
    return this.#votes.get(start)?.origins.has(origin) ?? false;
  }

  /** The start of the volume that an extent surely belongs to. */
  homeOf(origin: number): number | undefined {
    const votes = this.#homes.get(origin);
    return votes?.origins.has(origin) && scoreOf(votes) >= 2 ? votes.offset : undefined;
  }

  #volumeOf(votes: Votes, extents: readonly Extent[]): LostVolume | undefined {
    const { offset, directories, signs } = votes;
    const records = distinctRecords(extents);
    if (records < MIN_RECORDS || (scoreOf(votes) < 2 && directories.size === 0 && votes.size === undefined)) {
      return undefined;
    }
    const sizes = extents.slice(0, 4).map(({ origin, runs }) =>
      sizeByBadClusters(this.disk, origin, runs[0].recordSize)
    );
    const evidence = [...signs, counted(records, "FILE record")];
    if (directories.size > 0) evidence.push(`index blocks of ${counted(directories.size, "directory", "directories")}`);
    const confidence = scoreOf(votes) >= 2 ? "high" : "medium";
    const size = votes.size ?? sizes.find(Boolean);
    return { offset, size, fileSystem: "ntfs", witness: extents[0].runs[0].offset, evidence, confidence };
  }

  /** For records that give no vote: a start in a usual place that puts them in the MFT's usual place. */
  #guess({ origin, runs, count }: Extent): LostVolume | undefined {
    const offset = USUAL_MFT_OFFSETS.map((place) => origin - place).find((start) => start >= 0 && isUsualStart(start));
    if (offset === undefined || count < MIN_RECORDS || runs[0].first === 0) return undefined;
    const size = sizeByBadClusters(this.disk, origin, runs[0].recordSize);
    const evidence = [`${counted(count, "FILE record")} where an MFT usually lies`];
    return { offset, size, fileSystem: "ntfs", witness: runs[0].offset, evidence, confidence: "low" };
  }

  /** The volumes that the records belong to, in disk order. `known` are those that boot sectors have given. */
  volumes(known: readonly LostVolume[]): LostVolume[] {
    const byHome = Map.groupBy(this.#extents.values(), ({ origin }) => this.#homes.get(origin));
    const candidates = [...byHome].flatMap(([votes, extents]) =>
      (votes ? [this.#volumeOf(votes, extents)] : extents.map((extent) => this.#guess(extent))).filter((each) =>
        each !== undefined
      )
    );
    const taken = candidates.filter(({ confidence }) => confidence === "high");
    for (const weak of ["medium", "low"].flatMap((level) => candidates.filter((each) => each.confidence === level))) {
      // A stale copy of a block gives a stray vote, for a start that lies inside the real volume.
      const covers = ({ offset, size = Infinity }: LostVolume): boolean =>
        offset < weak.offset && weak.offset < offset + size;
      if (!known.some(covers) && !taken.some((each) => covers(each) || each.offset === weak.offset)) taken.push(weak);
    }
    return taken.sort((a, b) => a.offset - b.offset);
  }
}
