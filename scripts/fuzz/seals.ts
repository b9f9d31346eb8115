// Checksums that would stop a mutation at the door. They are found in the sound image, and made right again after it.
import { adler32, crc32c } from "../../core/container/checksum.ts";
import { latin1, u32, u32be, u64 } from "../../core/base/layout/bytes.ts";
import { crc32 } from "../../core/base/layout/crc32.ts";
import { HEADER_SIZE, headerChecksum } from "../../core/volume/dynamic/layout.ts";

/** A checksum of four bytes at `at`. */
export interface Seal {
  readonly at: number;
  compute(): number;
}

const ENCRYPT_ON_WRITE_CHECKSUMS = [32, 36, 56];
const EWF_TABLE_HEADER_BYTES = 20;

/** The seals of the structure that a parser read as `length` bytes at `start`. Those that cover others come last. */
export function sealsOf(bytes: Uint8Array, start: number, length: number): Seal[] {
  const adler = (covered: number): Seal => ({ at: start + covered, compute: () => adler32(bytes, start, covered) });
  const candidates = [adler(length - 4), adler(EWF_TABLE_HEADER_BYTES), {
    at: start + 4,
    compute: () => crc32c(bytes.subarray(start, start + length), 4),
  }];
  if (/^(?:PRIVHEAD|TOCBLOCK)$/.test(latin1(bytes, start, 8))) {
    // The sum of an LDM header is big-endian, and a seal is written little-endian.
    const swapped = (value: number): number => u32be(new Uint8Array(Uint32Array.of(value).buffer), 0);
    candidates.push({
      at: start + 8,
      compute: () => swapped(headerChecksum(bytes.subarray(start, start + HEADER_SIZE))),
    });
  }
  if (latin1(bytes, start, 8) === "EFI PART") {
    const entries = u64(bytes, start + 72) * (start / u64(bytes, start + 24));
    const size = (): number => u32(bytes, start + 80) * u32(bytes, start + 84);
    candidates.push(
      { at: start + 88, compute: () => crc32(bytes.subarray(entries, entries + size())) },
      { at: start + 16, compute: () => crc32(bytes.slice(start, start + 92).fill(0, 16, 20)) },
    );
  }
  if (latin1(bytes, start, 8) === "-FVE-FS-") {
    candidates.push({ at: start + length - 4, compute: () => crc32(bytes.subarray(start, start + length - 8)) });
  }
  for (const at of latin1(bytes, start, 7) === "FVE-EOW" ? ENCRYPT_ON_WRITE_CHECKSUMS : []) {
    candidates.push({ at: start + at, compute: () => crc32(bytes.slice(start, start + length).fill(0, at, at + 4)) });
  }
  return candidates.filter((seal) => seal.at > start && seal.compute() === u32(bytes, seal.at));
}
