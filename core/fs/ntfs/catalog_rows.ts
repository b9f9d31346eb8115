import { u48In, utf16, viewOf } from "../../base/layout/bytes.ts";
import type { Entry } from "../filesystem.ts";
import { type Facts, makeEntry, namelessName, NO_STREAMS } from "./entry.ts";
import { FILE_NAME, readTimes, TIMES_SIZE } from "./names.ts";

/**
 * Where a row has its fields. The first four are doubles, and from `parent` on they are copied from the record.
 * As an object it would share its first keys, and so its shape, with entries. V8 then never optimises the code that reads it.
 */
const enum FIELD {
  id = 0,
  size = 8,
  allocated = 16,
  location = 24,
  attributes = 32,
  flags = 36,
  next = 40,
  parent = 44,
  nameTimes = 52,
  times = 84,
  name = 116,
}
/** Above the flags lie the length of the name, and then the count of links. */
const FLAG = { directory: 1, deleted: 2, run: 4, resident: 8, hasExtras: 16 } as const;
const [NAME_SHIFT, LINKS_SHIFT] = [5, 13];
/** A row is known by its place in the stores, in words. */
const STORE_SHIFT = 17;
const STORE_SIZE = 4 << STORE_SHIFT;
export const NO_ROW = -1;

/** For a few dozen bytes, of an even size. `set` would first need a view of them to be made. */
function copy(from: DataView, start: number, size: number, to: DataView, at: number): void {
  let done = 0;
  for (; done + 4 <= size; done += 4) to.setInt32(at + done, from.getInt32(start + done, true), true);
  if (done < size) to.setUint16(at + done, from.getUint16(start + done, true), true);
}

function byteOf(row: number): number {
  return (row & (1 << STORE_SHIFT) - 1) << 2;
}

function sizeOfRow(nameUnits: number): number {
  return FIELD.name + (2 * nameUnits + 3 & ~3);
}

/** Entries packed into bytes: a million objects would take most of a gigabyte, and keep the collector busy. */
export class CatalogRows {
  readonly #stores: { readonly bytes: Uint8Array; readonly view: DataView; used: number }[] = [];
  /** Links and named streams, by row. Few rows have either. */
  readonly #extras = new Map<number, Pick<Facts, "link" | "streams">>();

