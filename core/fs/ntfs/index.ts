// Directory indexes. Source of the structures: libfsntfs, "New Technologies File System (NTFS)", "The index".
import { expectNtError, type NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { isPowerOfTwo, u16, u32, u48, u64 } from "../../base/layout/bytes.ts";
import { field, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { TYPE } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";
import { applyFixups, PROTECTED_HEADER } from "./fixup.ts";
import { type FileName, parseFileName } from "./names.ts";

const CORRUPT = STATUS.FILE_CORRUPT_ERROR;

export const INDEX_ROOT = new Struct("$INDEX_ROOT", {
  indexedType: field.u32(0x00),
  collation: field.u32(0x04),
  blockSize: field.u32(0x08),
  clustersPerBlock: field.u32(0x0c),
}, CORRUPT);

export const INDEX_BLOCK = new Struct("INDX block", { ...PROTECTED_HEADER, vcn: field.u64(0x10) }, CORRUPT);
export const INDEX_MAGIC = "INDX";

export const INDEX_NODE = new Struct("index node", {
  entriesOffset: field.u32(0x00),
  usedSize: field.u32(0x04),
  allocatedSize: field.u32(0x08),
  hasChildren: field.u32(0x0c),
}, CORRUPT);

export const ENTRY_FLAG = { hasChild: 1, last: 2 } as const;

export const INDEX_ENTRY = new Struct("index entry", {
  record: field.u48(0x00),
  sequence: field.u16(0x06),
  length: field.u16(0x08),
  keyLength: field.u16(0x0a),
  flags: field.u16(0x0c, showFlags(ENTRY_FLAG)),
  padding: field.u16(0x0e),
}, CORRUPT);

export const FILE_NAME_INDEX = "$I30";
/** Windows writes blocks of 4 KiB. */
export const MAX_BLOCK_SIZE = 64 << 10;
/** Even with three names to a block, a tree this deep would hold more files than NTFS can. */
const MAX_DEPTH = 64;

/** A name in a directory's index, and the file it refers to. */
export interface IndexedName {
  readonly key: FileName;
  readonly record: number;
  readonly sequence: number;
  readonly place: Position;
}

/** A slot of a node. The last one has no name, and its child holds the names after all others. */
export interface Slot {
  readonly at: number;
  readonly place: Position;
  readonly name: IndexedName | undefined;
  readonly childVcn: number | undefined;
}

/** The slots of the node whose header is at `bytes[start]`. `origin` is the place of `bytes[0]`. */
export function* slotsOf(bytes: Uint8Array, start: number, origin: Position): Generator<Slot> {
  const placeOf = (at: number): Position => ({ source: origin.source, offset: origin.offset + at });
  const { entriesOffset, usedSize } = INDEX_NODE.parse(bytes, start);
  const end = start + usedSize;
  if (end > bytes.length) {
    throw INDEX_NODE.error(placeOf(start), "usedSize", `is ${usedSize}, which ends past the node`);
  }
  for (let at = start + entriesOffset;;) {
    const place = placeOf(at);
    if (at + INDEX_ENTRY.size > end) throw INDEX_NODE.error(placeOf(start), "usedSize", "ends before the last entry");
    const length = u16(bytes, at + INDEX_ENTRY.at.length);
    const flags = u16(bytes, at + INDEX_ENTRY.at.flags);
    const room = length - INDEX_ENTRY.size - (flags & ENTRY_FLAG.hasChild ? 8 : 0);
    if (room < 0 || at + length > end) throw INDEX_ENTRY.error(place, "length", `is ${length}, which does not fit`);
    const childVcn = flags & ENTRY_FLAG.hasChild ? u64(bytes, at + length - 8) : undefined;
    if (flags & ENTRY_FLAG.last) return yield { at, place, name: undefined, childVcn };
    const key = parseFileName(bytes, at + INDEX_ENTRY.size, room);
    if (!key) throw INDEX_ENTRY.error(place, "length", `is ${length}, which does not hold a name`);
    const [record, sequence] = [u48(bytes, at + INDEX_ENTRY.at.record), u16(bytes, at + INDEX_ENTRY.at.sequence)];
    yield { at, place, name: { key, record, sequence, place }, childVcn };
    at += length;
  }
}

/** A directory's B-tree of names. */
export class DirectoryIndex {
  readonly #root: Uint8Array;
  readonly #rootPlace: Position;
  readonly #blockSize: number;
  #blocks: Mapper | undefined;

  /** With `onBadBlock`, a search goes on past a block that it cannot use. */
  constructor(readonly directory: NtfsFile, readonly onBadBlock?: (error: NtError) => void) {
    const root = directory.require(TYPE.INDEX_ROOT, FILE_NAME_INDEX);
    this.#root = directory.value(root, MAX_BLOCK_SIZE);
    this.#rootPlace = { source: directory.map(root), offset: 0 };
    this.#blockSize = this.#root.length >= INDEX_ROOT.size ? u32(this.#root, INDEX_ROOT.at.blockSize) : 0;
    if (!isPowerOfTwo(this.#blockSize) || this.#blockSize < 512 || this.#blockSize > MAX_BLOCK_SIZE) {
      throw INDEX_ROOT.error(this.#rootPlace, "blockSize", `is ${this.#blockSize}, expected 512 to ${MAX_BLOCK_SIZE}`);
    }
  }

  /**
   * The names for which `compare` gives 0, in order. It must give a negative number if the wanted names sort before its
   * argument, and a positive one if they sort after it. Only the blocks that can hold them are read.
   */
  search(compare: (name: string) => number): Generator<IndexedName> {
    return this.#search(slotsOf(this.#root, INDEX_ROOT.size, this.#rootPlace), compare, new Set(), 0);
  }

  /** Every name, in order. */
  all(): Generator<IndexedName> {
    return this.search(() => 0);
  }

  *#search(
    slots: Iterable<Slot>,
    compare: (name: string) => number,
    visited: Set<number>,
    depth: number,
  ): Generator<IndexedName> {
    for (const { name, childVcn, place } of slots) {
      const order = name ? compare(name.key.name) : -1;
      if (order <= 0 && childVcn !== undefined) {
        if (visited.has(childVcn) || depth >= MAX_DEPTH) {
          throw INDEX_ENTRY.error(place, "flags", `leads to block ${childVcn} again or too deep: the tree has a loop`);
        }
        visited.add(childVcn);
        try {
          yield* this.#search(this.#readBlock(childVcn), compare, visited, depth + 1);
        } catch (error) {
          if (!this.onBadBlock) throw error;
          this.onBadBlock(expectNtError(error));
        }
      }
      if (order < 0) return;
      if (order === 0) yield name!;
    }
  }

  #readBlock(vcn: number): Iterable<Slot> {
    const { directory } = this;
    this.#blocks ??= directory.map(directory.require(TYPE.INDEX_ALLOCATION, FILE_NAME_INDEX));
    const { clusterSize } = directory.volume;
    // Blocks smaller than a cluster are numbered in units of 512 bytes.
    const place = { source: this.#blocks, offset: vcn * (this.#blockSize < clusterSize ? 512 : clusterSize) };
    const bytes = new Uint8Array(this.#blockSize);
    readMetadata("fs", `index block ${vcn} of record ${directory.id}`, place.source, place.offset, bytes);
    applyFixups(INDEX_BLOCK, INDEX_MAGIC, bytes, 0, bytes.length, place);
    const found = u64(bytes, INDEX_BLOCK.at.vcn);
    if (found !== vcn) throw INDEX_BLOCK.error(place, "vcn", `is ${found}, expected ${vcn}`);
    return slotsOf(bytes, INDEX_BLOCK.size, place);
  }
}
