import type { Range } from "../base/error/error.ts";
import { overlaps } from "../base/extent/range.ts";
import { NumberRows } from "../base/layout/number_rows.ts";
import type { Claim } from "../fs/filesystem.ts";

/** `text` is an index into the names of streams and structures. */
const COLUMN = { offset: 0, length: 1, id: 2, fileOffset: 3, text: 4, flags: 5 } as const;
const COLUMNS = 6;
const FLAG = { structure: 1, slack: 2, compressed: 4, deleted: 8 } as const;
const NO_ID = -1;
const NO_ROW = -1;
const SMALLEST_CELL = 4096;

/**
 * The volume is divided into cells at several scales. A claim is filed under the cell in which it starts, at the first
 * scale whose cells are as long as the claim. So it can only reach into that cell and the next.
 */
function cellSizeFor(length: number): number {
  let size = SMALLEST_CELL;
  while (size < length) size *= 16;
  return size;
}

/** All the claims on a volume, indexed by position. They are kept as rows of numbers, since objects would take too much memory. */
export class ClaimIndex {
  readonly #rows = new NumberRows(COLUMNS);
  readonly #texts: string[] = [];
  readonly #textNumbers = new Map<string, number>();
  readonly #cellSizes = new Set<number>();
  /** A hash table from cells to rows. Each bucket is a linked list, which starts at `#lastRow` and goes on in `#earlierRow`. */
  readonly #lastRow: Int32Array;
  readonly #earlierRow: Int32Array;

  constructor(scan: (visit: (claim: Claim) => void) => void) {
    scan((claim) => this.#add(claim));
    this.#lastRow = new Int32Array(2 ** Math.ceil(Math.log2(this.#rows.count + 1))).fill(NO_ROW);
    this.#earlierRow = new Int32Array(this.#rows.count);
    for (let row = 0; row < this.#rows.count; row++) {
      const size = cellSizeFor(this.#rows.get(row, COLUMN.length));
      this.#cellSizes.add(size);
      const bucket = this.#bucket(size, Math.floor(this.#rows.get(row, COLUMN.offset) / size));
      this.#earlierRow[row] = this.#lastRow[bucket];
      this.#lastRow[bucket] = row;
    }
  }

  #add(claim: Claim): void {
    const rows = this.#rows;
    const row = rows.add();
    const isStructure = claim.kind === "structure";
    const text = isStructure ? claim.name : claim.stream;
    if (!this.#textNumbers.has(text)) this.#textNumbers.set(text, this.#texts.push(text) - 1);
    rows.set(row, COLUMN.offset, claim.offset);
    rows.set(row, COLUMN.length, claim.length);
    rows.set(row, COLUMN.id, claim.id ?? NO_ID);
    rows.set(row, COLUMN.fileOffset, isStructure ? 0 : claim.fileOffset);
    rows.set(row, COLUMN.text, this.#textNumbers.get(text)!);
    rows.set(
      row,
      COLUMN.flags,
      (claim.deleted ? FLAG.deleted : 0) | (claim.kind === "slack" ? FLAG.slack : 0) |
        (isStructure ? FLAG.structure : claim.compressed ? FLAG.compressed : 0),
    );
  }

  #claim(row: number): Claim {
    const value = (column: number): number => this.#rows.get(row, column);
    const [id, text, flags] = [value(COLUMN.id), this.#texts[value(COLUMN.text)], value(COLUMN.flags)];
    const [offset, length, deleted] = [value(COLUMN.offset), value(COLUMN.length), (flags & FLAG.deleted) !== 0];
    if (flags & FLAG.structure) {
      return { kind: "structure", name: text, id: id === NO_ID ? undefined : id, offset, length, deleted };
    }
    const [kind, compressed] = [flags & FLAG.slack ? "slack" : "content", (flags & FLAG.compressed) !== 0] as const;
    return { kind, id, stream: text, fileOffset: value(COLUMN.fileOffset), offset, length, compressed, deleted };
  }

  #bucket(size: number, cell: number): number {
    return (cell + Math.imul(size / SMALLEST_CELL, 0x9e3779b1)) & this.#lastRow.length - 1;
  }

  /** The claims that overlap a range, in the order in which they were scanned. */
  overlapping(range: Range): Claim[] {
    const { offset, length } = range;
    const rows = new Set<number>();
    for (const size of this.#cellSizes) {
      const first = Math.floor(offset / size) - 1;
      // Neighbouring cells have neighbouring buckets, so more cells than there are buckets would only repeat them.
      const cells = Math.min(Math.floor((offset + length) / size) - first + 1, this.#lastRow.length);
      for (let i = 0; i < cells; i++) {
        for (let row = this.#lastRow[this.#bucket(size, first + i)]; row !== NO_ROW; row = this.#earlierRow[row]) {
          if (overlaps(range, this.#rows.get(row, COLUMN.offset), this.#rows.get(row, COLUMN.length))) rows.add(row);
        }
      }
    }
    return Array.from(rows).sort((a, b) => a - b).map((row) => this.#claim(row));
  }
}
