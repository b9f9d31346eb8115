// Many literals at once, in time that hardly depends on how many there are.
import {
  type Finder,
  type Hit,
  type Literal,
  type LiteralPlace,
  matchLength,
  type OnMatch,
  type Scanner,
  standsAt,
} from "./literal.ts";

/** Up to this many literals, a vector scan for each is quicker than one look at every position. */
const FEW = 12;
/** A branch with no more literals than this compares each of them. */
const LEAF_SIZE = 4;
const PREFIX_BYTES = 4;
/** A table of 2^21 bits fits the processor's second cache, and stays sparse with tens of thousands of keywords. */
const TABLE_BITS = 21;
/** Setting this bit of each byte makes the two cases of an ASCII letter one prefix. */
const CASE_BITS = 0x20202020;

interface Edge {
  readonly text: Uint8Array;
  readonly branch: Branch;
}

/** The literals that share their first `depth` places. It sorts them by the next place when a text first gets this far. */
class Branch {
  #ended: Literal[] = [];
  /** By the first byte. */
  #edges: Map<number, Edge[]> | undefined;

  constructor(readonly literals: readonly Literal[], readonly depth: number) {}

  #split(): Map<number, Edge[]> {
    const edges = new Map<number, Edge[]>();
    for (const [place, literals] of Map.groupBy(this.literals, ({ places }) => places.at(this.depth))) {
      const branch = new Branch(literals, this.depth + 1);
      if (!place) this.#ended = literals;
      for (const text of place ?? []) edges.set(text[0], [...edges.get(text[0]) ?? [], { text, branch }]);
    }
    return edges;
  }

  /** The shared places stand from `start` to `at`. */
  visit(bytes: Uint8Array, start: number, at: number, limit: number, onMatch: OnMatch): boolean {
    const isLeaf = this.literals.length <= LEAF_SIZE;
    const edges = isLeaf ? undefined : (this.#edges ??= this.#split()).get(bytes[at]);
    for (const literal of isLeaf ? this.literals : this.#ended) {
      const length = matchLength(literal, bytes, start, limit);
      if (length > 0 && !onMatch(literal, start, length)) return false;
    }
    for (const { text, branch } of edges ?? []) {
      if (standsAt(text, bytes, at) && !branch.visit(bytes, start, at + text.length, limit, onMatch)) return false;
    }
    return true;
  }
}

function slotOf(prefix: number, mask: number): number {
  return Math.imul((prefix | CASE_BITS) & mask, 0x9e3779b1) >>> 32 - TABLE_BITS;
}

/** Literals of at least `width` bytes, with a table of their first bytes that rules out nearly every position. */
class PrefixTable {
  readonly #slots = new Int32Array(1 << TABLE_BITS - 5);
  readonly #mask: number;
  readonly #root: Branch;

  constructor(literals: readonly Literal[], readonly width: number) {
    this.#mask = 256 ** width - 1 | 0;
    this.#root = new Branch(literals, 0);
    for (const { places } of literals) this.#enter(places, 0, 0, 0);
  }

  /** Enters every way to write the places from `index` on, after `length` bytes that make `prefix`. */
  #enter(places: readonly LiteralPlace[], index: number, prefix: number, length: number): void {
    const slot = slotOf(prefix, this.#mask);
    if (length >= this.width) return void (this.#slots[slot >> 5] |= 1 << (slot & 31));
    for (const text of places[index]!) {
      const longer = text.reduce(
        (bits, byte, i) => length + i < PREFIX_BYTES ? bits | byte << 8 * (length + i) : bits,
        prefix,
      );
      this.#enter(places, index + 1, longer, length + text.length);
    }
  }

  /** The first position from `at` on whose bytes are in the table, or `end`. */
  #next(view: DataView, at: number, end: number): number {
    const [slots, mask] = [this.#slots, this.#mask];
    for (; at < end; at++) {
      const slot = slotOf(view.getInt32(at, true), mask);
      if (slots[slot >> 5] >> (slot & 31) & 1) break;
    }
    return at;
  }

  scan({ bytes }: Scanner, start: number, end: number, limit: number, onMatch: OnMatch): boolean {
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    for (let at = this.#next(view, start, end); at < end; at = this.#next(view, at + 1, end)) {
      if (!this.#root.visit(bytes, at, at, limit, onMatch)) return false;
    }
    return true;
  }
}

function prefixWidth({ places }: Literal): number {
  let width = 0;
  for (const place of places.slice(0, PREFIX_BYTES)) width += Math.min(...place?.map((text) => text.length) ?? [1]);
  return Math.min(PREFIX_BYTES, width);
}

/** Only a few of the literals may have places for any byte. Equal places should be the same object. */
export class LiteralSet implements Finder {
  readonly #few: Literal[] = [];
  readonly #tables: PrefixTable[] = [];

  constructor(literals: readonly Literal[]) {
    // One short literal must not make the table useless for all the long ones.
    for (const [width, group] of Map.groupBy(literals, prefixWidth)) {
      if (group.length <= FEW) this.#few.push(...group);
      else this.#tables.push(new PrefixTable(group, width));
    }
  }

  /** Like {@linkcode Scanner.scan}, with the matches in any order. */
  scan(scanner: Scanner, start: number, end: number, limit: number, onMatch: OnMatch): boolean {
    return this.#few.every((literal) => scanner.scan(literal, start, end, limit, onMatch)) &&
      this.#tables.every((table) => table.scan(scanner, start, end, limit, onMatch));
  }

  find(scanner: Scanner, start: number, end: number, size: number): Hit[] {
    const hits: Hit[] = [];
    this.scan(scanner, start, end, size, ({ encoding, keyword }, offset, length) => {
      hits.push(keyword === undefined ? { offset, length, encoding } : { offset, length, encoding, keyword });
      return true;
    });
    return hits.sort((a, b) => a.offset - b.offset || a.length - b.length);
  }
}
