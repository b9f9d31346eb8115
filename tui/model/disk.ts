import type { VolumeId } from "../../core/mod.ts";
import { imageInfo } from "../../core/query/mod.ts";
import { fileSystemTitle, type Media, type StreamRef } from "../../core/session/mod.ts";

type ImageInfo = ReturnType<typeof imageInfo>;
export type VolumeInfo = ImageInfo["volumes"][number];

export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** `2 NTFS DEMO`. */
export function volumeLabel({ number, fileSystem, label, partition }: VolumeInfo): string {
  const kind = fileSystem === null ? partition?.typeName ?? "unknown" : fileSystemTitle(fileSystem);
  return [partition && number, kind, label].filter(Boolean).join(" ");
}

/** A sector or cluster, and how far into it a byte lies. */
export interface UnitPosition {
  readonly number: number;
  readonly within: number;
}

/** The shape of the disk. It is read once, so that nothing asked of it later waits for the image. */
export class Disk {
  readonly info: ImageInfo;
  readonly path: string;

  constructor(readonly media: Media) {
    this.info = imageInfo(media);
    this.path = media.spec.path;
  }

  volume(number: VolumeId | undefined): VolumeInfo | undefined {
    return this.info.volumes.find((volume) => volume.number === number);
  }

  volumeAt(diskOffset: number): VolumeInfo | undefined {
    return this.info.volumes.find(({ offset, size }) => diskOffset >= offset && diskOffset < offset + size);
  }

  rootOf(volume: VolumeInfo): number | undefined {
    return volume.readable ? this.media.volume(volume.number).fs.rootId : undefined;
  }

  /** Where the disk or a volume starts on the disk. A file has no one place. */
  originOf({ volume, id }: StreamRef): number | undefined {
    return id === undefined ? this.volume(volume)?.offset ?? 0 : undefined;
  }

  clusterAt(diskOffset: number): UnitPosition | undefined {
    const volume = this.volumeAt(diskOffset);
    if (!volume?.readable) return undefined;
    const { clusters, clusterSize } = this.media.volume(volume.number).fs;
    const offset = diskOffset - volume.offset - clusters.offset;
    const index = Math.floor(offset / clusterSize);
    if (index < 0 || index >= clusters.count) return undefined;
    return { number: clusters.first + index, within: offset % clusterSize };
  }

  /** The cluster or else the sector that starts at a byte of a stream. A file counts its own, from 0. */
  boundaryAt(
    ref: StreamRef,
    offset: number,
  ): { readonly unit: "cluster" | "sector"; readonly number: number } | undefined {
    const { sectorSize } = this.info;
    const origin = this.originOf(ref);
    const at = offset + (origin ?? 0);
    if (at % sectorSize !== 0) return undefined;
    const clusterSize = this.volume(ref.volume)?.clusterSize ?? Infinity;
    const cluster = origin === undefined ? { number: at / clusterSize, within: at % clusterSize } : this.clusterAt(at);
    if (cluster?.within === 0) return { unit: "cluster", number: cluster.number };
    return { unit: "sector", number: at / sectorSize };
  }

  /** Where a cluster of a volume starts on the disk. */
  clusterStart(volume: VolumeInfo, number: number): number {
    const { clusters, clusterSize } = this.media.volume(volume.number).fs;
    return volume.offset + clusters.offset + (number - clusters.first) * clusterSize;
  }
}
