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

const RADIX = 1 << 12;

/** The indexes of `values` in ascending order, with equal ones as they came. A radix sort takes linear time. */
export function orderOf(values: Float64Array): Uint32Array {
  let order = new Uint32Array(values.length).map((_, index) => index);
  let next = new Uint32Array(values.length);
  const digits = new Uint16Array(values.length);
  const largest = values.reduce((a, b) => Math.max(a, b), 0);
  for (let unit = 1; unit <= largest; unit *= RADIX) {
    const starts = new Uint32Array(RADIX + 1);
    for (let i = 0; i < values.length; i++) starts[(digits[i] = values[i] / unit & (RADIX - 1)) + 1]++;
    for (let digit = 1; digit < RADIX; digit++) starts[digit] += starts[digit - 1];
    for (let i = 0; i < values.length; i++) next[starts[digits[order[i]]]++] = order[i];
    [order, next] = [next, order];
  }
  return order;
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
    const keys = new Float64Array(rows.count).map((_, row) => rows.get(row, COLUMN.key));
    const order = orderOf(keys);
    let count = 0;
    for (let i = 0; i < order.length; i++) {
      const key = keys[order[i]];
      if (key !== keys[order[i + 1]] && isSound(key % MAX_SNAPSHOTS)) order[count++] = order[i];
    }
    const table = {
      keys: new Float64Array(new SharedArrayBuffer(8 * count)),
      offsets: new Float64Array(new SharedArrayBuffer(8 * count)),
      marks: new Uint32Array(new SharedArrayBuffer(4 * count)),
    };
    for (let i = 0; i < count; i++) {
      table.keys[i] = rows.get(order[i], COLUMN.key);
      table.offsets[i] = rows.get(order[i], COLUMN.offset);
      table.marks[i] = rows.get(order[i], COLUMN.mark);
    }
    return table;
  }
}
