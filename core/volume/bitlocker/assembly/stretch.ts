// BitLocker's key stretching: SHA-256 (FIPS 180-4), a million times over. A call into the runtime for each hash would
// take five times as long. The message is two blocks, whose schedules are made side by side, in two lanes of a vector.

const ROUNDS: usize = 64;
/** The schedule and the constants have a vector for each round. */
const STEP: usize = 16;
/** The count is word 4 of the second block. */
const COUNT: usize = 4 * STEP + 4;

/** The caller puts the padded message here: two blocks, which start with the last hash. */
export const MESSAGE: usize = memory.data(128, 16);
/** The last hash, as eight words. */
export const HASH: usize = memory.data(32, 16);
const INITIAL_HASH = memory.data(32, 16);
const SCHEDULE = memory.data(i32(ROUNDS * STEP), 16);
const CONSTANTS = memory.data(i32(ROUNDS * STEP), 16);

function rotated(words: v128, bits: i32): v128 {
  return v128.xor(i32x4.shr_u(words, bits), i32x4.shl(words, 32 - bits));
}

function sigma(words: v128, first: i32, second: i32, shift: i32): v128 {
  const both = v128.xor(inline.always(rotated(words, first)), inline.always(rotated(words, second)));
  return v128.xor(both, i32x4.shr_u(words, shift));
}

/** Makes the step of both schedules that lies 16 steps after `at`. */
function extend(at: usize): void {
  const sigma0 = inline.always(sigma(v128.load(at, STEP), 7, 18, 3));
  const sigma1 = inline.always(sigma(v128.load(at, 14 * STEP), 17, 19, 10));
  const plain = i32x4.add(v128.load(at), v128.load(at, 9 * STEP));
  v128.store(at, i32x4.add(plain, i32x4.add(sigma0, sigma1)), 16 * STEP);
}

/** V8 does not unroll a loop whose body is this long. */
function extendFour(at: usize): void {
  inline.always(extend(at));
  inline.always(extend(at + STEP));
  inline.always(extend(at + 2 * STEP));
  inline.always(extend(at + 3 * STEP));
}

/** The two temporary words of a round, by the standard's names. */
function t1(e: u32, f: u32, g: u32, h: u32, input: u32): u32 {
  return h + input + (g ^ e & (f ^ g)) + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25));
}

function plusT2(sum: u32, a: u32, b: u32, c: u32): u32 {
  return sum + (b ^ (a ^ b) & (b ^ c)) + (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22));
}

/**
 * Compresses the block whose words start at `at`, from the hash at `from` into HASH. While `at` is below `extendUntil`,
 * it also extends both schedules, which keeps the vector unit busy beside the rounds.
 */
function compress(from: usize, at: usize, extendUntil: usize): void {
  let a = load<u32>(from, 0);
  let b = load<u32>(from, 4);
  let c = load<u32>(from, 8);
  let d = load<u32>(from, 12);
  let e = load<u32>(from, 16);
  let f = load<u32>(from, 20);
  let g = load<u32>(from, 24);
  let h = load<u32>(from, 28);
  for (let constant = CONSTANTS; constant < CONSTANTS + ROUNDS * STEP; constant += 8 * STEP, at += 8 * STEP) {
    if (at < extendUntil) {
      inline.always(extendFour(at));
      inline.always(extendFour(at + 4 * STEP));
    }
    // The words change roles in place of moving, and are back in their own after eight rounds.
    h = inline.always(t1(e, f, g, h, load<u32>(at, 0) + load<u32>(constant, 0)));
    d += h;
    h = inline.always(plusT2(h, a, b, c));
    g = inline.always(t1(d, e, f, g, load<u32>(at, 16) + load<u32>(constant, 16)));
    c += g;
    g = inline.always(plusT2(g, h, a, b));
    f = inline.always(t1(c, d, e, f, load<u32>(at, 32) + load<u32>(constant, 32)));
    b += f;
    f = inline.always(plusT2(f, g, h, a));
    e = inline.always(t1(b, c, d, e, load<u32>(at, 48) + load<u32>(constant, 48)));
    a += e;
    e = inline.always(plusT2(e, f, g, h));
    d = inline.always(t1(a, b, c, d, load<u32>(at, 64) + load<u32>(constant, 64)));
    h += d;
    d = inline.always(plusT2(d, e, f, g));
    c = inline.always(t1(h, a, b, c, load<u32>(at, 80) + load<u32>(constant, 80)));
    g += c;
    c = inline.always(plusT2(c, d, e, f));
    b = inline.always(t1(g, h, a, b, load<u32>(at, 96) + load<u32>(constant, 96)));
    f += b;
    b = inline.always(plusT2(b, c, d, e));
    a = inline.always(t1(f, g, h, a, load<u32>(at, 112) + load<u32>(constant, 112)));
    e += a;
    a = inline.always(plusT2(a, b, c, d));
  }
  store<u32>(HASH, a + load<u32>(from, 0), 0);
  store<u32>(HASH, b + load<u32>(from, 4), 4);
  store<u32>(HASH, c + load<u32>(from, 8), 8);
  store<u32>(HASH, d + load<u32>(from, 12), 12);
  store<u32>(HASH, e + load<u32>(from, 16), 16);
  store<u32>(HASH, f + load<u32>(from, 20), 20);
  store<u32>(HASH, g + load<u32>(from, 24), 24);
  store<u32>(HASH, h + load<u32>(from, 28), 28);
}

function fractionOf(root: f64): u32 {
  return u32((root - floor(root)) * 4294967296.0);
}

/** Takes in MESSAGE, and works out the constants: the fractional parts of the roots of the first primes. */
export function prepareStretch(): void {
  for (let round: usize = 0, prime = 2; round < ROUNDS; prime++) {
    let divisor = 2;
    while (prime % divisor !== 0) divisor++;
    if (divisor < prime) continue;
    if (round < 8) store<u32>(INITIAL_HASH + 4 * round, fractionOf(sqrt(f64(prime))));
    store<u32>(CONSTANTS + STEP * round++, fractionOf(Math.cbrt(prime)));
  }
  for (let word: usize = 0; word < 32; word++) {
    store<u32>(SCHEDULE + word % 16 * STEP + word / 16 * 4, bswap(load<u32>(MESSAGE + 4 * word)));
  }
  memory.fill(HASH, 0, 32);
}

/** Hashes the message once for each count from `count` up to `end`, each time with the last hash at its start. */
export function stretch(count: u32, end: u32): void {
  for (; count < end; count++) {
    for (let word: usize = 0; word < 8; word++) store<u32>(SCHEDULE + word * STEP, load<u32>(HASH + 4 * word));
    // The count is stored little-endian, and SHA-256 reads words big-endian.
    store<u32>(SCHEDULE + COUNT, bswap(count));
    compress(INITIAL_HASH, SCHEDULE, SCHEDULE + (ROUNDS - 16) * STEP);
    compress(HASH, SCHEDULE + 4, 0);
  }
}
