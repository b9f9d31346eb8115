// LZX as WIM and WOF use it. Source: [MS-PATCH], without the delta extensions. Each chunk stands alone in a 32 KiB
// window, there is no stream header, block sizes have a short form, and call translation is always on.
import { buildCode, Built, CODE_SIZE, entryAt, LENGTH_MASK, MAX_TABLE_BITS, SYMBOL_SHIFT } from "./huffman";
import { copyMatch, damaged, nextWords, topBits } from "./lz77";

const WINDOW_SIZE: u32 = 32768;
const POSITION_SLOTS: u32 = 30;
const MAIN_SYMBOLS: u32 = 256 + 8 * POSITION_SLOTS;
const LENGTH_SYMBOLS: u32 = 249;
const LENGTH_TABLE_BITS: u32 = 9;
const PRETREE_SYMBOLS: u32 = 20;
const ALIGNED_SYMBOLS: u32 = 8;
const SMALL_TABLE_BITS: u32 = 7;
const MIN_MATCH: u32 = 2;
const FIRST_MATCH_ENTRY: u32 = 256 << SYMBOL_SHIFT;
const CALL_OPCODE: u8 = 0xe8;
/** The file size that call translation assumes, whatever the true one. */
const TRANSLATION_SIZE: i32 = 12_000_000;

enum Block {
  Verbatim = 1,
  Aligned,
  Uncompressed,
}

const MAIN = memory.data(CODE_SIZE, 16);
const LENGTH = memory.data(CODE_SIZE, 16);
const ALIGNED = memory.data(CODE_SIZE, 16);
const PRETREE = memory.data(CODE_SIZE, 16);
// Each block gives these two as differences from the block before.
const MAIN_LENGTHS = memory.data(512, 16);
const LENGTH_LENGTHS = memory.data(256, 16);
const PLAIN_LENGTHS = memory.data(64, 16);
/** The three most recent distances. */
const RECENT = memory.data(12, 4);

let input: usize = 0;
let inputSize: u32 = 0;
/** In bits. */
let position: u32 = 0;

function addressOfPosition(): usize {
  return input + (position >> 4 << 1);
}

/** Bits come in whole words, so an odd last byte holds none. */
function skip(bits: u32): void {
  position += bits;
  if (position > inputSize >> 1 << 4) damaged("the input ends before the output is complete", addressOfPosition());
}

function peek(): u64 {
  return inline.always(nextWords(addressOfPosition())) << (position & 15);
}

function readBits(count: u32): u32 {
  const value = topBits(peek(), count);
  skip(count);
  return value;
}

function readPretreeSymbol(): u32 {
  const entry = inline.always(entryAt(PRETREE, SMALL_TABLE_BITS, inline.always(peek())));
  inline.always(skip(entry & LENGTH_MASK));
  return entry >> SYMBOL_SHIFT;
}

/** False for a tree with no symbols, which is allowed as long as nothing uses it. */
function buildTree(code: usize, lengths: usize, symbols: u32, tableBits: u32): bool {
  const result = buildCode(code, lengths, symbols, tableBits);
  if (result === Built.Invalid) damaged("the code lengths do not make a Huffman code", addressOfPosition());
  return result === Built.Complete;
}

function readPlainTree(code: usize, symbols: u32, bitsEach: u32): bool {
  for (let i: u32 = 0; i < PRETREE_SYMBOLS; i++) store<u8>(PLAIN_LENGTHS + i, i < symbols ? readBits(bitsEach) : 0);
  return buildTree(code, PLAIN_LENGTHS, symbols, SMALL_TABLE_BITS);
}

