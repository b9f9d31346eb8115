// Finds the matches of an expression in time that is linear in the text, in three stages:
// 1. The vector scan finds the literals that a match must hold, and so the stretches that could hold one.
// 2. An automaton runs backward over those stretches, and notes where matches start.
// 3. A second automaton, or the backtracker where it must be, finds the end of the match at each start.
import type { Range } from "../../../base/error/error.ts";
import type { Encoding, Finder, Hit, Literal, Scanner } from "../literal.ts";
import { LiteralSet } from "../literal_set.ts";
import { Alphabet } from "./alphabet.ts";
import { Automaton } from "./automaton.ts";
import { Backtracker } from "./backtracker.ts";
import { compile } from "./program.ts";
import { requiredRows } from "./required.ts";
import { longestOf, loosened, needsBacktracking, nodesOf, shortestOf, type Tree, withSurroundings } from "./tree.ts";

/** With a literal more often than once in this many bytes, it is quicker to take the whole text. */
const MIN_LITERAL_SPACING = 24;

/** The backtracker earns steps with each byte that it passes, and can save only so many for a hard place. */
const STEPS_PER_BYTE = 256;
const MAX_SAVED_STEPS = 4 << 20;
/** When they run out, it gives up this many bytes and tries again with a few steps. */
const BYTES_GIVEN_UP = 4096;
const STEPS_AFTER_GIVING_UP = 64 << 10;

/** An expression over the code units of one encoding. */
export interface Expression {
  readonly encoding: Exclude<Encoding, "utf-8">;
  readonly tree: Tree;
}

/** Whether any of its matches is short enough. */
export function canMatch({ encoding, tree }: Expression, maxLength: number): boolean {
  return shortestOf(tree) * (encoding === "bytes" ? 1 : 2) <= maxLength;
}

/** One expression, compiled. */
class Matcher {
  readonly encoding: Encoding;
  readonly ends: Automaton | Backtracker;
  /** In bytes. */
  readonly maxLength: number;
  readonly #alphabet: Alphabet;
  readonly #starts: Automaton;
  readonly #firstEnds: Automaton;
  readonly #literals: LiteralSet | undefined;
  /** For each class, whether a match or the surroundings that it asks for can hold it. */
  readonly #isUsed: Uint8Array;
  /** How far those can reach from a literal, in bytes. */
  readonly #reach: number;

  constructor({ encoding, tree }: Expression, maxLength: number) {
    const width = encoding === "bytes" ? 1 : 2;
    const alphabet = this.#alphabet = new Alphabet(tree, width);
    const longest = width * longestOf(tree);
    this.encoding = encoding;
    this.maxLength = Math.min(maxLength, longest);
    const groups = nodesOf(tree).reduce((count, node) => count + Number(node.kind === "group"), 0);
    this.ends = needsBacktracking(tree)
      ? new Backtracker(compile(tree, alphabet), alphabet, groups, longest > maxLength)
      : new Automaton(compile(tree, alphabet), alphabet, "anchored");
    const ahead = withSurroundings(tree, false);
    const backward = compile(loosened(ahead, true), alphabet, { backward: true, nonEmpty: true });
    this.#starts = new Automaton(backward, alphabet, "backward");
    this.#firstEnds = new Automaton(compile(loosened(tree, false), alphabet, { nonEmpty: true }), alphabet, "forward");
    const whole = loosened(withSurroundings(ahead, true), true);
    const literals = requiredRows(whole)?.map((row): Literal => ({
      encoding,
      places: row.map((units) => units.map((unit) => Uint8Array.of(unit, unit >> 8).subarray(0, width))),
    }));
    this.#literals = literals && new LiteralSet(literals);
    this.#reach = width * longestOf(whole);
    this.#isUsed = new Uint8Array(alphabet.outside + 1);
    for (const node of nodesOf(whole)) {
      if (node.kind === "unit") alphabet.membersOf(node.runs).forEach((member, i) => this.#isUsed[i] |= member);
    }
  }

  /** Where its literals lie, in order. Undefined if they do not narrow the search. */
  #literalPositions(scanner: Scanner, size: number): Int32Array | undefined {
    const positions: number[] = [];
    const most = size / MIN_LITERAL_SPACING;
    const sawAll = this.#literals?.scan(scanner, 0, size, size, (_, at) => positions.push(at) <= most);
    return sawAll ? new Int32Array(positions).sort() : undefined;
  }

