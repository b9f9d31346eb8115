// Hashing whole streams on any thread.
import { expectNtError, inContext, NtError, type PackedError, packError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { hex } from "../../base/text/size.ts";
import { bulkBuffer } from "../../host/aligned.ts";
import { chunksSync } from "../../session/chunks.ts";
import { type Digests, hashAtOnce, Hashes, type HashName, refuseEndlessZeros } from "../../session/hashes.ts";
import type { Job } from "../../session/jobs.ts";
import { pause } from "../../session/long_jobs.ts";
import { CHUNK_SIZE } from "../../session/read_ahead.ts";
import type { Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { spansOf } from "../map.ts";

export interface HashInput {
  readonly refs: readonly StreamRef[];
  readonly hashes: readonly HashName[];
  /** Shared memory. Once its one number is set, large files are left unfinished. */
  readonly stop: Int32Array;
}

/** A stream with bytes that cannot be read has no hash. */
export type HashOutput = Digests & { readonly failure?: PackedError };

const BYTES_PER_TURN = 4 * CHUNK_SIZE;

let buffer: Uint8Array | undefined;

function zeroBytesOf({ mapper, size }: Reader): number {
  return spansOf(mapper, { offset: 0, length: size }).reduce(
    (sum, { kind, length }) => kind === "data" ? sum : sum + length,
    0,
  );
}

/** Hashes one stream, and yields wherever a caller may pause. */
function* hashing(session: Session, ref: StreamRef, { hashes, stop }: HashInput): Generator<void, HashOutput> {
  try {
    using reader = session.openForOnePass(ref);
    const whole = buffer ??= bulkBuffer(CHUNK_SIZE);
    if (reader.size <= whole.length) {
      return hashAtOnce(hashes, whole.subarray(0, reader.readSync(0, whole.subarray(0, reader.size))));
    }
    refuseEndlessZeros(reader.size, () => zeroBytesOf(reader));
    const running = new Hashes(hashes);
    for (const { offset, bytes, bad: [bad] } of chunksSync(reader, { offset: 0, length: reader.size }, whole)) {
      if (bad) throw inContext(`at byte ${hex(bad.offset)}`, bad.error);
      if (Atomics.load(stop, 0)) throw new NtError(STATUS.CANCELLED, "it was interrupted");
      running.update(bytes);
      if (offset % BYTES_PER_TURN === 0) yield;
    }
    return running.digests();
  } catch (error) {
    return { failure: packError(expectNtError(error)) };
  }
}

export const hashJob: Job<HashInput, HashOutput[]> = (session, input) =>
  input.refs.map((ref) => {
    const steps = hashing(session, ref, input);
    for (let step = steps.next();; step = steps.next()) if (step.done) return step.value;
  });

/** The same for one large stream, on the calling thread. */
export async function hashWithPauses(session: Session, input: HashInput): Promise<HashOutput[]> {
  const steps = hashing(session, input.refs[0], input);
  for (let step = steps.next();; step = steps.next()) {
    if (step.done) return [step.value];
    await pause(session);
  }
}
