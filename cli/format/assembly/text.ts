// Writing text as bytes, in AssemblyScript. Each function takes where to write and gives where it ended, and may write up
// to 15 bytes past that.

export const SPACE: u8 = 0x20;
export const ZERO: u8 = 0x30;
const BACKSLASH: u8 = 0x5c;
const TILDE: u8 = 0x7e;

export function putByte(to: usize, byte: u8): usize {
  store<u8>(to, byte);
  return to + 1;
}

/** At most 16 of them. */
export function putRepeated(to: usize, byte: u8, count: i32): usize {
  v128.store(to, i8x16.splat(byte));
  return to + max(count, 0);
}

export function putBytes(to: usize, from: usize, size: usize): usize {
  for (let done: usize = 0; done < size; done += 16) v128.store(to + done, v128.load(from + done));
  return to + size;
}

/** The eight digits of a number below 10^8, the first in the lowest byte. Each step halves every group of digits. */
function eightDigits(value: u32): u64 {
  const fours = u64(value / 10_000) | u64(value % 10_000) << 32;
  const hundreds = fours * 10486 >> 20 & 0x0000007f0000007f;
  const twos = hundreds | fours - 100 * hundreds << 16;
  const tens = twos * 103 >> 10 & 0x000f000f000f000f;
  return tens | twos - 10 * tens << 8;
}

/** A number aligned to the right of `width` places. */
export function putNumber(to: usize, value: u64, width: i32, filler: u8): usize {
  const ASCII: u64 = 0x3030303030303030;
  if (value >= 100_000_000) {
    to = putNumber(to, value / 100_000_000, width - 8, filler);
    store<u64>(to, inline.always(eightDigits(u32(value % 100_000_000))) | ASCII);
    return to + 8;
  }
  const digits = inline.always(eightDigits(u32(value)));
  const zeros = min(7, i32(ctz(digits)) >> 3);
  to = inline.always(putRepeated(to, filler, width - 8 + zeros));
  store<u64>(to, (digits | ASCII) >> 8 * zeros);
  return to + 8 - zeros;
}

/** Writes UTF-16 text if all of it is ASCII that needs no escaping. Gives 0 if it is not. */
export function putPlain(to: usize, from: usize, end: usize): usize {
  for (let left = i32(end - from) / 2; left > 0; left -= 16, from += 32) {
    // Narrowing turns every unit above 0xff into 0 or 0xff.
    const bytes = i8x16.narrow_i16x8_u(v128.load(from), v128.load(from, 16));
    const outside = i8x16.gt_u(i8x16.sub(bytes, i8x16.splat(SPACE)), i8x16.splat(TILDE - SPACE));
    const plain = ctz(i8x16.bitmask(v128.or(outside, i8x16.eq(bytes, i8x16.splat(BACKSLASH)))));
    if (plain < min(left, 16)) return 0;
    v128.store(to, bytes);
    to += min(left, 16);
  }
  return to;
}
