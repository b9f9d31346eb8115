// Finds candidates for a pattern with vector instructions, in AssemblyScript.

/** Where the caller may use the memory from. */
export const FREE_MEMORY: usize = __heap_base;

/** The lanes in which the bytes, masked, have the value. */
function holds(bytes: v128, mask: v128, value: v128): v128 {
  return i8x16.eq(v128.and(bytes, mask), value);
}

/** The first stretch of 64 from `first` in which two probes hold somewhere. That rules out nearly every stretch. */
function skipMasked(first: usize, end: usize, apart: usize, m0: v128, v0: v128, m2: v128, v2: v128): usize {
  let last = first + apart;
  do {
    const a = v128.and(holds(v128.load(first), m0, v0), holds(v128.load(last), m2, v2));
    const b = v128.and(holds(v128.load(first, 16), m0, v0), holds(v128.load(last, 16), m2, v2));
    const c = v128.and(holds(v128.load(first, 32), m0, v0), holds(v128.load(last, 32), m2, v2));
    const d = v128.and(holds(v128.load(first, 48), m0, v0), holds(v128.load(last, 48), m2, v2));
    if (v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)))) break;
    first += 64;
    last += 64;
  } while (first < end);
  return first;
}

/** The same without masks, in two thirds of the instructions. */
function skipExactly(first: usize, end: usize, apart: usize, v0: v128, v2: v128): usize {
  let last = first + apart;
  do {
    const a = v128.and(i8x16.eq(v128.load(first), v0), i8x16.eq(v128.load(last), v2));
    const b = v128.and(i8x16.eq(v128.load(first, 16), v0), i8x16.eq(v128.load(last, 16), v2));
    const c = v128.and(i8x16.eq(v128.load(first, 32), v0), i8x16.eq(v128.load(last, 32), v2));
    const d = v128.and(i8x16.eq(v128.load(first, 48), v0), i8x16.eq(v128.load(last, 48), v2));
    if (v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)))) break;
    first += 64;
    last += 64;
  } while (first < end);
  return first;
}

/**
 * The first address from `at` at which three probes all hold, or at least `end` if none before it does. A probe holds
 * where the byte `offset` further on, masked, has its value. Up to 63 bytes past `end` are looked at.
 */
// deno-fmt-ignore
export function next(
  at: usize, end: usize,
  offset0: usize, mask0: i8, value0: i8,
  offset1: usize, mask1: i8, value1: i8,
  offset2: usize, mask2: i8, value2: i8,
): usize {
  const m0 = i8x16.splat(mask0), v0 = i8x16.splat(value0);
  const m1 = i8x16.splat(mask1), v1 = i8x16.splat(value1);
  const m2 = i8x16.splat(mask2), v2 = i8x16.splat(value2);
  while (at < end) {
    at = (mask0 & mask2) === -1
      ? skipExactly(at + offset0, end + offset0, offset2 - offset0, v0, v2) - offset0
      : skipMasked(at + offset0, end + offset0, offset2 - offset0, m0, v0, m2, v2) - offset0;
    for (const stop = min(at + 64, end); at < stop; at += 16) {
      const outer = v128.and(holds(v128.load(at + offset0), m0, v0), holds(v128.load(at + offset2), m2, v2));
      const found = i8x16.bitmask(v128.and(outer, holds(v128.load(at + offset1), m1, v1)));
      if (found !== 0) return at + ctz(found);
    }
  }
  return end;
}
