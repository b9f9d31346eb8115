import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { describePosition } from "../../base/extent/position.ts";
import type { Codec, Extent, Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundDown, u32, u64 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { LZX, XPRESS_HUFFMAN } from "../../codec/decoders.ts";
import { type Reparse, REPARSE_HEADER } from "./reparse.ts";

/** The named stream that holds a CompactOS file's content. Windows hides it. */
export const WOF_STREAM = "WofCompressedData";

/** WOF_EXTERNAL_INFO, then FILE_PROVIDER_EXTERNAL_INFO_V1, as the Windows Driver Kit names them. */
const WOF = new Struct("WOF reparse point", {
  ...REPARSE_HEADER,
  version: field.u32(0x08),
  provider: field.u32(0x0c),
  providerVersion: field.u32(0x10),
  algorithm: field.u32(0x14),
}, STATUS.IO_REPARSE_DATA_INVALID);

const PROVIDER = { wim: 1, file: 2 } as const;

export interface WofMethod {
  readonly name: string;
  readonly codec: Codec;
  readonly chunkSize: number;
}

const METHODS: readonly WofMethod[] = [
  { name: "XPRESS 4K", codec: XPRESS_HUFFMAN, chunkSize: 4096 },
  { name: "LZX", codec: LZX, chunkSize: 32768 },
  { name: "XPRESS 8K", codec: XPRESS_HUFFMAN, chunkSize: 8192 },
  { name: "XPRESS 16K", codec: XPRESS_HUFFMAN, chunkSize: 16384 },
];

/** How a WOF file is compressed, or undefined if its content lies in a WIM archive. */
export function wofMethod({ bytes, place }: Reparse): WofMethod | undefined {
  const { version, provider, providerVersion, algorithm } = WOF.parse(bytes);
  if (version !== 1) throw WOF.error(place, "version", `is ${version}, expected 1`);
  if (provider === PROVIDER.wim) return undefined;
  if (provider !== PROVIDER.file) throw WOF.error(place, "provider", `is ${provider}, expected 1 or 2`);
  if (providerVersion !== 1) throw WOF.error(place, "providerVersion", `is ${providerVersion}, expected 1`);
  if (algorithm >= METHODS.length) throw WOF.error(place, "algorithm", `is ${algorithm}, expected 0 to 3`);
  return METHODS[algorithm];
}

const TABLE_WINDOW = 4096;

/** A CompactOS file: a table of where each chunk but the last ends, then the chunks, each compressed on its own. */
export class WofStream implements Mapper {
  readonly layer = "fs";
  readonly #chunkCount: number;
  readonly #entrySize: number;
  readonly #tableSize: number;
  #window: Uint8Array = new Uint8Array(0);
  #windowStart = -1;

  constructor(readonly name: string, readonly size: number, readonly stored: Mapper, readonly method: WofMethod) {
    this.#chunkCount = Math.ceil(size / method.chunkSize);
    this.#entrySize = size > 0xffffffff ? 8 : 4;
    this.#tableSize = Math.max(0, this.#chunkCount - 1) * this.#entrySize;
    if (this.#tableSize + this.#chunkCount > stored.size) {
      const message = `${stored.name} has ${stored.size} bytes, too few for the ${this.#chunkCount} chunks of the file`;
      throw new NtError(STATUS.FILE_CORRUPT_ERROR, message);
    }
  }

  /** Where chunk `index` starts in the stored stream. */
  #startOf(index: number): number {
    if (index === 0) return this.#tableSize;
    if (index === this.#chunkCount) return this.stored.size;
    const at = (index - 1) * this.#entrySize;
    const start = roundDown(at, TABLE_WINDOW);
    if (start !== this.#windowStart) {
      const window = new Uint8Array(Math.min(TABLE_WINDOW, this.#tableSize - start));
      this.#window = readMetadata("fs", "WOF chunk table", this.stored, start, window);
      this.#windowStart = start;
    }
    return this.#tableSize + (this.#entrySize === 8 ? u64 : u32)(this.#window, at - start);
  }

  /** A chunk never grows: one that would is stored plainly. */
  #isSound(index: number): boolean {
    const [start, end] = [this.#startOf(index), this.#startOf(index + 1)];
    return start < end && end - start <= this.#sizeOf(index) && end <= this.stored.size;
  }

  #sizeOf(index: number): number {
    return Math.min(this.method.chunkSize, this.size - index * this.method.chunkSize);
  }

  /** Takes the bad chunks from `index` on together, since a lost table would otherwise give a million errors. */
  #damageAt(index: number): { readonly end: number; readonly error: NtError } | undefined {
    const perWindow = TABLE_WINDOW / this.#entrySize;
    const windowEnd = Math.min(this.#chunkCount, roundDown(index, perWindow) + perWindow);
    let end = index;
    try {
      while (end < windowEnd && !this.#isSound(end)) end++;
    } catch (error) {
      // The first chunk of a window also needs the window before.
      return { end: index % perWindow === 0 ? index + 1 : windowEnd, error: expectNtError(error) };
    }
    if (end === index) return undefined;
    const where = describePosition({ source: this.stored, offset: Math.max(0, index - 1) * this.#entrySize });
    const found = this.#startOf(index + 1) - this.#startOf(index);
    const message = `WOF chunk table at ${where} gives chunk ${index} ${found} bytes, expected 1 to ${
      this.#sizeOf(index)
    }`;
    return { end, error: new NtError(STATUS.FILE_CORRUPT_ERROR, message) };
  }

  extentAt(offset: number, length: number): Extent {
    const { stored, method: { name, codec, chunkSize } } = this;
    const index = Math.floor(offset / chunkSize);
    const damage = this.#damageAt(index);
    if (damage) {
      return { kind: "unreadable", length: Math.min(length, damage.end * chunkSize - offset), error: damage.error };
    }
    const skip = offset - index * chunkSize;
    const size = this.#sizeOf(index);
    const start = this.#startOf(index);
    const storedSize = this.#startOf(index + 1) - start;
    length = Math.min(length, size - skip);
    const note = tracer && `WOF ${name} chunk ${index}${storedSize === size ? ", stored plainly" : ""}`;
    if (storedSize === size) return { kind: "data", length, source: stored, offset: start + skip, note };
    const pieces = [{ source: stored, offset: start, length: storedSize }];
    return { kind: "compressed", length, unit: { codec, size, pieces }, skip, note };
  }
}
