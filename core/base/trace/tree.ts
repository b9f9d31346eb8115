import { counted, grouped, hex, humanSize } from "../text/size.ts";
import type { TraceEvent, TraceLayer } from "./tracer.ts";

/** From the call down. */
export const LAYERS: readonly TraceLayer[] = ["nt", "cache", "fs", "partition", "container", "host"];

export interface TraceNode {
  readonly event: TraceEvent;
  readonly children: TraceNode[];
}

/** Puts events, in any order, under their parents. One whose parent is missing becomes a root. */
export function buildTree(events: Iterable<TraceEvent>): TraceNode[] {
  const nodes = new Map<number, TraceNode>();
  const roots: TraceNode[] = [];
  // A parent begins before its children, so taking them in that order also rules out loops in a damaged file.
  for (const event of inOrder(events)) {
    const node = { event, children: [] };
    (nodes.get(event.parent!)?.children ?? roots).push(node);
    nodes.set(event.id, node);
  }
  return roots;
}

/** By start, parents before their children. */
export function inOrder(events: Iterable<TraceEvent>): TraceEvent[] {
  return [...events].sort((a, b) => a.start - b.start || a.id - b.id);
}

const PREPARATION = ["open", "layout", "recognise", "mount", "lookup", "metadata"];

/** Whether a step finds the way to the bytes, rather than moves them. */
export function isPreparation(event: TraceEvent): boolean {
  return PREPARATION.includes(event.op);
}

export function threadName(thread: number): string {
  return thread === 0 ? "caller" : `worker ${thread}`;
}

/** `850 µs`, `1.2 ms`, `3.4 s`. */
export function formatDuration(microseconds: number): string {
  if (microseconds < 1000) return `${Math.round(microseconds)} µs`;
  return microseconds < 1e6 ? `${(microseconds / 1e3).toFixed(1)} ms` : `${(microseconds / 1e6).toFixed(2)} s`;
}

const EXTENT_WORDS: Readonly<Record<string, string>> = {
  resident: "is resident",
  compressed: "is compressed",
  hole: "is a hole, filled with zeros",
  uninitialized: "was never written, filled with zeros",
  unreadable: "cannot be read",
};

function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

function mainClause(event: TraceEvent): string {
  const { layer, op, name, status, information, lowerOffset } = event;
  const range = `${humanSize(event.length)} at ${event.offset < 0 ? event.offset : hex(event.offset)}`;
  const outcome = `${status}${information === undefined ? "" : `, ${counted(information, "byte")}`}`;
  if (layer === "nt") {
    if (op === "complete") return `completed: ${outcome}`;
    return op === "request" ? `worker ${event.thread} reads ${range}` : `${op} ${name ?? range} → ${outcome}`;
  }
  if (layer === "host") return `read ${range} of ${baseName(event.file ?? "")}`;
  if (layer === "cache") return `${op}: ${range}`;
  if (op === "metadata") return `read ${name} (${humanSize(event.length)})`;
  if (op === "layout") return "read the partition table";
  if (op === "open") return `open ${baseName(name ?? "")}`;
  if (op === "decode") return `decode ${humanSize(event.length)} of ${name}`;
  if (op === "decrypt") return `decrypt ${range} with ${name}`;
  if (op === "data") return `${name}: ${range} → ${hex(lowerOffset ?? 0)}`;
  return op in EXTENT_WORDS ? `${name}: ${range} ${EXTENT_WORDS[op]}` : `${op} ${name}`;
}

/** One line for people. It holds text from the image. */
export function describeEvent(event: TraceEvent): string {
  const note = event.op === "request" ? undefined : event.note;
  return mainClause(event) + (note ? ` (${note})` : "") + (event.error ? `: ${event.error}` : "");
}

/** The totals of a trace. */
export interface TraceSummary {
  readonly calls: number;
  readonly bytesAsked: number;
  readonly bytesRead: number;
  readonly hostReads: number;
  readonly hostBytes: number;
  readonly cacheHits: number;
  readonly cacheMisses: number;
  /** Microseconds spent in each layer itself, without the layers it called. */
  readonly timeByLayer: Readonly<Record<TraceLayer, number>>;
}

export function summarize(events: readonly TraceEvent[]): TraceSummary {
  const byId = new Map(events.map((event) => [event.id, event]));
  const timeByLayer = { nt: 0, cache: 0, fs: 0, partition: 0, container: 0, host: 0 };
  const totals = { calls: 0, bytesAsked: 0, bytesRead: 0, hostReads: 0, hostBytes: 0, cacheHits: 0, cacheMisses: 0 };
  for (const event of events) {
    const { layer, op, length, duration } = event;
    const parent = byId.get(event.parent!);
    timeByLayer[layer] += duration;
    if (parent?.thread === event.thread && op !== "complete") timeByLayer[parent.layer] -= duration;
    if (op.startsWith("NtReadFile")) {
      totals.calls++;
      totals.bytesAsked += length;
    } else if (op === "complete") totals.bytesRead += event.information ?? 0;
    else if (layer === "host") {
      totals.hostReads++;
      totals.hostBytes += length;
    } else if (op === "hit") totals.cacheHits++;
    else if (op === "miss" || op === "read-ahead") totals.cacheMisses++;
  }
  return { ...totals, timeByLayer };
}

/** The summary as labelled lines. */
export function describeSummary(summary: TraceSummary): [label: string, text: string][] {
  const { calls, bytesAsked, bytesRead, hostReads, hostBytes, cacheHits, cacheMisses, timeByLayer } = summary;
  const times = LAYERS.map((layer) => `${layer} ${formatDuration(Math.max(0, timeByLayer[layer]))}`);
  return [
    ["Reads", `${counted(calls, "call")} asked for ${counted(bytesAsked, "byte")} and got ${grouped(bytesRead)}`],
    ["Host", `${counted(hostReads, "read")} of ${humanSize(hostBytes)} in all, metadata included`],
    ["Cache", `${counted(cacheHits, "hit")}, ${counted(cacheMisses, "miss", "misses")}`],
    ["Time", times.join(", ")],
  ];
}
