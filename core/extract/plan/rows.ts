import { NumberRows } from "../../base/layout/number_rows.ts";
import type { Times } from "../../fs/filesystem.ts";

const NAMES_PER_PAGE = 1024;

/** The numbers of a file that may not fit 32 bits. */
export const COLUMN = { id: 0, size: 1, location: 2 } as const;
const WORD = { folder: 0, nameEnd: 1, times: 2 } as const;
/** Each is kept as its seconds and its ticks. */
export const TIME_NAMES = ["created", "modified", "changed", "accessed"] as const;
export const TIME_WORDS: number = 2 * TIME_NAMES.length;

/** Times from 1970 to 2106 fit a word. A first word of 0 stands for a file whose times are not kept. */
function fitWords(times: Times): boolean {
  return TIME_NAMES.every((name) => times[name]?.zoned && times[name].seconds > 0 && times[name].seconds < 2 ** 32);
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

  add(name: string, folder: number, id: number, size: number, location: number, times?: Times): number {
    const [numbers, words] = [this.#numbers, this.#words];
    const row = numbers.add();
    words.add();
    numbers.set(row, COLUMN.id, id);
    numbers.set(row, COLUMN.size, size);
    numbers.set(row, COLUMN.location, location);
    words.set(row, WORD.folder, folder);
    words.set(row, WORD.nameEnd, this.#nameStart(row) + name.length);
    for (let i = 0; times && i < TIME_NAMES.length && (i > 0 || fitWords(times)); i++) {
      const { seconds, ticks } = times[TIME_NAMES[i]]!;
      words.set(row, WORD.times + 2 * i, seconds);
      words.set(row, WORD.times + 2 * i + 1, ticks);
    }
    const page = Math.floor(row / NAMES_PER_PAGE);
    const names = (this.#names[page] ??= []) as string[];
    if (names.push(name) === NAMES_PER_PAGE) this.#names[page] = names.join("");
    return row;
  }

  cell(row: number, column: number): number {
    return this.#numbers.get(row, column);
  }

  folder(row: number): number {
    return this.#words.get(row, WORD.folder);
  }

  /** One of the {@linkcode TIME_WORDS} words of a row's times. */
  timeWord(row: number, index: number): number {
    return this.#words.get(row, WORD.times + index);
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
