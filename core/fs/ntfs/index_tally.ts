// A quick comparison of the directory indexes with the records, made during a scan of the MFT.
import { expectNtError } from "../../base/error/error.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { u32, u48In, u64In, viewOf } from "../../base/layout/bytes.ts";
import { NumberRows } from "../../base/layout/number_rows.ts";
import { type Attribute, TYPE } from "./attribute.ts";
import type { MftVolume, NtfsFile } from "./file.ts";
import { hasFixupArray, hasMagic, restoreFixups, STRIDE } from "./fixup.ts";
import {
  ENTRY_FLAG,
  FILE_NAME_INDEX,
  INDEX_BLOCK,
  INDEX_ENTRY,
  INDEX_MAGIC,
  INDEX_NODE,
  INDEX_ROOT,
  MAX_BLOCK_SIZE,
} from "./index.ts";
import type { Mft } from "./mft.ts";
import { DOS_NAMESPACE, FILE_NAME, STANDARD_INFORMATION } from "./names.ts";
import { HOLE } from "./runlist.ts";

/** Index blocks of one directory that are in use and lie together on the volume. */
const PIECE = { offset: 0, length: 1, directory: 2, blockSize: 3 } as const;
const PIECE_BYTES = 256 << 10;
/** This bitmap is enough for an index of 32 GiB. */
const MAX_BITMAP_SIZE = 1 << 20;
/** Bounds memory where a size is absurd. The directories of any later records are all compared name by name. */
const MAX_RECORDS = 1 << 26;

/** FNV-1a over a file reference and the name in the $FILE_NAME at `at`. */
function hashName(record: number, sequence: number, view: DataView, at: number): number {
  let hash = Math.imul(Math.imul(0x811c9dc5 ^ record, 0x01000193) ^ sequence, 0x01000193);
  const end = at + FILE_NAME.size + 2 * view.getUint8(at + FILE_NAME.at.nameLength);
  for (let i = at + FILE_NAME.size; i < end; i += 2) hash = Math.imul(hash ^ view.getUint16(i, true), 0x01000193);
  return Math.imul(hash ^ hash >>> 15, 0x2c1b3c6d);
}

/**
 * Finds the directories whose index may disagree with the records. Each name in an index adds a hash to its
 * directory's balance, and each name in a record takes the same hash away, so a sound directory ends at zero. The index
 * blocks are read once, in disk order, after the scan.
 */
export class IndexTally {
  readonly #balance: Int32Array<ArrayBuffer>;
  /** By record: when it last changed, the latest such time in any index, and the directory of that index. */
  readonly #changed: Float64Array<ArrayBuffer>;
  readonly #indexedChange: Float64Array<ArrayBuffer>;
  readonly #indexedIn: Uint32Array<ArrayBuffer>;
  readonly #pieces = new NumberRows(Object.keys(PIECE).length);
  readonly #directories: number[] = [];
  readonly #suspects = new Set<number>();

  constructor(readonly mft: Mft) {
    const count = Math.min(mft.count, MAX_RECORDS);
    this.#balance = new Int32Array(count);
    this.#changed = new Float64Array(count);
    this.#indexedChange = new Float64Array(count);
    this.#indexedIn = new Uint32Array(count);
  }

  /** Takes a live file, with the $STANDARD_INFORMATION at `at`. */
  addFile(id: number, view: DataView, at: number): void {
    this.#changed[id] = u64In(view, at + STANDARD_INFORMATION.at.changed);
  }

  /** Takes its $FILE_NAME at `at`. */
  addName(id: number, sequence: number, view: DataView, at: number): void {
    if (view.getUint8(at + FILE_NAME.at.namespace) === DOS_NAMESPACE) return;
    this.#balance[u48In(view, at + FILE_NAME.at.parentRecord)] -= hashName(id, sequence, view, at);
  }

  /** Takes a live directory's index. */
  addIndex(directory: NtfsFile): void {
    const { id } = directory;
    const allocation = directory.find(TYPE.INDEX_ALLOCATION, FILE_NAME_INDEX);
    if (allocation && !this.mft.volume) return;
    this.#directories.push(id);
    try {
      const root = directory.value(directory.require(TYPE.INDEX_ROOT, FILE_NAME_INDEX), MAX_BLOCK_SIZE);
      this.#addNode(id, viewOf(root), INDEX_ROOT.size, root.length);
      if (allocation) this.#addBlocks(directory, allocation, u32(root, INDEX_ROOT.at.blockSize));
    } catch (error) {
      expectNtError(error);
      this.#suspects.add(id);
    }
  }

