// Matching for expressions with lookarounds or backreferences, which no automaton can run. Its work is rationed.
import { u16 } from "../../../base/layout/bytes.ts";
import type { Alphabet } from "./alphabet.ts";
import { type Attempt, COSTLY_STEPS } from "./automaton.ts";
import { OP, type Step } from "./program.ts";
import { edgeHolds, SIDE } from "./tree.ts";

const NO_MATCH = -1;
const GAVE_UP = -2;
const UNSET = -1;

export class Backtracker {
  /** How many steps it may still take. */
  allowance = 0;
  readonly #slots: number[];
  #bytes: Uint8Array = new Uint8Array(0);
  /** A stack of the steps not yet tried, and of the slots to put back on the way there. Each has its position. */
  readonly #pending: (Step | number)[] = [];
  readonly #positions: number[] = [];

  /** With `mayBeCut`, matches can be longer than the limit, where the text then counts as ended. */
  constructor(readonly entry: Step, readonly alphabet: Alphabet, groups: number, readonly mayBeCut: boolean) {
    this.#slots = new Array<number>(2 * groups).fill(UNSET);
  }

  /** The match at `start` that ends by `limit`. Undefined if the allowance ran out first. */
  matchAt(bytes: Uint8Array, start: number, limit: number): Attempt | undefined {
    this.#bytes = bytes;
    for (let slot = 0; slot < this.#slots.length; slot++) this.#slots[slot] = UNSET;
    const before = this.allowance;
    const end = this.#run(this.entry, start, limit, 0);
    if (end === GAVE_UP) return undefined;
    return { length: Math.max(0, end - start), wasCostly: before - this.allowance > COSTLY_STEPS };
  }

  #push(top: number, stepOrSlot: Step | number, position: number): number {
    this.#pending[top] = stepOrSlot;
    this.#positions[top] = position;
    return top + 1;
  }

  /** Gives where the match ends. It uses the stack from `base` up. */
  #run(step: Step, at: number, limit: number, base: number): number {
    const { alphabet, alphabet: { width } } = this;
    const [bytes, slots] = [this.#bytes, this.#slots];
    for (let top = base; this.allowance-- > 0;) {
      let holds = true;
      let next = step.next;
      switch (step.op) {
        case OP.match:
          return at;
        case OP.unit:
          holds = step.members[alphabet.classAt(bytes, step.backward ? at - width : at)] === 1;
          at += step.backward ? -width : width;
          break;
        case OP.split:
          top = this.#push(top, step.other, at);
          break;
        case OP.edge: {
          const before = alphabet.sideAt(bytes, at - width);
          holds = edgeHolds(step.value, before, alphabet.sideAt(bytes, at)) ||
            (this.mayBeCut && at + width > limit && edgeHolds(step.value, before, SIDE.nothing));
          break;
        }
        case OP.look: {
          // What its groups take must be undone if a later step fails.
          for (let slot = 0; slot < slots.length; slot++) top = this.#push(top, slot, slots[slot]);
          const end = this.#run(step.other, at, bytes.length, top);
          if (end === GAVE_UP) return end;
          holds = (end === NO_MATCH) === (step.value === 1);
          break;
        }
        case OP.save:
        case OP.forget:
          top = this.#push(top, step.value, slots[step.value]);
          slots[step.value] = step.op === OP.save ? at : UNSET;
          break;
        case OP.reference: {
          const [from, to] = [slots[2 * step.value], slots[2 * step.value + 1]];
          if (from === UNSET || to === UNSET || from === to) next = step.other;
          else {
            holds = this.#repeats(from, to, step.backward ? at - (to - from) : at, step.ignoreCase);
            at += step.backward ? from - to : to - from;
          }
          break;
        }
        default:
          holds = false;
      }
      if (holds && at <= limit) step = next;
      else {
        let pending: Step | number | undefined;
        while (top-- > base && typeof (pending = this.#pending[top]) === "number") {
          slots[pending] = this.#positions[top];
        }
        if (top < base) return NO_MATCH;
        step = pending as Step;
        at = this.#positions[top];
      }
    }
    return GAVE_UP;
  }

  /** Whether the text from `from` to `to` stands at `at` again. */
  #repeats(from: number, to: number, at: number, ignoreCase: boolean): boolean {
    const [bytes, { width }] = [this.#bytes, this.alphabet];
    if (at < 0 || at + to - from > bytes.length) return false;
    for (; from < to; from += width, at += width, this.allowance--) {
      const one = width === 1 ? bytes[from] : u16(bytes, from);
      const other = width === 1 ? bytes[at] : u16(bytes, at);
      if (one !== other && !(ignoreCase && upperCase(one) === upperCase(other))) return false;
    }
    return true;
  }
}

function upperCase(unit: number): string {
  return String.fromCharCode(unit).toUpperCase();
}
