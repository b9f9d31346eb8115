import { expectNtError, inContext, NtError, unpackError } from "../base/error/error.ts";
import { type Finding, loss, type Report, type VolumeId } from "../base/error/finding.ts";
import { traced } from "../base/trace/tracer.ts";
import type { Disk } from "../container/disk.ts";
import { detectFileSystem } from "../fs/detect.ts";
import { mountExfat } from "../fs/fat/exfat/volume.ts";
import { mountFat } from "../fs/fat/fat/volume.ts";
import type { FileSystem, Mount, MountOptions } from "../fs/filesystem.ts";
import { mountLooseMft } from "../fs/ntfs/loose_mft.ts";
import { mountNtfs } from "../fs/ntfs/mount.ts";
import { fileSystemTitle } from "../fs/title.ts";
import { whyUnreadable } from "./fault.ts";
import type { VolumeLayer, VolumeMapper, VolumeSpec } from "./layer.ts";
import { placementOf } from "./partition/layer.ts";
import { readPartitionTable } from "./partition/read.ts";
import { findStrayVolumes } from "./partition/strays.ts";
import type { Partition, PartitionTable } from "./partition/table.ts";
import { contentOfType } from "./partition/types.ts";

const MOUNTS: Readonly<Record<string, Mount>> = {
  ntfs: mountNtfs,
  mft: mountLooseMft,
  fat12: mountFat,
  fat16: mountFat,
  fat32: mountFat,
  exfat: mountExfat,
};

/** What all volumes of one image share. */
export interface VolumeContext {
  readonly options: MountOptions;
  readonly report: Report;
}

/** A disk, a partition or a derived volume, with the file system on it. */
export class Volume {
  readonly id: VolumeId;
  /** Reports a finding as this volume's. */
  readonly report: Report;
  #mapper: VolumeMapper | undefined;
  #type: string | null | undefined;
  #mounted: FileSystem | NtError | undefined;

  constructor(
    public spec: VolumeSpec,
    readonly layer: VolumeLayer,
    public parents: readonly Volume[],
    readonly context: VolumeContext,
  ) {
    this.id = spec.id;
    this.report = (finding) => context.report({ volume: this.listedAs, ...finding });
  }

  /** Forgets all that followed from its old spec. */
  replaceSpec(spec: VolumeSpec, parents: readonly Volume[]): void {
    this.spec = spec;
    this.parents = parents;
    this.#mapper = this.#type = this.#mounted = undefined;
  }

  /** For the `onDamage` of work that goes on past damage. */
  readonly reportDamage = (error: NtError): void => this.report(loss(error));

  /** The id that rows of output give it. */
  get listedAs(): VolumeId {
    return this.spec.alias ?? this.id;
  }

  get mapper(): VolumeMapper {
    return this.#mapper ??= this.layer.open(this.spec, this.parents.map((parent) => parent.mapper), this.report);
  }

  get size(): number {
    return this.mapper.size;
  }

  /** Its entry in a partition table. */
  get partition(): Partition | undefined {
    return placementOf(this)?.partition;
  }

  /** Whether it is an earlier state of another volume, or is built on one. */
  get isHistoric(): boolean {
    return this.layer.historic || this.parents.some((parent) => parent.isHistoric);
  }

  isDisk(): this is DiskVolume {
    return this instanceof DiskVolume;
  }

  /** `ntfs`, `bitlocker` and so on, or null if nothing is recognised. */
  get type(): string | null {
    if (this.#type !== undefined) return this.#type;
    if (this.spec.error) return this.#type = null;
    if (this.layer.fileSystem) return this.#type = this.layer.fileSystem.type;
    return this.#type = traced("fs", "recognise", this.mapper.name, () => detectFileSystem(this.mapper)) ??
      (this.partition && contentOfType(this.partition.type)) ?? null;
  }

  /** Whether it holds a file system that we read. */
  get readable(): boolean {
    return this.type !== null && this.type in MOUNTS;
  }

  /** Mounts it on first use. Throws what it is if that cannot be done. */
  mount(): FileSystem {
    const mounted = this.#mountOnce();
    if (mounted instanceof NtError) throw mounted;
    return mounted;
  }

  /** The same as {@linkcode Volume.mount}. */
  get fs(): FileSystem {
    return this.mount();
  }

  /** The file system, where there is one that mounts. */
  get fsIfSound(): FileSystem | undefined {
    const mounted = this.#mountOnce();
    return mounted instanceof NtError ? undefined : mounted;
  }

  /** Why its files cannot be read, if they cannot. */
  get mountError(): NtError | undefined {
    const mounted = this.#mountOnce();
    return mounted instanceof NtError ? mounted : undefined;
  }

  /** A second mount, which the caller can drop together with all that it has scanned. The first must have worked. */
  mountAgain(): FileSystem {
    const what = `${fileSystemTitle(this.type)} on ${this.mapper.name}`;
    const { layer, spec, mapper, report } = this;
    const mount = (): FileSystem =>
      layer.fileSystem?.mount(spec, mapper, report) ?? MOUNTS[this.type!](mapper, this.context.options, report);
    return traced("fs", "mount", what, mount);
  }

  #mountOnce(): FileSystem | NtError {
    if (this.#mounted) return this.#mounted;
    if (this.spec.error) return this.#mounted = unpackError(this.spec.error);
    if (!this.readable) return this.#mounted = whyUnreadable(this);
    try {
      return this.#mounted = this.mountAgain();
    } catch (error) {
      return this.#mounted = inContext(`cannot mount ${this.mapper.name}`, expectNtError(error));
    }
  }
}

/** The bottom of the stack. The image is `disk0`, and further disks count on from there. */
export class DiskVolume extends Volume {
  readonly isFirst: boolean;
  #table: PartitionTable | undefined | null = null;
  #strays: Finding[] | undefined;

  constructor(readonly disk: Disk, index: number, readonly path: string, context: VolumeContext) {
    const id = `disk${index}`;
    const mapper: VolumeMapper = { ...disk, diskId: id, spansStoredIn: () => [] };
    const layer: VolumeLayer = { name: "disk", discover: () => [], open: () => mapper };
    super({ id, layer: layer.name, parents: [], params: undefined }, layer, [], context);
    this.isFirst = index === 0;
  }

  /** Reports the volumes that the disk's table leaves out. */
  checkTable(): void {
    this.#strays ??= findStrayVolumes(this.disk, this.table);
    for (const finding of this.#strays) this.#reportOfDisk(finding);
  }

  /** The image's own findings name no volume. */
  get #reportOfDisk(): Report {
    return this.isFirst ? this.context.report : this.report;
  }

  /** Undefined for a disk without one. */
  get table(): PartitionTable | undefined {
    if (this.#table !== null) return this.#table;
    const report = this.#reportOfDisk;
    return this.#table = traced("partition", "layout", this.disk.name, () => readPartitionTable(this.disk, report));
  }
}
