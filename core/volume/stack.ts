import type { VolumeId } from "../base/error/finding.ts";
import type { Key } from "./bitlocker/keys.ts";
import type { VolumeLayer, VolumeSpec } from "./layer.ts";
import { LAYERS } from "./layers.ts";
import type { MediaOptions } from "./options.ts";
import { type DiskVolume, Volume, type VolumeContext } from "./volume.ts";

/** How far to look: partitions only, all volumes as they are now, or their earlier states too. */
export type Depth = "partitions" | "live" | "historic";

const LAYERS_AT: Readonly<Record<Depth, readonly VolumeLayer[]>> = {
  partitions: LAYERS.slice(0, 1),
  live: LAYERS.filter((layer) => !layer.historic),
  historic: LAYERS,
};

/** The disks of one machine and all volumes built on them. Each layer is asked only when its volumes are wanted. */
export class VolumeStack {
  /** Each comes after its parents. */
  readonly #volumes: Volume[];
  readonly #byId = new Map<VolumeId, Volume>();
  /** The volumes in the order in which layers are shown them. One that has been unlocked comes a second time. */
  readonly #news: Volume[];
  /** How many of those each layer has been shown. */
  readonly #shown = new Map<VolumeLayer, number>();
  readonly #keys: Key[] = [];
  #specs: readonly VolumeSpec[] = [];

  /** A stack that does not `discover`, as on a worker, has only the volumes that it is given. */
  constructor(
    disks: readonly DiskVolume[],
    readonly context: VolumeContext & { readonly options: MediaOptions },
    readonly discovers: boolean,
  ) {
    this.#volumes = [...disks];
    this.#news = [...disks];
    for (const disk of disks) this.#byId.set(disk.id, disk);
  }

  /** The specs of what has been discovered so far. */
  get specs(): readonly VolumeSpec[] {
    return this.#specs;
  }

  /** Adds the volumes that it lacks, and takes the new spec of each that was locked or has been revised. */
  adopt(specs: readonly VolumeSpec[]): void {
    const before = this.#news.length;
    for (const spec of specs) {
      let volume = this.#byId.get(spec.id);
      if (volume && !volume.spec.locked && (spec.revision ?? 0) <= (volume.spec.revision ?? 0)) continue;
      const parents = spec.parents.map((id) => this.#byId.get(id)!);
      if (volume) volume.replaceSpec(spec, parents);
      else {
        const layer = LAYERS.find(({ name }) => name === spec.layer)!;
        volume = new Volume(spec, layer, parents, this.context);
        this.#volumes.push(volume);
        this.#byId.set(spec.id, volume);
      }
      if (!spec.locked || !this.#news.includes(volume)) this.#news.push(volume);
    }
    if (this.#news.length === before) return;
    this.#specs = this.#volumes.filter((volume) => !volume.isDisk()).map((volume) => volume.spec);
  }

  /** Tries keys on the volumes that are locked, and keeps them for those that have not been discovered yet. */
  addKeys(keys: readonly Key[]): void {
    this.#keys.push(...keys);
    if (keys.length === 0) return;
    const locked = this.#volumes.filter(({ spec }) => spec.locked);
    this.adopt(locked.map((volume) => volume.layer.unlock!(volume, keys)));
    // What has opened may hold the stores of shadow copies that are listed already.
    if (this.#volumes.some(({ isHistoric }) => isHistoric)) this.discover("historic");
  }

  /** The disks and volumes to this depth, and any others that are known already. */
  discover(depth: Depth): readonly Volume[] {
    const known = this.#volumes;
    const hasNotSeenAll = (layer: VolumeLayer): boolean => this.#shown.get(layer) !== this.#news.length;
    // The lowest layer with something new to see goes next, so that an upper one finds all below it in place.
    for (let layer; this.discovers && (layer = LAYERS_AT[depth].find(hasNotSeenAll));) {
      const fresh = [...new Set(this.#news.slice(this.#shown.get(layer) ?? 0))];
      const specs = layer.discover({ fresh, known, keys: this.#keys, ...this.context });
      this.#shown.set(layer, this.#news.length);
      if (specs.length > 0) this.adopt(specs);
    }
    return known;
  }

  /** Looks no deeper than it must. */
  find(id: VolumeId): Volume | undefined {
    for (
      const depth of typeof id === "number" ? ["partitions"] as const : ["partitions", "live", "historic"] as const
    ) {
      if (!this.#byId.has(id)) this.discover(depth);
    }
    // A volume that was recovered from a disk with no table is listed under a number that no partition has.
    return this.#byId.get(id) ?? this.#volumes.find(({ spec }) => spec.alias === id);
  }

  /** The volume that gives this one's files in its place, if there is one. */
  standInFor(volume: Volume): Volume | undefined {
    const mayHaveOne = this.discovers && LAYERS.some((layer) => layer.mayHoldFilesOf?.(volume));
    return (mayHaveOne ? this.discover("live") : this.#volumes).find(({ spec }) => spec.standsFor?.includes(volume.id));
  }

  /** The volumes that this one holds only parts of. */
  consumersOf(volume: Volume): Volume[] {
    return this.#volumes.filter(({ spec }) => spec.consumes?.includes(volume.id));
  }
}
