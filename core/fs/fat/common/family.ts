import { expectNtError, NtError, type Range } from "../../../base/error/error.ts";
import { option } from "../../../base/error/option.ts";
import { STATUS } from "../../../base/error/status.ts";
import { loss } from "../../../base/error/finding.ts";
import { overlaps } from "../../../base/extent/range.ts";
import { type Mapper, Slice } from "../../../base/extent/source.ts";
import { roundDown, roundUp } from "../../../base/layout/bytes.ts";
import type { Annotation } from "../../../base/layout/struct.ts";
import { grouped } from "../../../base/text/size.ts";
import type { Claim, Detail, Entry, FileSystem, Lister, ListOptions, View } from "../../filesystem.ts";
import { Census } from "./census.ts";
import { visitClaims } from "./claims.ts";
import type { Dialect, Item } from "./dialect.ts";
import { type Directory, SLOT_SIZE } from "./directory.ts";
import { FIRST_CLUSTER, type Heap } from "./heap.ts";
import { NameIndex } from "./names.ts";
import { Runs } from "./runs.ts";
import { ClusterStream } from "./stream.ts";
import { type Found, Tree } from "./tree.ts";

const NO_STREAMS: Entry["streams"] = [];

function rethrow(error: NtError): never {
  throw error;
}

/** A mounted FAT or exFAT volume: all that the two have in common. */
export class FatFamily implements FileSystem {
  readonly type: string;
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly clusters: FileSystem["clusters"];
  readonly rootId = 0;
  readonly tree: Tree;
  readonly #dialect: Dialect;
  readonly #heap: Heap;
  readonly #names: NameIndex;

  constructor(dialect: Dialect) {
    const { heap } = dialect.table;
    this.type = dialect.type;
    this.sectorSize = dialect.sectorSize;
    this.clusterSize = heap.clusterSize;
    this.clusters = { first: FIRST_CLUSTER, offset: heap.offset, count: heap.count };
    this.tree = new Tree(dialect);
    this.#dialect = dialect;
    this.#heap = heap;
    this.#names = new NameIndex(dialect);
  }

  details(): Record<string, Detail> {
    return this.#dialect.details(this.tree.root);
  }

  #location(found: Found): number {
    const { item, parent } = found;
    if (!parent && typeof this.#dialect.root !== "number") return this.#dialect.root.offset;
    if (item.size === 0 || !this.#heap.has(item.firstCluster)) return item.position;
    try {
      // A walk skips a directory whose location it has seen, so a stale entry must not take the location of a live one.
      if (item.isDirectory && item.deleted && this.tree.open(found).slotCount === 0) return item.position;
    } catch (error) {
      expectNtError(error);
      return item.position;
    }
    return this.#heap.offsetOf(item.firstCluster);
  }

  #toEntry(found: Found): Entry {
    const { item } = found;
    const size = item.isDirectory ? 0 : item.size!;
    return {
      id: item.position / SLOT_SIZE,
      name: item.name,
      shortName: item.shortName,
      isDirectory: item.isDirectory,
      size,
      allocatedSize: roundUp(size, this.clusterSize),
      linkCount: 1,
      attributes: item.attributes,
      times: item.times,
      streams: NO_STREAMS,
      deleted: item.deleted,
      metafile: false,
      location: this.#location(found),
    };
  }

  entry(id: number): Entry {
    return this.#toEntry(this.tree.find(id));
  }

  pathOf(id: number): string[] {
    const names: string[] = [];
    for (let found = this.tree.find(id); found.parent; found = found.parent) names.push(found.item.name);
    return names.reverse();
  }

