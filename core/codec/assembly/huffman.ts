// Canonical Huffman codes, most significant bit first, as XPRESS and LZX use them. A code is a block of memory that is
// built again for each block of input.

const MAX_LENGTH: u32 = 16;
const MAX_SYMBOLS: u32 = 512;
export const MAX_TABLE_BITS: u32 = 11;

/** An entry is a symbol shifted left by this, over the length of its code. */
export const SYMBOL_SHIFT: u32 = 6;
export const LENGTH_MASK: u32 = 63;

// The parts of a code. The table comes first: an entry for each value of the next bits, or 0 where the code is longer.
/** The symbols of the long codes, in the order of their codes. */
const LONG_SYMBOLS: usize = (2 << MAX_TABLE_BITS) + 16;
/** For each length, how many long codes have at most that length. */
const ENDS: usize = LONG_SYMBOLS + 2 * MAX_SYMBOLS;
/** For each length, the first 16-bit window that starts with a longer code. */
const LIMITS: usize = ENDS + 4 * (MAX_LENGTH + 1);
export const CODE_SIZE: i32 = <i32> (LIMITS + 4 * (MAX_LENGTH + 1));

export enum Built {
  Complete,
  Empty,
  Invalid,
}

/** A bit for each of the 64 lengths at `lengths` that equals `wanted`. */
function matches(lengths: usize, wanted: v128): u64 {
  return u64(i8x16.bitmask(i8x16.eq(v128.load(lengths), wanted))) |
    u64(i8x16.bitmask(i8x16.eq(v128.load(lengths, 16), wanted))) << 16 |
    u64(i8x16.bitmask(i8x16.eq(v128.load(lengths, 32), wanted))) << 32 |
    u64(i8x16.bitmask(i8x16.eq(v128.load(lengths, 48), wanted))) << 48;
}

/**
 * Takes a length of 0 to 16 for each symbol, with zeros up to a multiple of 64. Only a complete code may be used.
 * Looking for each length in turn gives the symbols in the order of their codes, with no sorting.
 */
export function buildCode(code: usize, lengths: usize, symbols: u32, tableBits: u32): Built {
  const FULL: u32 = 1 << MAX_LENGTH;
  let space: u32 = 0;
  let slot = code;
  let longCount: u32 = 0;
  for (let length: u32 = 1; length <= MAX_LENGTH; length++) {
    const wanted = i8x16.splat(i8(length));
    for (let first: u32 = 0; first < symbols; first += 64) {
      let found = inline.always(matches(lengths + first, wanted));
      space += u32(popcnt(found)) << MAX_LENGTH - length;
      if (space > FULL) return Built.Invalid;
      for (; found !== 0; found &= found - 1) {
        const symbol = first + u32(ctz(found));
        if (length > tableBits) {
          store<u16>(code + LONG_SYMBOLS + 2 * longCount++, symbol);
          continue;
        }
        // What is written past the symbol's own slots is overwritten by the next symbols.
        const entries = i16x8.splat(i16(symbol << SYMBOL_SHIFT | length));
        const end = slot + (2 << tableBits - length);
        do {
          v128.store(slot, entries);
          slot += 16;
        } while (slot < end);
        slot = end;
      }
    }
    store<u32>(code + ENDS + 4 * length, longCount);
    store<u32>(code + LIMITS + 4 * length, space);
  }
  if (space !== FULL) return space === 0 ? Built.Empty : Built.Invalid;
  for (; slot < code + (2 << tableBits); slot += 16) v128.store(slot, i16x8.splat(0));
  return Built.Complete;
}

/** The entry for the code at the top of `window`, of which at least 16 bits are input. */
export function entryAt(code: usize, tableBits: u32, window: u64): u32 {
  let entry = u32(load<u16>(code + 2 * usize(window >> u64(64 - tableBits))));
  if (entry === 0) {
    const top = u32(window >> 48);
    let length = tableBits + 1;
    while (top >= load<u32>(code + LIMITS + 4 * length)) length++;
    const fromEnd = load<u32>(code + LIMITS + 4 * length) - 1 - top >> MAX_LENGTH - length;
    const index = load<u32>(code + ENDS + 4 * length) - 1 - fromEnd;
    entry = u32(load<u16>(code + LONG_SYMBOLS + 2 * index)) << SYMBOL_SHIFT | length;
  }
  return entry;
}
