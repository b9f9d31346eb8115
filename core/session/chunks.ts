import type { Range } from "../base/error/error.ts";
import type { BadRange, Reader } from "./reader.ts";

export const CHUNK_SIZE = 1 << 20;
/** Below this, the read is over before a worker has started. */
export const WORTH_A_POOL = 32 << 20;
const CHUNKS_IN_FLIGHT = 8;

/** A piece of a stream. Its bytes are valid until the next chunk is asked for, and are zero in the bad ranges. */
export interface Chunk {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly bad: readonly BadRange[];
}

/** Reads a range in order on this thread. */
export function* chunksSync(reader: Reader, range: Range, buffer?: Uint8Array): Generator<Chunk> {
  buffer ??= new Uint8Array(Math.min(CHUNK_SIZE, range.length));
  for (let offset = range.offset, end = offset + range.length; offset < end; offset += buffer.length) {
    const bytes = buffer.subarray(0, Math.min(buffer.length, end - offset));
    yield { offset, bytes, bad: reader.salvageSync(offset, bytes) };
  }
}

/** Reads a range in order on the pool, ahead of the consumer. Each chunk stays valid for `lag` further chunks. */
export async function* chunksOverlapped(reader: Reader, range: Range, lag = 0): AsyncGenerator<Chunk> {
  const stride = Math.min(CHUNK_SIZE, range.length);
  const count = range.length > 0 ? Math.ceil(range.length / stride) : 0;
  const slots = CHUNKS_IN_FLIGHT + lag;
  const memory = new SharedArrayBuffer(stride * Math.min(slots, count));
  const abandoned = new AbortController();
  const start = (index: number): Promise<Chunk> => {
    const offset = range.offset + index * stride;
    const bytes = new Uint8Array(
      memory,
      index % slots * stride,
      Math.min(stride, range.length - index * stride),
    );
    const chunk = reader.salvage(offset, bytes, abandoned.signal).then((bad) => ({ offset, bytes, bad }));
    // Its failure is thrown when its turn comes.
    chunk.catch(() => {});
    return chunk;
  };
  const inFlight: Promise<Chunk>[] = [];
  try {
    for (let started = 0; started < count || inFlight.length > 0;) {
      while (started < count && inFlight.length < CHUNKS_IN_FLIGHT) inFlight.push(start(started++));
      yield await inFlight.shift()!;
    }
  } finally {
    abandoned.abort();
    await Promise.allSettled(inFlight);
  }
}

/** Reads a range in order, whichever way is quicker for its size. */
export function chunks(reader: Reader, range: Range): Iterable<Chunk> | AsyncIterable<Chunk> {
  return range.length < WORTH_A_POOL ? chunksSync(reader, range) : chunksOverlapped(reader, range);
}