  #directory({ id }: Entry): Directory {
    const found = this.tree.find(id);
    if (!found.item.isDirectory) throw new NtError(STATUS.NOT_A_DIRECTORY, `${found.item.name} is not a directory`);
    return this.tree.open(found);
  }

  lookup(directory: Entry, name: string): Entry | undefined {
    const parent = this.#directory(directory);
    const item = this.#names.lookup(parent, name);
    return item && this.#toEntry({ item, parent });
  }

  foldCase(name: string): string {
    return this.#dialect.foldCase(name);
  }

  *#list(directory: Entry, { deleted, onDamage }: ListOptions, whole: Census | undefined): Generator<Entry> {
    const fail = onDamage ?? rethrow;
    let parent: Directory;
    try {
      parent = this.#directory(directory);
    } catch (error) {
      return fail(expectNtError(error));
    }
    let census = whole?.awaits(parent) ? whole : undefined;
    const items = parent.items(this.#dialect, (error) => {
      // The sum cannot come out right now, and the damage says more than it would.
      census = undefined;
      fail(error);
    });
    for (const item of items) {
      census?.add(item);
      if (!item.structure && (deleted || !item.deleted)) yield this.#toEntry({ item, parent });
    }
    const fault = census?.finish(parent);
    // The listing is usable, so this does not end it even for a caller that gave no `onDamage`.
    if (fault) (onDamage ?? ((error) => this.#dialect.table.report(loss(error))))(fault);
  }

  lister(options: ListOptions, wholeVolume: boolean): Lister {
    const census = wholeVolume ? new Census(this.#dialect) : undefined;
    return (directory) => this.#list(directory, options, census);
  }

  #storage(found: Found): Runs | Range {
    return found.item.isDirectory ? this.tree.open(found).storage : this.tree.runsOf(found.item);
  }

  #openDirectory(found: Found, name: string, view: View): Mapper {
    if (!view.raw) {
      throw new NtError(
        STATUS.FILE_IS_A_DIRECTORY,
        `${name} is a directory`,
        `${option("raw")} gives its entries as stored`,
      );
    }
    const storage = this.#storage(found);
    return storage instanceof Runs
      ? new ClusterStream(name, this.#heap, storage, storage.length * this.clusterSize)
      : new Slice("fs", name, this.#heap.volume, storage.offset, storage.length);
  }

  #openFile(item: Item, name: string, view: View): Mapper {
    const heap = this.#heap;
    let size = item.size!;
    if (size > heap.size && !view.raw) {
      const { status, message } = this.#dialect.fieldError(
        item,
        "size",
        `is ${grouped(size)}, more than the volume holds`,
      );
      throw new NtError(status, message, `${option("raw")} gives the clusters that the file has`);
    }
    const runs = this.tree.runsOf(item);
    if (runs.surplus) this.#dialect.table.report(loss(`${runs.surplus.message}, so ${item.name} may be cut short`));
    if (size > heap.size) size = runs.length * heap.clusterSize;
    const zerosFrom = view.raw ? size : item.validSize ?? size;
    return new ClusterStream(name, heap, runs, view.slack ? roundUp(size, heap.clusterSize) : size, zerosFrom, size);
  }

  open(id: number, stream: string, view: View): Mapper {
    if (stream !== "") {
      throw new NtError(
        STATUS.OBJECT_NAME_NOT_FOUND,
        `there is no stream ${stream}: ${this.type} has no named streams`,
      );
    }
    const name = `entry ${id}`;
    const live = this.tree.peek(id);
    if (live) return this.#openFile(live, name, view);
    const found = this.tree.find(id);
    return found.item.isDirectory ? this.#openDirectory(found, name, view) : this.#openFile(found.item, name, view);
  }

  describe(id: number): Record<string, Detail> {
    const found = this.tree.find(id);
    const { item } = found;
    const storage = this.#storage(found);
    const details: Record<string, Detail> = { firstCluster: item.firstCluster };
    if (found.parent) details.entryOffset = item.position;
    if (item.shortName !== undefined) details.shortName = item.shortName;
    if (item.validSize !== undefined) details.validDataLength = item.validSize;
    if (item.contiguous !== undefined) details.contiguous = item.contiguous;
    if (item.remark) details.remark = item.remark;
    if (!(storage instanceof Runs)) return { ...details, region: { ...storage } };
    details.runs = storage.list.map(({ cluster, count }) => ({ cluster, count, offset: this.#heap.offsetOf(cluster) }));
    if (storage.damage) details.damage = storage.damage.message;
    return details;
  }

  #clusterDoubt(found: Found): string | undefined {
    const runs = this.#storage(found);
    if (!(runs instanceof Runs) || found.item.size === 0) return undefined;
    if (runs.damage) return runs.length === 0 ? "clusters unknown" : "some clusters unknown";
    if (found.item.isDirectory) return runs.length === 0 ? "clusters reused" : runs.doubt;
    return runs.countWhile((cluster) => this.#dialect.isFree(cluster)) < runs.length ? "clusters reused" : runs.doubt;
  }

  recoveryDoubt(id: number): string | undefined {
    const found = this.tree.find(id);
    if (!found.item.deleted) return undefined;
    let doubt: string | undefined;
    try {
      doubt = this.#clusterDoubt(found);
    } catch (error) {
      doubt = `clusters may be reused: ${expectNtError(error).message}`;
    }
    return [doubt, this.#dialect.entryDoubt(found.item)].filter(Boolean).join("; ") || undefined;
  }

  claims(range: Range, visit: (claim: Claim) => void, onDamage: (error: NtError) => void): void {
    visitClaims(this.tree, range, visit, onDamage);
  }

  freeRanges(range: Range): Iterable<Range> {
    return this.#heap.freeRanges(range, (cluster) => this.#dialect.isFree(cluster));
  }

  annotate(range: Range): Annotation[] {
    const dialect = this.#dialect;
    const boot = range.offset < dialect.table.layout.offsets[0] ? dialect.annotateBoot() : [];
    const found = [
      ...boot.filter((each) => overlaps(range, each.offset, each.length)),
      ...dialect.table.annotate(range),
    ];
    const end = Math.min(range.offset + range.length, this.#heap.volume.size);
    for (let position = roundDown(range.offset, SLOT_SIZE); position < end; position += SLOT_SIZE) {
      try {
        const place = this.tree.slotAt(position);
        const slot = place?.directory.slot(place.index);
        if (slot && slot[0] !== 0) found.push(dialect.annotateSlot(slot, position));
      } catch (error) {
        expectNtError(error);
      }
    }
    return found;
  }
}
