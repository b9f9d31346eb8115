// Hashes that run on a worker, while the calling thread does other work with the same bytes.
import { type Digests, Hashes, type HashName } from "./hashes.ts";
import type { Job } from "./jobs.ts";
import type { ReadStep, Step } from "./read_ahead.ts";
import type { Session } from "./session.ts";

export interface HashStep {
  readonly id: number;
  readonly names: readonly HashName[];
  /** How many bytes have gone before. */
  readonly offset: number;
  /** A step of no bytes is the last. */
  readonly length: number;
  /** Without it, the bytes are zeros. Deno would visit each element of a typed array that is sent to a worker. */
  readonly memory?: ArrayBufferLike;
  readonly at?: number;
}

const running = new Map<number, { readonly hashes: Hashes; offset: number }>();

export const hashStep: Job<HashStep, Digests | undefined> = (_, { id, names, offset, length, memory, at }) => {
  const state = running.get(id) ?? { hashes: new Hashes(names), offset: 0 };
  // A worker that has taken a dead one's place must not give the hash of the rest.
  if (state.offset !== offset) throw new Error(`a hash has ${state.offset} bytes where ${offset} were sent`);
  if (length === 0) {
    running.delete(id);
    return state.hashes.digests();
  }
  running.set(id, state);
  if (memory) state.hashes.update(new Uint8Array(memory, at, length));
  else state.hashes.updateWithZeros(length);
  state.offset += length;
};

let lastId = 0;

/** Several hashes of the same bytes, on the pool's first worker. */
export class SideHashes {
  readonly #id = ++lastId;
  #offset = 0;

  constructor(readonly session: Session, readonly names: readonly HashName[]) {}

  #send(length: number, bytes?: Uint8Array): Promise<Digests | undefined> {
    const [id, offset] = [this.#id, this.#offset];
    this.#offset += length;
    const step = { id, names: this.names, offset, length, memory: bytes?.buffer, at: bytes?.byteOffset };
    return this.session.runJob("hashStep", step, 1);
  }

  /** For the option `share` of {@linkcode readAhead}. */
  readonly update = ({ step, bytes }: ReadStep<Step>): Promise<unknown> => this.#send(step.length, bytes);

  async digests(): Promise<Digests> {
    return (await this.#send(0))!;
  }
}
