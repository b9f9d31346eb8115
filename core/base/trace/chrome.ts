import { safeJson } from "../text/escape.ts";
import type { TraceEvent } from "./tracer.ts";
import { inOrder, threadName } from "./tree.ts";

const START = '{"otherData":{"generator":"ntread"},"displayTimeUnit":"ms","traceEvents":[';

export function isChromeTrace(start: string): boolean {
  return start.startsWith(START);
}

/** The Trace Event format, for Perfetto and chrome://tracing, with a track for each thread. */
export function* chromeTrace(events: readonly TraceEvent[]): Generator<string> {
  yield `${START}\n${safeJson({ ph: "M", pid: 1, tid: 0, name: "process_name", args: { name: "ntread" } })}`;
  for (const tid of new Set(events.map((event) => event.thread))) {
    yield `,\n${safeJson({ ph: "M", pid: 1, tid, name: "thread_name", args: { name: threadName(tid) } })}`;
  }
  for (const { layer, op, thread, start, duration, ...args } of inOrder(events)) {
    yield `,\n${
      safeJson({ ph: "X", pid: 1, tid: thread, cat: layer, name: `${layer} ${op}`, ts: start, dur: duration, args })
    }`;
  }
  yield "\n]}\n";
}
