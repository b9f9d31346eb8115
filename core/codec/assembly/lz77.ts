// What the three LZ77 decoders share. The caller leaves spare room after the input and the output, so that the loops can
// move whole vectors past an end, and check the ends once for each symbol and not for each byte.

/** Throws in the caller. `at` is the address in the input, and `value` takes the place of `%` in the message. */
declare function fail(message: string, at: usize, value: u32): void;

/** For input that no compressor writes. */
export function damaged(message: string, at: usize, value: u32 = 0): void {
  fail(message, at, value);
  unreachable();
}

/** Repeats `length` bytes from `distance` back. It may write up to 15 bytes too many. */
export function copyMatch(to: usize, distance: u32, length: u32): void {
  const end = to + length;
  if (distance >= 16) {
    do {
      v128.store(to, v128.load(to - distance));
      to += 16;
    } while (to < end);
    return;
  }
  const pattern = i8x16.swizzle(v128.load(to - distance), v128.load(PATTERNS + (distance << 4)));
  const step = load<u8>(STEPS + distance);
  do {
    v128.store(to, pattern);
    to += step;
  } while (to < end);
}

/** For each short distance: the lanes that repeat its bytes across a vector, and how many bytes of that are whole repeats. */
const PATTERNS = memory.data(16 * 16, 16);
const STEPS = memory.data(16);
for (let distance: u32 = 1; distance < 16; distance++) {
  for (let lane: u32 = 0; lane < 16; lane++) store<u8>(PATTERNS + (distance << 4) + lane, lane % distance);
  store<u8>(STEPS + distance, 16 - 16 % distance);
}

/** XPRESS and LZX store their bits in 16-bit little-endian words. This gives the next four, the first at the top. */
export function nextWords(at: usize): u64 {
  const halves = rotl<u64>(load<u64>(at), 32);
  const LOW_WORDS: u64 = 0x0000ffff0000ffff;
  return (halves & LOW_WORDS) << 16 | halves >> 16 & LOW_WORDS;
}

/** The top `count` bits of a window. The count may be 0. */
export function topBits(window: u64, count: u32): u32 {
  return u32(window >> 1 >> u64(63 - count));
}
