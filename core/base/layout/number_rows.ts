const PAGE_SHIFT = 12;
const PAGE_ROWS = 1 << PAGE_SHIFT;

/** A growing table of numbers, in pages outside the heap: an object for each of a million files would not fit. */
export class NumberRows {
  count = 0;
  readonly #pages: (Float64Array | Uint32Array)[] = [];

  constructor(
    readonly columns: number,
    readonly Page: new (length: number) => Float64Array | Uint32Array = Float64Array,
  ) {}

  /** Adds a row of zeros, and gives its number. */
  add(): number {
    if (this.count % PAGE_ROWS === 0) this.#pages.push(new this.Page(PAGE_ROWS * this.columns));
    return this.count++;
  }

  get(row: number, column: number): number {
    return this.#pages[row >> PAGE_SHIFT][(row & PAGE_ROWS - 1) * this.columns + column];
  }

  /** Copies `count` neighbouring cells of a row. */
  copy(row: number, column: number, count: number, to: Float64Array, at: number): void {
    const page = this.#pages[row >> PAGE_SHIFT];
    const start = (row & PAGE_ROWS - 1) * this.columns + column;
    for (let i = 0; i < count; i++) to[at + i] = page[start + i];
  }

  set(row: number, column: number, value: number): void {
    this.#pages[row >> PAGE_SHIFT][(row & PAGE_ROWS - 1) * this.columns + column] = value;
  }
}
