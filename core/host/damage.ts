import { NtError, type Range } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { lastAtOrBefore } from "../base/layout/bytes.ts";
import { hex } from "../base/text/size.ts";

/** A span that cannot be read. `reason` completes "cannot be read: ". */
export interface Damage extends Range {
  readonly reason: string;
}

/** The spans of one source that are known to be bad, in order and without overlaps. */
export class DamageList {
  readonly #spans: Damage[] = [];

  get count(): number {
    return this.#spans.length;
  }

  #indexAt(offset: number): number {
    return lastAtOrBefore(this.#spans.length, (index) => this.#spans[index].offset, offset);
  }

  /** Adds a span that overlaps none in the list. */
  add(damage: Damage): void {
    const index = this.#indexAt(damage.offset);
    const before = this.#spans[index];
    if (before?.reason === damage.reason && before.offset + before.length === damage.offset) {
      this.#spans[index] = { ...before, length: before.length + damage.length };
    } else {
      this.#spans.splice(index + 1, 0, damage);
    }
  }

  /** The first bad span within a range, clipped to it. */
  firstIn(offset: number, length: number): Damage | undefined {
    const index = this.#indexAt(offset);
    const before = this.#spans[index];
    const span = before && before.offset + before.length > offset ? before : this.#spans[index + 1];
    if (!span || length === 0 || span.offset >= offset + length) return undefined;
    const start = Math.max(offset, span.offset);
    return { offset: start, length: Math.min(offset + length, span.offset + span.length) - start, reason: span.reason };
  }
}

/** The error for a bad span of the source called `name`. */
export function damageError(name: string, { offset, length, reason }: Damage): NtError {
  const message = `bytes ${hex(offset)} to ${hex(offset + length - 1)} of ${name} cannot be read: ${reason}`;
  const error = new NtError(STATUS.DEVICE_DATA_ERROR, message);
  error.range = { offset, length };
  return error;
}
