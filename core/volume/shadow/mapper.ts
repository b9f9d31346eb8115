import { expectNtError, type PackedError, type Range, unpackError } from "../../base/error/error.ts";
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import type { Extent, Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore } from "../../base/layout/bytes.ts";
import type { StoredSpan, VolumeMapper } from "../layer.ts";
import { Bitmap } from "./bitmap.ts";
import { MARK, type Tables } from "./block_list.ts";
import { BLOCK } from "./layout.ts";
import { blockOfRow, orderOf, rowFrom, storeOfRow, type Table } from "./table.ts";

export const NOT_PRESERVED = "the shadow copy did not preserve these blocks";
/** An extent ends after this many rows of other stores, or mapping a whole volume would go over them again and again. */
const MAX_LOOK_AHEAD = 64;
const LIVE = "live volume";

/** The store of one snapshot. Each holds what was overwritten between its own snapshot and the next. */
export interface Store {
  /** Its snapshot's. */
  readonly id: string;
  /** Which of the snapshot's parents holds it. */
  readonly parent: number;
  readonly bitmap: number;
  readonly previousBitmap: number;
  /** Set where it is absent or damaged. */
  readonly error?: PackedError;
}

/** What all snapshots of one volume share. It is plain data. */
export interface History extends Tables {
  /** The oldest first. */
  readonly stores: readonly Store[];
}

const rowsByOffset = new WeakMap<Table, Uint32Array>();

/** The rows whose blocks lie in a range of some volume. The order that this needs is made on first use. */
function* rowsStoredIn(table: Table, { offset, length }: Range): Generator<number> {
  const { offsets } = table;
  const order = rowsByOffset.get(table) ?? orderOf(offsets);
  rowsByOffset.set(table, order);
  let index = lastAtOrBefore(order.length, (each) => offsets[order[each]], offset - BLOCK) + 1;
  for (; offsets[order[index]] < offset + length; index++) yield order[index];
}

/** A volume as it was: each block comes from the first store from its own on that has it, or else from the live volume. */
export class SnapshotMapper implements VolumeMapper {
  readonly layer = "partition";
  readonly #bitmaps: readonly Bitmap[];
  /** The first store from its own on that cannot be read, or the number of stores. */
  readonly #firstLost: number;

  /** The first of `parents` is the live volume. */
  constructor(
    readonly name: string,
    readonly size: number,
    readonly parents: readonly Mapper[],
    readonly history: History,
    readonly index: number,
  ) {
    const { stores } = history;
    const { parent, bitmap, previousBitmap } = stores[index];
    this.#bitmaps = [bitmap, ...previousBitmap ? [previousBitmap] : []].map((at) => new Bitmap(parents[parent], at));
    const lost = stores.findIndex(({ error }, each) => error && each >= index);
    this.#firstLost = lost < 0 ? stores.length : lost;
  }

  extentAt(offset: number, length: number): Extent {
    const { overlays, stores } = this.history;
    length = this.#untilNextRow(overlays, offset, length, this.index, this.index);
    const row = this.#ownRow(overlays, offset);
    if (row === undefined) return this.#belowOverlays(offset, length);
    const within = offset % BLOCK;
    const covers = (at: number): boolean => (overlays.marks[row] >>> Math.floor(at / BASIC_SECTOR) & 1) === 1;
    let end = within - within % BASIC_SECTOR + BASIC_SECTOR;
    while (end < BLOCK && covers(end) === covers(within)) end += BASIC_SECTOR;
    length = Math.min(length, end - within);
    if (!covers(within)) return this.#belowOverlays(offset, length);
    const { id, parent } = stores[this.index];
    const [source, suppliedBy] = [this.parents[parent], `store of ${id}`];
    const note = `an overlay in the ${suppliedBy}`;
    return { kind: "data", length, source, offset: overlays.offsets[row] + within, suppliedBy, note };
  }

