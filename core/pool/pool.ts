import { messageOf, NtError } from "../base/error/error.ts";
import type { Finding } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { tracer } from "../base/trace/tracer.ts";
import { BATCHES_PER_WORKER, MAX_BATCH_BYTES, MAX_BATCH_READS } from "./messages.ts";
import { cancellation, type PoolMedia, type PoolRead, SEGMENT_SIZE } from "./read.ts";
import type { Ticket } from "./ticket.ts";
import { type Part, WorkerHandle, type WorkerOwner } from "./worker_handle.ts";

/** Past this, more threads only queue up at the disk, and each costs memory. */
const MAX_WORKERS = 8;
/** After this many workers in a row have died without an answer, the waiting reads fail rather than try one each. */
const MAX_FAILED_STARTS = 16;

export function defaultPoolSize(): number {
  return Math.min(MAX_WORKERS, navigator.hardwareConcurrency);
}

/**
 * Worker threads that serve reads. Workers start when there is work for them. Each has a bounded number of bytes in
 * flight, and whatever else is asked for waits here as a small descriptor.
 */
export class Pool implements WorkerOwner {
  readonly workers: WorkerHandle[] = [];
  /** Workers are numbered on from here. Pools that share a trace must be given numbers apart. */
  lastThread = 0;
  /** Whether jobs are traced along with reads. One that scans a volume sends back an event for every step. */
  tracesJobs = true;
  readonly #media = new Map<number, PoolMedia>();
  #queue: PoolRead[] = [];
  #head = 0;
  #dispatchQueued = false;
  #jobsStarted = 0;
  #failedStarts = 0;
  #callersAtWork = 0;
  #whenAnswered: (() => void)[] = [];
  #whenIdle: (() => void)[] = [];

  constructor(readonly workerUrl: URL, readonly size: number, readonly cacheSize: number) {}

  /** How many reads wait for a worker. */
  get backlog(): number {
    return this.#queue.length - this.#head;
  }

