// The disks and volumes as the browser names and orders them. Positions cross them through core/query/translate.ts only.
import { expectNtError, type VolumeId } from "../../core/base/mod.ts";
import { offsetIn, spansAbove } from "../../core/query/mod.ts";
import {
  type Detail,
  fileSystemTitle,
  isLocked,
  type Media,
  type StreamRef,
  type Volume,
} from "../../core/session/mod.ts";
import type { Place } from "./byte_view.ts";

export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** What a volume's file system says of itself. Nothing, if it does not mount. */
export function detailsOf(volume: Volume): Record<string, Detail> {
  try {
    return volume.fsIfSound?.details() ?? {};
  } catch (error) {
    expectNtError(error);
    return {};
  }
}

/** What the layer that made a volume says of it. */
export function layerDetailsOf({ layer, spec }: Volume): Record<string, Detail> {
  return layer.describe?.(spec) ?? {};
}

export function isPartition(volume: Volume): boolean {
  return volume.layer.name === "partition";
}

/** A byte of a disk or volume. */
export interface VolumePosition {
  readonly volume: Volume;
  readonly offset: number;
}

/** The start of a sector or cluster. */
export interface Boundary {
  readonly unit: "cluster" | "sector";
  readonly number: number;
}

/** The cluster that holds a byte of a volume with files, and how far into it the byte lies. */
export function clusterAt({ volume, offset }: VolumePosition): { number: number; within: number } | undefined {
  if (!volume.fsIfSound) return undefined;
  const { clusters, clusterSize } = volume.fs;
  const index = Math.floor((offset - clusters.offset) / clusterSize);
  if (!(index >= 0 && index < clusters.count)) return undefined;
  return { number: clusters.first + index, within: (offset - clusters.offset) % clusterSize };
}

export class Stack {
  /** The disks and all volumes on them, each after those that it is built on. */
  volumes: readonly Volume[] = [];
  readonly #labels = new Map<Volume, string>();

  constructor(readonly media: Media) {
    this.discover();
  }

  /** Workers know only the volumes that this thread has discovered before it sends them a job. */
  discover(): void {
    this.volumes = this.media.stack.discover("historic");
    this.#labels.clear();
  }

  /** The disk or volume that a stream is, or that holds it. */
  volumeOf({ volume, id }: StreamRef): Volume {
    const { media } = this;
    if (volume === undefined) return media.disks[0];
    return id === undefined ? media.volume(volume) : media.filesOf(media.volume(volume));
  }

  refOf(volume: Volume): StreamRef {
    return volume === this.media.disks[0] ? {} : { volume: volume.id };
  }

  placeOf({ volume, offset }: VolumePosition): Place {
    return { ref: this.refOf(volume), offset };
  }

  /** A snapshot is taken to have files without a look, since opening one reads its block lists. */
  hasFiles(volume: Volume): boolean {
    return this.media.holdsOwnFiles(volume) && (volume.isHistoric ? !volume.spec.error : volume.readable);
  }

  /** The volumes whose files can be read, without the snapshots. */
  get liveFileVolumes(): Volume[] {
    return this.media.fileVolumes().filter((volume) => volume.readable);
  }

  /** The row of the tree under which a volume is shown. One that is built on several disks has none. */
  shownUnder(volume: Volume): Volume | undefined {
    if (volume.parents.length > 1 && !volume.isHistoric) return undefined;
    const [standsFor] = volume.spec.standsFor ?? [];
    return standsFor === undefined ? volume.parents[0] : this.media.volume(standsFor);
  }

  /** `demo.qcow2`, `2 NTFS DEMO`, or `vss1 2024-03-12 14:30` for a snapshot. */
  labelOf(volume: Volume): string {
    if (!this.#labels.has(volume)) this.#labels.set(volume, this.#newLabel(volume));
    return this.#labels.get(volume)!;
  }

  #newLabel(volume: Volume): string {
    if (volume.isDisk()) return baseName(volume.path);
    const { id, partition, layer } = volume;
    // The row above has the rest of the id.
    const name = !isPartition(volume) && `${id}`.startsWith(`${this.shownUnder(volume)?.id}.`)
      ? `${id}`.split(".").at(-1)
      : id;
    if (layer.historic) {
      const created = String(layerDetailsOf(volume).created ?? "").slice(0, 16).replace("T", " ");
      return `${name} ${created}`.trim();
    }
    const standIn = this.media.stack.standInFor(volume);
    const [whole] = [
      ...standIn && this.shownUnder(standIn) !== volume ? [standIn] : [],
      ...this.media.stack.consumersOf(volume),
    ];
    if (whole) return `${name} part of ${whole.id}`;
    const unknown = isLocked(volume) ? "locked" : volume.spec.error ? "unreadable" : "unknown";
    const kind = volume.type !== null ? fileSystemTitle(volume.type) : partition?.typeName ?? unknown;
    const label = this.hasFiles(volume) && detailsOf(volume).label;
    return [name, kind, label].filter(Boolean).join(" ");
  }

  /** What the hex pane calls it. */
  titleOf(volume: Volume): string {
    if (volume.isDisk()) return this.media.disks.length > 1 ? `Disk ${baseName(volume.path)}` : "Disk";
    return volume.id === 0 ? "Volume" : `${volume.partition ? "Partition" : "Volume"} ${volume.id}`;
  }

  sectorSizeOf(disk: VolumeId | undefined): number {
    const { media } = this;
    return media.disks.find(({ id, isFirst }) => id === disk && !isFirst)?.table?.sectorSize ?? media.sectorSize;
  }

  /** The same byte in `lower`, if that stores it. */
  down({ volume, offset }: VolumePosition, lower: Volume): VolumePosition | undefined {
    const isBelow = (each: Volume): boolean => each === lower || each.parents.some(isBelow);
    const found = isBelow(volume) ? offsetIn(lower.mapper, volume.mapper, offset) : undefined;
    return found === undefined ? undefined : { volume: lower, offset: found };
  }

  /** The same byte in the first volume at or above it that passes `test`. */
  up({ volume, offset }: VolumePosition, test: (volume: Volume) => boolean): VolumePosition | undefined {
    const depth = volume.isHistoric ? "historic" : "live";
    return spansAbove(this.media, volume, { offset, length: 1 }, depth).find((span) => test(span.volume));
  }

  /** The cluster or else the sector that starts at a byte of a stream. A file or derived volume counts its own sectors. */
  boundaryAt(ref: StreamRef, offset: number): Boundary | undefined {
    const volume = this.volumeOf(ref);
    const sectorSize = this.sectorSizeOf(volume.id);
    if (offset % sectorSize !== 0) return undefined;
    if (ref.id !== undefined) {
      const number = offset / volume.fs.clusterSize;
      return Number.isInteger(number) ? { unit: "cluster", number } : { unit: "sector", number: offset / sectorSize };
    }
    const inFiles = this.up({ volume, offset }, (each) => this.hasFiles(each));
    const cluster = inFiles && clusterAt(inFiles);
    if (cluster?.within === 0) return { unit: "cluster", number: cluster.number };
    const onDisk = isPartition(volume) ? this.down({ volume, offset }, volume.parents[0]) : undefined;
    return { unit: "sector", number: Math.floor((onDisk?.offset ?? offset) / sectorSize) };
  }
}
