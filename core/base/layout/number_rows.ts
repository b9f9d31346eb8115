const PAGE_ROWS = 4096;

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
    return this.#pages[Math.floor(row / PAGE_ROWS)][row % PAGE_ROWS * this.columns + column];
  }

  set(row: number, column: number, value: number): void {
    this.#pages[Math.floor(row / PAGE_ROWS)][row % PAGE_ROWS * this.columns + column] = value;
  }
}
