import { NumberRows } from "../../base/layout/number_rows.ts";

const NAMES_PER_PAGE = 1024;

/** What each file of a plan has besides its name. */
export const COLUMN = { folder: 0, id: 1, size: 2, location: 3 } as const;
const NAME_END = 4;
const COLUMNS = 5;

/**
 * Numbers and a name for each file. They are kept in typed arrays and joined strings, because V8 lets its heap grow to
 * several times the live size.
 */
export class Rows {
  readonly #numbers = new NumberRows(COLUMNS);
  /** Each page is joined once it is full. */
  readonly #names: (string[] | string)[] = [];

  get count(): number {
    return this.#numbers.count;
  }

  add(name: string, folder: number, id: number, size: number, location: number): number {
    const numbers = this.#numbers;
    const row = numbers.add();
    numbers.set(row, COLUMN.folder, folder);
    numbers.set(row, COLUMN.id, id);
    numbers.set(row, COLUMN.size, size);
    numbers.set(row, COLUMN.location, location);
    numbers.set(row, NAME_END, this.#nameStart(row) + name.length);
    const page = Math.floor(row / NAMES_PER_PAGE);
    const names = (this.#names[page] ??= []) as string[];
    if (names.push(name) === NAMES_PER_PAGE) this.#names[page] = names.join("");
    return row;
  }

  cell(row: number, column: number): number {
    return this.#numbers.get(row, column);
  }

  #nameStart(row: number): number {
    return row % NAMES_PER_PAGE === 0 ? 0 : this.cell(row - 1, NAME_END);
  }

  name(row: number): string {
    const names = this.#names[Math.floor(row / NAMES_PER_PAGE)];
    if (typeof names !== "string") return names[row % NAMES_PER_PAGE];
    return names.slice(this.#nameStart(row), this.cell(row, NAME_END));
  }
}
