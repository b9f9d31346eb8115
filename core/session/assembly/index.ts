// MD5's compression function, in AssemblyScript. Source: RFC 1321.
// Each step needs the one before, so the sums are ordered to leave as little as possible until its result is known.

/** The four words of the state, and the sines, which the caller fills in. */
export const STATE: usize = memory.data(16, 16);
export const SINES: usize = memory.data(64 * 4, 16);
export const FREE_MEMORY: usize = __heap_base;

/** Takes the blocks of 64 bytes up to `end` into the state. */
// deno-fmt-ignore
export function compress(at: usize, end: usize): void {
  let a = load<u32>(STATE), b = load<u32>(STATE, 4), c = load<u32>(STATE, 8), d = load<u32>(STATE, 12);
  for (; at < end; at += 64) {
    const a0 = a, b0 = b, c0 = c, d0 = d;
    a = b + rotl(a + load<u32>(at, 0) + load<u32>(SINES, 0) + (d ^ b & (c ^ d)), 7);
    d = a + rotl(d + load<u32>(at, 4) + load<u32>(SINES, 4) + (c ^ a & (b ^ c)), 12);
    c = d + rotl(c + load<u32>(at, 8) + load<u32>(SINES, 8) + (b ^ d & (a ^ b)), 17);
    b = c + rotl(b + load<u32>(at, 12) + load<u32>(SINES, 12) + (a ^ c & (d ^ a)), 22);
    a = b + rotl(a + load<u32>(at, 16) + load<u32>(SINES, 16) + (d ^ b & (c ^ d)), 7);
    d = a + rotl(d + load<u32>(at, 20) + load<u32>(SINES, 20) + (c ^ a & (b ^ c)), 12);
    c = d + rotl(c + load<u32>(at, 24) + load<u32>(SINES, 24) + (b ^ d & (a ^ b)), 17);
    b = c + rotl(b + load<u32>(at, 28) + load<u32>(SINES, 28) + (a ^ c & (d ^ a)), 22);
    a = b + rotl(a + load<u32>(at, 32) + load<u32>(SINES, 32) + (d ^ b & (c ^ d)), 7);
    d = a + rotl(d + load<u32>(at, 36) + load<u32>(SINES, 36) + (c ^ a & (b ^ c)), 12);
    c = d + rotl(c + load<u32>(at, 40) + load<u32>(SINES, 40) + (b ^ d & (a ^ b)), 17);
    b = c + rotl(b + load<u32>(at, 44) + load<u32>(SINES, 44) + (a ^ c & (d ^ a)), 22);
    a = b + rotl(a + load<u32>(at, 48) + load<u32>(SINES, 48) + (d ^ b & (c ^ d)), 7);
    d = a + rotl(d + load<u32>(at, 52) + load<u32>(SINES, 52) + (c ^ a & (b ^ c)), 12);
    c = d + rotl(c + load<u32>(at, 56) + load<u32>(SINES, 56) + (b ^ d & (a ^ b)), 17);
    b = c + rotl(b + load<u32>(at, 60) + load<u32>(SINES, 60) + (a ^ c & (d ^ a)), 22);

    // The two halves of this round's function share no bit, so they can be added one by one.
    a = b + rotl(a + load<u32>(at, 4) + load<u32>(SINES, 64) + (c & ~d) + (b & d), 5);
    d = a + rotl(d + load<u32>(at, 24) + load<u32>(SINES, 68) + (b & ~c) + (a & c), 9);
    c = d + rotl(c + load<u32>(at, 44) + load<u32>(SINES, 72) + (a & ~b) + (d & b), 14);
    b = c + rotl(b + load<u32>(at, 0) + load<u32>(SINES, 76) + (d & ~a) + (c & a), 20);
    a = b + rotl(a + load<u32>(at, 20) + load<u32>(SINES, 80) + (c & ~d) + (b & d), 5);
    d = a + rotl(d + load<u32>(at, 40) + load<u32>(SINES, 84) + (b & ~c) + (a & c), 9);
    c = d + rotl(c + load<u32>(at, 60) + load<u32>(SINES, 88) + (a & ~b) + (d & b), 14);
    b = c + rotl(b + load<u32>(at, 16) + load<u32>(SINES, 92) + (d & ~a) + (c & a), 20);
    a = b + rotl(a + load<u32>(at, 36) + load<u32>(SINES, 96) + (c & ~d) + (b & d), 5);
    d = a + rotl(d + load<u32>(at, 56) + load<u32>(SINES, 100) + (b & ~c) + (a & c), 9);
    c = d + rotl(c + load<u32>(at, 12) + load<u32>(SINES, 104) + (a & ~b) + (d & b), 14);
    b = c + rotl(b + load<u32>(at, 32) + load<u32>(SINES, 108) + (d & ~a) + (c & a), 20);
    a = b + rotl(a + load<u32>(at, 52) + load<u32>(SINES, 112) + (c & ~d) + (b & d), 5);
    d = a + rotl(d + load<u32>(at, 8) + load<u32>(SINES, 116) + (b & ~c) + (a & c), 9);
    c = d + rotl(c + load<u32>(at, 28) + load<u32>(SINES, 120) + (a & ~b) + (d & b), 14);
    b = c + rotl(b + load<u32>(at, 48) + load<u32>(SINES, 124) + (d & ~a) + (c & a), 20);

    a = b + rotl(a + load<u32>(at, 20) + load<u32>(SINES, 128) + (b ^ (c ^ d)), 4);
    d = a + rotl(d + load<u32>(at, 32) + load<u32>(SINES, 132) + (a ^ (b ^ c)), 11);
    c = d + rotl(c + load<u32>(at, 44) + load<u32>(SINES, 136) + (d ^ (a ^ b)), 16);
    b = c + rotl(b + load<u32>(at, 56) + load<u32>(SINES, 140) + (c ^ (d ^ a)), 23);
    a = b + rotl(a + load<u32>(at, 4) + load<u32>(SINES, 144) + (b ^ (c ^ d)), 4);
    d = a + rotl(d + load<u32>(at, 16) + load<u32>(SINES, 148) + (a ^ (b ^ c)), 11);
    c = d + rotl(c + load<u32>(at, 28) + load<u32>(SINES, 152) + (d ^ (a ^ b)), 16);
    b = c + rotl(b + load<u32>(at, 40) + load<u32>(SINES, 156) + (c ^ (d ^ a)), 23);
    a = b + rotl(a + load<u32>(at, 52) + load<u32>(SINES, 160) + (b ^ (c ^ d)), 4);
    d = a + rotl(d + load<u32>(at, 0) + load<u32>(SINES, 164) + (a ^ (b ^ c)), 11);
    c = d + rotl(c + load<u32>(at, 12) + load<u32>(SINES, 168) + (d ^ (a ^ b)), 16);
    b = c + rotl(b + load<u32>(at, 24) + load<u32>(SINES, 172) + (c ^ (d ^ a)), 23);
    a = b + rotl(a + load<u32>(at, 36) + load<u32>(SINES, 176) + (b ^ (c ^ d)), 4);
    d = a + rotl(d + load<u32>(at, 48) + load<u32>(SINES, 180) + (a ^ (b ^ c)), 11);
    c = d + rotl(c + load<u32>(at, 60) + load<u32>(SINES, 184) + (d ^ (a ^ b)), 16);
    b = c + rotl(b + load<u32>(at, 8) + load<u32>(SINES, 188) + (c ^ (d ^ a)), 23);

    a = b + rotl(a + load<u32>(at, 0) + load<u32>(SINES, 192) + (c ^ (b | ~d)), 6);
    d = a + rotl(d + load<u32>(at, 28) + load<u32>(SINES, 196) + (b ^ (a | ~c)), 10);
    c = d + rotl(c + load<u32>(at, 56) + load<u32>(SINES, 200) + (a ^ (d | ~b)), 15);
    b = c + rotl(b + load<u32>(at, 20) + load<u32>(SINES, 204) + (d ^ (c | ~a)), 21);
    a = b + rotl(a + load<u32>(at, 48) + load<u32>(SINES, 208) + (c ^ (b | ~d)), 6);
    d = a + rotl(d + load<u32>(at, 12) + load<u32>(SINES, 212) + (b ^ (a | ~c)), 10);
    c = d + rotl(c + load<u32>(at, 40) + load<u32>(SINES, 216) + (a ^ (d | ~b)), 15);
    b = c + rotl(b + load<u32>(at, 4) + load<u32>(SINES, 220) + (d ^ (c | ~a)), 21);
    a = b + rotl(a + load<u32>(at, 32) + load<u32>(SINES, 224) + (c ^ (b | ~d)), 6);
    d = a + rotl(d + load<u32>(at, 60) + load<u32>(SINES, 228) + (b ^ (a | ~c)), 10);
    c = d + rotl(c + load<u32>(at, 24) + load<u32>(SINES, 232) + (a ^ (d | ~b)), 15);
    b = c + rotl(b + load<u32>(at, 52) + load<u32>(SINES, 236) + (d ^ (c | ~a)), 21);
    a = b + rotl(a + load<u32>(at, 16) + load<u32>(SINES, 240) + (c ^ (b | ~d)), 6);
    d = a + rotl(d + load<u32>(at, 44) + load<u32>(SINES, 244) + (b ^ (a | ~c)), 10);
    c = d + rotl(c + load<u32>(at, 8) + load<u32>(SINES, 248) + (a ^ (d | ~b)), 15);
    b = c + rotl(b + load<u32>(at, 36) + load<u32>(SINES, 252) + (d ^ (c | ~a)), 21);
    a += a0, b += b0, c += c0, d += d0;
  }
  store<u32>(STATE, a), store<u32>(STATE, b, 4), store<u32>(STATE, c, 8), store<u32>(STATE, d, 12);
}
