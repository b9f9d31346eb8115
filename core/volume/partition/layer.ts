// The lowest volume layer: the partitions of each disk, or the one volume that fills it.
import { NtError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { grouped } from "../../base/text/size.ts";
import { detectFileSystem } from "../../fs/detect.ts";
import { SliceOfParent, type VolumeLayer, type VolumeMapper, type VolumeSpec } from "../layer.ts";
import { sizeOfVolumeAt } from "../lost/usual_places.ts";
import type { DiskVolume, Volume } from "../volume.ts";
import type { Partition } from "./table.ts";
import { volumeStartAt } from "./volume_start.ts";

/** Where a volume lies on its disk. */
export interface Placement {
  /** 0 where no partition describes it. */
  readonly number: number;
  readonly offset: number;
  readonly size: number;
  readonly partition?: Partition;
}

/** Undefined for a disk and for a derived volume. */
export function placementOf({ spec }: Volume): Placement | undefined {
  return spec.layer === PARTITION_LAYER.name ? spec.params as Placement : undefined;
}

class PartitionMapper extends SliceOfParent {
  get pastEnd(): Mapper["pastEnd"] {
    if (this.start + this.size >= this.lower.size) return undefined;
    const remedy = `${option("volumeOffset", this.start)} reads the volume to its own end`;
    return { cause: "the partition may be smaller than the volume in it", remedy };
  }
}

function tablePlacements({ table, mapper }: DiskVolume): Placement[] {
  if (table) {
    return table.partitions.map((partition) => {
      const { number, offset, size } = partition;
      return { number, offset, size, partition };
    });
  }
  return detectFileSystem(mapper) ? [{ number: 0, offset: 0, size: mapper.size }] : [];
}

function placementAt(disk: DiskVolume, offset: number): Placement {
  if (!(Number.isSafeInteger(offset) && offset >= 0 && offset < disk.size)) {
    const message = `the volume offset ${offset} lies outside the disk, which has ${grouped(disk.size)} bytes`;
    throw new NtError(STATUS.NONEXISTENT_SECTOR, message);
  }
  const listed = tablePlacements(disk).find((each) => each.offset === offset);
  const stated = volumeStartAt(disk.mapper, offset)?.size || sizeOfVolumeAt(disk.mapper, offset);
  const rest = disk.size - offset;
  if (!listed) return { number: 0, offset, size: Math.min(stated ?? rest, rest) };
  // The entry may have been shrunk without the file system in it.
  return { ...listed, size: Math.max(listed.size, Math.min(stated ?? 0, rest)) };
}

/** The volumes of the first disk go by their numbers, and those of a further disk as `disk1.2`. */
export const PARTITION_LAYER: VolumeLayer<Placement> = {
  name: "partition",

  discover: ({ fresh, options: { volumeOffset } }) =>
    fresh.filter((volume) => volume.isDisk()).flatMap((disk) => {
      const forced = disk.isFirst && volumeOffset !== undefined;
      return (forced ? [placementAt(disk, volumeOffset)] : tablePlacements(disk)).map((params) => ({
        id: disk.isFirst ? params.number : `${disk.id}.${params.number}`,
        layer: PARTITION_LAYER.name,
        parents: [disk.id],
        params,
      } satisfies VolumeSpec));
    }),

  open({ id, params: { offset, size, partition } }, [disk]): VolumeMapper {
    const name = partition ? `partition ${id}` : id === 0 ? "the volume" : `volume ${id}`;
    return new PartitionMapper("partition", name, disk, offset, size);
  },
};