  #addBlocks(directory: NtfsFile, allocation: Attribute, blockSize: number): void {
    const { id, volume: { clusterSize } } = directory;
    if (blockSize < STRIDE || blockSize > MAX_BLOCK_SIZE) return void this.#suspects.add(id);
    const inUse = directory.value(directory.require(TYPE.BITMAP, FILE_NAME_INDEX), MAX_BITMAP_SIZE);
    const runs = directory.runs(allocation);
    const pieces = this.#pieces;
    let [row, end] = [-1, -1];
    for (let block = 0; block < Math.min(inUse.length * 8, allocation.size / blockSize); block++) {
      if ((inUse[block >> 3] >> (block & 7) & 1) === 0) continue;
      const run = runs.find(Math.floor(block * blockSize / clusterSize));
      const into = block * blockSize - run.vcn * clusterSize;
      if (run.lcn === HOLE || into + blockSize > run.count * clusterSize) return void this.#suspects.add(id);
      const offset = run.lcn * clusterSize + into;
      if (offset !== end || pieces.get(row, PIECE.length) + blockSize > PIECE_BYTES) {
        row = pieces.add();
        pieces.set(row, PIECE.offset, offset);
        pieces.set(row, PIECE.directory, id);
        pieces.set(row, PIECE.blockSize, blockSize);
      }
      end = offset + blockSize;
      pieces.set(row, PIECE.length, end - pieces.get(row, PIECE.offset));
    }
  }

  /** A node that is malformed needs no handling here, since it leaves the balance off. */
  #addNode(directory: number, view: DataView, start: number, limit: number): void {
    if (start + INDEX_NODE.size > limit) return;
    const end = Math.min(limit, start + view.getUint32(start + INDEX_NODE.at.usedSize, true));
    let at = start + view.getUint32(start + INDEX_NODE.at.entriesOffset, true);
    while (at + INDEX_ENTRY.size + FILE_NAME.size <= end) {
      const key = at + INDEX_ENTRY.size;
      if (view.getUint8(at + INDEX_ENTRY.at.flags) & ENTRY_FLAG.last) return;
      if (key + FILE_NAME.size + 2 * view.getUint8(key + FILE_NAME.at.nameLength) > limit) {
        return void this.#suspects.add(directory);
      }
      const record = u48In(view, at + INDEX_ENTRY.at.record);
      if (record !== directory && view.getUint8(key + FILE_NAME.at.namespace) !== DOS_NAMESPACE) {
        this.#balance[directory] += hashName(record, view.getUint16(at + INDEX_ENTRY.at.sequence, true), view, key);
        const changed = u64In(view, key + FILE_NAME.at.changed);
        if (changed > this.#indexedChange[record]) {
          this.#indexedChange[record] = changed;
          this.#indexedIn[record] = directory;
        }
      }
      at += Math.max(INDEX_ENTRY.size, view.getUint16(at + INDEX_ENTRY.at.length, true));
    }
  }

  #readPieces({ mapper }: MftVolume): void {
    const pieces = this.#pieces;
    const buffer = new Uint8Array(PIECE_BYTES);
    const view = viewOf(buffer);
    const rows = new Uint32Array(pieces.count).map((_, row) => row);
    for (const row of rows.sort((a, b) => pieces.get(a, PIECE.offset) - pieces.get(b, PIECE.offset))) {
      const [directory, size] = [pieces.get(row, PIECE.directory), pieces.get(row, PIECE.blockSize)];
      const bytes = buffer.subarray(0, pieces.get(row, PIECE.length));
      try {
        readMetadata("fs", "index blocks", mapper, pieces.get(row, PIECE.offset), bytes);
      } catch (error) {
        expectNtError(error);
        this.#suspects.add(directory);
        continue;
      }
      for (let at = 0; at < bytes.length; at += size) {
        if (
          hasMagic(bytes, at, INDEX_MAGIC) && hasFixupArray(bytes, at, size) && restoreFixups(bytes, at, size) === 0
        ) {
          this.#addNode(directory, view, at + INDEX_BLOCK.size, at + size);
        } else this.#suspects.add(directory);
      }
    }
  }

  /** The directories that must be compared name by name. It is called once, after the scan. */
  suspects(): number[] {
    if (this.mft.volume) this.#readPieces(this.mft.volume);
    const suspects = this.#suspects;
    for (const id of this.#directories) if (this.#balance[id] !== 0) suspects.add(id);
    for (let id = 0; id < this.#changed.length; id++) {
      if (this.#indexedChange[id] > this.#changed[id]) suspects.add(this.#indexedIn[id]);
    }
    // The catalog lives on, and these would stay with it.
    for (const each of [this.#balance, this.#changed, this.#indexedChange, this.#indexedIn]) each.buffer.transfer(0);
    return [...suspects].sort((a, b) => a - b);
  }
}