function readLengths(at: usize, end: usize): void {
  if (!readPlainTree(PRETREE, PRETREE_SYMBOLS, 4)) damaged("a pretree is empty", addressOfPosition());
  while (at < end) {
    let symbol = readPretreeSymbol();
    let run: u32 = 1;
    let length: u32 = 0;
    if (symbol === 17) run = 4 + readBits(4);
    else if (symbol === 18) run = 20 + readBits(5);
    else {
      if (symbol === 19) {
        run = 4 + readBits(1);
        symbol = readPretreeSymbol();
        if (symbol > 16) damaged("a run of code lengths holds another run", addressOfPosition());
      }
      length = (u32(load<u8>(at)) + 17 - symbol) % 17;
    }
    if (at + run > end) damaged("a run of code lengths passes the end of its tree", addressOfPosition());
    while (run-- > 0) store<u8>(at++, length);
  }
}

function copyBlock(to: usize, size: u32): void {
  // The padding is 1 to 16 bits: never none.
  const at = (position >> 4) + 1 << 1;
  const data = at + 12;
  if (data + size > inputSize) damaged("an uncompressed block runs past the end of the input", addressOfPosition());
  memory.copy(RECENT, input + at, 12);
  memory.copy(to, input + data, size);
  position = (data + size + (size & 1)) * 8;
}

/** `alignedFrom` is the fewest footer bits at which the last three come from the aligned tree. */
function expandBlock(start: usize, to: usize, end: usize, alignedFrom: u32, hasAligned: bool, hasLengths: bool): void {
  const inputEnd = input + inputSize;
  let window = peek();
  let bits = 48 - (position & 15);
  let at = addressOfPosition() + 6;
  while (to < end && at <= inputEnd + 8) {
    // At least 48 bits, which is enough for two symbols and a footer.
    window |= inline.always(nextWords(at)) >> bits;
    at += (63 - bits) >> 4 << 1;
    bits |= 48;
    let entry = inline.always(entryAt(MAIN, MAX_TABLE_BITS, window));
    window <<= entry & LENGTH_MASK;
    bits -= entry & LENGTH_MASK;
    if (entry < FIRST_MATCH_ENTRY) {
      store<u8>(to++, entry >> SYMBOL_SHIFT);
      if (to === end) break;
      entry = inline.always(entryAt(MAIN, MAX_TABLE_BITS, window));
      window <<= entry & LENGTH_MASK;
      bits -= entry & LENGTH_MASK;
      if (entry < FIRST_MATCH_ENTRY) {
        store<u8>(to++, entry >> SYMBOL_SHIFT);
        continue;
      }
    }
    window |= inline.always(nextWords(at)) >> bits;
    at += (63 - bits) >> 4 << 1;
    bits |= 48;

    const slot = (entry - FIRST_MATCH_ENTRY) >> SYMBOL_SHIFT + 3;
    let length = (entry >> SYMBOL_SHIFT & 7) + MIN_MATCH;
    if (length === 7 + MIN_MATCH) {
      if (!hasLengths) damaged("a match uses the length tree, which is empty", at);
      entry = inline.always(entryAt(LENGTH, LENGTH_TABLE_BITS, window));
      window <<= entry & LENGTH_MASK;
      bits -= entry & LENGTH_MASK;
      length += entry >> SYMBOL_SHIFT;
    }

    let distance: u32;
    if (slot < 3) {
      distance = load<u32>(RECENT + 4 * slot);
      store<u32>(RECENT + 4 * slot, load<u32>(RECENT));
    } else {
      // Slots come in pairs, and each pair has one more footer bit than the last.
      let footerBits = (slot >> 1) - 1;
      let footer = inline.always(topBits(window, footerBits));
      distance = ((2 | slot & 1) << footerBits) - 2;
      if (footerBits >= alignedFrom) {
        if (!hasAligned) damaged("a match uses the aligned tree, which is empty", at);
        entry = inline.always(entryAt(ALIGNED, SMALL_TABLE_BITS, window << footerBits - 3));
        footer = footer & ~7 | entry >> SYMBOL_SHIFT;
        footerBits += (entry & LENGTH_MASK) - 3;
      }
      window <<= footerBits;
      bits -= footerBits;
      distance += footer;
      store<u32>(RECENT + 8, load<u32>(RECENT + 4));
      store<u32>(RECENT + 4, load<u32>(RECENT));
    }
    store<u32>(RECENT, distance);
    if (distance - 1 >= u32(to - start)) damaged("a match lies outside the output", at);
    if (length > u32(end - to)) damaged("a match runs past the end of its block", at);
    inline.always(copyMatch(to, distance, length));
    to += length;
  }
  position = u32(at - input) * 8 - bits;
  skip(0);
}

