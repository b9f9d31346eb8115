import { NumberRows } from "../../base/layout/number_rows.ts";
import type { Entry } from "../filesystem.ts";
import type { Attribute } from "./attribute.ts";
import { type Facts, makeEntry, namelessName, NO_STREAMS } from "./entry.ts";
import { FileName, readTimes, TIMES_SIZE } from "./names.ts";

/** `stored` is where the row's standard times lie, followed by its $FILE_NAME as the record has it. */
const COLUMN = { id: 0, size: 1, allocated: 2, location: 3, stored: 4, attributes: 5, links: 6, flags: 7 } as const;
const COLUMNS = 8;
const FLAG = { directory: 1, deleted: 2, inOnePiece: 4 } as const;
const STORE_SIZE = 1 << 19;

/** Where a file's four times lie. */
type StoredTimes = Pick<Attribute, "bytes" | "valueAt">;

/** Entries kept in typed arrays: a million objects would take most of a gigabyte, and keep the collector busy. */
export class CatalogRows {
  readonly #numbers = new NumberRows(COLUMNS);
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
    numbers.set(row, COLUMN.attributes, facts.attributes);
    numbers.set(row, COLUMN.links, facts.linkCount);
    numbers.set(
      row,
      COLUMN.flags,
      (facts.isDirectory ? FLAG.directory : 0) | (facts.deleted ? FLAG.deleted : 0) |
        (facts.isInOnePiece ? FLAG.inOnePiece : 0),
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
    return (this.#numbers.get(row, COLUMN.flags) & FLAG.deleted) !== 0;
  }

  name(row: number): FileName | undefined {
    if (this.#numbers.get(row, COLUMN.links) === 0) return undefined;
    const stored = this.#numbers.get(row, COLUMN.stored);
    return new FileName(this.#stores[Math.floor(stored / STORE_SIZE)], (stored & STORE_SIZE - 1) + TIMES_SIZE);
  }

  entry(row: number, inMetafile: boolean): Entry {
    const numbers = this.#numbers;
    const flags = numbers.get(row, COLUMN.flags);
    const extras = this.#extras.get(row);
    // The fields are in another order than in `factsOf` on purpose. With the same order, V8 would give both kinds of
    // object one shape, and the floats read here would make it box the integers there.
    const facts: Facts = {
      isDirectory: (flags & FLAG.directory) !== 0,
      id: numbers.get(row, COLUMN.id),
      link: extras?.link,
      size: numbers.get(row, COLUMN.size),
      allocatedSize: numbers.get(row, COLUMN.allocated),
      linkCount: numbers.get(row, COLUMN.links) | 0,
      attributes: numbers.get(row, COLUMN.attributes) | 0,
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
