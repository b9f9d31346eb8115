// Where each chunk is stored: as its table says, or as a scan finds when the table is lost.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Source } from "../../base/extent/source.ts";
import { u32 } from "../../base/layout/bytes.ts";
import { hex } from "../../base/text/size.ts";
import { maxDeflatedSize } from "../codecs.ts";
import { readStructure, tryStructure } from "../image.ts";
import { inflate } from "../inflate.ts";
import { CHECKSUM_BYTES, isSound, TABLE_HEADER } from "./layout.ts";
import type { TablePlace } from "./segment.ts";

/** For each image on each thread. It covers 128 GiB at the usual chunk size. */
const MAX_CACHED_BYTES = 16 << 20;
const COMPRESSED = 2 ** 31;

/** A stored chunk. It may be shorter than `length`, which is Infinity if nothing bounds it. */
export interface StoredChunk {
  readonly source: Source;
  readonly offset: number;
  readonly length: number;
  readonly compressed: boolean;
}

interface Entries {
  readonly bytes: Uint8Array;
  readonly offset: number;
  /** Whether they have a checksum that holds. */
  readonly sound: boolean;
  /** EnCase 6.7 let offsets past 2 GiB run into the compression flag. From this entry on, all 32 bits are offset. */
  readonly overflowAt: number;
}

function overflowIndex(table: TablePlace, bytes: Uint8Array): number {
  if (table.dataEnd - table.base <= COMPRESSED) return Infinity;
  for (let index = 1; index < table.count; index++) {
    const entry = u32(bytes, index * 4);
    if (entry >= COMPRESSED && entry - COMPRESSED < u32(bytes, index * 4 - 4) % COMPRESSED) return index;
  }
  return Infinity;
}

/** Reads tables when they are needed, and keeps those read last. */
export class ChunkTables {
  readonly #cached = new Map<TablePlace, Entries>();
  readonly #warned = new Set<TablePlace>();
  #cachedBytes = 0;

  constructor(readonly report: Report) {}

  #read(table: TablePlace): Entries {
    const { source, count, base, copies } = table;
    const length = count * 4;
    const report = (outcome: string): void => {
      const where = `the E01 table at byte ${hex(copies[0].offset)} of ${source.name}`;
      if (!this.#warned.has(table)) this.report(notice(`${where} is damaged; ${outcome}`));
      this.#warned.add(table);
    };
    let doubtful: Entries | undefined;
    for (const copy of copies) {
      const offset = copy.offset + TABLE_HEADER.size;
      const room = Math.min(copy.length - TABLE_HEADER.size, source.size - offset, length + CHECKSUM_BYTES);
      const bytes = room >= length && tryStructure("E01 table", source, offset, room);
      if (!bytes) continue;
      // SMART has no checksum here: its first chunk follows the entries at once.
      const hasChecksum = room > length && base + u32(bytes, 0) % COMPRESSED !== offset + length;
      const entries = { bytes, offset, sound: hasChecksum && isSound(bytes), overflowAt: overflowIndex(table, bytes) };
      if (entries.sound && copy !== copies[0]) report("its mirror, table2, is used");
      if (entries.sound || !hasChecksum) return entries;
      doubtful ??= entries;
    }
    if (!doubtful) {
      readStructure("E01 table", source, copies[0].offset + TABLE_HEADER.size, length);
      throw TABLE_HEADER.error(
        { source, offset: copies[0].offset },
        "entryCount",
        "counts entries that cannot be read",
      );
    }
    report("its chunks are read as far as their own checksums hold");
    return doubtful;
  }

  #entriesOf(table: TablePlace): Entries {
    let entries = this.#cached.get(table);
    if (entries) return entries;
    entries = this.#read(table);
    this.#cachedBytes += entries.bytes.length;
    for (const [oldest, { bytes }] of this.#cached) {
      if (this.#cachedBytes <= MAX_CACHED_BYTES) break;
      this.#cached.delete(oldest);
      this.#cachedBytes -= bytes.length;
    }
    this.#cached.set(table, entries);
    return entries;
  }

  /** Chunk `index` of a table, or the error for its entry alone. Throws if the whole table is lost. */
  chunk(table: TablePlace, index: number): StoredChunk | NtError {
    const { source, base, count, dataEnd } = table;
    const { bytes, offset: position, sound, overflowAt } = this.#entriesOf(table);
    const startOf = (i: number): number =>
      i >= count ? dataEnd : base + (i < overflowAt ? u32(bytes, i * 4) & 0x7fffffff : u32(bytes, i * 4));
    const offset = startOf(index);
    const end = startOf(index + 1);
    // A wrong entry that points to another chunk would pass that chunk's checksum, but it breaks the order.
    if (!sound && (offset >= end || (index > 0 && offset <= startOf(index - 1)))) {
      const message = `E01 table: entry ${index} at byte ${
        hex(position + index * 4)
      } of ${source.name} is out of order`;
      return new NtError(STATUS.DISK_CORRUPT_ERROR, message);
    }
    const compressed = index < overflowAt && u32(bytes, index * 4) >= COMPRESSED;
    return { source, offset, length: end > offset ? end - offset : Infinity, compressed };
  }
}

/**
 * Chunks whose table is lost, as at the end of a cut image. They lie end to end and each has its own checksum,
 * so they are found by decoding one after another, only as far as reads require.
 */
export class UnlistedChunks {
  /** Where each chunk found starts, and then where the last one ends. */
  readonly #starts: number[];
  readonly #compressed: boolean[] = [];
  #ended = false;

  /** `sizeOf` gives the decoded size of a chunk, counted from the first of these. */
  constructor(readonly source: Source, start: number, readonly sizeOf: (index: number) => number) {
    this.#starts = [start];
  }

  #findNext(output: Uint8Array): boolean {
    const { source } = this;
    const start = this.#starts.at(-1)!;
    const size = this.sizeOf(this.#compressed.length);
    const room = Math.min(maxDeflatedSize(size), source.size - start);
    const bytes = room > 0 && tryStructure("E01 chunk without a table", source, start, room);
    if (!bytes) return false;
    let length = size + CHECKSUM_BYTES;
    const plain = room >= length && isSound(bytes.subarray(0, length));
    if (!plain) {
      try {
        const { read, written } = inflate("zlib", bytes, output);
        if (written < size) return false;
        length = read;
      } catch (error) {
        expectNtError(error);
        return false;
      }
    }
    this.#starts.push(start + length);
    this.#compressed.push(!plain);
    return true;
  }

  chunk(index: number): StoredChunk | undefined {
    let output: Uint8Array | undefined;
    while (!this.#ended && index >= this.#compressed.length) {
      this.#ended = !this.#findNext(output ??= new Uint8Array(this.sizeOf(0)));
    }
    if (index >= this.#compressed.length) return undefined;
    const offset = this.#starts[index];
    return {
      source: this.source,
      offset,
      length: this.#starts[index + 1] - offset,
      compressed: this.#compressed[index],
    };
  }
}
