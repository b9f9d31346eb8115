// What BitLocker's modes do around AES, which is the runtime's. Each function works on whole sectors in place.
// `seeds` points to what AES has made of each sector's position.

/** XTS (IEEE 1619): XORs each block with its tweak, which is the one before it doubled in GF(2^128). */
export function whiten(at: usize, end: usize, sectorSize: usize, seeds: usize): void {
  for (; at < end; seeds += 16) {
    let tweak = v128.load(seeds);
    const sectorEnd = at + sectorSize;
    do {
      v128.store(at, v128.xor(v128.load(at), tweak));
      // The top bit of the low half carries into the high half, and that of the high half comes back as 0x87.
      const topBits = i32x4.shr_s(i32x4.shuffle(tweak, tweak, 3, 3, 1, 1), 31);
      tweak = v128.xor(i64x2.add(tweak, tweak), v128.and(topBits, i64x2(0x87, 1)));
      at += 16;
    } while (at < sectorEnd);
  }
}

/** CBC: XORs each decrypted block with the stored block before it, or the first of a sector with its seed. */
export function unchain(at: usize, end: usize, sectorSize: usize, seeds: usize, stored: usize): void {
  for (; at < end; seeds += 16) {
    let previous = v128.load(seeds);
    const sectorEnd = at + sectorSize;
    do {
      v128.store(at, v128.xor(v128.load(at), previous));
      previous = v128.load(stored);
      stored += 16;
      at += 16;
    } while (at < sectorEnd);
  }
}

/**
 * Undoes the cycles of one diffuser. Each word gains the word `near` bytes on, XORed with the word `far` bytes on
 * rotated left. The four rotations, which take turns, are the bytes of `rotations` from the lowest up.
 */
function undiffuse(sector: usize, sectorSize: usize, cycles: usize, near: isize, far: isize, rotations: u32): void {
  const mask = sectorSize - 1;
  const end = sectorSize * cycles;
  for (let i: usize = 0; i < end; i += 4) {
    const word = sector + (i & mask);
    const mixed = load<u32>(sector + (i + near & mask)) ^ rotl(load<u32>(sector + (i + far & mask)), rotations);
    store<u32>(word, load<u32>(word) + mixed);
    rotations = rotr(rotations, 8);
  }
}

/** Elephant: undoes diffuser B, then diffuser A, then XORs each sector with its seed of 32 bytes. */
export function elephant(at: usize, end: usize, sectorSize: usize, seeds: usize): void {
  for (; at < end; seeds += 32) {
    undiffuse(at, sectorSize, 3, 8, 20, 0x19000a00);
    undiffuse(at, sectorSize, 5, -8, -20, 0x000d0009);
    for (const sectorEnd = at + sectorSize; at < sectorEnd; at += 32) {
      v128.store(at, v128.xor(v128.load(at), v128.load(seeds)));
      v128.store(at, v128.xor(v128.load(at, 16), v128.load(seeds, 16)), 16);
    }
  }
}
