import type { Range } from "../../base/error/error.ts";
import { lastAtOrBefore } from "../../base/layout/bytes.ts";

/** Numbers in shared memory, which cost nothing to send to a worker. */
export function sharedNumbers(values: ArrayLike<number>): Float64Array {
  const numbers = new Float64Array(new SharedArrayBuffer(8 * values.length));
  numbers.set(values);
  return numbers;
}

/** Gathers ranges in any order, overlapping or not. */
export class RangeCollector {
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];

  add(offset: number, length: number): void {
    if (length <= 0) return;
    if (this.#ends.at(-1) === offset) this.#ends[this.#ends.length - 1] += length;
    else {
      this.#starts.push(offset);
      this.#ends.push(offset + length);
    }
  }

  /** The start and the end of each range of the union, in order. */
  bounds(): Float64Array {
    // Sorted apart, the two lists still show each gap: it lies between an end and a next start that is greater.
    const [starts, ends] = [this.#starts, this.#ends].map((values) => Float64Array.from(values).sort());
    const bounds: number[] = [];
    for (let i = 0; i < starts.length; i++) {
      if (i === 0 || starts[i] > ends[i - 1]) bounds.push(starts[i], ends[i]);
      else bounds[bounds.length - 1] = ends[i];
    }
    return sharedNumbers(bounds);
  }
}

/** A set of bytes, over the bounds that a {@linkcode RangeCollector} gives. */
export class RangeSet {
  constructor(readonly bounds: Float64Array) {}

  /** The parts of `range` that are not in the set. */
  *gapsIn({ offset, length }: Range): Generator<Range> {
    const { bounds } = this;
    const end = offset + length;
    const before = lastAtOrBefore(bounds.length / 2, (index) => bounds[2 * index], offset);
    for (let i = 2 * Math.max(0, before); i < bounds.length && bounds[i] < end; i += 2) {
      if (bounds[i] > offset) yield { offset, length: bounds[i] - offset };
      offset = Math.max(offset, bounds[i + 1]);
    }
    if (offset < end) yield { offset, length: end - offset };
  }

  overlaps(offset: number, length: number): boolean {
    const [gap] = this.gapsIn({ offset, length });
    return gap?.length !== length;
  }
}
