import { counted, escapeText, type TraceEvent, type TraceLayer } from "../../core/base/mod.ts";
import {
  buildTree,
  describeEvent,
  describeRepeats,
  describeSummary,
  fold,
  type FoldedNode,
  formatDuration,
  hostReadsUnder,
  isPreparation,
  summarize,
} from "../../core/base/trace/mod.ts";
import type { Paint, StyleName } from "./style.ts";

const LAYER_STYLES: Readonly<Record<TraceLayer, StyleName>> = {
  nt: "blue",
  cache: "magenta",
  fs: "green",
  partition: "yellow",
  container: "cyan",
  host: "bold",
};
/** From the least folding to the most: how many like steps are shown, and how deep they must be alike. */
const FOLDINGS = [[3, 8], [1, 8], [1, 2], [1, 0]] as const;
const TIME_WIDTH = 8;
const LAYER_WIDTH = 9;

function* treeLines(
  nodes: readonly FoldedNode[],
  indent: string | undefined,
  all: boolean,
  paint: Paint,
): Generator<string> {
  for (const [index, { node, children, repeats }] of nodes.entries()) {
    const { event } = node;
    const isLast = index === nodes.length - 1;
    const branch = (last: boolean): string => indent === undefined ? "" : paint("dim", indent + (last ? "└ " : "├ "));
    // A name's lookup shows which records and blocks it read. Other preparation gets one line.
    const closed = !all && isPreparation(event) && event.op !== "lookup" && !event.error;
    const reads = closed ? hostReadsUnder(node) : 0;
    const text = escapeText(describeEvent(event));
    yield `${paint("dim", formatDuration(event.duration).padStart(TIME_WIDTH))}  ${
      paint(LAYER_STYLES[event.layer], event.layer.padEnd(LAYER_WIDTH))
    }  ${branch(isLast && repeats.length === 0)}${event.error ? paint("red", text) : text}${
      reads > 0 ? paint("dim", `  [${counted(reads, "host read")}]`) : ""
    }`;
    const below = indent === undefined ? "" : indent + (isLast && repeats.length === 0 ? "  " : "│ ");
    if (!closed) yield* treeLines(children, below, all, paint);
    if (repeats.length > 0) {
      yield " ".repeat(TIME_WIDTH + LAYER_WIDTH + 4) + branch(isLast) + paint("dim", `… ${describeRepeats(repeats)}`);
    }
  }
}

/** The tree and its summary. Repeats are folded as far as it takes to fit `height` lines; undefined shows all. */
export function* traceLines(
  events: readonly TraceEvent[],
  height: number | undefined,
  paint: Paint,
): Generator<string> {
  const roots = buildTree(events);
  const summary = describeSummary(summarize(events)).map(([label, text]) =>
    `${paint("bold", label.padEnd(5))}  ${text}`
  );
  if (height === undefined) yield* treeLines(fold(roots, Infinity, 0), undefined, true, paint);
  else {
    const room = height - summary.length - 1;
    let lines: string[] = [];
    for (const [kept, depth] of FOLDINGS) {
      lines = [...treeLines(fold(roots, kept, depth), undefined, false, paint)];
      if (lines.length <= room) break;
    }
    if (lines.length > room) {
      // The end says how the read came out, so the cut is made before it.
      const cut = lines.length - room + 1;
      lines.splice(room - 4, cut, paint("dim", `… ${counted(cut, "more line")}; --all shows every step`));
    }
    yield* lines;
  }
  yield "";
  yield* summary;
}
