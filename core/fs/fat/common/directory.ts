import { expectNtError, type NtError, type Range } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { BASIC_SECTOR } from "../../../base/extent/probe.ts";
import type { Dialect, Item } from "./dialect.ts";
import type { Heap } from "./heap.ts";
import { PAGE_SIZE, type PageCache } from "./pages.ts";
import { Runs } from "./runs.ts";

export const SLOT_SIZE = 32;
const SLOTS_PER_SECTOR = BASIC_SECTOR / SLOT_SIZE;

/** A directory as a row of 32-byte slots, in clusters or in the fixed region of a FAT12 or FAT16 root. */
export class Directory {
  readonly slotCount: number;

  constructor(
    readonly heap: Heap,
    readonly pages: PageCache,
    readonly storage: Runs | Range,
    readonly item: Item,
    readonly parent: Directory | undefined,
  ) {
    this.slotCount = (storage instanceof Runs ? storage.length * heap.clusterSize : storage.length) / SLOT_SIZE;
  }

  /** Why slots may be missing from the end. */
  get damage(): NtError | undefined {
    return this.storage instanceof Runs ? this.storage.damage : undefined;
  }

  /** The volume byte of a slot. */
  position(index: number): number {
    const { heap, storage } = this;
    const offset = index * SLOT_SIZE;
    if (!(storage instanceof Runs)) return storage.offset + offset;
    return heap.offsetOf(storage.clusterAt(Math.floor(offset / heap.clusterSize))) + offset % heap.clusterSize;
  }

  /** Throws where the sector is unreadable. */
  slot(index: number): Uint8Array {
    const position = this.position(index);
    const at = position % PAGE_SIZE;
    return this.pages.pageAt(position).subarray(at, at + SLOT_SIZE);
  }

  /** Calls `read` for each slot before the end mark and gives what it finds. Damage is reported once for each sector. */
  *scan<Found>(
    read: (index: number, slot: Uint8Array) => Found | undefined,
    onDamage: (error: NtError) => void,
  ): Generator<Found> {
    let damagedSector = -1;
    for (let index = 0; index < this.slotCount; index++) {
      let found: Found | undefined;
      try {
        const slot = this.slot(index);
        // This is the end mark. A fault later in the chain loses nothing, since no slots follow it.
        if (slot[0] === 0) return;
        found = read(index, slot);
      } catch (caught) {
        const error = expectNtError(caught);
        const sector = Math.floor(index / SLOTS_PER_SECTOR);
        if (sector !== damagedSector) onDamage(error);
        damagedSector = sector;
        if (error.status === STATUS.NONEXISTENT_SECTOR) index = this.#lastOfRun(index);
      }
      if (found !== undefined) yield found;
    }
    if (this.damage) onDamage(this.damage);
  }

  /** Where an image is cut short, the rest of a run is missing as well. */
  #lastOfRun(index: number): number {
    if (!(this.storage instanceof Runs)) return this.slotCount;
    const perCluster = this.heap.clusterSize / SLOT_SIZE;
    const run = this.storage.runAt(Math.floor(index / perCluster));
    const isCut = !(this.pages.tryPageAt(this.position(index)) instanceof Uint8Array);
    const last = (run.index + run.count) * perCluster - 1;
    return isCut && !(this.pages.tryPageAt(this.position(last)) instanceof Uint8Array) ? last : index;
  }

  items(dialect: Dialect, onDamage: (error: NtError) => void): Generator<Item> {
    return this.scan((index) => dialect.itemAt(this, index), onDamage);
  }
}
