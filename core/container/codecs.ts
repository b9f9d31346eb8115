import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Codec } from "../base/extent/source.ts";
import { isAllZero, u32 } from "../base/layout/bytes.ts";
import { builtin } from "../host/builtins.ts";
import { adler32 } from "./checksum.ts";
import { decodingError, inflate, inflateQuickly } from "./inflate.ts";

function requireLength(written: number, expected: number): void {
  if (written >= expected) return;
  throw new NtError(STATUS.BAD_COMPRESSION_BUFFER, `it decompresses to ${written} bytes, expected ${expected}`);
}

/** The most that a writer's zlib stream takes for `size` bytes. Fixed Huffman codes spend up to nine bits on a byte. */
export function maxDeflatedSize(size: number): number {
  return size + Math.ceil(size / 4) + 1024;
}

/** Even a unit of a megabyte takes less than this if it is all zeros. */
const MAX_STORED_ZEROS = 2048;
/** The last unit that was all zeros. A writer stores each such unit alike, and they make up much of most disks. */
let zeros: { readonly stored: Uint8Array; readonly size: number } | undefined;

function isKnownAsZeros(input: Uint8Array, size: number): boolean {
  return zeros?.size === size && zeros.stored.length === input.length &&
    zeros.stored.every((byte, i) => byte === input[i]);
}

export const ZLIB: Codec = {
  name: "zlib",
  decode(input, output): void {
    if (isKnownAsZeros(input, output.length)) return void output.fill(0);
    requireLength(inflate("zlib", input, output).written, output.length);
    if (input.length <= MAX_STORED_ZEROS && isAllZero(output)) {
      zeros = { stored: Uint8Array.from(input), size: output.length };
    }
  },
};

/** For the last unit of a disk, which some writers cut at the disk's end and others fill up to `fullSize`. */
export function lastUnitZlib(fullSize: number): Codec {
  return {
    name: "zlib",
    decode(input, output): void {
      const full = new Uint8Array(fullSize);
      requireLength(inflate("zlib", input, full).written, output.length);
      output.set(full.subarray(0, output.length));
    },
  };
}

export const DEFLATE: Codec = {
  name: "deflate",
  decode: (input, output) => requireLength(inflate("raw", input, output).written, output.length),
};

export const ZSTD: Codec = {
  name: "zstd",
  decode(input, output): void {
    let bytes: Uint8Array;
    try {
      const options = { maxOutputLength: output.length, chunkSize: output.length + 1 };
      bytes = builtin.zlib().zstdDecompressSync(input, options);
    } catch (cause) {
      throw decodingError(cause, output.length);
    }
    requireLength(bytes.length, output.length);
    output.set(bytes);
  },
};

const STORED_BLOCK_BYTES = 0xffff;
let frame = new Uint8Array(0);

/** Copies and checks in one pass of zlib's vectorised Adler-32, by framing the bytes as a stream of stored blocks. */
function copyThroughZlib(input: Uint8Array, output: Uint8Array): boolean {
  const size = output.length;
  const needed = 2 + size + Math.ceil(size / STORED_BLOCK_BYTES) * 5 + 4;
  if (frame.length < needed) (frame = new Uint8Array(needed)).set([0x78, 0x01]);
  let at = 2;
  for (let done = 0; done < size;) {
    const count = Math.min(STORED_BLOCK_BYTES, size - done);
    frame[at] = done + count === size ? 1 : 0;
    frame[at + 1] = count;
    frame[at + 2] = count >> 8;
    frame[at + 3] = ~count;
    frame[at + 4] = ~count >> 8;
    frame.set(input.subarray(done, done += count), at + 5);
    at += 5 + count;
  }
  for (let i = 0; i < 4; i++) frame[at + i] = input[size + 3 - i];
  return inflateQuickly("zlib", frame.subarray(0, needed), output)?.written === size;
}

/** Plain bytes, followed by their Adler-32 in little-endian order. There may be more of them than are wanted. */
export const ADLER_CHECKED: Codec = {
  onlyChecks: true,
  name: "Adler-32",
  decode(input, output): void {
    const size = input.length - 4;
    if (size === output.length && copyThroughZlib(input, output)) return;
    if (size < output.length || adler32(input, 0, size) !== u32(input, size)) {
      throw new NtError(STATUS.CRC_ERROR, "its checksum does not match its content");
    }
    output.set(input.subarray(0, output.length));
  },
};
