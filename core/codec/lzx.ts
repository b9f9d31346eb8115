// LZX as WIM and WOF use it: [MS-PATCH] without the delta extensions. Each chunk stands alone in a 32 KiB window, there
// is no stream header, block sizes have a short form, and call translation is always on.
import type { NtError } from "../base/error/error.ts";
import type { Codec } from "../base/extent/source.ts";
import { isAllZero } from "../base/layout/bytes.ts";
import { HuffmanCode, LENGTH_MASK, SYMBOL_SHIFT } from "./huffman.ts";
import { copyMatch, damaged, outputStart, type Workspace, workspaceFor } from "./lz77.ts";

const WINDOW_SIZE = 32768;
const BLOCK = { verbatim: 1, aligned: 2, uncompressed: 3 } as const;
const POSITION_SLOTS = 30;
const MAIN_SYMBOLS = 256 + 8 * POSITION_SLOTS;
const MAIN_TABLE_BITS = 11;
const LENGTH_SYMBOLS = 249;
const PRETREE_SYMBOLS = 20;
const ALIGNED_SYMBOLS = 8;
const MIN_MATCH = 2;
const CALL_OPCODE = 0xe8;
/** The file size that call translation assumes, whatever the true one. */
const TRANSLATION_SIZE = 12_000_000;

let decoder: Decoder | undefined;

/** Decodes one chunk of at most 32 KiB. The output must have the exact size of the content. */
export const LZX: Codec = {
  name: "LZX",
  decode(input: Uint8Array, output: Uint8Array): void {
    if (output.length > WINDOW_SIZE) throw damaged(`a chunk of ${output.length} bytes exceeds the window`, 0);
    (decoder ??= new Decoder()).decode(input, output);
  },
};

/** The input from bit `position` on, at the top of 32 bits of which at least 17 are valid. */
function peek(view: DataView, position: number): number {
  const words = view.getInt32(position >> 4 << 1, true);
  return (words << 16 | words >>> 16) << (position & 15);
}

class Decoder {
  readonly #main = new HuffmanCode(MAIN_SYMBOLS, MAIN_TABLE_BITS);
  readonly #length = new HuffmanCode(LENGTH_SYMBOLS, 8);
  readonly #aligned = new HuffmanCode(ALIGNED_SYMBOLS, 7);
  readonly #pretree = new HuffmanCode(PRETREE_SYMBOLS, 6);
  // Each block gives these two as differences from the block before.
  readonly #mainLengths = new Uint8Array(MAIN_SYMBOLS);
  readonly #lengthLengths = new Uint8Array(LENGTH_SYMBOLS);
  readonly #plainLengths = new Uint8Array(PRETREE_SYMBOLS);
  /** The three most recent distances. */
  readonly #recent = new Int32Array(3);
  #workspace!: Workspace;
  /** In bits. */
  #position = 0;
  #inputSize = 0;
  #start = 0;

  decode(input: Uint8Array, output: Uint8Array): void {
    const { bytes, view } = this.#workspace = workspaceFor(input, output.length);
    const start = this.#start = outputStart(input);
    const end = start + output.length;
    this.#position = 0;
    this.#inputSize = input.length;
    this.#mainLengths.fill(0);
    this.#lengthLengths.fill(0);
    this.#recent.fill(1);
    for (let to = start; to < end;) to = this.#block(to, end);
    // There is no checksum, but most damage shifts the output, and then input is lacking or left over.
    const used = this.#position + 15 >> 4 << 1;
    if (used < input.length && !isAllZero(input, used)) throw this.#damaged("input is left after the last block");
    undoCallTranslation(view, start, output.length);
    output.set(bytes.subarray(start, end));
  }

