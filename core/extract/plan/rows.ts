import { NumberRows } from "../../base/layout/number_rows.ts";
import type { Timestamp } from "../../base/text/time.ts";
import type { Entry } from "../../fs/filesystem.ts";

const NAMES_PER_PAGE = 1024;

/** The numbers of a file that may not fit 32 bits. */
export const COLUMN = { id: 0, size: 1, location: 2 } as const;
const WORD = { folder: 0, nameEnd: 1, isResident: 2, times: 3 } as const;
/** The four times, each as its seconds and its ticks. */
export const TIME_WORDS = 8;

/** Times from 1970 to 2106 fit a word. A first word of 0 stands for a file whose times are not kept. */
function fitsWord(time: Timestamp | undefined): time is Timestamp {
  return time !== undefined && time.zoned && time.seconds > 0 && time.seconds < 2 ** 32;
}

/**
 * Numbers and a name for each file. They are kept in typed arrays and joined strings, because V8 lets its heap grow to
 * several times the live size.
 */
export class Rows {
  readonly #numbers = new NumberRows(Object.keys(COLUMN).length);
  readonly #words = new NumberRows(WORD.times + TIME_WORDS, Uint32Array);
  /** Each page is joined once it is full. */
  readonly #names: (string[] | string)[] = [];

  get count(): number {
    return this.#numbers.count;
  }

  add(name: string, folder: number, id: number, size: number, location: number, plain?: Entry): number {
    const [numbers, words] = [this.#numbers, this.#words];
    const row = numbers.add();
    words.add();
    numbers.set(row, COLUMN.id, id);
    numbers.set(row, COLUMN.size, size);
    numbers.set(row, COLUMN.location, location);
    words.set(row, WORD.folder, folder);
    words.set(row, WORD.nameEnd, this.#nameStart(row) + name.length);
    if (plain?.storedAs) this.#keepPlain(row, plain);
    const page = Math.floor(row / NAMES_PER_PAGE);
    const names = (this.#names[page] ??= []) as string[];
    if (names.push(name) === NAMES_PER_PAGE) this.#names[page] = names.join("");
    return row;
  }

  #keepPlain(row: number, { times: { created, modified, changed, accessed }, storedAs }: Entry): void {
    if (!fitsWord(created) || !fitsWord(modified) || !fitsWord(changed) || !fitsWord(accessed)) return;
    this.#words.set(row, WORD.isResident, storedAs === "resident" ? 1 : 0);
    this.#keepTime(row, 0, created);
    this.#keepTime(row, 1, modified);
    this.#keepTime(row, 2, changed);
    this.#keepTime(row, 3, accessed);
  }

  #keepTime(row: number, index: number, { seconds, ticks }: Timestamp): void {
    this.#words.set(row, WORD.times + 2 * index, seconds);
    this.#words.set(row, WORD.times + 2 * index + 1, ticks);
  }

  cell(row: number, column: number): number {
    return this.#numbers.get(row, column);
  }

  folder(row: number): number {
    return this.#words.get(row, WORD.folder);
  }

  isResident(row: number): boolean {
    return this.#words.get(row, WORD.isResident) === 1;
  }

  hasTimes(row: number): boolean {
    return this.#words.get(row, WORD.times) !== 0;
  }

  /** Copies the {@linkcode TIME_WORDS} words of a row's times. */
  copyTimes(row: number, to: Float64Array, at: number): void {
    this.#words.copy(row, WORD.times, TIME_WORDS, to, at);
  }

  #nameStart(row: number): number {
    return row % NAMES_PER_PAGE === 0 ? 0 : this.#words.get(row - 1, WORD.nameEnd);
  }

  name(row: number): string {
    const names = this.#names[Math.floor(row / NAMES_PER_PAGE)];
    if (typeof names !== "string") return names[row % NAMES_PER_PAGE];
    return names.slice(this.#nameStart(row), this.#words.get(row, WORD.nameEnd));
  }
}
