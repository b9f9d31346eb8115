import { NtError } from "../base/error/error.ts";
import { type Finding, notice, type Report, type VolumeId } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import type { Mapper } from "../base/extent/source.ts";
import { addIfNew } from "../base/sets.ts";
import type { Disk } from "../container/disk.ts";
import { openDisk, reportUnusedParents } from "../container/open.ts";
import type { View } from "../fs/filesystem.ts";
import { isLocked } from "./fault.ts";
import { isRecoveredFromDisk } from "./lost/layer.ts";
import type { MediaOptions } from "./options.ts";
import { placementOf } from "./partition/layer.ts";
import type { PartitionTable } from "./partition/table.ts";
import { VolumeStack } from "./stack.ts";
import { DiskVolume, type Volume } from "./volume.ts";

/** All that another thread needs to open the same disks. */
export interface MediaSpec {
  readonly path: string;
  readonly options: MediaOptions;
}

/** Names a stream of bytes on any thread: the first disk, a volume, or with `id` a stream of a file. */
export interface StreamRef extends View {
  readonly volume?: VolumeId;
  readonly id?: number;
  readonly stream?: string;
}

const MAX_LISTED_IDS = 8;

/** The disks of one machine, the volumes on them, and all that has been found wrong with either. */
export class Media {
  /** The image, then the further disks. */
  readonly disks: readonly DiskVolume[];
  readonly stack: VolumeStack;
  /** Each finding once, in the order in which they were made. */
  readonly findings: Finding[] = [];
  /** The one route of all findings, from any layer and any thread. */
  readonly report: Report;
  /** Called once for each locked volume whose content is needed. It may add keys to the stack. */
  onLocked: ((volume: Volume) => void) | undefined;
  readonly #askedFor = new Set<Volume>();

  /** A worker's media does not `discover` volumes, but is given their specs. */
  constructor(readonly spec: MediaSpec, onFinding: Report, discovers = true) {
    // Every thread and every second look would repeat the same finding.
    const given = new Set<string>();
    this.report = (finding) => {
      if (!addIfNew(given, `${finding.kind} ${finding.volume} ${finding.message}`)) return;
      this.findings.push(finding);
      onFinding(finding);
    };
    const context = { options: spec.options, report: this.report };
    const disks: DiskVolume[] = this.disks = [];
    try {
      const paths = [spec.path, ...spec.options.disks ?? []];
      for (const [index, path] of paths.entries()) {
        // The format and the rescue map describe the first disk only.
        const options = index === 0 ? spec.options : { ...spec.options, format: undefined, mapfile: undefined };
        disks.push(
          new DiskVolume(openDisk(path, options, this.report, paths.toSpliced(index, 1)), index, path, context),
        );
      }
      reportUnusedParents(disks.map(({ disk }) => disk), this.report);
    } catch (error) {
      this.close();
      throw error;
    }
    this.stack = new VolumeStack(disks, context, discovers);
  }

  /** Whether anything may be missing or wrong in what has been read so far. */
  get hasLoss(): boolean {
    return this.findings.some(({ kind }) => kind === "loss");
  }

  /** Every file and device of the host that is being read. */
  get hostFiles(): string[] {
    const paths = this.disks.flatMap(({ disk }) => disk.files.map((file) => file.path));
    return paths.concat(this.spec.options.mapfile ?? []);
  }

  /** The first disk. */
  get disk(): Disk {
    return this.disks[0].disk;
  }

  /** The first disk's. */
  get table(): PartitionTable | undefined {
    return this.disks[0].table;
  }

  /** The partitions of a disk, or the one volume that fills it. */
  partitionsOf(disk: DiskVolume = this.disks[0]): Volume[] {
    return this.stack.discover("partitions").filter((each) => placementOf(each) && each.parents[0] === disk);
  }

  /** The volumes that are neither disks nor partitions. */
  derivedVolumes(depth: "live" | "historic"): Volume[] {
    return this.stack.discover(depth).filter((each) =>
      !each.isDisk() && !placementOf(each) && (depth === "historic" || !each.isHistoric)
    );
  }

