// A regular expression as plain data, which crosses to workers, and what can be told from its shape.

/** Code units as ascending pairs: the first of a run, and the one after its last. */
export type UnitRuns = readonly number[];

/** What stands on one side of a position. */
export const SIDE = { nothing: 0, newline: 1, word: 2, other: 3 } as const;

/** Bit `4 * before + after` of an edge's `sides` says whether it holds between those two. */
export function edgeHolds(sides: number, before: number, after: number): boolean {
  return (sides >> 4 * before + after & 1) === 1;
}

export type Tree =
  | { readonly kind: "unit"; readonly runs: UnitRuns }
  | { readonly kind: "sequence" | "choice"; readonly items: readonly Tree[] }
  | {
    readonly kind: "repeat";
    readonly body: Tree;
    readonly min: number;
    readonly max: number;
    readonly greedy: boolean;
  }
  /** `^`, `$`, `\b` or `\B`. */
  | { readonly kind: "edge"; readonly sides: number }
  | { readonly kind: "look"; readonly body: Tree; readonly behind: boolean; readonly negated: boolean }
  /** Only the groups that something refers to are kept. */
  | { readonly kind: "group"; readonly body: Tree; readonly number: number }
  | { readonly kind: "reference"; readonly number: number; readonly ignoreCase: boolean };

export const EMPTY: Tree = { kind: "sequence", items: [] };
const ANYTHING: Tree = {
  kind: "repeat",
  body: { kind: "unit", runs: [0, 0x10000] },
  min: 0,
  max: Infinity,
  greedy: true,
};

/** An automaton that may start anywhere needs states in proportion to the square of a count. */
const MAX_LOOSE_COUNT = 256;

/** A tree and all that is below it. */
export function* nodesOf(tree: Tree): Generator<Tree> {
  yield tree;
  for (const child of "items" in tree ? tree.items : "body" in tree ? [tree.body] : []) yield* nodesOf(child);
}

export function needsBacktracking(tree: Tree): boolean {
  return nodesOf(tree).some(({ kind }) => kind === "look" || kind === "reference");
}

/** The most units that a match can have. */
export function longestOf(tree: Tree): number {
  switch (tree.kind) {
    case "unit":
      return 1;
    case "sequence":
      return tree.items.reduce((sum, item) => sum + longestOf(item), 0);
    case "choice":
      return tree.items.reduce((most, item) => Math.max(most, longestOf(item)), 0);
    case "repeat":
      return longestOf(tree.body) * tree.max || 0;
    case "group":
      return longestOf(tree.body);
    default:
      return tree.kind === "reference" ? Infinity : 0;
  }
}

/** The fewest units that a match can have. */
export function shortestOf(tree: Tree): number {
  if (tree.kind === "unit") return 1;
  if (tree.kind === "repeat") return tree.min * shortestOf(tree.body);
  if (tree.kind === "group") return shortestOf(tree.body);
  if (tree.kind === "sequence") return tree.items.reduce((sum, item) => sum + shortestOf(item), 0);
  return tree.kind === "choice" ? tree.items.reduce((least, item) => Math.min(least, shortestOf(item)), Infinity) : 0;
}

/** An expression that matches all that `tree` does and perhaps more, and that needs no backtracking. */
export function loosened(tree: Tree, keepEdges: boolean): Tree {
  switch (tree.kind) {
    case "unit":
      return tree;
    case "sequence":
    case "choice":
      return { kind: tree.kind, items: tree.items.map((item) => loosened(item, keepEdges)) };
    case "repeat": {
      const max = tree.max > MAX_LOOSE_COUNT ? Infinity : tree.max;
      return { ...tree, body: loosened(tree.body, keepEdges), min: Math.min(tree.min, MAX_LOOSE_COUNT), max };
    }
    case "edge":
      return keepEdges ? tree : EMPTY;
    case "group":
      return loosened(tree.body, keepEdges);
    case "look":
      return EMPTY;
    case "reference":
      return ANYTHING;
  }
}

/** `x(?=y)` as `xy`, or with `behind` `(?<=x)y` as `xy`: the text that must be there, matched or not. */
export function withSurroundings(tree: Tree, behind: boolean): Tree {
  if (tree.kind !== "sequence") return tree;
  const index = behind ? 0 : tree.items.length - 1;
  const item = tree.items[index];
  if (item?.kind !== "look" || item.negated || item.behind !== behind) return tree;
  return { kind: "sequence", items: tree.items.with(index, item.body) };
}
