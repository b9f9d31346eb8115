import { counted, humanSize } from "../text/size.ts";
import { formatDuration, isPreparation, type TraceNode } from "./tree.ts";

/** A step, with the later siblings that went the same way and are not shown. */
export interface FoldedNode {
  readonly node: TraceNode;
  readonly children: readonly FoldedNode[];
  readonly repeats: readonly TraceNode[];
}

/** Steps of one shape did the same things, whatever the offsets, for `depth` levels down. */
function shapeOf({ event, children }: TraceNode, depth: number): string {
  const { layer, op, name, status, error, file } = event;
  const own = `${layer} ${op} ${status} ${file} ${error !== undefined}`;
  // What a piece of metadata is says more than how it was read.
  if (isPreparation(event)) return `${own} ${name}`;
  return depth === 0 ? own : `${own}(${[...new Set(children.map((child) => shapeOf(child, depth - 1)))].sort()})`;
}

/** Keeps the first `kept` siblings of each shape, and folds the rest into the last of those. */
export function fold(nodes: readonly TraceNode[], kept: number, depth: number): FoldedNode[] {
  const folded: FoldedNode[] = [];
  const groups = new Map<string, { count: number; repeats: TraceNode[] }>();
  for (const node of nodes) {
    const shape = shapeOf(node, depth);
    const group = groups.get(shape) ?? { count: 0, repeats: [] };
    groups.set(shape, group);
    if (++group.count > kept) group.repeats.push(node);
    else {folded.push({
        node,
        children: fold(node.children, kept, depth),
        repeats: group.count === kept ? group.repeats : [],
      });}
  }
  return folded;
}

export function describeRepeats(repeats: readonly TraceNode[]): string {
  const sum = (key: "length" | "duration"): number => repeats.reduce((total, { event }) => total + event[key], 0);
  return `${counted(repeats.length, "more step")} like this: ${humanSize(sum("length"))} in ${
    formatDuration(sum("duration"))
  }`;
}

export function hostReadsUnder({ event, children }: TraceNode): number {
  return children.reduce((total, child) => total + hostReadsUnder(child), Number(event.layer === "host"));
}
