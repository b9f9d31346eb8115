import type { Range } from "../../base/error/error.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { WasmModule } from "../../base/wasm.ts";
import { WASM } from "./assembly_wasm.ts";

const PROBES = 3;

/** How a match is written. `bytes` is for a pattern that is not text. */
export type Encoding = "utf-8" | "utf-16le" | "bytes";

/** A match, by its offset in what was searched. */
export interface Hit extends Range {
  /** How the match is written. */
  readonly encoding: Encoding;
  /** In a search for keywords: the one that was found, as the list has it. */
  readonly keyword?: string;
}

/** The byte strings that may stand at one place of a literal, or null for any one byte. */
export type LiteralPlace = readonly Uint8Array[] | null;

export interface Literal {
  readonly encoding: Encoding;
  readonly places: readonly LiteralPlace[];
  readonly keyword?: string;
}

/** Takes a match, and says whether to go on. */
export type OnMatch = (literal: Literal, at: number, length: number) => boolean;

/** A query made ready to run. */
export interface Finder {
  /**
   * The matches that start from `start` to `end` in the first `size` bytes of the scanner, in order. `giveUp` gets the
   * ranges in which matches may have been missed.
   */
  find(scanner: Scanner, start: number, end: number, size: number, giveUp: (range: Range) => void): Hit[];
}

/** A byte that every match has at `offset`, as far as `mask` goes. */
interface Probe {
  readonly offset: number;
  readonly mask: number;
  readonly value: number;
}

/** The places up to the first whose length varies have fixed offsets. */
function fixedProbes({ places }: Literal): Probe[] {
  const probes: Probe[] = [];
  let offset = 0;
  for (const place of places) {
    const shortest = Math.min(...place?.map((each) => each.length) ?? [1]);
    for (let i = 0; place && i < shortest; i++) {
      const mask = 0xff & ~place.reduce((differing, each) => differing | each[i] ^ place[0][i], 0);
      probes.push({ offset: offset + i, mask, value: place[0][i] & mask });
    }
    if (place?.some((each) => each.length !== shortest)) break;
    offset += shortest;
  }
  return probes;
}

/** Three probes far apart, avoiding zeros, which disks are full of. */
function chooseProbes(literal: Literal): number[] {
  const all = fixedProbes(literal);
  const telling = all.filter((probe) => probe.value !== 0);
  const from = telling.length >= PROBES
    ? telling
    : [...telling, ...all.filter((probe) => probe.value === 0)].slice(0, PROBES);
  return [from[0], from[from.length >> 1], from.at(-1)!].flatMap(({ offset, mask, value }) => [offset, mask, value]);
}

export function standsAt(text: Uint8Array, bytes: Uint8Array, at: number): boolean {
  for (let i = 0; i < text.length; i++) if (bytes[at + i] !== text[i]) return false;
  return true;
}

function lengthAt(place: LiteralPlace, bytes: Uint8Array, at: number): number {
  if (!place) return 1;
  for (const text of place) if (standsAt(text, bytes, at)) return text.length;
  return 0;
}

/** The length of the match at `start`, or 0. */
export function matchLength({ places }: Literal, bytes: Uint8Array, start: number, limit: number): number {
  let at = start;
  for (const place of places) {
    const length = lengthAt(place, bytes, at);
    if (length === 0 || (at += length) > limit) return 0;
  }
  return at - start;
}

/** See `assembly/index.ts`. */
type Next = (...parameters: number[]) => number;

/** A buffer to read into, and a vector scan over it. */
export class Scanner {
  readonly bytes: Uint8Array;
  readonly #next: Next;
  /** The address of `bytes` in the module's memory. */
  readonly #base: number;
  readonly #probes = new WeakMap<Literal, number[]>();

  /** The scan looks past the bytes that it is given, by at most the length of a match and 64 bytes. */
  constructor(size: number, overshoot: number) {
    const module = new WasmModule<{ next: Next }>(WASM);
    // The kernel copies faster to the start of a page.
    const base = this.#base = roundUp(module.start, 4096);
    this.#next = module.exports.next;
    this.bytes = module.reserve(base + size + overshoot + 64).subarray(base, base + size);
  }

  /** Reports every match that starts from `start` to `end` and ends by `limit`. False if `onMatch` stopped it. */
  scan(literal: Literal, start: number, end: number, limit: number, onMatch: OnMatch): boolean {
    let probes = this.#probes.get(literal);
    if (!probes) this.#probes.set(literal, probes = chooseProbes(literal));
    const [offset0, mask0, value0, offset1, mask1, value1, offset2, mask2, value2] = probes;
    const base = this.#base;
    for (let at = start;; at++) {
      at = this.#next(base + at, base + end, offset0, mask0, value0, offset1, mask1, value1, offset2, mask2, value2) -
        base;
      if (at >= end) return true;
      const length = matchLength(literal, this.bytes, at, limit);
      if (length > 0 && !onMatch(literal, at, length)) return false;
    }
  }
}
