import { type PackedError, packError } from "../base/error/error.ts";
import { nameOptionsAsFlags } from "../base/error/option.ts";
import { STATUS, statusName } from "../base/error/status.ts";
import { setTracer, traced, type TraceEvent, Tracer, tracer } from "../base/trace/tracer.ts";
import { CachedStream, PageCache, readStream } from "../cache/page_cache.ts";
import type { Media } from "../volume/media.ts";
import { reopen } from "./identity.ts";
import {
  type JobOrder,
  type JobReply,
  MAX_BATCH_READS,
  type MediaKey,
  type Notes,
  type Order,
  READ,
  type Reply,
  STAGED,
  type StreamDefinition,
  type WorkerSetup,
} from "./messages.ts";
import { cancellation } from "./read.ts";
import { takeTicket } from "./ticket.ts";

/** Loads the code of a job by its name. The job itself runs without a pause. */
export type JobLoader = (name: string) => Promise<(media: Media, input: unknown) => unknown>;

/** The worker's side of the pool. It has files, mounts and a cache of its own. */
export class Server {
  readonly #cache: PageCache;
  readonly #cancelled: Uint8Array;
  readonly #busy: Uint8Array;
  readonly #answered: Int32Array;
  readonly #rows: Float64Array;
  #buffers: SharedArrayBuffer[] = [];
  readonly #media = new Map<number, Media>();
  /** Jobs of one name wait for the same promise, and so run in the order in which they were sent. */
  readonly #jobs = new Map<string, ReturnType<JobLoader>>();
  readonly #streams = new Map<number, StreamDefinition & { mapped?: CachedStream }>();
  #findings: NonNullable<Notes["findings"]> = [];
  #events: TraceEvent[] = [];

  constructor(readonly setup: WorkerSetup, readonly loadJob: JobLoader, readonly send: (reply: Reply) => void) {
    nameOptionsAsFlags(setup.flagNames);
    this.#cache = new PageCache(setup.cacheSize);
    this.#cancelled = new Uint8Array(setup.cancelled);
    this.#busy = new Uint8Array(setup.busy);
    this.#answered = new Int32Array(setup.answered);
    this.#rows = new Float64Array(setup.rows);
  }

  serve(order: Order): void {
    if (typeof order === "number") this.#serveBatch(order, undefined);
    else if (order.kind === "reads") {
      if (order.forgetStreams) this.#streams.clear();
      for (const definition of order.streams) this.#streams.set(definition.key, definition);
      this.#buffers = order.buffers ?? this.#buffers;
      this.#serveBatch(order.slot, order.traceOrigin);
    } else if (order.kind === "job") this.#serveJob(order);
    else {
      for (const media of this.#media.values()) media.close();
      this.send(order);
    }
  }

  #open(key: MediaKey): Media {
    const { id } = key;
    let media = this.#media.get(id);
    if (!media) this.#media.set(id, media = reopen(key, (finding) => this.#findings.push({ media: id, finding })));
    media.stack.adopt(key.volumes);
    return media;
  }

  #trace(origin: number | undefined): void {
    setTracer(
      origin === undefined ? undefined : new Tracer((event) => this.#events.push(event), this.setup.thread, origin),
    );
  }

  #takeNotes(): Notes | undefined {
    if (this.#events.length === 0 && this.#findings.length === 0) return undefined;
    const notes = { events: this.#events, findings: this.#findings };
    this.#events = [];
    this.#findings = [];
    return notes;
  }

  #serveBatch(slot: number, traceOrigin: number | undefined): void {
    this.#trace(traceOrigin);
    const reads = this.#rows;
    let failures: Record<number, PackedError> | undefined;
    Atomics.store(this.#busy, 0, 1);
    for (let row = 0; row < MAX_BATCH_READS; row++) {
      const at = (slot * MAX_BATCH_READS + row) * READ.columns;
      const offset = reads[at + READ.offset];
      const length = reads[at + READ.length];
      if (length === 0) break;
      if (tracer) tracer.current = reads[at + READ.traceParent] || null;
      const span = tracer?.begin("nt", "request", offset, length, { note: "served by a worker" });
      try {
        if (Atomics.load(this.#cancelled, slot * MAX_BATCH_READS + row)) throw cancellation();
        const memory = reads[at + READ.buffer] === STAGED ? this.setup.staging : this.#buffers[reads[at + READ.buffer]];
        const target = new Uint8Array(memory, reads[at + READ.at], length);
        readStream(
          this.#cache,
          this.#stream(reads[at + READ.stream]),
          offset,
          target,
          reads[at + READ.unbuffered] === 1,
        );
      } catch (error) {
        (failures ??= {})[row] = packError(error);
      }
      tracer?.end(span, { status: statusName(failures?.[row]?.status ?? STATUS.SUCCESS) });
    }
    Atomics.store(this.#busy, 0, 0);
    const notes = this.#takeNotes();
    this.send(failures || notes ? { kind: "reads", slot, failures, ...notes } : slot);
    Atomics.add(this.#answered, 0, 1);
  }

  #stream(key: number): CachedStream {
    const stream = this.#streams.get(key)!;
    return stream.mapped ??= this.#map(stream);
  }

  #map({ media, ref }: StreamDefinition): CachedStream {
    return new CachedStream(traced("fs", "open", "the stream on this worker", () => this.#open(media).map(ref)));
  }

  async #serveJob({ id, name, media, input, ticket, traceOrigin }: JobOrder): Promise<void> {
    let reply: JobReply;
    try {
      if (!this.#jobs.has(name)) this.#jobs.set(name, this.loadJob(name));
      const job = await this.#jobs.get(name)!;
      this.#trace(traceOrigin);
      reply = { kind: "job", id, output: !ticket || takeTicket(ticket) ? job(this.#open(media), input) : undefined };
    } catch (error) {
      reply = { kind: "job", id, failure: packError(error) };
    }
    this.send({ ...reply, ...this.#takeNotes() });
    Atomics.add(this.#answered, 0, 1);
  }
}
