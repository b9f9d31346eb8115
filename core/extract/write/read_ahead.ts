// Reading the steps of a transfer on the pool, ahead of the thread that hashes and writes them.
import type { Range } from "../../base/error/error.ts";
import { bulkBuffer } from "../../host/aligned.ts";
import type { Pool } from "../../pool/pool.ts";
import type { BadRange, Reader } from "../../session/reader.ts";

export const STEP_SIZE = 1 << 20;
const STEPS_IN_FLIGHT = 12;
const STEPS_PER_WORKER = 4;

/** Its bytes are valid until the next is asked for. A step of zeros has none. */
export interface ReadStep<Step> {
  readonly step: Step;
  readonly bytes?: Uint8Array;
  readonly bad: readonly BadRange[];
}

let spareRing: ArrayBufferLike | undefined;

/**
 * Gives the steps in order. Given the `pool`, the calling thread stands in for one of its workers, and reads whenever it
 * would otherwise wait.
 */
export async function* readAhead<Step extends Range & { readonly zeros?: unknown }>(
  reader: Reader,
  steps: Iterable<Step>,
  pool?: Pool,
): AsyncGenerator<ReadStep<Step>> {
  const ring = spareRing ?? bulkBuffer(STEP_SIZE * STEPS_IN_FLIGHT, true).buffer;
  spareRing = undefined;
  using _ = pool?.leaveCoreToCaller();
  const abandoned = new AbortController();
  const inFlight: Promise<ReadStep<Step>>[] = [];
  /** Those that a worker has yet to answer. */
  const out = new Set<Promise<unknown>>();
  const poolIsBusy = (): boolean => pool !== undefined && out.size >= STEPS_PER_WORKER * pool.readWidth;
  const hearAnswers = async (): Promise<void> => {
    while (out.size > 0 && pool?.hasUnheardAnswer) await Promise.race(out).catch(() => {});
  };
  let slot = 0;
  const start = (step: Step): Promise<ReadStep<Step>> => {
    if (step.zeros) return Promise.resolve({ step, bad: [] });
    const bytes = new Uint8Array(ring, slot++ % STEPS_IN_FLIGHT * STEP_SIZE, step.length);
    if (poolIsBusy()) return Promise.resolve({ step, bytes, bad: reader.salvageSync(step.offset, bytes) });
    const read: Promise<ReadStep<Step>> = reader.salvage(step.offset, bytes, abandoned.signal)
      .then((bad) => ({ step, bytes, bad })).finally(() => out.delete(read));
    // Its failure is thrown when its turn comes.
    read.catch(() => {});
    out.add(read);
    return read;
  };
  try {
    for (const step of steps) {
      await hearAnswers();
      while (inFlight.length === STEPS_IN_FLIGHT || (poolIsBusy() && !out.has(inFlight[0]))) {
        yield await inFlight.shift()!;
        await hearAnswers();
      }
      inFlight.push(start(step));
    }
    while (inFlight.length > 0) yield await inFlight.shift()!;
  } finally {
    abandoned.abort();
    await Promise.allSettled(inFlight);
    spareRing = ring;
  }
}
