import { nodesOf, SIDE, type Tree, type UnitRuns } from "./tree.ts";

const WORD_RUNS: UnitRuns = [0x30, 0x3a, 0x41, 0x5b, 0x5f, 0x60, 0x61, 0x7b];
const NEWLINE_RUNS: UnitRuns = [0x0a, 0x0b, 0x0d, 0x0e, 0x2028, 0x202a];

/** Sorts code units into classes that an expression cannot tell apart, which keeps an automaton's table small. */
export class Alphabet {
  readonly classOf: Uint16Array;
  /** The class that stands for the start or the end of the text. It is the last. */
  readonly outside: number;
  /** A `SIDE` for each class. */
  readonly sideOf: Uint8Array;
  readonly #firstUnits: number[];
  readonly #members = new Map<UnitRuns, Uint8Array>();

  /** `width` is the size of a code unit in bytes. */
  constructor(tree: Tree, readonly width: 1 | 2) {
    this.classOf = new Uint16Array(256 ** width);
    const borders = nodesOf(tree).flatMap((node) => node.kind === "unit" ? node.runs : []);
    this.#firstUnits = [...new Set([0, ...WORD_RUNS, ...NEWLINE_RUNS, ...borders])]
      .filter((unit) => unit < this.classOf.length).sort((a, b) => a - b);
    this.#firstUnits.forEach((first, index, all) => this.classOf.fill(index, first, all[index + 1]));
    this.outside = this.#firstUnits.length;
    const [word, newline] = [this.membersOf(WORD_RUNS), this.membersOf(NEWLINE_RUNS)];
    this.sideOf = word.map((isWord, index) => isWord ? SIDE.word : newline[index] ? SIDE.newline : SIDE.other);
    this.sideOf[this.outside] = SIDE.nothing;
  }

  /** For each class, 1 if its units lie in the runs. */
  membersOf(runs: UnitRuns): Uint8Array {
    let members = this.#members.get(runs);
    if (members) return members;
    this.#members.set(runs, members = new Uint8Array(this.outside + 1));
    for (let i = 0; i < runs.length && runs[i] < this.classOf.length; i += 2) {
      members.fill(1, this.classOf[runs[i]], this.classOf[runs[i + 1]] ?? this.outside);
    }
    return members;
  }

  /** The class of the unit that starts at `bytes[at]`. */
  classAt(bytes: Uint8Array, at: number): number {
    if (at < 0 || at + this.width > bytes.length) return this.outside;
    return this.classOf[this.width === 1 ? bytes[at] : bytes[at] | bytes[at + 1] << 8];
  }

  sideAt(bytes: Uint8Array, at: number): number {
    return this.sideOf[this.classAt(bytes, at)];
  }
}
