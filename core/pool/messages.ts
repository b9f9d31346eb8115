// What the pool and its workers say to each other.
import type { PackedError } from "../base/error/error.ts";
import type { Finding } from "../base/error/finding.ts";
import type { FlagNames } from "../base/error/option.ts";
import type { TraceEvent } from "../base/trace/tracer.ts";
import type { FileStamp } from "../host/stamp.ts";
import type { VolumeSpec } from "../volume/layer.ts";
import type { MediaSpec, StreamRef } from "../volume/media.ts";
import type { Ticket } from "./ticket.ts";

/** A batch lies in shared memory as a row of numbers for each read: far cheaper than sending objects. */
export const READ = {
  stream: 0,
  offset: 1,
  length: 2,
  unbuffered: 3,
  buffer: 4,
  at: 5,
  traceParent: 6,
  columns: 7,
} as const;
/** In the `buffer` column: the bytes go to the batch's staging area, for the pool to copy to an ordinary buffer. */
export const STAGED = -1;

export const MAX_BATCH_READS = 32;
export const MAX_BATCH_BYTES = 1 << 20;
/** One batch runs while the next waits, so a worker is never idle for a round trip. */
export const BATCHES_PER_WORKER = 2;

/** What a worker is started with. */
export interface WorkerSetup {
  readonly thread: number;
  readonly cacheSize: number;
  readonly flagNames: FlagNames | undefined;
  /** `MAX_BATCH_BYTES` for each batch slot. */
  readonly staging: SharedArrayBuffer;
  /** A byte for each read of each batch slot, set to ask that it be skipped. */
  readonly cancelled: SharedArrayBuffer;
  /** Float64: `MAX_BATCH_READS` rows for each batch slot. Fewer are ended by a row of length 0. */
  readonly rows: SharedArrayBuffer;
  /** One byte, set while the worker is inside a batch. */
  readonly busy: SharedArrayBuffer;
  /** One Int32: how many jobs and batches the worker has answered. */
  readonly answered: SharedArrayBuffer;
}

/** An image, by a number that both sides use. */
export interface MediaKey {
  readonly id: number;
  readonly spec: MediaSpec;
  /** Tells whether the files at those paths are still the same. */
  readonly stamp: readonly FileStamp[];
  /** The volumes that have been discovered, so that no worker has to do that again. */
  readonly volumes: readonly VolumeSpec[];
}

export interface StreamDefinition {
  readonly key: number;
  readonly media: MediaKey;
  readonly ref: StreamRef;
}

/** A batch that brings new streams or buffers, or is traced. Any other is sent as just the number of its slot. */
export interface BatchOrder {
  readonly kind: "reads";
  readonly slot: number;
  /** The buffers that the `buffer` column indexes from now on, if they have changed. */
  readonly buffers: SharedArrayBuffer[] | undefined;
  readonly forgetStreams: boolean;
  readonly streams: StreamDefinition[];
  /** Set while tracing. */
  readonly traceOrigin: number | undefined;
}

/** Work that runs whole on a worker, such as extracting some files. It reads through NtReadFile there. */
export interface JobOrder {
  readonly kind: "job";
  readonly id: number;
  readonly name: string;
  readonly media: MediaKey;
  readonly input: unknown;
  /** If its sender has taken this, the job is answered without being run. */
  readonly ticket: Ticket | undefined;
  readonly traceOrigin: number | undefined;
}

/** Asks a worker to close its files, and to answer with the same once it has. */
export interface Stop extends Notes {
  readonly kind: "stop";
}

export type Order = number | BatchOrder | JobOrder | Stop;

/** Trace events and findings from the worker, for the pool's thread to pass on. */
export interface Notes {
  readonly events?: TraceEvent[];
  readonly findings?: { readonly media: number; readonly finding: Finding }[];
}

/** A batch with nothing to report is answered with the bare number of its slot. */
export interface BatchReply extends Notes {
  readonly kind: "reads";
  readonly slot: number;
  /** By row. All other reads succeeded. */
  readonly failures?: Record<number, PackedError>;
}

export interface JobReply extends Notes {
  readonly kind: "job";
  readonly id: number;
  readonly output?: unknown;
  readonly failure?: PackedError;
}

export type Reply = number | BatchReply | JobReply | Stop;
