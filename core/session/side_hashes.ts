// Hashes that run on a worker, beside one that keeps the calling thread busy.
import { type Digests, Hashes, type HashName } from "./hashes.ts";
import type { Job } from "./jobs.ts";
import type { Session } from "./session.ts";

export interface HashStep {
  readonly id: number;
  readonly names: readonly HashName[];
  /** How many bytes have gone before. */
  readonly offset: number;
  /** A step without one is the last. Deno would visit each element of a typed array that is sent to a worker. */
  readonly piece?: { readonly memory: ArrayBufferLike; readonly at: number; readonly length: number };
}

const running = new Map<number, { readonly hashes: Hashes; offset: number }>();

export const hashStep: Job<HashStep, Digests | undefined> = (_, { id, names, offset, piece }) => {
  const state = running.get(id) ?? { hashes: new Hashes(names), offset: 0 };
  // A worker that has taken a dead one's place must not give the hash of the rest.
  if (state.offset !== offset) throw new Error(`a hash has ${state.offset} bytes where ${offset} were sent`);
  if (!piece) {
    running.delete(id);
    return state.hashes.digests();
  }
  running.set(id, state);
  state.hashes.update(new Uint8Array(piece.memory, piece.at, piece.length));
  state.offset += piece.length;
};

let lastId = 0;

/** Several hashes of the same bytes, on a worker of their own. */
export class SideHashes {
  /** This many pieces may still be in use after {@linkcode SideHashes.update} has returned. */
  static readonly LAG = 8;
  readonly #id = ++lastId;
  readonly queue: Session;
  readonly #out: Promise<unknown>[] = [];
  #offset = 0;

  constructor(session: Session, readonly names: readonly HashName[]) {
    this.queue = session.on("hashes", 1);
    this.queue.pool.warmUp(1);
  }

  #send(piece?: HashStep["piece"]): Promise<Digests | undefined> {
    return this.queue.runJob("hashStep", { id: this.#id, names: this.names, offset: this.#offset, piece });
  }

  /** The bytes should lie in shared memory, or all of their buffer is copied. */
  async update(bytes: Uint8Array): Promise<void> {
    const step = this.#send({ memory: bytes.buffer, at: bytes.byteOffset, length: bytes.length });
    // Its failure is thrown when its turn comes.
    step.catch(() => {});
    this.#out.push(step);
    this.#offset += bytes.length;
    if (this.#out.length > SideHashes.LAG) await this.#out.shift();
  }

  async digests(): Promise<Digests> {
    await Promise.all(this.#out);
    return (await this.#send())!;
  }
}
