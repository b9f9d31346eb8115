import { expectNtError, type NtError } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { chainOf, readBlock } from "./blocks.ts";
import { BLOCK, BLOCK_HEADER, HEADER_SIZE, RECORD } from "./layout.ts";

const BITS_PER_PAGE = (BLOCK - HEADER_SIZE) * 8;
/** A page covers 2 GiB, and reads tend to stay in few places. */
const KEPT_PAGES = 16;

/** A store's bitmap, read as it is needed. A set bit marks a block that Windows does not copy before overwriting it. */
export class Bitmap {
  readonly #chain: Iterator<number>;
  readonly #offsets: number[] = [];
  #chainError: NtError | undefined;
  readonly #pages = new Map<number, Uint8Array>();

  constructor(readonly volume: Mapper, first: number) {
    this.#chain = chainOf(volume, first, RECORD.bitmap, new Uint8Array(BLOCK_HEADER.size));
  }

  /** Undefined past the end of the chain. */
  #page(number: number): Uint8Array | undefined {
    let page = this.#pages.get(number);
    if (page) return page;
    try {
      for (let next; this.#offsets.length <= number && !(next = this.#chain.next()).done;) {
        this.#offsets.push(next.value);
      }
    } catch (error) {
      this.#chainError = expectNtError(error);
    }
    if (number >= this.#offsets.length) {
      if (this.#chainError) throw this.#chainError;
      return undefined;
    }
    readBlock(this.volume, this.#offsets[number], RECORD.bitmap, page = new Uint8Array(BLOCK));
    if (this.#pages.size === KEPT_PAGES) this.#pages.delete(this.#pages.keys().next().value!);
    this.#pages.set(number, page);
    return page;
  }

  /** The bit of a block, and for how many blocks from there, up to `limit`, it stays the same. Throws on damage. */
  runAt(block: number, limit: number): { readonly isSet: boolean; readonly count: number } {
    const page = this.#page(Math.floor(block / BITS_PER_PAGE));
    if (!page) return { isSet: false, count: limit };
    const first = block % BITS_PER_PAGE;
    const end = Math.min(BITS_PER_PAGE, first + limit);
    const bitAt = (index: number): number => page[HEADER_SIZE + (index >> 3)] >> (index & 7) & 1;
    const bit = bitAt(first);
    let next = first + 1;
    while (next < end && bitAt(next) === bit) {
      next += page[HEADER_SIZE + (next >> 3)] === bit * 0xff ? 8 - (next & 7) : 1;
    }
    return { isSet: bit === 1, count: Math.min(next, end) - first };
  }
}
