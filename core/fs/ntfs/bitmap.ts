import type { Range } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundDown } from "../../base/layout/bytes.ts";

const WINDOW = 64 << 10;
/** The runs of files jump about the volume, so windows are kept. This many cover 1 TiB of 4 KiB clusters. */
const MAX_WINDOWS = 512;

/** An allocation bitmap, read a window at a time. */
export class Bitmap {
  readonly #windows = new Map<number, Uint8Array>();
  #window: Uint8Array = new Uint8Array(0);
  #start = 0;

  constructor(readonly what: string, readonly stream: Mapper) {}

  #load(start: number): Uint8Array {
    if (this.#windows.size >= MAX_WINDOWS) this.#windows.delete(this.#windows.keys().next().value!);
    const window = new Uint8Array(Math.min(WINDOW, this.stream.size - start));
    this.#windows.set(start, readMetadata("fs", this.what, this.stream, start, window));
    return window;
  }

  /** Past its end a bitmap reads as all set, so that nothing is called free without evidence. */
  #byte(index: number): number {
    if (index >= this.stream.size) return 0xff;
    if (index < this.#start || index >= this.#start + this.#window.length) {
      const start = roundDown(index, WINDOW);
      this.#window = this.#windows.get(start) ?? this.#load(start);
      this.#start = start;
    }
    return this.#window[index - this.#start];
  }

  has(bit: number): boolean {
    return (this.#byte(Math.floor(bit / 8)) >> bit % 8 & 1) === 1;
  }

  /** The first bit from `from` that has `value`, or `end`. */
  next(value: boolean, from: number, end: number): number {
    const skipped = value ? 0x00 : 0xff;
    const known = Math.min(end, this.stream.size * 8);
    for (let bit = from; bit < known;) {
      if (bit % 8 === 0 && this.#byte(bit / 8) === skipped) bit += 8;
      else if (this.has(bit) === value) return bit;
      else bit++;
    }
    return value ? Math.max(from, known) : end;
  }

  /** The spans of clear bits between `from` and `end`. */
  *clearSpans(from: number, end: number): Generator<Range> {
    for (let bit = this.next(false, from, end); bit < end;) {
      const stop = this.next(true, bit, end);
      yield { offset: bit, length: stop - bit };
      bit = this.next(false, stop, end);
    }
  }
}
