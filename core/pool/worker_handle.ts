import { messageOf, NtError, unpackError } from "../base/error/error.ts";
import type { Finding } from "../base/error/finding.ts";
import { flagNames } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { addIfNew } from "../base/sets.ts";
import { tracer } from "../base/trace/tracer.ts";
import { builtin, type Worker } from "../host/builtins.ts";
import { workingFolder } from "../host/paths.ts";
import {
  BATCHES_PER_WORKER,
  type BatchReply,
  type JobOrder,
  type JobReply,
  MAX_BATCH_BYTES,
  MAX_BATCH_READS,
  type Order,
  READ,
  type Reply,
  STAGED,
  type StreamDefinition,
  type WorkerSetup,
} from "./messages.ts";
import type { PoolRead } from "./read.ts";

/** A worker keeps this many streams mapped before it starts afresh. */
const MAX_KNOWN_STREAMS = 1024;

/** How long a terminated worker may stay inside a batch. Deno stops it by force after two seconds. */
const GRACE_MILLISECONDS = 5000;

/** A piece of a read that one worker serves. */
export interface Part {
  readonly read: PoolRead;
  readonly offset: number;
  /** The caller's buffer, and the piece of it to fill. */
  readonly buffer: Uint8Array;
  /** The buffer's memory, if a worker can write to it. */
  readonly shared: SharedArrayBuffer | undefined;
  readonly at: number;
  readonly length: number;
}

export interface WorkerOwner {
  readonly workerUrl: URL;
  readonly cacheSize: number;
  report(media: number, finding: Finding): void;
  onRoom(): void;
  onDeath(worker: WorkerHandle, error: NtError): void;
}

/** One worker thread, and what it has been asked to do. */
export class WorkerHandle {
  /**
   * A Node worker, since a web worker cannot be told not to keep the program alive.
   * @internal Left out of the package's declarations, which would otherwise need Node's.
   */
  readonly nodeWorker: Worker;
  readonly #staging = new Uint8Array(new SharedArrayBuffer(BATCHES_PER_WORKER * MAX_BATCH_BYTES));
  readonly #cancelled = new Uint8Array(new SharedArrayBuffer(BATCHES_PER_WORKER * MAX_BATCH_READS));
  readonly #rows = new Float64Array(new SharedArrayBuffer(BATCHES_PER_WORKER * MAX_BATCH_READS * READ.columns * 8));
  readonly #busy = new Uint8Array(new SharedArrayBuffer(1));
  readonly #answered = new Int32Array(new SharedArrayBuffer(4));
  #answersHeard = 0;
  readonly #batches: (Part[] | undefined)[] = Array.from({ length: BATCHES_PER_WORKER });
  readonly #jobs = new Map<number, PromiseWithResolvers<unknown>>();
  readonly #knownStreams = new Set<number>();
  #knownBuffers = new WeakMap<SharedArrayBuffer, number>();
  /** How many batches and jobs it has been sent and has not answered. */
  load = 0;
  /** Whether it has ever answered, and so was able to start. */
  hasAnswered = false;
  #dead = false;
  #onStopped: (() => void) | undefined;

