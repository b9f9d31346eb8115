import { expectNtError } from "../base/error/error.ts";
import type { Mapper } from "../base/extent/source.ts";
import { readInto } from "../base/extent/walker.ts";
import { tracer } from "../base/trace/tracer.ts";

const PAGE = 4096;
export const DEFAULT_CACHE_SIZE = 8 << 20;
/** A read this large gains nothing from a copy in the cache, and would push out what does. */
const BYPASS_SIZE = 128 << 10;
const FIRST_READ_AHEAD = 4;
const MAX_READ_AHEAD = 64;
const MIN_PAGES = 2 * (BYPASS_SIZE / PAGE + MAX_READ_AHEAD);

let streamsMade = 0;

/** A stream as the cache knows it. */
export class CachedStream {
  readonly key: number = ++streamsMade;
  /** Where a sequential reader would go on. */
  nextOffset = -1;
  /** In pages. It doubles while the reader stays sequential. */
  readAhead = 0;

  constructor(readonly mapper: Mapper) {}
}

/**
 * Pages of streams in one buffer of fixed size, replaced oldest first. That order keeps the free slots together, so a
 * miss with its read-ahead is a single read.
 */
export class PageCache {
  readonly #pages: Uint8Array;
  readonly #streamOf: Float64Array;
  readonly #pageOf: Float64Array;
  /** From a hash to the slot last filled for it. A collision only costs a miss. */
  readonly #slotByHash: Int32Array;
  /** From a hash to a mark of the page that was last read for it without being kept. */
  readonly #passedOver: Int32Array;
  #nextSlot = 0;
  #isFull = false;

  constructor(size: number) {
    const slots = Math.max(MIN_PAGES, Math.floor(size / PAGE));
    this.#pages = new Uint8Array(slots * PAGE);
    this.#streamOf = new Float64Array(slots);
    this.#pageOf = new Float64Array(slots);
    this.#slotByHash = new Int32Array(2 ** Math.ceil(Math.log2(slots * 4)));
    this.#passedOver = new Int32Array(this.#slotByHash.length);
  }

  #hash(stream: CachedStream, page: number): number {
    return (page + Math.imul(stream.key, 0x9e3779b1)) & (this.#slotByHash.length - 1);
  }

  #find(stream: CachedStream, page: number): number {
    const slot = this.#slotByHash[this.#hash(stream, page)];
    return this.#streamOf[slot] === stream.key && this.#pageOf[slot] === page ? slot : -1;
  }

  /**
   * A full cache keeps a page that is read whole and out of sequence only when it is asked for a second time. Random
   * reads of a large file then neither pay for a copy nor push out the pages that are in use.
   */
  #passesOver(stream: CachedStream, page: number): boolean {
    if (!this.#isFull || this.#find(stream, page) >= 0) return false;
    const hash = this.#hash(stream, page);
    const mark = ~page;
    if (this.#passedOver[hash] === mark) return false;
    this.#passedOver[hash] = mark;
    return true;
  }

  /** Fills `target`, which lies within the stream, or throws as the walker does. */
  read(stream: CachedStream, offset: number, target: Uint8Array): void {
    const sequential = offset === stream.nextOffset;
    const end = stream.nextOffset = offset + target.length;
    if (!sequential) stream.readAhead = 0;
    if (target.length >= BYPASS_SIZE) return readPast(stream, offset, target, "too large to be worth caching");
    if (!sequential && offset % PAGE === 0 && target.length % PAGE === 0 && this.#passesOver(stream, offset / PAGE)) {
      return readPast(stream, offset, target, "the cache is full, and this is a first read of whole pages");
    }
    const endPage = Math.ceil(end / PAGE);
    for (let at = offset; at < end;) {
      const page = Math.floor(at / PAGE);
      let slot = this.#find(stream, page);
      const hit = slot >= 0;
      let count = 1;
      while (page + count < endPage && this.#find(stream, page + count) === (hit ? slot + count : -1)) count++;
      const length = Math.min(end, (page + count) * PAGE) - at;
      if (hit) tracer?.mark("cache", "hit", at, length);
      else slot = this.#load(stream, page, count, sequential && page + count === endPage);
      if (slot < 0) return readPast(stream, at, target.subarray(at - offset), "whole pages cannot be read here");
      const from = slot * PAGE + at - page * PAGE;
      target.set(this.#pages.subarray(from, from + length), at - offset);
      at += length;
    }
  }

  /** Reads pages into neighbouring slots and gives the first, or -1: damage nearby must not fail the caller's read. */
  #load(stream: CachedStream, page: number, wanted: number, sequential: boolean): number {
    if (sequential) stream.readAhead = Math.min(MAX_READ_AHEAD, stream.readAhead * 2 || FIRST_READ_AHEAD);
    const offset = page * PAGE;
    const length = Math.min((wanted + (sequential ? stream.readAhead : 0)) * PAGE, stream.mapper.size - offset);
    const count = Math.ceil(length / PAGE);
    const slot = this.#nextSlot + count <= this.#streamOf.length ? this.#nextSlot : 0;
    this.#isFull ||= slot < this.#nextSlot;
    this.#nextSlot = slot + count;
    for (let i = 0; i < count; i++) this.#streamOf[slot + i] = 0;
    const span = tracer?.begin("cache", count > wanted ? "read-ahead" : "miss", offset, length, {
      note: count > wanted ? `a miss by a sequential reader, so ${count - wanted} more pages are read` : undefined,
    });
    try {
      readInto(stream.mapper, offset, this.#pages.subarray(slot * PAGE, slot * PAGE + length));
    } catch (error) {
      expectNtError(error);
      stream.readAhead = 0;
      return -1;
    } finally {
      tracer?.end(span);
    }
    for (let i = 0; i < count; i++) {
      this.#streamOf[slot + i] = stream.key;
      this.#pageOf[slot + i] = page + i;
      this.#slotByHash[this.#hash(stream, page + i)] = slot + i;
    }
    return slot;
  }
}

/** Reads without the cache, and says why in the trace. */
export function readPast(stream: CachedStream, offset: number, target: Uint8Array, note: string, direct = false): void {
  const span = tracer?.begin("cache", "bypass", offset, target.length, { note });
  try {
    readInto(stream.mapper, offset, target, direct);
  } finally {
    tracer?.end(span);
  }
}

/** One read of a handle, on whichever thread serves it. */
export function readStream(
  cache: PageCache,
  stream: CachedStream,
  offset: number,
  target: Uint8Array,
  unbuffered: boolean,
): void {
  if (unbuffered) readPast(stream, offset, target, "the handle is unbuffered", true);
  else cache.read(stream, offset, target);
}
