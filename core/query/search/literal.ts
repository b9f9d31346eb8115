import type { Literal } from "./query.ts";
import { WASM } from "./scan_wasm.ts";

const WASM_PAGE = 64 << 10;
const PROBES = 3;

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

/** The length of the match at `start`, or 0. */
function matchLength({ places }: Literal, bytes: Uint8Array, start: number, limit: number): number {
  let at = start;
  for (const place of places) {
    const length = place ? place.find((each) => each.every((byte, i) => bytes[at + i] === byte))?.length : 1;
    if (length === undefined || (at += length) > limit) return 0;
  }
  return at - start;
}

/** A buffer to read into, and a vector scan over it. */
export class Scanner {
  readonly bytes: Uint8Array;
  readonly #next: (...parameters: number[]) => number;
  readonly #probes = new WeakMap<Literal, number[]>();

  /** The scan looks past the bytes that it is given, by at most the length of a match and 64 bytes. */
  constructor(size: number, overshoot: number) {
    const memory = new WebAssembly.Memory({ initial: Math.ceil((size + overshoot + 64) / WASM_PAGE) });
    const instance = new WebAssembly.Instance(new WebAssembly.Module(Uint8Array.fromBase64(WASM)), { env: { memory } });
    this.#next = instance.exports.next as (...parameters: number[]) => number;
    this.bytes = new Uint8Array(memory.buffer, 0, size);
  }

  /** Reports every match that starts from `start` to `end` and ends by `limit`. */
  find(literal: Literal, start: number, end: number, limit: number, found: (at: number, length: number) => void): void {
    let probes = this.#probes.get(literal);
    if (!probes) this.#probes.set(literal, probes = chooseProbes(literal));
    for (let at = start; (at = this.#next(at, end, ...probes)) < end; at++) {
      const length = matchLength(literal, this.bytes, at, limit);
      if (length > 0) found(at, length);
    }
  }
}
