// XPRESS with Huffman codes ("LZ77+Huffman"). Source: [MS-XCA] section 2.2.
import { buildCode, Built, CODE_SIZE, entryAt, LENGTH_MASK, MAX_TABLE_BITS, SYMBOL_SHIFT } from "./huffman";
import { copyMatch, damaged, nextWords, topBits } from "./lz77";

const BLOCK_SIZE: usize = 65536;
const SYMBOLS: u32 = 512;
const END_SYMBOL: u32 = 256;
const MIN_MATCH: u32 = 3;
const FIRST_MATCH_ENTRY: u32 = 256 << SYMBOL_SHIFT;

const CODE = memory.data(CODE_SIZE, 16);
const LENGTHS = memory.data(SYMBOLS, 16);

function readCode(at: usize, inputEnd: usize): void {
  if (at + SYMBOLS / 2 + 4 > inputEnd) damaged("the input ends within a block's code lengths", at);
  for (let i: u32 = 0; i < SYMBOLS / 2; i += 8) {
    // Each byte holds two lengths, the first in its low half.
    const pairs = v128.load8x8_u(at + i);
    v128.store(LENGTHS + 2 * i, v128.and(v128.or(pairs, i16x8.shl(pairs, 4)), i8x16.splat(15)));
  }
  if (buildCode(CODE, LENGTHS, SYMBOLS, MAX_TABLE_BITS) !== Built.Complete) {
    damaged("the code lengths do not make a Huffman code", at);
  }
}

/**
 * The specification's decoder holds 16 to 31 bits, and long lengths lie between the words that it has read and the next.
 * We hold up to 63, so this says how many bytes we are ahead of it.
 */
function bytesAhead(bits: u32): u32 {
  return ((bits >> 4) - 1) << 1;
}

/** Decodes a stream of any number of blocks. The output must have the exact size of the content. */
export function xpress(at: usize, inputEnd: usize, start: usize, end: usize): void {
  let to = start;
  while (to < end) {
    readCode(at, inputEnd);
    at += SYMBOLS / 2;
    const isShort = end - to < BLOCK_SIZE;
    const blockEnd = isShort ? end : to + BLOCK_SIZE;
    let window: u64 = 0;
    let bits: u32 = 0;
    while (true) {
      // At least 48 bits, which is enough for two symbols and a distance.
      window |= inline.always(nextWords(at)) >> bits;
      at += (63 - bits) >> 4 << 1;
      bits |= 48;
      if (to >= blockEnd || at > inputEnd + 4) break;
      let entry = inline.always(entryAt(CODE, MAX_TABLE_BITS, window));
      window <<= entry & LENGTH_MASK;
      bits -= entry & LENGTH_MASK;
      if (entry < FIRST_MATCH_ENTRY) {
        store<u8>(to++, entry >> SYMBOL_SHIFT);
        if (to === blockEnd) continue;
        entry = inline.always(entryAt(CODE, MAX_TABLE_BITS, window));
        window <<= entry & LENGTH_MASK;
        bits -= entry & LENGTH_MASK;
        if (entry < FIRST_MATCH_ENTRY) {
          store<u8>(to++, entry >> SYMBOL_SHIFT);
          continue;
        }
      }

      let length = entry >> SYMBOL_SHIFT & 15;
      if (length === 15) {
        at -= bytesAhead(bits);
        bits = bits & 15 | 16;
        window &= ~(u64.MAX_VALUE >> bits);
        length += load<u8>(at++);
        if (length === 15 + 255) {
          length = load<u16>(at);
          at += 2;
          if (length === 0) {
            length = min(load<u32>(at), u32(end));
            at += 4;
          }
          if (length < 15) damaged("a short match length is written in the long form", at);
        }
      }
      length += MIN_MATCH;
      const distanceBits = entry >> SYMBOL_SHIFT + 4 & 15;
      const distance = inline.always(topBits(window, distanceBits)) | 1 << distanceBits;
      window <<= distanceBits;
      bits -= distanceBits;
      if (distance > u32(to - start)) damaged("a match reaches back before the output", at);
      if (length > u32(end - to)) damaged("a match runs past the end of the output", at);
      inline.always(copyMatch(to, distance, length));
      to += length;
    }
    at -= bytesAhead(bits);
    if (at > inputEnd) damaged("the input ends before the output is complete", at);
    // There is no checksum, but most damage shifts the output, and then the end mark is not where it belongs.
    // After a full block the mark may stand in a block of its own.
    if (isShort && entryAt(CODE, MAX_TABLE_BITS, window) >> SYMBOL_SHIFT !== END_SYMBOL) {
      damaged("the output is complete, but the end mark does not follow", at);
    }
  }
}
