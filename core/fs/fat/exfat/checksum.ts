// exFAT's checksums all rotate right and add a byte.

/** Continues the 32-bit sum of boot regions and the up-case table. */
export function sum32(bytes: Uint8Array, sum = 0): number {
  for (let i = 0; i < bytes.length; i++) sum = (sum << 31 | sum >>> 1) + bytes[i] | 0;
  return sum >>> 0;
}

/** Adds one byte to the 16-bit sum of an entry set. */
export function add16(sum: number, byte: number): number {
  return (sum << 15 | sum >> 1) + byte & 0xffff;
}
