import { expectNtError, NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { grouped } from "../../../base/text/size.ts";
import { ATTRIBUTE } from "../../filesystem.ts";
import type { Dialect, Item } from "./dialect.ts";
import { Directory, SLOT_SIZE } from "./directory.ts";
import type { Heap } from "./heap.ts";
import { PageCache } from "./pages.ts";
import { followMirroredChain, Runs } from "./runs.ts";

/** Bounds memory, and the work that cross-linked directories can cause. It allows 8 GiB of entries in 4 KiB clusters. */
const MAX_DIRECTORY_CLUSTERS = 1 << 21;
/** Directories that add up to this many times the volume can only be sharing clusters. */
const MAX_SHARING = 4;

/** A slot of a directory. */
export interface SlotPlace {
  readonly directory: Directory;
  readonly index: number;
}

/** An item with the directory that holds it, which only the root lacks. */
export interface Found {
  readonly item: Item;
  readonly parent: Directory | undefined;
}

export function ignoreDamage(): void {}

/**
 * The directories of a volume. Nothing on the disk leads from a slot to its directory, so the tree remembers the
 * clusters of each directory it opens, and walks on only when asked about a slot that it has not met.
 */
export class Tree {
  readonly heap: Heap;
  readonly root: Directory;
  readonly #pages: PageCache;
  readonly #byFirstCluster = new Map<number, Directory>();
  /** The first slot of each cluster. */
  readonly #owners = new Map<number, SlotPlace>();
  #clustersLeft: number;
  #search: Generator<Found> | undefined;

  constructor(readonly dialect: Dialect) {
    const { root, table: { heap } } = dialect;
    this.heap = heap;
    this.#pages = new PageCache(heap.volume, "directory entries");
    this.#clustersLeft = Math.min(MAX_DIRECTORY_CLUSTERS, MAX_SHARING * heap.present);
    const item: Item = {
      position: 0,
      allocationPosition: 0,
      name: "",
      isDirectory: true,
      attributes: ATTRIBUTE.directory,
      times: { created: undefined, modified: undefined, changed: undefined, accessed: undefined },
      firstCluster: typeof root === "number" ? root : 0,
      size: undefined,
      deleted: false,
    };
    this.root = typeof root === "number"
      ? this.#register(item, undefined, this.runsOf(item))
      : new Directory(heap, this.#pages, root, item, undefined);
  }

  /** The clusters of a file or of a live directory. */
  runsOf(item: Item): Runs {
    const { dialect, heap } = this;
    const { firstCluster, size } = item;
    const runs = new Runs();
    if (size === 0) return runs;
    if (!heap.has(firstCluster)) {
      runs.damage = dialect.fieldError(item, "firstCluster", `is ${firstCluster}, expected 2 to ${heap.end - 1}`);
      return runs;
    }
    const wanted = heap.clustersFor(Math.min(size ?? Infinity, item.isDirectory ? dialect.maxDirectorySize : Infinity));
    if (item.contiguous) runs.add(firstCluster, Math.min(wanted, heap.end - firstCluster));
    else if (!item.deleted) return followMirroredChain(dialect.table, firstCluster, wanted, size === undefined);
    const found = item.contiguous ? runs : dialect.recoverFile(item, wanted);
    if (found.length < wanted) found.damage ??= dialect.fieldError(item, "size", "reaches past the last cluster");
    return found;
  }

  #register(item: Item, parent: Directory | undefined, runs: Runs): Directory {
    const directory = new Directory(this.heap, this.#pages, runs, item, parent);
    if (runs.length > this.#clustersLeft) {
      const problem = "starts a directory that is cross-linked, or past the limit of " +
        `${grouped(MAX_DIRECTORY_CLUSTERS)} clusters of directories`;
      this.#clustersLeft = 0;
      throw this.dialect.fieldError(item, "firstCluster", problem);
    }
    this.#clustersLeft -= runs.length;
    if (runs.length > 0) this.#byFirstCluster.set(item.firstCluster, directory);
    const perCluster = this.heap.clusterSize / SLOT_SIZE;
    for (const { index, cluster, count } of runs.list) {
      for (let i = 0; i < count; i++) {
        if (!this.#owners.has(cluster + i)) {
          this.#owners.set(cluster + i, { directory, index: (index + i) * perCluster });
        }
      }
    }
    return directory;
  }

  /** The slots of a directory. A deleted one has none once its first cluster has been used for something else. */
  open({ item, parent }: Found): Directory {
    if (!parent) return this.root;
    const known = this.#byFirstCluster.get(item.firstCluster);
    if (known && (item.deleted ? known.item.deleted && known.parent === parent : !known.item.deleted)) return known;
    // Once the limit is reached, the chain is not even followed, since a hostile image could ask for that endlessly.
    if (this.#clustersLeft === 0) return this.#register(item, parent, new Runs().add(item.firstCluster));
    if (!item.deleted) return this.#register(item, parent, this.runsOf(item));
    const isIntact = !known && this.heap.has(item.firstCluster) && this.dialect.isFree(item.firstCluster);
    return this.#register(item, parent, isIntact ? this.dialect.recoverDirectory(item, parent) : new Runs());
  }

  /** Every item, deleted ones too. Each directory is opened before it is given, and is entered once. */
  *walk(onDamage: (error: NtError) => void): Generator<Found & { readonly contents?: Directory }> {
    const entered = new Set([this.root]);
    yield { item: this.root.item, parent: undefined, contents: this.root };
    for (const parent of entered) {
      for (const item of parent.items(this.dialect, onDamage)) {
        let contents: Directory | undefined;
        try {
          if (item.isDirectory) entered.add(contents = this.open({ item, parent }));
        } catch (error) {
          onDamage(expectNtError(error));
        }
        yield { item, parent, contents };
      }
    }
  }

  #knownSlot(position: number): SlotPlace | undefined {
    const { heap, root } = this;
    if (position < heap.offset) {
      const index = root.storage instanceof Runs ? -1 : (position - root.storage.offset) / SLOT_SIZE;
      return index >= 0 && index < root.slotCount ? { directory: root, index } : undefined;
    }
    const owner = this.#owners.get(heap.clusterAt(position));
    const within = (position - heap.offset) % heap.clusterSize / SLOT_SIZE;
    return owner && { directory: owner.directory, index: owner.index + within };
  }

  /** The slot at a volume byte that is a multiple of 32, if a directory lies there. */
  slotAt(position: number): SlotPlace | undefined {
    let place = this.#knownSlot(position);
    if (!this.heap.has(this.heap.clusterAt(position))) return place;
    this.#search ??= this.walk(ignoreDamage);
    while (!place && !this.#search.next().done) place = this.#knownSlot(position);
    return place;
  }

  find(id: number): Found {
    if (id === 0) return { item: this.root.item, parent: undefined };
    const place = Number.isSafeInteger(id) ? this.slotAt(id * SLOT_SIZE) : undefined;
    const item = place && this.dialect.itemAt(place.directory, place.index);
    if (item && !item.structure) return { item, parent: place.directory };
    const message = `there is no directory entry ${id}, which would lie at byte ${
      grouped(id * SLOT_SIZE)
    } of the volume`;
    throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, message, "`ntread ls --json` gives the record of each file");
  }

  /**
   * Reads a live file's entry from its cluster alone, which spares a worker the walk. The name may be incomplete.
   * Gives undefined for all other cases, and where {@linkcode find} is as cheap.
   */
  peek(id: number): Item | undefined {
    const { heap, dialect } = this;
    const position = id * SLOT_SIZE;
    const cluster = heap.clusterAt(position);
    if (!Number.isSafeInteger(id) || !heap.has(cluster) || this.#owners.has(cluster)) return undefined;
    try {
      if (dialect.isFree(cluster)) return undefined;
      const loose = new Directory(heap, this.#pages, new Runs().add(cluster), this.root.item, undefined);
      const item = dialect.itemAt(loose, (position - heap.offsetOf(cluster)) / SLOT_SIZE);
      return item && !item.deleted && !item.structure && !item.isDirectory ? item : undefined;
    } catch (error) {
      expectNtError(error);
      return undefined;
    }
  }
}
