import type { Range } from "../base/error/error.ts";
import type { Pool } from "../pool/pool.ts";
import { CHUNK_SIZE, readAhead, type ReadAheadOptions } from "./read_ahead.ts";
import type { BadRange, Reader } from "./reader.ts";

/** Below this, the read is over before a worker has started. */
export const WORTH_A_POOL = 32 << 20;

/** A piece of a stream. Its bytes are valid until the next chunk is asked for, and are zero in the bad ranges. */
export interface Chunk {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly bad: readonly BadRange[];
}

function* stepsOf({ offset, length }: Range, stride: number): Generator<Range> {
  for (let done = 0; done < length; done += stride) {
    yield { offset: offset + done, length: Math.min(stride, length - done) };
  }
}

/** Reads a range in order on this thread. */
export function* chunksSync(reader: Reader, range: Range, buffer?: Uint8Array): Generator<Chunk> {
  buffer ??= new Uint8Array(Math.min(CHUNK_SIZE, range.length));
  for (const { offset, length } of stepsOf(range, buffer.length)) {
    const bytes = buffer.subarray(0, length);
    yield { offset, bytes, bad: reader.salvageSync(offset, bytes) };
  }
}

/** Reads a range in order on the pool, ahead of the consumer. */
export async function* chunksOverlapped(
  reader: Reader,
  range: Range,
  options?: Omit<ReadAheadOptions, "size">,
): AsyncGenerator<Chunk> {
  const steps = stepsOf(range, CHUNK_SIZE);
  for await (const { step, bytes, bad } of readAhead(reader, steps, { ...options, size: range.length })) {
    yield { offset: step.offset, bytes: bytes!, bad };
  }
}

/** Reads a range in order, whichever way is quicker for its size. This thread stands in for one worker. */
export function chunks(reader: Reader, range: Range, pool: Pool): Iterable<Chunk> | AsyncIterable<Chunk> {
  return range.length < WORTH_A_POOL ? chunksSync(reader, range) : chunksOverlapped(reader, range, { pool });
}
