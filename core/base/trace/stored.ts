import { NtError } from "../error/error.ts";
import { notice, type Report } from "../error/finding.ts";
import { STATUS } from "../error/status.ts";
import type { TraceEvent } from "./tracer.ts";
import { LAYERS } from "./tree.ts";

/** On every line, so that any part of a trace that was cut or filtered still opens. */
const TRACE_VERSION = 1;

/** An event as a line of a trace file holds it. */
export function storedEvent(event: TraceEvent): TraceEvent & { readonly version: number } {
  return { version: TRACE_VERSION, ...event };
}

export function isTraceFile(start: string): boolean {
  return /^\{"version":\d+,"id":\d+,"parent":/.test(start);
}

const NUMBERS = ["id", "offset", "length", "thread", "start", "duration"];
const OPTIONAL: Readonly<Record<string, string>> = {
  parent: "number",
  information: "number",
  lowerOffset: "number",
  name: "string",
  note: "string",
  status: "string",
  file: "string",
  error: "string",
};

function problemOf(line: Record<string, unknown>): string | undefined {
  if (typeof line.version !== "number") return "has no version";
  if (line.version > TRACE_VERSION) return `has version ${line.version}, and this ntread reads up to ${TRACE_VERSION}`;
  if (!LAYERS.some((layer) => layer === line.layer) || typeof line.op !== "string") return "has no layer or no op";
  const bad = NUMBERS.find((key) => !Number.isFinite(line[key])) ??
    Object.keys(OPTIONAL).find((key) => (line[key] ?? null) !== null && String(typeof line[key]) !== OPTIONAL[key]);
  return bad && `has a missing or bad "${bad}"`;
}

/** Reads a trace file. A last line that was cut short, as a killed run leaves it, is a notice. */
export function parseTrace(text: string, name: string, report: Report): TraceEvent[] {
  const lines = text.split("\n");
  const events: TraceEvent[] = [];
  for (const [index, line] of lines.entries()) {
    if (line.trim() === "") continue;
    let problem: string | undefined;
    try {
      const parsed = JSON.parse(line);
      problem = problemOf(parsed);
      if (!problem) events.push(parsed);
    } catch {
      if (index === lines.length - 1 && events.length > 0) {
        report(notice(`${name}: the last line is cut short, and is left out`));
      } else problem = "is not a JSON object";
    }
    if (problem) throw new NtError(STATUS.INVALID_PARAMETER, `${name} is not a trace: line ${index + 1} ${problem}`);
  }
  return events;
}
