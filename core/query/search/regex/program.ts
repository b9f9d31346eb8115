// An expression as a graph of steps (Thompson's construction), which the automata and the backtracker both run.
import type { Alphabet } from "./alphabet.ts";
import { longestOf, nodesOf, type Tree } from "./tree.ts";

/** Counts are written out, so nested ones multiply. This leaves room for several of the longest match. */
const MAX_STEPS = 500_000;

export const OP = {
  fail: 0,
  match: 1,
  /** Takes a unit whose class is in `members`. */
  unit: 2,
  /** Tries `next`, and then `other`. */
  split: 3,
  /** Goes on if the edge whose sides are `value` holds. */
  edge: 4,
  /** Goes on if `other` matches here, or with a `value` of 1 if it does not. */
  look: 5,
  /** Notes the position in slot `value`. Group N has slots 2N and 2N + 1. */
  save: 6,
  forget: 7,
  /** Takes the text of group `value` again. If that is empty, it goes on at `other`. */
  reference: 8,
} as const;

const NO_MEMBERS = new Uint8Array(0);

/** All kinds of step have the same fields, which keeps the loops over them fast. */
export class Step {
  next: Step;
  other: Step;
  members: Uint8Array = NO_MEMBERS;
  backward = false;
  ignoreCase = false;
  /** For whoever walks the graph: the last walk that came by. */
  visit = 0;

  constructor(readonly id: number, readonly op: number, readonly value: number, next?: Step, other?: Step) {
    this.next = next ?? this;
    this.other = other ?? this;
  }
}

class Compiler {
  #count = 0;
  readonly fail = this.#step(OP.fail, 0);
  readonly match = this.#step(OP.match, 0);

  constructor(readonly alphabet: Alphabet) {}

  #step(op: number, value: number, next?: Step, other?: Step): Step {
    if (this.#count === MAX_STEPS) throw new RangeError("the expression is too large once its counts are written out");
    return new Step(this.#count++, op, value, next, other);
  }

  /** The steps that match `tree` and then go on at `next`. */
  compile(tree: Tree, next: Step, backward: boolean): Step {
    switch (tree.kind) {
      case "unit":
        return Object.assign(this.#step(OP.unit, 0, next), { members: this.alphabet.membersOf(tree.runs), backward });
      case "sequence":
        return (backward ? tree.items : tree.items.toReversed())
          .reduce((rest, item) => this.compile(item, rest, backward), next);
      case "choice":
        return tree.items.map((item) => this.compile(item, next, backward))
          .reduceRight((rest, first) => this.#step(OP.split, 0, first, rest));
      case "repeat":
        return this.#repeat(tree, next, backward);
      case "edge":
        return this.#step(OP.edge, tree.sides, next);
      case "look":
        return this.#step(OP.look, Number(tree.negated), next, this.compile(tree.body, this.match, tree.behind));
      case "group": {
        const close = this.#step(OP.save, 2 * tree.number + Number(!backward), next);
        return this.#step(OP.save, 2 * tree.number + Number(backward), this.compile(tree.body, close, backward));
      }
      case "reference":
        return Object.assign(this.#step(OP.reference, tree.number, next, next), {
          backward,
          ignoreCase: tree.ignoreCase,
        });
    }
  }

  #repeat({ body, min, max, greedy }: Tree & { kind: "repeat" }, exit: Step, backward: boolean): Step {
    // In JavaScript, each round starts with its groups unset, and an optional round must take something.
    const slots = [...nodesOf(body)].flatMap((node) =>
      node.kind === "group" ? [2 * node.number, 2 * node.number + 1] : []
    );
    const round = (next: Step): Step =>
      slots.reduce((rest, slot) => this.#step(OP.forget, slot, rest), this.compile(body, next, backward));
    if (longestOf(body) === 0) return min > 0 ? round(exit) : exit;
    let first = exit;
    for (let left = max === Infinity ? 1 : max - min; left > 0; left--) {
      const split = this.#step(OP.split, 0, exit, exit);
      const next = max === Infinity ? split : first;
      split[greedy ? "next" : "other"] = this.nonEmpty(round(next), next);
      first = split;
    }
    for (let left = min; left > 0; left--) first = round(first);
    return first;
  }

  /** A copy of the steps from `entry` in which every way that reaches `end` without taking a unit fails. */
  nonEmpty(entry: Step, end: Step, copies: Map<Step, Step> = new Map()): Step {
    if (entry === end) return this.fail;
    if (entry.op === OP.unit || entry.op === OP.fail) return entry;
    let copy = copies.get(entry);
    if (copy) return copy;
    copies.set(entry, copy = this.#step(entry.op, entry.value, entry.next, entry.other));
    Object.assign(copy, { backward: entry.backward, ignoreCase: entry.ignoreCase });
    if (entry.op !== OP.reference) copy.next = this.nonEmpty(entry.next, end, copies);
    if (entry.op === OP.reference || entry.op === OP.split) copy.other = this.nonEmpty(entry.other, end, copies);
    return copy;
  }
}

/** The first step of an expression. Throws a RangeError if it is too large. */
export function compile(tree: Tree, alphabet: Alphabet, { backward = false, nonEmpty = false } = {}): Step {
  const compiler = new Compiler(alphabet);
  const entry = compiler.compile(tree, compiler.match, backward);
  return nonEmpty ? compiler.nonEmpty(entry, compiler.match) : entry;
}