  /** The volumes that could hold files, each set of files once, whether or not they can be read. */
  fileVolumes(depth: "live" | "historic" = "live"): Volume[] {
    if (this.spec.options.volumeOffset !== undefined) return this.#volumesAtOffset(depth);
    // Whoever asks for all volumes must hear of those that the tables leave out.
    // A disk that was recovered as a whole has had a better search than that check.
    for (const disk of this.stack.specs.some(isRecoveredFromDisk) ? [] : this.disks) disk.checkTable();
    const all = [...this.disks.flatMap((disk) => this.partitionsOf(disk)), ...this.derivedVolumes(depth)];
    const tops = all.map((volume) => this.#topOf(volume));
    return [...new Set(tops)].filter((volume) => this.holdsOwnFiles(volume));
  }

  /** The volume that the user pointed at is the only one. Further disks only supply its members and its stores. */
  #volumesAtOffset(depth: "live" | "historic"): Volume[] {
    const derived = this.derivedVolumes(depth);
    const tops = this.partitionsOf().map((volume) => this.#topOf(volume));
    const copies = derived.filter((each) => each.isHistoric && tops.includes(each.parents[0]));
    return [...tops, ...copies].filter((volume) => this.holdsOwnFiles(volume));
  }

  /** Whether it is one of the {@linkcode Media.fileVolumes}. */
  holdsOwnFiles(volume: Volume): boolean {
    return !volume.isDisk() && !this.stack.standInFor(volume) && this.stack.consumersOf(volume).length === 0;
  }

  /** The live volumes that are built directly on this one. */
  childrenOf(volume: Volume): Volume[] {
    return this.stack.discover("live").filter((each) => !each.isHistoric && each.parents.includes(volume));
  }

  #topOf(volume: Volume): Volume {
    const standIn = this.stack.standInFor(volume);
    return standIn ? this.#topOf(standIn) : volume;
  }

  /** Gives {@linkcode Media.onLocked} its chance with each of these that is locked. Says whether any has opened. */
  requestKeys(volumes: readonly Volume[] = this.fileVolumes()): boolean {
    const locked = volumes.filter(isLocked);
    for (const volume of locked) if (isLocked(volume) && addIfNew(this.#askedFor, volume)) this.onLocked?.(volume);
    return !locked.every(isLocked);
  }

  /** The volume from which this one's files are read: itself, its unlocked content, or the dynamic volume it starts. */
  filesOf(volume: Volume): Volume {
    const top = this.#topOf(volume);
    this.requestKeys([top]);
    const wholes = this.stack.consumersOf(top).map(({ id }) => id);
    if (wholes.length === 0) return top;
    const message = `${top.mapper.name} has no files of its own, and is only part of other volumes`;
    throw new NtError(STATUS.UNRECOGNIZED_VOLUME, message, `choose ${wholes.join(" or ")}`);
  }

  /** From the first disk's partition table, its container or a bare volume's boot sector, in that order. */
  get sectorSize(): number {
    if (this.table) return this.table.sectorSize;
    return Math.max(this.disk.sectorSize ?? 512, this.partitionsOf()[0]?.fsIfSound?.sectorSize ?? 512);
  }

  /** Of a disk, or of the first disk that a volume is built on. */
  sectorSizeOf(volume: Volume): number {
    if (!volume.isDisk()) return this.sectorSizeOf(volume.parents[0]);
    return volume.isFirst ? this.sectorSize : volume.table?.sectorSize ?? volume.disk.sectorSize ?? 512;
  }

  /** A disk or volume. `3.vss1` also finds a shadow copy of the volume that stands for partition 3. */
  volume(id: VolumeId): Volume {
    const found = this.#find(id);
    if (found) return found;
    const ids = this.stack.discover("historic").filter((each) => !each.isDisk()).map((each) => each.id);
    const choices = ids.length > MAX_LISTED_IDS ? `${ids[0]} to ${ids.at(-1)}` : ids.join(", ") || "none";
    throw new NtError(STATUS.OBJECT_PATH_NOT_FOUND, `there is no volume ${id}; this disk has ${choices}`);
  }

  #find(id: VolumeId): Volume | undefined {
    if (typeof id === "string" && /^\d+$/.test(id)) id = Number(id);
    const found = this.stack.find(id);
    const [, below, last] = /^(.+)\.([^.]+)$/.exec(String(id)) ?? [];
    const parent = found || !below ? undefined : this.#find(below);
    if (!parent) return found;
    // `1.bitlocker` is also the content of the dynamic volume that partition 1 leads to, and is known while locked.
    const standIn = this.stack.standInFor(parent);
    const above = standIn && this.stack.find(`${standIn.id}.${last}`);
    if (above) return above;
    const top = this.#topOf(parent);
    this.requestKeys([top]);
    // What a locked volume holds cannot be known.
    if (isLocked(top)) throw top.mountError;
    return this.stack.find(`${top.id}.${last}`);
  }

  map(ref: StreamRef): Mapper {
    const volume = ref.volume === undefined ? this.disks[0] : this.volume(ref.volume);
    if (ref.id !== undefined) return this.filesOf(volume).fs.open(ref.id, ref.stream ?? "", ref);
    this.requestKeys([volume]);
    if (volume.spec.error) throw volume.mountError;
    if (volume.isHistoric) volume.report(notice("a shadow copy does not preserve free space, and map shows where"));
    return volume.mapper;
  }

  close(): void {
    for (const { disk } of this.disks) disk.close();
  }
}
