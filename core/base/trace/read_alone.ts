import type { TraceEvent } from "./tracer.ts";
import type { TraceNode } from "./tree.ts";

/** The calls of NtReadFile in a trace, without what had to be opened for them. */
export interface ReadAlone {
  readonly events: readonly TraceEvent[];
  /** Turns a time of the trace into how long the read had been worked on by then. */
  readonly clock: (time: number) => number;
}

interface Stretch {
  readonly start: number;
  end: number;
  /** The length of all the stretches before it. */
  readonly before: number;
}

function joined(spans: [start: number, end: number][]): Stretch[] {
  const stretches: Stretch[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = stretches.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else stretches.push({ start, end, before: last ? last.before + last.end - last.start : 0 });
  }
  return stretches;
}

export function readAlone(roots: readonly TraceNode[]): ReadAlone {
  const events: TraceEvent[] = [];
  const spans: [number, number][] = [];
  const visit = ({ event, children }: TraceNode): void => {
    // A worker opens the image and the file as the first step of its first request.
    const opening = children.findLast((child) => child.event.op === "open")?.event;
    events.push(event);
    if (event.layer === "nt") {
      spans.push([opening ? opening.start + opening.duration : event.start, event.start + event.duration]);
    }
    for (const child of children) if (child.event.op !== "open") visit(child);
  };
  roots.filter(({ event }) => event.op.startsWith("NtReadFile")).forEach(visit);
  const stretches = joined(spans);
  const clock = (time: number): number => {
    let [low, high] = [0, stretches.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (stretches[middle].start <= time) low = middle;
      else high = middle - 1;
    }
    const { start, end, before } = stretches[low];
    return before + Math.max(0, Math.min(time, end) - start);
  };
  return { events, clock };
}