/** Gives the end of what it wrote. */
function decodeBlock(start: usize, to: usize, end: usize): usize {
  const header = addressOfPosition();
  const type = <Block> readBits(3);
  const size = readBits(1) ? WINDOW_SIZE : readBits(16);
  if (type < Block.Verbatim || type > Block.Uncompressed) damaged("unknown block type %d", header, type);
  if (size === 0 || size > u32(end - to)) damaged("a block of %d bytes does not fit the output", header, size);
  if (type === Block.Uncompressed) {
    copyBlock(to, size);
    return to + size;
  }
  const hasAligned = type === Block.Aligned && readPlainTree(ALIGNED, ALIGNED_SYMBOLS, 3);
  readLengths(MAIN_LENGTHS, MAIN_LENGTHS + 256);
  readLengths(MAIN_LENGTHS + 256, MAIN_LENGTHS + MAIN_SYMBOLS);
  if (!buildTree(MAIN, MAIN_LENGTHS, MAIN_SYMBOLS, MAX_TABLE_BITS)) {
    damaged("the main tree is empty", addressOfPosition());
  }
  readLengths(LENGTH_LENGTHS, LENGTH_LENGTHS + LENGTH_SYMBOLS);
  const hasLengths = buildTree(LENGTH, LENGTH_LENGTHS, LENGTH_SYMBOLS, LENGTH_TABLE_BITS);
  expandBlock(start, to, to + size, type === Block.Aligned ? 3 : u32.MAX_VALUE, hasAligned, hasLengths);
  return to + size;
}

/** The compressor made the targets of x86 calls absolute, so that they repeat. */
function undoCallTranslation(start: usize, size: i32): void {
  const end = size - 10;
  for (let at: i32 = 0; at < end;) {
    const hits = i8x16.bitmask(i8x16.eq(v128.load(start + at), i8x16.splat(i8(CALL_OPCODE))));
    if (hits === 0) {
      at += 16;
      continue;
    }
    at += ctz(hits);
    if (at >= end) break;
    const target = load<i32>(start + at + 1);
    if (target >= -at && target < TRANSLATION_SIZE) {
      store<i32>(start + at + 1, target >= 0 ? target - at : target + TRANSLATION_SIZE);
    }
    at += 5;
  }
}

/** Decodes one chunk of at most 32 KiB. The output must have the exact size of the content. */
export function lzx(at: usize, inputEnd: usize, start: usize, end: usize): void {
  if (u32(end - start) > WINDOW_SIZE) damaged("a chunk of %d bytes exceeds the window", at, u32(end - start));
  input = at;
  inputSize = u32(inputEnd - at);
  position = 0;
  memory.fill(MAIN_LENGTHS, 0, MAIN_SYMBOLS);
  memory.fill(LENGTH_LENGTHS, 0, LENGTH_SYMBOLS);
  for (let i: u32 = 0; i < 3; i++) store<u32>(RECENT + 4 * i, 1);
  for (let to = start; to < end;) to = decodeBlock(start, to, end);
  // There is no checksum, but most damage shifts the output, and then input is lacking or left over.
  for (let rest = input + (position + 15 >> 4 << 1); rest < inputEnd; rest++) {
    if (load<u8>(rest) !== 0) damaged("input is left after the last block", addressOfPosition());
  }
  undoCallTranslation(start, i32(end - start));
}
