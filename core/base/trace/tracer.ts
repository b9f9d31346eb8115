/** The layers of a read, from the call down. */
export type TraceLayer = "nt" | "cache" | "fs" | "partition" | "container" | "host";

/** What an event says beyond its place and time. Strings may hold text from the image. */
export interface TraceDetails {
  /** What the layer is acting on: a path, a partition, a container. */
  name?: string;
  /** The way taken or the reason, in a few words. */
  note?: string;
  /** On `nt` events, the name of the NTSTATUS. */
  status?: string;
  /** On `nt` events, the count in the status block. */
  information?: number;
  /** On `nt` calls, the arguments. */
  arguments?: Record<string, string | number | null>;
  /** On `host` events, the path. */
  file?: string;
  /** Where a `data` extent starts in the next layer down. */
  lowerOffset?: number;
  /** Why the step failed. */
  error?: string;
}

/** One step of a read. Times are in microseconds from the start of the trace. */
export interface TraceEvent extends TraceDetails {
  /** Steps of one thread are numbered in the order in which they begin. */
  id: number;
  /** The `id` of the step that it is part of. */
  parent: number | null;
  /** Whose step it is. */
  layer: TraceLayer;
  /** What was done, such as `NtReadFile`, `data` or `decode`. */
  op: string;
  /** In the layer's own bytes. */
  offset: number;
  /** In bytes. */
  length: number;
  /** 0 for the caller's thread; workers count from 1. */
  thread: number;
  /** When it began. */
  start: number;
  /** With the steps inside it. */
  duration: number;
}

/** Gets each event as it ends, so children come before their parent. */
export type TraceSink = (event: TraceEvent) => void;

/** Each thread numbers its events in a block of its own, so ids need no agreement between threads. */
const IDS_PER_THREAD = 1e10;
let eventsOnThisThread = 0;

/** Records the nested steps of one thread. */
export class Tracer {
  /** The step that new ones are placed under. */
  current: number | null = null;

  /** `origin` is the start of the trace in milliseconds since 1970, which all threads share. */
  constructor(
    readonly sink: TraceSink,
    readonly thread: number = 0,
    readonly origin: number = performance.timeOrigin + performance.now(),
  ) {}

  now(): number {
    return Math.round((performance.timeOrigin - this.origin + performance.now()) * 1e4) / 10;
  }

  /** Starts a step, which holds every step begun before its `end`. */
  begin(layer: TraceLayer, op: string, offset: number, length: number, details?: TraceDetails): TraceEvent {
    const id = this.thread * IDS_PER_THREAD + ++eventsOnThisThread;
    const { current: parent, thread } = this;
    this.current = id;
    return { id, parent, layer, op, offset, length, thread, start: this.now(), duration: 0, ...details };
  }

  end(event: TraceEvent | undefined, details?: TraceDetails): void {
    if (!event) return;
    event.duration = Math.round((this.now() - event.start) * 10) / 10;
    this.current = event.parent;
    this.sink(Object.assign(event, details));
  }

  /** A step with nothing inside it. */
  mark(layer: TraceLayer, op: string, offset: number, length: number, details?: TraceDetails): void {
    this.end(this.begin(layer, op, offset, length, details));
  }
}

/** This thread's tracer. Call it as `tracer?.begin(...)`: with tracing off, not even the arguments are made. */
export let tracer: Tracer | undefined;

/** Runs `work` as one step. For steps that happen once: the closure is made even with tracing off. */
export function traced<Result>(layer: TraceLayer, op: string, name: string, work: () => Result): Result {
  const span = tracer?.begin(layer, op, 0, 0, { name });
  try {
    return work();
  } finally {
    tracer?.end(span);
  }
}

export function setTracer(next: Tracer | undefined): void {
  tracer = next;
}