  constructor(readonly owner: WorkerOwner, readonly thread: number) {
    const { cacheSize, workerUrl } = owner;
    // Deno cannot start a worker without a working folder that it can name, and would only print a stack trace.
    workingFolder();
    const workerData: WorkerSetup = {
      thread,
      cacheSize,
      flagNames,
      staging: this.#staging.buffer,
      cancelled: this.#cancelled.buffer,
      rows: this.#rows.buffer,
      busy: this.#busy.buffer,
      answered: this.#answered.buffer,
    };
    // Node would pass on its own arguments, some of which, such as --input-type, a worker refuses.
    this.nodeWorker = new (builtin.workerThreads().Worker)(workerUrl, { workerData, execArgv: [] });
    this.nodeWorker.on("message", (reply: Reply) => this.#receive(reply));
    this.nodeWorker.on("error", (error) => this.#die(messageOf(error), 0));
    this.nodeWorker.on("exit", (code) => this.#die(`it ended with code ${code}`, GRACE_MILLISECONDS));
    this.nodeWorker.unref();
  }

  get hasRoom(): boolean {
    return !this.#dead && this.#batches.includes(undefined);
  }

  /** Whether an answer is on its way here, so that waiting for it takes no time. */
  get hasUnheardAnswer(): boolean {
    return !this.#dead && Atomics.load(this.#answered, 0) > this.#answersHeard;
  }

  #changeLoad(by: 1 | -1): void {
    this.load += by;
    if (this.#dead) return;
    if (this.load === 0) this.nodeWorker.unref();
    else if (this.load === 1 && by === 1) this.nodeWorker.ref();
  }

  post(order: Order): void {
    this.nodeWorker.postMessage(order);
  }

  sendBatch(parts: Part[]): void {
    const slot = this.#batches.indexOf(undefined);
    this.#batches[slot] = parts;
    this.#cancelled.fill(0, slot * MAX_BATCH_READS, (slot + 1) * MAX_BATCH_READS);
    const forgetStreams = this.#knownStreams.size > MAX_KNOWN_STREAMS;
    if (forgetStreams) this.#knownStreams.clear();
    const buffers = this.#changeBuffers(parts);
    const streams: StreamDefinition[] = [];
    const rows = this.#rows;
    let row = slot * MAX_BATCH_READS * READ.columns;
    let stagedAt = slot * MAX_BATCH_BYTES;
    for (const { read, offset, buffer, shared, at, length } of parts) {
      if (addIfNew(this.#knownStreams, read.stream.key)) streams.push(read.stream);
      rows[row + READ.stream] = read.stream.key;
      rows[row + READ.offset] = offset;
      rows[row + READ.length] = length;
      rows[row + READ.unbuffered] = Number(read.unbuffered);
      rows[row + READ.buffer] = shared ? this.#knownBuffers.get(shared)! : STAGED;
      rows[row + READ.at] = shared ? buffer.byteOffset + at : stagedAt;
      rows[row + READ.traceParent] = read.traceParent;
      row += READ.columns;
      stagedAt += length;
    }
    if (parts.length < MAX_BATCH_READS) rows[row + READ.length] = 0;
    this.#changeLoad(1);
    try {
      const needsMessage = buffers || streams.length > 0 || tracer;
      this.post(
        needsMessage ? { kind: "reads", slot, buffers, forgetStreams, streams, traceOrigin: tracer?.origin } : slot,
      );
    } catch (error) {
      this.#die(messageOf(error), GRACE_MILLISECONDS);
    }
  }

  /** The shared buffers that the worker must be sent for these parts, unless it has them all. */
  #changeBuffers(parts: Part[]): SharedArrayBuffer[] | undefined {
    if (parts.every(({ shared }) => !shared || this.#knownBuffers.has(shared))) return undefined;
    const buffers = [...new Set(parts.flatMap(({ shared }) => shared ?? []))];
    this.#knownBuffers = new WeakMap(buffers.map((buffer, index) => [buffer, index]));
    return buffers;
  }

  /** Asks the worker to skip the parts of `read` that it has not begun. */
  cancel(read: PoolRead): void {
    this.#batches.forEach((parts, slot) =>
      parts?.forEach((part, row) =>
        part.read === read && Atomics.store(this.#cancelled, slot * MAX_BATCH_READS + row, 1)
      )
    );
  }

  runJob(order: JobOrder): Promise<unknown> {
    this.post(order);
    const result = Promise.withResolvers<unknown>();
    this.#jobs.set(order.id, result);
    this.#changeLoad(1);
    return result.promise;
  }

  /** Ends an idle worker. Deno would close its files only some time later, so it closes them first. */
  async stop(): Promise<void> {
    if (this.hasAnswered && !this.#dead) {
      this.#changeLoad(1);
      this.post({ kind: "stop" });
      await new Promise<void>((resolve) => this.#onStopped = resolve);
    }
    this.#dead = true;
    await this.nodeWorker.terminate();
  }

  #receive(reply: Reply): void {
    if (this.#dead) return;
    if (typeof reply === "number") reply = { kind: "reads", slot: reply };
    if (reply.kind === "stop") return this.#onStopped!();
    this.hasAnswered = true;
    this.#answersHeard++;
    for (const event of reply.events ?? []) tracer?.sink(event);
    for (const { media, finding } of reply.findings ?? []) this.owner.report(media, finding);
    this.#changeLoad(-1);
    if (reply.kind === "reads") this.#finishBatch(reply);
    else this.#finishJob(reply);
    this.owner.onRoom();
  }

  #finishBatch({ slot, failures }: BatchReply): void {
    const parts = this.#batches[slot]!;
    let stagedAt = slot * MAX_BATCH_BYTES;
    for (let row = 0; row < parts.length; row++) {
      const { read, buffer, shared, at, length } = parts[row];
      if (failures?.[row]) read.fail(unpackError(failures[row]));
      else if (at + length > buffer.length) {
        read.fail(
          new NtError(STATUS.ACCESS_VIOLATION, "the buffer was detached or shrunk while the read was in flight"),
        );
      } else if (!shared) {
        buffer.set(this.#staging.subarray(stagedAt, stagedAt + length), at);
      }
      stagedAt += length;
      read.partsOut--;
    }
    this.#batches[slot] = undefined;
    for (const { read } of parts) read.finishIfDone();
  }

  #finishJob({ id, output, failure }: JobReply): void {
    const job = this.#jobs.get(id)!;
    this.#jobs.delete(id);
    if (failure) job.reject(unpackError(failure));
    else job.resolve(output);
  }

  /**
   * Deno reports a terminated worker as gone while it still runs. Its reads are failed only when it can no longer write
   * to their buffers: it is told to skip the rest, and gets `grace` milliseconds to leave the read that it is in.
   */
  async #die(reason: string, grace: number): Promise<void> {
    if (this.#dead) return;
    this.#dead = true;
    this.nodeWorker.terminate();
    for (let index = 0; index < this.#cancelled.length; index++) Atomics.store(this.#cancelled, index, 1);
    for (const deadline = performance.now() + grace; Atomics.load(this.#busy, 0) && performance.now() < deadline;) {
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    const error = new NtError(STATUS.IO_DEVICE_ERROR, `worker ${this.thread} died: ${reason}`, "try again");
    this.owner.onDeath(this, error);
    for (const { read } of this.#batches.flatMap((parts) => parts ?? [])) {
      read.fail(error);
      read.partsOut--;
      read.finishIfDone();
    }
    for (const job of this.#jobs.values()) job.reject(error);
    this.#onStopped?.();
    this.owner.onRoom();
  }
}