  #ownRow(table: Table, offset: number): number | undefined {
    const block = Math.floor(offset / BLOCK);
    const row = rowFrom(table, block, this.index);
    return blockOfRow(table, row) === block && storeOfRow(table, row) === this.index ? row : undefined;
  }

  /** Cuts `length` before the next block that has a row of the stores from `first` to `last`. */
  #untilNextRow(table: Table, offset: number, length: number, first: number, last: number): number {
    const start = rowFrom(table, Math.floor(offset / BLOCK) + 1, 0);
    for (let row = start; blockOfRow(table, row) * BLOCK < offset + length; row++) {
      const store = storeOfRow(table, row);
      if ((store >= first && store <= last) || row - start === MAX_LOOK_AHEAD) {
        return blockOfRow(table, row) * BLOCK - offset;
      }
    }
    return length;
  }

  #belowOverlays(offset: number, length: number): Extent {
    const { blocks, destinations, stores } = this.history;
    const ownRow = this.#ownRow(blocks, offset);
    if (ownRow !== undefined) {
      const isUnsure = blocks.marks[ownRow] === MARK.forwardedAndBack;
      const extent = this.#throughStores(offset, length);
      return isUnsure
        ? { ...extent, doubt: "a block was moved away and back, and is read from where it went" }
        : extent;
    }
    const { doubt, count } = this.#preservation(
      offset,
      this.#untilNextRow(blocks, offset, length, this.index, Infinity),
    );
    if (doubt === NOT_PRESERVED && this.index === stores.length - 1) {
      // Windows leaves the caller's buffer as it is for these blocks, unless another has moved into one.
      const isDestination = this.#ownRow(destinations, offset) !== undefined;
      length = isDestination
        ? Math.min(count, BLOCK - offset % BLOCK)
        : this.#untilNextRow(destinations, offset, count, this.index, this.index);
      if (!isDestination) return { kind: "uninitialized", length, doubt, note: doubt };
    } else length = count;
    const extent = this.#throughStores(offset, length);
    return doubt && extent.kind === "data" ? { ...extent, doubt, note: `${extent.note}; ${doubt}` } : extent;
  }

  /**
   * Whether Windows would have copied these blocks before overwriting them, and for how many bytes that answer holds. It
   * does for what this snapshot needs, and for what the one before still needed.
   */
  #preservation(offset: number, length: number): { readonly doubt?: string; readonly count: number } {
    const block = Math.floor(offset / BLOCK);
    let blocks = Math.ceil((offset + length) / BLOCK) - block;
    let doubt: string | undefined = NOT_PRESERVED;
    try {
      for (const bitmap of this.#bitmaps) {
        const { isSet, count } = bitmap.runAt(block, blocks);
        blocks = count;
        if (isSet) continue;
        doubt = undefined;
        break;
      }
    } catch (error) {
      doubt = `it is not known whether the shadow copy preserved these blocks: ${expectNtError(error).message}`;
    }
    return { doubt, count: Math.min(length, (block + blocks) * BLOCK - offset) };
  }

  /** The caller has cut `length` before the next block that has a row. */
  #throughStores(offset: number, length: number): Extent {
    const { blocks, stores } = this.history;
    let way = "";
    for (let from = this.index; from < this.#firstLost;) {
      const [block, within] = [Math.floor(offset / BLOCK), offset % BLOCK];
      const row = rowFrom(blocks, block, from);
      const store = storeOfRow(blocks, row);
      if (blockOfRow(blocks, row) !== block || store > this.#firstLost) break;
      length = Math.min(length, BLOCK - within);
      offset = blocks.offsets[row] + within;
      const { id, parent } = stores[store];
      if (blocks.marks[row] === MARK.copied) {
        const suppliedBy = `store of ${id}`;
        return {
          kind: "data",
          length,
          source: this.parents[parent],
          offset,
          suppliedBy,
          note: `${way}from the ${suppliedBy}`,
        };
      }
      way += `forwarded by ${id}, `;
      from = store + 1;
    }
    const error = stores[this.#firstLost]?.error;
    if (error) return { kind: "unreadable", length, error: unpackError(error) };
    return { kind: "data", length, source: this.parents[0], offset, suppliedBy: LIVE, note: `${way}from the ${LIVE}` };
  }

  /** Only what stores hold counts. The blocks that a snapshot shares with the live volume are the live volume's. */
  *spansStoredIn(parent: Mapper, range: Range): Generator<StoredSpan> {
    for (const table of [this.history.blocks, this.history.overlays]) {
      for (const row of rowsStoredIn(table, range)) {
        const shift = blockOfRow(table, row) * BLOCK - table.offsets[row];
        const end = Math.min(range.offset + range.length, table.offsets[row] + BLOCK, this.size - shift);
        for (let at = Math.max(range.offset, table.offsets[row]); at < end;) {
          // A copied block belongs to its file even where an overlay hides it.
          const extent = table === this.history.blocks
            ? this.#belowOverlays(at + shift, end - at)
            : this.extentAt(at + shift, end - at);
          if (
            extent.kind === "data" && extent.suppliedBy !== LIVE && extent.source === parent && extent.offset === at
          ) {
            yield { offset: at + shift, length: extent.length, parentOffset: at };
          }
          at += extent.length;
        }
      }
    }
  }
}
