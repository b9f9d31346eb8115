// The block descriptors of all of a volume's stores, in one sorted table. A read then costs one search, however many
// stores it passes through.
import { lastAtOrBefore } from "../../base/layout/bytes.ts";
import { NumberRows } from "../../base/layout/number_rows.ts";
import { MAX_SNAPSHOTS } from "./catalog.ts";

/** Sorted by block, then by store. It lies in shared memory, so workers get it for nothing. */
export interface Table {
  readonly keys: Float64Array;
  readonly offsets: Float64Array;
  /** What else each row has to say, which depends on the table. */
  readonly marks: Uint32Array;
}

const COLUMN = { key: 0, offset: 1, mark: 2 } as const;

export function blockOfRow({ keys }: Table, row: number): number {
  return Math.floor(keys[row] / MAX_SNAPSHOTS);
}

export function storeOfRow({ keys }: Table, row: number): number {
  return keys[row] % MAX_SNAPSHOTS;
}

/** The first row for this block in this store or a later one, or else the first row of a later block. */
export function rowFrom({ keys }: Table, block: number, store: number): number {
  return lastAtOrBefore(keys.length, (row) => keys[row], block * MAX_SNAPSHOTS + store - 1) + 1;
}

/** Collects rows in any order. */
export class TableBuilder {
  readonly #rows = new NumberRows(3);

  /** A later row for the same block and store replaces an earlier one. */
  add(block: number, store: number, offset: number, mark: number): void {
    const row = this.#rows.add();
    this.#rows.set(row, COLUMN.key, block * MAX_SNAPSHOTS + store);
    this.#rows.set(row, COLUMN.offset, offset);
    this.#rows.set(row, COLUMN.mark, mark);
  }

  /** Keeps the rows of the stores that `isSound`. */
  build(isSound: (store: number) => boolean): Table {
    const rows = this.#rows;
    const sorted = new Float64Array(rows.count).map((_, row) => rows.get(row, COLUMN.key)).sort();
    let count = 0;
    for (const key of sorted) if (key !== sorted[count - 1] && isSound(key % MAX_SNAPSHOTS)) sorted[count++] = key;
    const table = {
      keys: new Float64Array(new SharedArrayBuffer(8 * count)),
      offsets: new Float64Array(new SharedArrayBuffer(8 * count)),
      marks: new Uint32Array(new SharedArrayBuffer(4 * count)),
    };
    table.keys.set(sorted.subarray(0, count));
    const keyOf = (index: number): number => sorted[index];
    for (let row = 0; row < rows.count; row++) {
      const key = rows.get(row, COLUMN.key);
      const index = lastAtOrBefore(count, keyOf, key);
      if (sorted[index] !== key) continue;
      table.offsets[index] = rows.get(row, COLUMN.offset);
      table.marks[index] = rows.get(row, COLUMN.mark);
    }
    return table;
  }
}