  #damaged(what: string, position = this.#position): NtError {
    return damaged(what, Math.min(position >> 4 << 1, this.#inputSize));
  }

  /** Bits come in whole words, so an odd last byte holds none. */
  #skip(bits: number): void {
    this.#position += bits;
    if (this.#position > this.#inputSize >> 1 << 4) throw this.#damaged("the input ends before the output is complete");
  }

  #bits(count: number): number {
    const value = peek(this.#workspace.view, this.#position) >>> 32 - count;
    this.#skip(count);
    return value;
  }

  #symbol(code: HuffmanCode): number {
    const entry = code.entry(peek(this.#workspace.view, this.#position));
    this.#skip(entry & LENGTH_MASK);
    return entry >> SYMBOL_SHIFT;
  }

  /** Gives the end of what it wrote. */
  #block(to: number, end: number): number {
    const header = this.#position;
    const type = this.#bits(3);
    const size = this.#bits(1) ? WINDOW_SIZE : this.#bits(16);
    if (type < BLOCK.verbatim || type > BLOCK.uncompressed) throw this.#damaged(`unknown block type ${type}`, header);
    if (size === 0 || size > end - to) throw this.#damaged(`a block has ${size} bytes, with ${end - to} left`, header);
    if (type === BLOCK.uncompressed) {
      this.#copyBlock(to, size);
      return to + size;
    }
    const hasAligned = type === BLOCK.aligned && this.#readPlainCode(this.#aligned, 3);
    this.#readLengths(this.#mainLengths, 0, 256);
    this.#readLengths(this.#mainLengths, 256, MAIN_SYMBOLS);
    if (!this.#build(this.#main, this.#mainLengths)) throw this.#damaged("the main tree is empty");
    this.#readLengths(this.#lengthLengths, 0, LENGTH_SYMBOLS);
    const hasLengths = this.#build(this.#length, this.#lengthLengths);
    this.#expandBlock(to, to + size, type === BLOCK.aligned, hasAligned, hasLengths);
    this.#skip(0);
    return to + size;
  }

  #copyBlock(to: number, size: number): void {
    const { bytes, view } = this.#workspace;
    // The padding is 1 to 16 bits: never none.
    const at = (this.#position >> 4) + 1 << 1;
    const data = at + 4 * this.#recent.length;
    if (data + size > this.#inputSize) throw this.#damaged("an uncompressed block runs past the end of the input");
    for (let i = 0; i < this.#recent.length; i++) this.#recent[i] = view.getInt32(at + 4 * i, true);
    bytes.copyWithin(to, data, data + size);
    this.#position = (data + size + (size & 1)) * 8;
  }

  /** False for a tree with no symbols, which is allowed as long as nothing uses it. */
  #build(code: HuffmanCode, lengths: Uint8Array): boolean {
    const result = code.build(lengths);
    if (result === "invalid") throw this.#damaged("the code lengths do not make a Huffman code");
    return result === "complete";
  }

  #readPlainCode(code: HuffmanCode, bitsEach: number): boolean {
    for (let i = 0; i < code.symbols; i++) this.#plainLengths[i] = this.#bits(bitsEach);
    return this.#build(code, this.#plainLengths);
  }

  #readLengths(lengths: Uint8Array, index: number, end: number): void {
    if (!this.#readPlainCode(this.#pretree, 4)) throw this.#damaged("a pretree is empty");
    while (index < end) {
      let symbol = this.#symbol(this.#pretree);
      let run = 1;
      let length = 0;
      if (symbol === 17) run = 4 + this.#bits(4);
      else if (symbol === 18) run = 20 + this.#bits(5);
      else {
        if (symbol === 19) {
          run = 4 + this.#bits(1);
          symbol = this.#symbol(this.#pretree);
          if (symbol > 16) throw this.#damaged("a run of code lengths holds another run");
        }
        length = (lengths[index] + 17 - symbol) % 17;
      }
      if (index + run > end) throw this.#damaged("a run of code lengths passes the end of its tree");
      while (run-- > 0) lengths[index++] = length;
    }
  }

  #expandBlock(to: number, end: number, isAligned: boolean, hasAligned: boolean, hasLengths: boolean): void {
    const { view } = this.#workspace;
    const main = this.#main;
    const { table } = main;
    const recent = this.#recent;
    const start = this.#start;
    const inputBits = this.#inputSize * 8;
    let position = this.#position;
    while (to < end && position <= inputBits) {
      const window = peek(view, position);
      let entry = table[window >>> 32 - MAIN_TABLE_BITS];
      if (entry === 0) entry = main.longEntry(window);
      position = position + (entry & LENGTH_MASK) | 0;
      const symbol = entry >> SYMBOL_SHIFT;
      if (symbol < 256) {
        view.setUint8(to, symbol);
        to = to + 1 | 0;
        continue;
      }

      let length = (symbol & 7) + MIN_MATCH;
      if (length === 7 + MIN_MATCH) {
        if (!hasLengths) throw this.#damaged("a match uses the length tree, which is empty", position);
        entry = this.#length.entry(peek(view, position));
        position = position + (entry & LENGTH_MASK) | 0;
        length += entry >> SYMBOL_SHIFT;
      }

      const slot = symbol - 256 >> 3;
      let distance: number;
      if (slot < 3) {
        distance = recent[slot];
        recent[slot] = recent[0];
      } else {
        // Slots come in pairs, and each pair has one more footer bit than the last.
        const footerBits = (slot >> 1) - 1;
        const footer = peek(view, position) >>> 1 >>> 31 - footerBits | 0;
        distance = ((2 | slot & 1) << footerBits) - 2 | 0;
        if (isAligned && footerBits >= 3) {
          if (!hasAligned) throw this.#damaged("a match uses the aligned tree, which is empty", position);
          position = position + footerBits - 3 | 0;
          entry = this.#aligned.entry(peek(view, position));
          position = position + (entry & LENGTH_MASK) | 0;
          distance = distance + (footer & ~7 | entry >> SYMBOL_SHIFT) | 0;
        } else {
          position = position + footerBits | 0;
          distance = distance + footer | 0;
        }
        recent[2] = recent[1];
        recent[1] = recent[0];
      }
      recent[0] = distance;
      if (distance < 1 || distance > (to - start | 0)) throw this.#damaged("a match lies outside the output", position);
      if (length > (end - to | 0)) throw this.#damaged("a match runs past the end of its block", position);
      copyMatch(view, to, distance, length);
      to = to + length | 0;
    }
    this.#position = position;
  }
}

/** The compressor made the targets of x86 calls absolute, so that they repeat. */
function undoCallTranslation(view: DataView, start: number, size: number): void {
  const end = size - 10;
  for (let at = 0; at < end;) {
    // The test for a zero byte in a word, after turning the opcode into zero.
    const word = view.getInt32(start + at, true) ^ CALL_OPCODE * 0x01010101;
    const hits = (word - 0x01010101 | 0) & ~word & 0x80808080;
    if (hits === 0) {
      at += 4;
      continue;
    }
    at += 31 - Math.clz32(hits & -hits) >> 3;
    if (at >= end) break;
    const target = view.getInt32(start + at + 1, true);
    if (target >= -at && target < TRANSLATION_SIZE) {
      view.setInt32(start + at + 1, target >= 0 ? target - at : target + TRANSLATION_SIZE, true);
    }
    at += 5;
  }
}
