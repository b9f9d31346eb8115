import { overlaps, roundDown } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { PageFacts } from "../../core/query/mod.ts";
import type { Reader, StreamRef } from "../../core/session/mod.ts";
import { explain, type Host } from "./host.ts";

export const PAGE_SIZE = 4096;
/** Enough to page back some way without reading again. */
const KEPT_PAGES = 64;

/** A piece of a stream, with all that is drawn of it. */
export interface Page extends Range, PageFacts {
  readonly bytes: Uint8Array;
  /** Where `bytes` holds nothing, and why. */
  readonly bad: readonly (Range & { readonly reason: string })[];
}

/** The pages of a stream around what is on screen. */
export class Pages {
  readonly #loaded = new Map<number, Page>();
  readonly #loading = new Map<number, { readonly controller: AbortController; readonly done: Promise<void> }>();

  constructor(readonly host: Host, readonly ref: StreamRef, readonly reader: Reader) {}

  at(offset: number): Page | undefined {
    return this.#loaded.get(roundDown(offset, PAGE_SIZE));
  }

  /** Whether a read that starts here was made for a page. */
  isLoading(offset: number): boolean {
    return this.#loading.has(roundDown(offset, PAGE_SIZE));
  }

  #startsIn(offset: number, end: number): number[] {
    const starts: number[] = [];
    end = Math.min(end, this.reader.size);
    for (let at = roundDown(Math.max(0, offset), PAGE_SIZE); at < end; at += PAGE_SIZE) starts.push(at);
    return starts;
  }

  /** Reads what is on screen and then a page to either side, and cancels every other read. */
  demand({ offset, length }: Range): void {
    const visible = this.#startsIn(offset, offset + length);
    const near = this.#startsIn(offset - PAGE_SIZE, offset + length + PAGE_SIZE);
    for (const [start, { controller }] of this.#loading) {
      if (near.includes(start)) continue;
      controller.abort();
      this.#loading.delete(start);
    }
    for (const start of this.#loaded.keys()) {
      if (this.#loaded.size > KEPT_PAGES && !near.includes(start)) this.#loaded.delete(start);
    }
    const missing = visible.filter((start) => !this.#loaded.has(start));
    for (const start of missing.length > 0 ? missing : near.filter((each) => !this.#loaded.has(each))) {
      this.host.track(this.#loading.get(start)?.done ?? this.#start(start), missing.length === 0);
    }
  }

  #start(offset: number): Promise<void> {
    const controller = new AbortController();
    const done = Promise.resolve().then(async () => {
      const page = await this.#read(offset, controller.signal);
      if (controller.signal.aborted) return;
      this.#loading.delete(offset);
      this.#loaded.set(offset, page);
      this.host.changed();
    });
    this.#loading.set(offset, { controller, done });
    return done;
  }

  async #read(offset: number, signal: AbortSignal): Promise<Page> {
    const range = { offset, length: Math.min(PAGE_SIZE, this.reader.size - offset) };
    const bytes = new Uint8Array(range.length);
    try {
      const bad = await this.reader.salvage(offset, bytes, signal);
      // A job cannot be cancelled, so it is sent only for a page that is still wanted.
      signal.throwIfAborted();
      const described = await this.host.backend.run("describePage", { ref: this.ref, range });
      return { ...range, ...described, bytes, bad: bad.map((each) => ({ ...each, reason: each.error.describe() })) };
    } catch (error) {
      return { ...range, bytes, bad: [{ ...range, reason: explain(error) }], extents: [], structures: [], notes: [] };
    }
  }

  /** As many of `length` bytes as have been read, without a gap. */
  bytesAt(offset: number, length: number): Uint8Array {
    const bytes: number[] = [];
    for (let at = offset; at < Math.min(offset + length, this.reader.size); at++) {
      const page = this.at(at);
      if (!page || page.bad.some((range) => overlaps(range, at, 1))) break;
      bytes.push(page.bytes[at - page.offset]);
    }
    return Uint8Array.from(bytes);
  }

  /** A range of whole pages, with the parts that cannot be read. Undefined until all have been read. */
  whole({ offset, length }: Range): { bytes: Uint8Array; bad: Range[] } | undefined {
    const pages = this.#startsIn(offset, offset + length).map((start) => this.#loaded.get(start));
    if (!pages.every((page) => page !== undefined)) return undefined;
    const bytes = new Uint8Array(length);
    for (const page of pages) bytes.set(page.bytes, page.offset - offset);
    return { bytes, bad: pages.flatMap((page) => page.bad) };
  }

  close(): void {
    for (const { controller } of this.#loading.values()) controller.abort();
    this.#loading.clear();
    this.reader.close();
  }
}
