// Reading on the pool, ahead of the thread that uses the bytes.
import type { Range } from "../base/error/error.ts";
import { bulkBuffer } from "../host/aligned.ts";
import type { Pool } from "../pool/pool.ts";
import type { BadRange, Reader } from "./reader.ts";

/** The most that a step may read. */
export const CHUNK_SIZE = 1 << 20;
const SLOTS = 12;
/** With `share`, this many of the slots hold steps that have been given already. */
const SHARED_SLOTS = 6;
const STEPS_PER_WORKER = 4;

/** A range to read, unless it is known to be zeros. */
export interface Step extends Range {
  readonly zeros?: unknown;
}

/** Its bytes are valid until the next is asked for. A step of zeros has none. */
export interface ReadStep<Each extends Step> {
  readonly step: Each;
  readonly bytes?: Uint8Array;
  readonly bad: readonly BadRange[];
}

export interface ReadAheadOptions {
  /** No less than the steps hold together. */
  readonly size: number;
  /** With it, the calling thread stands in for one of its workers, and reads whenever it would otherwise wait. */
  readonly pool?: Pool;
  /** Leaves the workers nothing to read. */
  readonly readsHere?: boolean;
  /** Hands each step to another thread as well. Its bytes stay as they are until the promise settles. */
  readonly share?: (read: ReadStep<Step>) => Promise<unknown>;
}

let spareRing: ArrayBufferLike | undefined;

/** Shared memory that is handed out a step at a time, and from its start again when it is used up. */
class Ring implements Disposable {
  readonly #memory: ArrayBufferLike;
  readonly #isShort: boolean;
  #next = 0;

  constructor(size: number) {
    this.#isShort = size < SLOTS * CHUNK_SIZE;
    if (this.#isShort) this.#memory = new SharedArrayBuffer(size);
    else [this.#memory, spareRing] = [spareRing ?? bulkBuffer(SLOTS * CHUNK_SIZE, true).buffer, undefined];
  }

  take(length: number): Uint8Array {
    const at = this.#next;
    this.#next = this.#isShort ? at + length : (at + CHUNK_SIZE) % (SLOTS * CHUNK_SIZE);
    return new Uint8Array(this.#memory, at, length);
  }

  [Symbol.dispose](): void {
    if (!this.#isShort) spareRing = this.#memory;
  }
}

/** For a promise whose failure is thrown when its turn comes. */
function awaitedLater<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(() => {});
  return promise;
}

/** Gives the steps in order. */
export async function* readAhead<Each extends Step>(
  reader: Reader,
  steps: Iterable<Each>,
  { size, pool, readsHere = false, share }: ReadAheadOptions,
): AsyncGenerator<ReadStep<Each>> {
  using ring = new Ring(size);
  using _ = pool?.leaveCoreToCaller();
  const abandoned = new AbortController();
  const maxAhead = share ? SLOTS - SHARED_SLOTS : SLOTS;
  const ahead: Promise<ReadStep<Each>>[] = [];
  const shared: Promise<unknown>[] = [];
  /** Those that a worker has yet to answer. */
  const out = new Set<Promise<unknown>>();
  const poolIsBusy = (): boolean => readsHere || pool !== undefined && out.size >= STEPS_PER_WORKER * pool.readWidth;
  const start = (step: Each): Promise<ReadStep<Each>> => {
    if (step.zeros) return Promise.resolve({ step, bad: [] });
    const bytes = ring.take(step.length);
    if (poolIsBusy()) return Promise.resolve({ step, bytes, bad: reader.salvageSync(step.offset, bytes) });
    const read: Promise<ReadStep<Each>> = reader.salvage(step.offset, bytes, abandoned.signal)
      .then((bad) => ({ step, bytes, bad })).finally(() => out.delete(read));
    out.add(read);
    return awaitedLater(read);
  };
  const next = async (): Promise<ReadStep<Each>> => {
    const read = await ahead.shift()!;
    if (share) shared.push(awaitedLater(share(read)));
    if (shared.length > SHARED_SLOTS) await shared.shift();
    return read;
  };
  try {
    for (const step of steps) {
      await pool?.hearAnswers();
      while (ahead.length === maxAhead || (poolIsBusy() && ahead.length > 0 && !out.has(ahead[0]))) {
        yield await next();
        await pool?.hearAnswers();
      }
      ahead.push(start(step));
    }
    while (ahead.length > 0) yield await next();
    await Promise.all(shared);
  } finally {
    abandoned.abort();
    await Promise.allSettled([...ahead, ...shared]);
  }
}
