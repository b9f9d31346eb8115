import { expectNtError, NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { describePosition } from "../base/extent/position.ts";
import type { Extent, Source } from "../base/extent/source.ts";
import { readStructure, tryStructure, unreadable } from "./image.ts";

const PAGE_BYTES = 8192;
/** 16 MiB for each thread, shared by every open image. It covers 128 GiB of QCOW2 at the usual cluster size. */
const MAX_PAGES = 2048;
/** A search is a check made on every opening, so it is kept short. */
const MAX_SEARCHED_BYTES = 64 << 10;
const SECTOR_BYTES = 512;

/** A page that cannot be read whole is held as null. */
type Pages = Map<number, Uint8Array | null>;

const pagesOfSource = new WeakMap<Source, Pages>();
/** A ring of the pages held: the oldest makes room for the next. */
const held: { readonly pages: Pages; readonly start: number }[] = [];
let oldest = 0;

function pageAt(what: string, source: Source, start: number): Uint8Array | null {
  let pages = pagesOfSource.get(source);
  if (!pages) pagesOfSource.set(source, pages = new Map());
  let page = pages.get(start);
  if (page === undefined) {
    page = tryStructure(what, source, start, Math.min(PAGE_BYTES, source.size - start)) ?? null;
    held[oldest]?.pages.delete(held[oldest].start);
    held[oldest] = { pages, start };
    oldest = (oldest + 1) % MAX_PAGES;
    pages.set(start, page);
  }
  return page;
}

/** Entries of a table that cannot be read. */
export class LostEntries {
  constructor(readonly error: NtError, readonly count: number) {}

  /** The extent that they cost, for a range that starts `within` bytes into the `span` that one entry maps. */
  extent(span: number, within: number, length: number): Extent {
    return unreadable(Math.min(length, this.count * span - within), this.error);
  }
}

/** An array of entries in an image, read a page at a time through a bounded cache. */
export class Table {
  constructor(
    readonly what: string,
    readonly source: Source,
    readonly offset: number,
    readonly count: number,
    readonly entrySize: number,
  ) {}

  /** The bytes of entry `index` and of as many after it as are at hand. */
  from(index: number): Uint8Array | LostEntries {
    const { what, source, entrySize } = this;
    if (index >= this.count) return new LostEntries(this.error(index, `is past the end of the table`), Infinity);
    const position = this.offset + index * entrySize;
    const rest = this.count - index;
    const cut = position + entrySize > source.size;
    const at = position % PAGE_BYTES;
    const page = cut ? null : pageAt(what, source, position - at);
    if (page && at + entrySize <= page.length) return page.subarray(at, Math.min(page.length, at + rest * entrySize));
    // A bad sector costs only the entries in it.
    const inSector = Math.floor(Math.min(SECTOR_BYTES - position % SECTOR_BYTES, source.size - position) / entrySize);
    const count = Math.min(rest, Math.max(1, inSector));
    try {
      return readStructure(what, source, position, count * entrySize);
    } catch (error) {
      return new LostEntries(expectNtError(error), cut ? rest : count);
    }
  }

  /** How many entries at the start of `entries` equal the first: at least 1, and `wanted` are enough. */
  repeats(entries: Uint8Array, wanted: number): number {
    const { entrySize } = this;
    const end = Math.min(entries.length, Math.ceil(wanted) * entrySize);
    let at = entrySize;
    while (at < end && entries[at] === entries[at - entrySize]) at++;
    return Math.floor(at / entrySize);
  }

  /** The first entry from `start` on for which `isWanted` holds. Entries that cannot be read end the search. */
  find(start: number, isWanted: (entry: Uint8Array, index: number) => boolean): number | undefined {
    const { entrySize } = this;
    const end = Math.min(this.count, start + MAX_SEARCHED_BYTES / entrySize);
    for (let index = start; index < end;) {
      const entries = this.from(index);
      if (entries instanceof LostEntries) break;
      if (isWanted(entries, index)) return index;
      index += this.repeats(entries, end - index);
    }
    return undefined;
  }

  /** The error for a bad entry. `problem` reads like "points into the header". */
  error(index: number, problem: string): NtError {
    const where = describePosition({ source: this.source, offset: this.offset + index * this.entrySize });
    return new NtError(STATUS.DISK_CORRUPT_ERROR, `${this.what}: entry ${index} at ${where} ${problem}`);
  }
}

/** A run of equal bits in a sector bitmap. */
interface BitRun {
  readonly set: boolean;
  readonly count: number;
}

/** The run that starts at bit `first` of `bytes[0]`, where `wanted` bits are enough. */
export function bitRun(bytes: Uint8Array, first: number, wanted: number, order: "msb" | "lsb"): BitRun {
  const flip = order === "msb" ? 7 : 0;
  const bitAt = (bit: number): number => bytes[bit >> 3] >> (bit & 7 ^ flip) & 1;
  const value = bitAt(first);
  const end = Math.min(bytes.length * 8, first + Math.ceil(wanted));
  let bit = first + 1;
  while (bit < end && bitAt(bit) === value) bit += (bit & 7) === 0 && bytes[bit >> 3] === value * 0xff ? 8 : 1;
  return { set: value === 1, count: bit - first };
}
