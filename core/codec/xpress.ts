// XPRESS with Huffman codes ("LZ77+Huffman"): [MS-XCA] section 2.2.
import type { Codec } from "../base/extent/source.ts";
import { HuffmanCode, LENGTH_MASK, SYMBOL_SHIFT } from "./huffman.ts";
import { copyMatch, damaged, outputStart, workspaceFor } from "./lz77.ts";

const BLOCK_SIZE = 65536;
const SYMBOLS = 512;
const END_SYMBOL = 256;
const TABLE_BITS = 11;
const MIN_MATCH = 3;

/** Decodes a stream of any number of blocks. The output must have the exact size of the content. */
export const XPRESS_HUFFMAN: Codec = { name: "XPRESS", decode };

let sharedCode: HuffmanCode | undefined;
let sharedLengths: Uint8Array | undefined;

/** Positions in the workspace. */
interface Cursor {
  at: number;
  to: number;
}

function decode(input: Uint8Array, output: Uint8Array): void {
  const { bytes, view } = workspaceFor(input, output.length);
  const start = outputStart(input);
  const end = start + output.length;
  const cursor = { at: 0, to: start };
  while (cursor.to < end) expandBlock(view, readCode(input, cursor), cursor, input.length, start, end);
  output.set(bytes.subarray(start, end));
}

function readCode(input: Uint8Array, cursor: Cursor): HuffmanCode {
  const code = sharedCode ??= new HuffmanCode(SYMBOLS, TABLE_BITS);
  const lengths = sharedLengths ??= new Uint8Array(SYMBOLS);
  const { at } = cursor;
  if (at + SYMBOLS / 2 + 4 > input.length) throw damaged("the input ends within a block's code lengths", at);
  for (let i = 0; i < SYMBOLS >> 1; i++) {
    const pair = input[at + i];
    lengths[2 * i] = pair & 15;
    lengths[2 * i + 1] = pair >> 4;
  }
  if (code.build(lengths) !== "complete") throw damaged("the code lengths do not make a Huffman code", at);
  cursor.at += SYMBOLS >> 1;
  return code;
}

function expandBlock(
  view: DataView,
  code: HuffmanCode,
  cursor: Cursor,
  inputEnd: number,
  start: number,
  end: number,
): void {
  const { table } = code;
  let { at, to } = cursor;
  const isShort = end - to < BLOCK_SIZE;
  const blockEnd = isShort ? end : to + BLOCK_SIZE;
  // The window holds 16 + `spare` bits. Long lengths are bytes between its words, so it must be refilled exactly when
  // `spare` falls below zero. That is done with a mask, since a branch could not be predicted.
  let window = view.getUint16(at, true) << 16 | view.getUint16(at + 2, true);
  let spare = 16;
  at += 4;
  while (to < blockEnd && at <= inputEnd) {
    let entry = table[window >>> 32 - TABLE_BITS];
    if (entry === 0) entry = code.longEntry(window);
    spare = spare - (entry & LENGTH_MASK) | 0;
    let refill = spare >> 31;
    window = window << (entry & LENGTH_MASK) | (view.getUint16(at, true) & refill) << -spare;
    spare = spare + (refill & 16) | 0;
    at = at + (refill & 2) | 0;
    const symbol = entry >> SYMBOL_SHIFT;
    if (symbol < 256) {
      view.setUint8(to, symbol);
      to = to + 1 | 0;
      continue;
    }

    let length = symbol & 15;
    if (length === 15) {
      length += view.getUint8(at++);
      if (length === 15 + 255) {
        length = view.getUint16(at, true);
        at += 2;
        if (length === 0) {
          length = Math.min(view.getUint32(at, true), end) | 0;
          at += 4;
        }
        if (length < 15) throw damaged("a short match length is written in the long form", Math.min(at, inputEnd));
      }
    }
    length = length + MIN_MATCH | 0;
    const distanceBits = symbol >> 4 & 15;
    const distance = (window >>> 1 | 1 << 31) >>> 31 - distanceBits | 0;
    spare = spare - distanceBits | 0;
    refill = spare >> 31;
    window = window << distanceBits | (view.getUint16(at, true) & refill) << -spare;
    spare = spare + (refill & 16) | 0;
    at = at + (refill & 2) | 0;
    if (distance > (to - start | 0)) throw damaged("a match reaches back before the output", Math.min(at, inputEnd));
    if (length > (end - to | 0)) throw damaged("a match runs past the end of the output", Math.min(at, inputEnd));
    copyMatch(view, to, distance, length);
    to = to + length | 0;
  }
  if (at > inputEnd) throw damaged("the input ends before the output is complete", inputEnd);
  // There is no checksum, but most damage shifts the output, and then the end mark is not where it belongs.
  // After a full block the mark may stand in a block of its own.
  if (isShort && code.entry(window) >> SYMBOL_SHIFT !== END_SYMBOL) {
    throw damaged("the output is complete, but the end mark does not follow", at);
  }
  cursor.at = at;
  cursor.to = to;
}
