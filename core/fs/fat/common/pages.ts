import { expectNtError, type NtError } from "../../../base/error/error.ts";
import { BASIC_SECTOR } from "../../../base/extent/probe.ts";
import type { Mapper } from "../../../base/extent/source.ts";
import { readMetadata } from "../../../base/extent/walker.ts";

export const PAGE_SIZE = 4096;
const MAX_PAGES = 2048;

interface Page {
  readonly bytes: Uint8Array;
  /** By sector, where the page could not be read whole. */
  readonly faults: (NtError | undefined)[] | undefined;
}

/** Metadata that is read a few bytes at a time. An unreadable sector does not spoil its page, and is not tried again. */
export class PageCache {
  readonly #pages = new Map<number, Page>();
  #lastStart = -1;
  #last: Page | undefined;

  constructor(readonly source: Mapper, readonly what: string) {}

  /** The page in which `offset` is byte `offset % PAGE_SIZE`, or the reason why that byte's sector is unreadable. */
  tryPageAt(offset: number): Uint8Array | NtError {
    const within = offset % PAGE_SIZE;
    if (offset - within !== this.#lastStart) {
      this.#last = this.#pages.get(offset - within) ?? this.#load(offset - within);
      this.#lastStart = offset - within;
    }
    return this.#last!.faults?.[Math.floor(within / BASIC_SECTOR)] ?? this.#last!.bytes;
  }

  pageAt(offset: number): Uint8Array {
    const page = this.tryPageAt(offset);
    if (page instanceof Uint8Array) return page;
    throw page;
  }

  #read(offset: number, target: Uint8Array): NtError | undefined {
    try {
      readMetadata("fs", this.what, this.source, offset, target);
      return undefined;
    } catch (error) {
      return expectNtError(error);
    }
  }

  #load(start: number): Page {
    const bytes = new Uint8Array(PAGE_SIZE);
    const faults = this.#read(start, bytes) && Array.from({ length: PAGE_SIZE / BASIC_SECTOR }, (_, sector) => {
      const at = sector * BASIC_SECTOR;
      return this.#read(start + at, bytes.subarray(at, at + BASIC_SECTOR));
    });
    if (this.#pages.size >= MAX_PAGES) this.#pages.delete(this.#pages.keys().next().value!);
    const page = { bytes, faults };
    this.#pages.set(start, page);
    return page;
  }
}
