// A deterministic automaton whose states are made when the text first leads to them. It looks at each unit once.
import type { Alphabet } from "./alphabet.ts";
import { OP, type Step } from "./program.ts";
import { edgeHolds } from "./tree.ts";

/** The states are dropped when their table cells and steps come to this many, which bounds memory at some 30 MB. */
const MAX_CELLS = 2 << 20;
const UNKNOWN = -1;
/** The state from which nothing can match. */
const DEAD = 0;

interface State {
  /** The steps that are under way, the preferred one first. */
  readonly steps: readonly Step[];
  /** The `SIDE` of the unit that was taken last. */
  readonly side: number;
}

/** How a run from a fixed start ended. */
export interface Attempt {
  /** Of the preferred match; 0 if there is none. */
  readonly length: number;
  /** Whether it had to look at much of the text. */
  readonly wasCostly: boolean;
}

export const COSTLY_STEPS = 64;

export class Automaton {
  /**
   * A row for each state and a column for each class. A state is known by where its row starts. A cell holds twice the
   * next state, plus 1 if a match ends just before this unit: edges cannot be decided until the unit has been seen.
   */
  #table = new Int32Array(1024);
  #states: State[] = [];
  #rows = new Map<string, number>();
  #startRows: number[] = [];
  #cells = 0;
  #visit = 0;
  readonly #columns: number;

  /** An `anchored` automaton follows matches from its first position only. The others start one at every unit. */
  constructor(readonly entry: Step, readonly alphabet: Alphabet, readonly kind: "anchored" | "forward" | "backward") {
    this.#columns = alphabet.outside + 1;
    this.#dropStates();
  }

  #dropStates(): void {
    [this.#states, this.#rows, this.#startRows, this.#cells] = [[], new Map(), [], 0];
    this.#rowOf({ steps: [], side: 0 });
  }

  #rowOf(state: State): number {
    const key = state.steps.length === 0 ? "" : `${state.side} ${state.steps.map((step) => step.id).join()}`;
    let row = this.#rows.get(key);
    if (row !== undefined) return row;
    this.#rows.set(key, row = (this.#states.push(state) - 1) * this.#columns);
    this.#cells += this.#columns + state.steps.length;
    const end = row + this.#columns;
    if (end > this.#table.length) this.#table = new Int32Array(this.#table.buffer.transfer(2 * end * 4));
    this.#table.fill(UNKNOWN, row, end);
    return row;
  }

  #start(side: number): number {
    return this.#startRows[side] ??= this.#rowOf({ steps: [this.entry], side });
  }

  #cell(row: number, unitClass: number): number {
    const cell = this.#table[row + unitClass];
    return cell === UNKNOWN ? this.#work(row, unitClass) : cell;
  }

  /** Works a cell out. It may drop all states, so only the row in the result is valid afterwards. */
  #work(row: number, unitClass: number): number {
    const state = this.#states[row / this.#columns];
    if (this.#cells > MAX_CELLS) {
      this.#dropStates();
      row = this.#rowOf(state);
    }
    const side = this.alphabet.sideOf[unitClass];
    const [before, after] = this.kind === "backward" ? [side, state.side] : [state.side, side];
    const next = new Set<Step>();
    const visit = ++this.#visit;
    let matched = 0;
    for (let todo = state.steps.toReversed(), step; (step = todo.pop());) {
      if (step.visit === visit) continue;
      step.visit = visit;
      if (step.op === OP.unit && step.members[unitClass]) next.add(step.next);
      else if (step.op === OP.split) todo.push(step.other, step.next);
      else if (step.op === OP.edge && edgeHolds(step.value, before, after)) todo.push(step.next);
      else if (step.op === OP.match) {
        matched = 1;
        // A backtracking engine would never come to the ways that it prefers less.
        if (this.kind === "anchored") break;
      }
    }
    const steps = this.kind === "anchored" ? [...next] : [...next.add(this.entry)].sort((a, b) => a.id - b.id);
    const cell = 2 * this.#rowOf({ steps, side }) + matched;
    return this.#table[row + unitClass] = cell;
  }

  /** Backward: writes where matches that lie between `start` and `end` begin, the last first, and gives the new count. */
  collectStarts(bytes: Uint8Array, start: number, end: number, found: Int32Array, count: number): number {
    const { alphabet, alphabet: { classOf, width } } = this;
    let row = this.#start(alphabet.sideAt(bytes, end));
    let table = this.#table;
    for (let at = end - width; at >= start; at -= width) {
      const unitClass = classOf[width === 1 ? bytes[at] : bytes[at] | bytes[at + 1] << 8];
      let cell = table[row + unitClass];
      // Most units change nothing, and the processor can run ahead as long as `row` is not written.
      if (cell === 2 * row) continue;
      if (cell === UNKNOWN) {
        cell = this.#work(row, unitClass);
        table = this.#table;
      }
      if (cell & 1) found[count++] = at + width;
      row = cell >> 1;
    }
    if (this.#cell(row, alphabet.classAt(bytes, start - width)) & 1) found[count++] = start;
    return count;
  }

  /** Forward: the first position at which a match from `start` or later ends, or else the end of the text. */
  firstEnd(bytes: Uint8Array, start: number): number {
    const { alphabet } = this;
    let at = start;
    for (let row = this.#start(alphabet.sideAt(bytes, at - alphabet.width)); at < bytes.length; at += alphabet.width) {
      const cell = this.#cell(row, alphabet.classAt(bytes, at));
      if (cell & 1) break;
      row = cell >> 1;
    }
    return at;
  }

  /** Anchored: the match at `start`. One that would run past `limit` is matched as if the text ended there. */
  matchAt(bytes: Uint8Array, start: number, limit: number): Attempt {
    const { alphabet, alphabet: { width } } = this;
    let [at, end] = [start, start];
    for (let row = this.#start(alphabet.sideAt(bytes, at - width)); row !== DEAD; at += width) {
      const last = at + width > limit ? this.#states[row / this.#columns] : undefined;
      const cell = this.#cell(row, alphabet.classAt(bytes, at));
      row = cell >> 1;
      if (cell & 1 || (last && row !== DEAD && this.#cell(this.#rowOf(last), alphabet.outside) & 1)) end = at;
      if (last) break;
    }
    return { length: end - start, wasCostly: at - start > COSTLY_STEPS };
  }
}
