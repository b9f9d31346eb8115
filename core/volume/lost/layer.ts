// The volume layer of NTFS volumes whose tree was rebuilt from a scan.
import type { Range } from "../../base/error/error.ts";
import type { Report } from "../../base/error/finding.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { clusterSizeOf } from "../../fs/ntfs/attribute.ts";
import type { NtfsFile } from "../../fs/ntfs/file.ts";
import type { Run } from "../../fs/ntfs/runlist.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import { SliceOfParent, type VolumeLayer, type VolumeSpec } from "../layer.ts";
import { unpackFolders } from "./lost_folders.ts";
import { openRebuiltMft, type RebuiltMftData } from "./pieces.ts";
import { RangeSet } from "./range_set.ts";
import type { RebuiltNtfs } from "./rebuild.ts";

/** A recovered volume's spec. The range is its parent's. */
export interface RecoveredParams extends Range {
  readonly ntfs: RebuiltNtfs;
  /** Whether it is the file system from before a format. */
  readonly isEarlier: boolean;
}

/** Its own $Bitmap may be gone or be another file system's, so the records say what is in use. */
class RecoveredNtfs extends NtfsVolume {
  readonly #inUse: RangeSet;
  readonly #taken: RangeSet;

  constructor(mapper: Mapper, ntfs: RebuiltNtfs, report: Report) {
    super(openRebuiltMft(mapper, ntfs, report), mapper, unpackFolders(ntfs.lostFolders));
    this.#inUse = new RangeSet(ntfs.inUse);
    this.#taken = new RangeSet(ntfs.taken);
  }

  protected override isReused(file: NtfsFile, { lcn, count }: Run): boolean {
    const [offset, length] = [lcn * this.clusterSize, count * this.clusterSize];
    return this.#taken.overlaps(offset, length) || (file.deleted && this.#inUse.overlaps(offset, length));
  }

  protected override recordDoubts(file: NtfsFile): string[] {
    const doubts = super.recordDoubts(file);
    const data = this.mft.data as RebuiltMftData;
    if (file.attributes.some(({ record }) => data.isCopy(record.offset))) doubts.push("record from a stale copy");
    if (file.attributes.some((each) => (clusterSizeOf(each) ?? this.clusterSize) !== this.clusterSize)) {
      doubts.push("record of another file system");
    }
    return doubts;
  }

  override freeRanges({ offset, length }: Range): Iterable<Range> {
    return this.#inUse.gapsIn({ offset, length: Math.min(length, this.clusters.count * this.clusterSize - offset) });
  }
}

/** It discovers nothing by itself: a scan takes long and runs on the pool, and then adds its specs to the stack. */
export const RECOVERED_LAYER: VolumeLayer<RecoveredParams> = {
  name: "recovered",
  discover: () => [],
  open: ({ id, params: { offset, length } }, [parent]) =>
    new SliceOfParent("partition", `volume ${id}`, parent, offset, length),
  fileSystem: { type: "ntfs", mount: ({ params }, mapper, report) => new RecoveredNtfs(mapper, params.ntfs, report) },
  describe: ({ params: { offset, isEarlier } }) => ({ offset, beforeFormat: isEarlier }),
};

/** Whether a volume was found by a scan of a whole disk, and so stands in for no other. */
export function isRecoveredFromDisk({ layer, standsFor }: VolumeSpec): boolean {
  return layer === RECOVERED_LAYER.name && standsFor === undefined;
}
