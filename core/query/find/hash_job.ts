// Hashing whole streams on any thread.
import { expectNtError, inContext, NtError, type PackedError, packError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { hex } from "../../base/text/size.ts";
import { CHUNK_SIZE, chunksSync } from "../../session/chunks.ts";
import { type Digests, hashAtOnce, Hashes, type HashName, refuseEndlessZeros } from "../../session/hashes.ts";
import type { Job } from "../../session/jobs.ts";
import type { Reader } from "../../session/reader.ts";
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

let buffer: Uint8Array | undefined;

function zeroBytesOf({ mapper, size }: Reader): number {
  return spansOf(mapper, { offset: 0, length: size }).reduce(
    (sum, { kind, length }) => kind === "data" ? sum : sum + length,
    0,
  );
}

function digestsOf(reader: Reader, { hashes, stop }: HashInput): Digests {
  buffer ??= new Uint8Array(CHUNK_SIZE);
  if (reader.size <= buffer.length) {
    return hashAtOnce(hashes, buffer.subarray(0, reader.readSync(0, buffer.subarray(0, reader.size))));
  }
  refuseEndlessZeros(reader.size, () => zeroBytesOf(reader));
  const running = new Hashes(hashes);
  for (const { bytes, bad: [bad] } of chunksSync(reader, { offset: 0, length: reader.size }, buffer)) {
    if (bad) throw inContext(`at byte ${hex(bad.offset)}`, bad.error);
    if (Atomics.load(stop, 0)) throw new NtError(STATUS.CANCELLED, "it was interrupted");
    running.update(bytes);
  }
  return running.digests();
}

export const hashJob: Job<HashInput, HashOutput[]> = (session, input) =>
  input.refs.map((ref) => {
    try {
      using reader = session.openStream(ref);
      return digestsOf(reader, input);
    } catch (error) {
      return { failure: packError(expectNtError(error)) };
    }
  });
