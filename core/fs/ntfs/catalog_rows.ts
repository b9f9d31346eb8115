import { NumberRows } from "../../base/layout/number_rows.ts";
import type { Entry } from "../filesystem.ts";
import type { Attribute } from "./attribute.ts";
import { type Facts, makeEntry, namelessName, NO_STREAMS } from "./entry.ts";
import { FileName, readTimes, TIMES_SIZE } from "./names.ts";

/** `stored` is where the row's standard times lie, followed by its $FILE_NAME as the record has it. */
const COLUMN = { id: 0, size: 1, allocated: 2, location: 3, stored: 4 } as const;
/** What fits 32 bits. The count of links lies above the flags. */
const WORD = { attributes: 0, flags: 1 } as const;
const LINKS_SHIFT = 3;
const FLAG = { directory: 1, deleted: 2, inOnePiece: 4 } as const;
const STORE_SIZE = 1 << 19;

/** Where a file's four times lie. */
type StoredTimes = Pick<Attribute, "bytes" | "valueAt">;

/** Entries kept in typed arrays: a million objects would take most of a gigabyte, and keep the collector busy. */
export class CatalogRows {
  readonly #numbers = new NumberRows(Object.keys(COLUMN).length);
  readonly #words = new NumberRows(Object.keys(WORD).length, Uint32Array);
  readonly #stores: Uint8Array[] = [];
  #storeUsed = STORE_SIZE;
  /** Links and named streams, by row. Few rows have either. */
  readonly #extras = new Map<number, Pick<Facts, "link" | "streams">>();

  get count(): number {
    return this.#numbers.count;
  }

  add(facts: Facts, standard: StoredTimes, name: FileName | undefined): void {
    const { link, streams } = facts;
    const numbers = this.#numbers;
    const row = numbers.add();
    if (link || streams.length > 0) this.#extras.set(row, { link, streams });
    numbers.set(row, COLUMN.id, facts.id);
    numbers.set(row, COLUMN.size, facts.size);
    numbers.set(row, COLUMN.allocated, facts.allocatedSize);
    numbers.set(row, COLUMN.location, facts.location);
    numbers.set(row, COLUMN.stored, this.#store(standard, name));
    this.#words.set(this.#words.add(), WORD.attributes, facts.attributes);
    this.#words.set(
      row,
      WORD.flags,
      (facts.isDirectory ? FLAG.directory : 0) | (facts.deleted ? FLAG.deleted : 0) |
        (facts.isInOnePiece ? FLAG.inOnePiece : 0) | facts.linkCount << LINKS_SHIFT,
    );
  }

  #store({ bytes, valueAt }: StoredTimes, name: FileName | undefined): number {
    const size = TIMES_SIZE + (name?.size ?? 0);
    if (this.#storeUsed + size > STORE_SIZE) {
      this.#stores.push(new Uint8Array(STORE_SIZE));
      this.#storeUsed = 0;
    }
    const last = this.#stores.length - 1;
    const at = this.#storeUsed;
    this.#stores[last].set(bytes.subarray(valueAt, valueAt + TIMES_SIZE), at);
    if (name) this.#stores[last].set(name.bytes.subarray(name.at, name.at + name.size), at + TIMES_SIZE);
    this.#storeUsed += size;
    return last * STORE_SIZE + at;
  }

  isDeleted(row: number): boolean {
    return (this.#words.get(row, WORD.flags) & FLAG.deleted) !== 0;
  }

  name(row: number): FileName | undefined {
    if (this.#words.get(row, WORD.flags) >>> LINKS_SHIFT === 0) return undefined;
    const stored = this.#numbers.get(row, COLUMN.stored);
    return new FileName(this.#stores[Math.floor(stored / STORE_SIZE)], (stored & STORE_SIZE - 1) + TIMES_SIZE);
  }

  entry(row: number, inMetafile: boolean): Entry {
    const numbers = this.#numbers;
    const flags = this.#words.get(row, WORD.flags);
    const extras = this.#extras.get(row);
    // The fields are in another order than in `factsOf` on purpose. With the same order, V8 would give both kinds of
    // object one shape, and the floats read here would make it box the integers there.
    const facts: Facts = {
      isDirectory: (flags & FLAG.directory) !== 0,
      id: numbers.get(row, COLUMN.id),
      link: extras?.link,
      size: numbers.get(row, COLUMN.size),
      allocatedSize: numbers.get(row, COLUMN.allocated),
      linkCount: flags >>> LINKS_SHIFT,
      attributes: this.#words.get(row, WORD.attributes) | 0,
      streams: extras?.streams ?? NO_STREAMS,
      deleted: (flags & FLAG.deleted) !== 0,
      location: numbers.get(row, COLUMN.location),
      isInOnePiece: (flags & FLAG.inOnePiece) !== 0,
    };
    const stored = numbers.get(row, COLUMN.stored);
    const times = readTimes(this.#stores[Math.floor(stored / STORE_SIZE)], stored & STORE_SIZE - 1);
    const name = this.name(row);
    return makeEntry(facts, name?.name ?? namelessName(facts.id), times, name?.times, inMetafile);
  }
}