  /** The stretches around the literals that hold only units which the expression uses, as pairs of start and end. */
  #stretches(bytes: Uint8Array, positions: Int32Array, alignment: number): number[] {
    const [alphabet, isUsed, reach] = [this.#alphabet, this.#isUsed, this.#reach];
    const { width } = alphabet;
    const stretches: number[] = [];
    let end = alignment;
    for (const position of positions) {
      if (position % width !== alignment) continue;
      let start = position;
      while (start > end && position - start < reach && isUsed[alphabet.classAt(bytes, start - width)]) start -= width;
      if (start > end || stretches.length === 0) stretches.push(start, end = position);
      end = Math.max(end, position);
      while (end - position < reach && isUsed[alphabet.classAt(bytes, end)]) end += width;
      stretches[stretches.length - 1] = end;
    }
    return stretches;
  }

  /** Where matches may start, the last first: one list for each way in which units can be aligned. */
  startsIn(scanner: Scanner, bytes: Uint8Array): Int32Array[] {
    const { width } = this.#alphabet;
    const positions = this.#literalPositions(scanner, bytes.length);
    if (positions?.length === 0 || bytes.length < width) return [];
    if (foundStarts.length <= bytes.length) foundStarts = new Int32Array(bytes.length + 1);
    return Array.from({ length: width }, (_, alignment) => {
      const stretches = positions
        ? this.#stretches(bytes, positions, alignment)
        : [alignment, bytes.length - (bytes.length - alignment) % width];
      let count = 0;
      for (let i = stretches.length - 2; i >= 0; i -= 2) {
        count = this.#starts.collectStarts(bytes, stretches[i], stretches[i + 1], foundStarts, count);
      }
      return foundStarts.slice(0, count);
    });
  }

  /** After a start whose match was too long: how far to skip, since no match from before there is short enough. */
  nextWorthTrying(bytes: Uint8Array, failed: number): number {
    return this.#firstEnds.firstEnd(bytes, failed + this.#alphabet.width) - this.maxLength;
  }
}

let foundStarts = new Int32Array(0);

/** The starts of one matcher at one alignment that have not been tried yet. */
class Candidates {
  #index: number;
  #paidUpTo: number | undefined;

  constructor(readonly matcher: Matcher, readonly starts: Int32Array) {
    this.#index = starts.length - 1;
    if (matcher.ends instanceof Backtracker) matcher.ends.allowance = MAX_SAVED_STEPS;
  }

  /** Drops the starts before `position`, and gives the next. */
  from(position: number): number {
    while (this.#index >= 0 && this.starts[this.#index] < position) this.#index--;
    return this.#index < 0 ? Infinity : this.starts[this.#index];
  }

  /** The length of the match at the next start, or 0. */
  attempt(bytes: Uint8Array, start: number, giveUp: (range: Range) => void): number {
    const { matcher, matcher: { ends } } = this;
    if (ends instanceof Backtracker) {
      const earned = STEPS_PER_BYTE * (start - (this.#paidUpTo ?? start));
      ends.allowance = Math.min(MAX_SAVED_STEPS, ends.allowance + earned);
    }
    const attempt = ends.matchAt(bytes, start, start + matcher.maxLength);
    this.#paidUpTo = start;
    if (!attempt) {
      giveUp({ offset: start, length: BYTES_GIVEN_UP });
      this.from(this.#paidUpTo += BYTES_GIVEN_UP);
      if (ends instanceof Backtracker) ends.allowance = STEPS_AFTER_GIVING_UP;
    } else if (attempt.length === 0 && attempt.wasCostly) this.from(matcher.nextWorthTrying(bytes, start));
    return attempt?.length ?? 0;
  }
}

/** Matches do not overlap, even in different encodings. Of two at one position, the longer is taken. */
export class RegexFinder implements Finder {
  readonly #matchers: Matcher[];

  /** Throws a RangeError for an expression that is too large. */
  constructor(expressions: readonly Expression[], maxLength: number) {
    this.#matchers = expressions.filter((each) => canMatch(each, maxLength)).map((expression) =>
      new Matcher(expression, maxLength)
    );
  }

  find(scanner: Scanner, start: number, end: number, size: number, giveUp: (range: Range) => void): Hit[] {
    const bytes = scanner.bytes.subarray(0, size);
    const all = this.#matchers.flatMap((each) =>
      each.startsIn(scanner, bytes).map((starts) => new Candidates(each, starts))
    );
    const hits: Hit[] = [];
    for (let position = start;;) {
      let offset = Infinity;
      for (const candidates of all) offset = Math.min(offset, candidates.from(position));
      if (offset >= end) return hits;
      let best: Hit | undefined;
      for (const candidates of all) {
        const length = candidates.from(offset) === offset ? candidates.attempt(bytes, offset, giveUp) : 0;
        if (length > (best?.length ?? 0)) best = { offset, length, encoding: candidates.matcher.encoding };
      }
      if (best) hits.push(best);
      position = offset + (best?.length ?? 1);
    }
  }
}
