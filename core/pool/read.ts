import { NtError } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import type { MediaKey, StreamDefinition } from "./messages.ts";

/** An image as the pool knows it. */
export interface PoolMedia {
  /** It changes as volumes are discovered. */
  readonly key: () => MediaKey;
  readonly report: Report;
}

/** Each segment of a scatter read is one page. */
export const SEGMENT_SIZE = 4096;

let cancelled: NtError | undefined;

/** All cancelled reads share one error, since an Error is slow to make and a million reads may be cancelled at once. */
export function cancellation(): NtError {
  return cancelled ??= new NtError(STATUS.CANCELLED, "the request was cancelled");
}

/** A read on its way through the pool. A large one is cut into parts, which may go to different workers. */
export class PoolRead {
  /** How many bytes have been handed to workers. */
  sent = 0;
  partsOut = 0;
  error: NtError | undefined;
  #finished = false;

  /** `segments` is one buffer, or pages that are filled in order. */
  constructor(
    readonly stream: StreamDefinition,
    readonly offset: number,
    readonly length: number,
    readonly segments: readonly Uint8Array[],
    readonly unbuffered: boolean,
    readonly traceParent: number,
    readonly onDone: (error: NtError | undefined) => void,
  ) {}

  /** Whether there is no more of it to hand out. */
  get drained(): boolean {
    return this.sent === this.length || this.error !== undefined;
  }

  /** Keeps the failure that a read from start to end would have met first. */
  fail(error: NtError): void {
    const startOf = (each: NtError): number => each.range?.offset ?? -1;
    if (!this.error || startOf(error) < startOf(this.error)) this.error = error;
  }

  /** Completes the read, once, when no worker can still write to its buffer. */
  finishIfDone(): void {
    if (this.#finished || this.partsOut > 0 || !this.drained) return;
    this.#finished = true;
    this.onDone(this.error);
  }
}
