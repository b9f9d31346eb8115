// A volume that was formatted again has the records of two file systems, which must not be mixed.
import { NtError } from "../../base/error/error.ts";
import { extentsOf } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { u64 } from "../../base/layout/bytes.ts";
import type { Geometry } from "../../fs/ntfs/boot.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { extendPastStatedEnd, IndexedRecords, openMft } from "../../fs/ntfs/mft_extent.ts";
import { bootGeometries } from "../../fs/ntfs/mount.ts";
import { allNames, FILE_NAME, type FileName } from "../../fs/ntfs/names.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { attempt } from "./boot_sectors.ts";
import type { Candidate, MftExtent } from "./provenance.ts";
import { isNumbered, type NumberedRun, originOf, type RecordRun, recordsOf } from "./records.ts";

/** How many files of a run are compared with the present MFT. */
const SAMPLED_FILES = 32;

function createdAt({ bytes, at }: FileName): number {
  return u64(bytes, at + FILE_NAME.at.created);
}

/** The NTFS that a volume's boot sector describes, as far as it can still be read. */
export class PresentNtfs {
  readonly geometry: Geometry | undefined;
  /** Undefined where record 0 and its mirror are lost. */
  readonly mft: Mft | undefined;
  /** In offsets of the disk. */
  readonly extents: MftExtent[] = [];
  readonly #indexed: IndexedRecords | undefined;

  constructor(readonly disk: Mapper, start: number, volume: Mapper) {
    for (const each of bootGeometries(volume)) {
      if (each instanceof NtError || this.mft) continue;
      this.mft = attempt(() => openMft(each, () => {}));
      if (this.mft || !this.geometry) this.geometry = each;
    }
    if (!this.mft) return;
    extendPastStatedEnd(this.mft);
    this.#indexed = new IndexedRecords(this.mft);
    for (const { offset, extent } of extentsOf(this.mft.data, 0, Infinity)) {
      if (extent.kind !== "data") continue;
      this.extents.push({
        offset: start + extent.offset,
        length: extent.length,
        origin: start + extent.offset - offset,
      });
    }
  }

  /** Cuts a run where the present MFT ends, since the earlier MFT often goes on right behind it. */
  split(run: NumberedRun): NumberedRun[] {
    const { first, count, offset, recordSize } = run;
    const inside = (this.mft?.count ?? 0) - first;
    if (inside <= 0 || inside >= count || !this.#holds(run)) return [run];
    const rest = { offset: offset + inside * recordSize, recordSize, first: first + inside, count: count - inside };
    return [{ ...run, count: inside }, rest];
  }

  /** Whether any of the runs could describe a user's file that the present MFT does not. */
  leavesOut(runs: readonly RecordRun[]): boolean {
    return runs.filter(isNumbered).flatMap((run) => this.split(run))
      .some((run) => run.first + run.count > SYSTEM_RECORD.firstFree && !(this.mft && this.#holds(run)));
  }

  #holds(run: NumberedRun): boolean {
    return run.first < this.mft!.count && this.extents.some(({ origin }) => origin === originOf(run));
  }

  /** Whether a run is part of the present MFT, or a stale copy of a part. Without such an MFT, all runs are. */
  owns(run: Candidate): boolean {
    const { mft } = this;
    if (!mft || this.#holds(run)) return true;
    if (run.recordSize !== mft.recordSize || (run.clusterSize ?? mft.volume!.clusterSize) !== mft.volume!.clusterSize) {
      return false;
    }
    const files = recordsOf(this.disk, run).filter(({ header, name }) =>
      header.inUse && header.number >= SYSTEM_RECORD.firstFree && name !== undefined && name.name[0] !== "$"
    );
    let isSuperseded: boolean | undefined;
    for (const { header, name } of files.take(SAMPLED_FILES)) {
      if (this.#indexed!.has(header, name!)) return true;
      const now = header.number < mft.count ? attempt(() => mft.file(header.number)) : undefined;
      if (now && attempt(() => allNames(now))?.some((each) => createdAt(each) === createdAt(name!))) return true;
      // A format starts all sequence numbers again, so higher ones show that the same file system went on.
      isSuperseded = (isSuperseded ?? true) && now !== undefined && now.base.sequence > header.sequence;
    }
    return isSuperseded ?? false;
  }
}