  #storeWithRoom(size: number): { readonly view: DataView; used: number } {
    const stores = this.#stores;
    if (stores.length === 0 || stores[stores.length - 1].used + size > STORE_SIZE) {
      const bytes = new Uint8Array(STORE_SIZE);
      stores.push({ bytes, view: viewOf(bytes), used: 0 });
    }
    return stores[stores.length - 1];
  }

  /** Takes the four times at `timesAt`, and the $FILE_NAME at `nameAt` if there is one. Gives the row. */
  add(facts: Facts, times: DataView, timesAt: number, name: DataView | undefined, nameAt: number): number {
    const units = name ? name.getUint8(nameAt + FILE_NAME.at.nameLength) : 0;
    const store = this.#storeWithRoom(sizeOfRow(units));
    const { view, used: at } = store;
    store.used += sizeOfRow(units);
    const row = this.#stores.length - 1 << STORE_SHIFT | at >> 2;
    const { link, streams } = facts;
    const hasExtras = link !== undefined || streams.length > 0;
    if (hasExtras) this.#extras.set(row, { link, streams });
    view.setFloat64(at + FIELD.id, facts.id, true);
    view.setFloat64(at + FIELD.size, facts.size, true);
    view.setFloat64(at + FIELD.allocated, facts.allocatedSize, true);
    view.setFloat64(at + FIELD.location, facts.location, true);
    view.setInt32(at + FIELD.attributes, facts.attributes, true);
    const flags = (facts.isDirectory ? FLAG.directory : 0) | (facts.deleted ? FLAG.deleted : 0) |
      (facts.storedAs === "run" ? FLAG.run : facts.storedAs ? FLAG.resident : 0) | (hasExtras ? FLAG.hasExtras : 0);
    view.setInt32(at + FIELD.flags, flags | units << NAME_SHIFT | facts.linkCount << LINKS_SHIFT, true);
    view.setInt32(at + FIELD.next, NO_ROW, true);
    copy(times, timesAt, TIMES_SIZE, view, at + FIELD.times);
    if (!name) return row;
    copy(name, nameAt + FILE_NAME.at.parentRecord, FIELD.times - FIELD.parent, view, at + FIELD.parent);
    copy(name, nameAt + FILE_NAME.size, 2 * units, view, at + FIELD.name);
    return row;
  }

  /** Gives the memory back at once. No row may be used afterwards. */
  free(): void {
    for (const { bytes } of this.#stores.splice(0)) (bytes.buffer as ArrayBuffer).transfer(0);
  }

  #viewOf(row: number): DataView {
    return this.#stores[row >> STORE_SHIFT].view;
  }

  #flags(row: number): number {
    return this.#viewOf(row).getInt32(byteOf(row) + FIELD.flags, true);
  }

  #nameUnits(row: number): number {
    return this.#flags(row) >> NAME_SHIFT & 0xff;
  }

  /** Visits the rows in the order in which they were added. */
  forEach(visit: (row: number) => void): void {
    this.#stores.forEach(({ used }, store) => {
      for (let at = 0, row; at < used; at += sizeOfRow(this.#nameUnits(row))) {
        visit(row = store << STORE_SHIFT | at >> 2);
      }
    });
  }

  isDeleted(row: number): boolean {
    return (this.#flags(row) & FLAG.deleted) !== 0;
  }

  /** The record of the directory that its name was made in, if it has a name. */
  parent(row: number): number | undefined {
    return this.#nameUnits(row) === 0 ? undefined : u48In(this.#viewOf(row), byteOf(row) + FIELD.parent);
  }

  parentSequence(row: number): number {
    return this.#viewOf(row).getUint16(byteOf(row) + FIELD.parent + FILE_NAME.at.parentSequence, true);
  }

  /** Each row can be in one list. */
  next(row: number): number {
    return this.#viewOf(row).getInt32(byteOf(row) + FIELD.next, true);
  }

  setNext(row: number, next: number): void {
    this.#viewOf(row).setInt32(byteOf(row) + FIELD.next, next, true);
  }

  entry(row: number, inMetafile: boolean): Entry {
    const { view, bytes } = this.#stores[row >> STORE_SHIFT];
    const at = byteOf(row);
    const flags = view.getInt32(at + FIELD.flags, true);
    const extras = flags & FLAG.hasExtras ? this.#extras.get(row) : undefined;
    // The fields are in another order than in `factsOf` on purpose. With the same order, V8 would give both kinds of
    // object one shape, and the floats read here would make it box the integers there.
    const facts: Facts = {
      isDirectory: (flags & FLAG.directory) !== 0,
      id: view.getFloat64(at + FIELD.id, true),
      link: extras?.link,
      size: view.getFloat64(at + FIELD.size, true),
      allocatedSize: view.getFloat64(at + FIELD.allocated, true),
      linkCount: flags >>> LINKS_SHIFT,
      attributes: view.getInt32(at + FIELD.attributes, true),
      streams: extras?.streams ?? NO_STREAMS,
      deleted: (flags & FLAG.deleted) !== 0,
      location: view.getFloat64(at + FIELD.location, true),
      storedAs: flags & FLAG.run ? "run" : flags & FLAG.resident ? "resident" : undefined,
    };
    const units = flags >> NAME_SHIFT & 0xff;
    const name = units > 0 ? utf16(bytes, at + FIELD.name, units) : namelessName(facts.id);
    const nameTimes = units > 0 ? readTimes(view, at + FIELD.nameTimes) : undefined;
    return makeEntry(facts, name, readTimes(view, at + FIELD.times), nameTimes, inMetafile);
  }
}