  /** How many workers are started for reads. */
  get readWidth(): number {
    return Math.max(1, this.size - this.#callersAtWork);
  }

  /** For as long as a caller keeps a core busy itself, one worker less is started for reads. */
  leaveCoreToCaller(): Disposable {
    this.#callersAtWork++;
    return { [Symbol.dispose]: () => void this.#callersAtWork-- };
  }

  /** Takes the answers that workers have sent. Deno leaves most messages unread until this thread really waits. */
  async hearAnswers(): Promise<void> {
    while (this.workers.some((worker) => worker.hasUnheardAnswer)) {
      await new Promise<void>((resolve) => this.#whenAnswered.push(resolve));
    }
  }

  addMedia(media: PoolMedia): void {
    this.#media.set(media.key().id, media);
  }

  /** Starts workers ahead of need, so that their start-up overlaps other work. */
  warmUp(count: number): void {
    while (this.workers.length < Math.min(count, this.size)) {
      this.workers.push(new WorkerHandle(this, ++this.lastThread));
    }
  }

  submit(read: PoolRead): void {
    this.#queue.push(read);
    this.onRoom();
  }

  /** A part that a worker has begun still finishes, and the read may then succeed. */
  cancel(read: PoolRead): void {
    if (!read.drained) read.fail(cancellation());
    if (read.partsOut > 0) { for (const worker of this.workers) worker.cancel(read); }
    this.#skipDrained();
    read.finishIfDone();
  }

  /** Runs a named job on the least busy of the first `width` workers. */
  runJob(name: string, media: PoolMedia, input: unknown, width: number = this.size, ticket?: Ticket): Promise<unknown> {
    if (this.workers.length < width && this.workers.every((worker) => worker.load > 0)) {
      this.warmUp(this.workers.length + 1);
    }
    const worker = this.workers.slice(0, width).reduce((best, each) => each.load < best.load ? each : best);
    return worker.runJob({
      kind: "job",
      id: ++this.#jobsStarted,
      name,
      media: media.key(),
      input,
      ticket,
      traceOrigin: this.tracesJobs ? tracer?.origin : undefined,
    });
  }

  report(media: number, finding: Finding): void {
    this.#media.get(media)?.report(finding);
  }

  onDeath(worker: WorkerHandle, error: NtError): void {
    const index = this.workers.indexOf(worker);
    if (index >= 0) this.workers.splice(index, 1);
    this.#failedStarts = worker.hasAnswered ? 0 : this.#failedStarts + 1;
    if (this.#failedStarts >= MAX_FAILED_STARTS && !this.workers.some((each) => each.hasAnswered)) {
      this.#failWaiting(error);
    }
  }

  #failWaiting(error: NtError): void {
    while (this.#skipDrained()) {
      const read = this.#queue[this.#head];
      read.fail(error);
      read.finishIfDone();
    }
  }

  /** Dispatch waits for the caller to finish its turn, so that reads issued together travel together. */
  onRoom(): void {
    if (this.#dispatchQueued) return;
    this.#dispatchQueued = true;
    queueMicrotask(() => {
      this.#dispatchQueued = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    // Spread a short queue over the workers, rather than give it all to one.
    const share = Math.min(
      MAX_BATCH_READS,
      Math.max(MAX_BATCH_READS / 2, this.backlog / (this.size * BATCHES_PER_WORKER)),
    );
    for (let worker: WorkerHandle | undefined; this.#skipDrained() && (worker = this.#workerWithRoom());) {
      worker.sendBatch(this.#takeParts(share));
    }
    if (this.#head > this.#queue.length / 2) {
      this.#queue = this.#queue.slice(this.#head);
      this.#head = 0;
    }
    if (this.#whenAnswered.length > 0) { for (const resolve of this.#whenAnswered.splice(0)) resolve(); }
    if (this.#whenIdle.length > 0 && this.#isIdle) { for (const resolve of this.#whenIdle.splice(0)) resolve(); }
  }

  get #isIdle(): boolean {
    return this.backlog === 0 && this.workers.every((worker) => worker.load === 0);
  }

  /** Whether a read with something left to send is now at the head. */
  #skipDrained(): boolean {
    while (this.backlog > 0 && this.#queue[this.#head].drained) this.#head++;
    return this.backlog > 0;
  }

  #workerWithRoom(): WorkerHandle | undefined {
    let best: WorkerHandle | undefined;
    for (const worker of this.workers) if (worker.hasRoom && (!best || worker.load < best.load)) best = worker;
    if (best?.load === 0 || this.workers.length >= this.readWidth) return best;
    try {
      this.warmUp(this.workers.length + 1);
      return this.workers.at(-1);
    } catch (cause) {
      const error = cause instanceof NtError
        ? cause
        : new NtError(STATUS.INSUFFICIENT_RESOURCES, `cannot start a worker: ${messageOf(cause)}`);
      if (this.workers.length === 0) this.#failWaiting(error);
      return best;
    }
  }

  #takeParts(limit: number): Part[] {
    const parts: Part[] = [];
    for (let room = MAX_BATCH_BYTES; parts.length < limit && this.#skipDrained();) {
      const read = this.#queue[this.#head];
      const stride = read.segments.length === 1 ? read.length : SEGMENT_SIZE;
      const at = read.sent % stride;
      const length = Math.min(read.length - read.sent, stride - at, MAX_BATCH_BYTES);
      if (length > room) break;
      const buffer = read.segments[(read.sent - at) / stride];
      const memory = buffer.buffer;
      const shared = memory instanceof SharedArrayBuffer ? memory : undefined;
      parts.push({ read, offset: read.offset + read.sent, buffer, shared, at, length });
      read.sent += length;
      read.partsOut++;
      room -= length;
    }
    return parts;
  }

  /** Waits for the work that is out, then ends the workers. The pool starts again if it is used. */
  async stop(): Promise<void> {
    if (!this.#isIdle) await new Promise<void>((resolve) => this.#whenIdle.push(resolve));
    await Promise.all(this.workers.splice(0).map((worker) => worker.stop()));
  }
}
