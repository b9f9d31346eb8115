// Finding the records in the bytes of a journal, which may have holes, damage, and junk at either end.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { USN_PAGE, UsnRecord, usnRecordLength } from "../../fs/ntfs/usn_record.ts";
import type { BadRange, Reader } from "../../session/reader.ts";
import { spansOf } from "../map.ts";

const CHUNK = 256 << 10;

/** The records that start in a part of the journal. They are valid until the next chunk is asked for. */
export interface JournalChunk {
  readonly records: UsnRecord[];
  readonly end: number;
  readonly unreadable: readonly BadRange[];
  /** Bytes that are neither records nor zeros. Those between the same two records make one range. */
  readonly junk: Range[];
  /** Where a record starts that the end of the journal cuts short. */
  readonly cutRecord?: number;
}

/** `bytes` starts its buffer. */
function nextNonZero(bytes: Uint8Array, words: Int32Array, at: number, end: number): number {
  while (at < end && at % 4 !== 0 && bytes[at] === 0) at++;
  if (at % 4 === 0) { while (at + 4 <= end && words[at >> 2] === 0) at += 4; }
  while (at < end && bytes[at] === 0) at++;
  return at;
}

/** Takes the records that start in the first `size` bytes. The rest of `bytes` is there for them to end in. */
function parseChunk(bytes: Uint8Array, size: number, origin: number, unreadable: readonly BadRange[]): JournalChunk {
  const words = new Int32Array(bytes.buffer);
  const records: UsnRecord[] = [];
  const junk: { offset: number; length: number }[] = [];
  let inJunk = false;
  let at = 0;
  while (at < size) {
    const length = usnRecordLength(bytes, at);
    if (at + length > bytes.length) {
      return { records, end: origin + bytes.length, unreadable, junk, cutRecord: origin + at };
    }
    if (length > 0) {
      // The zeros that stand for unreadable bytes must not pass for part of a name.
      const isWhole = unreadable.length === 0 || !unreadable.some((range) => overlaps(range, origin + at, length));
      if (isWhole) records.push(new UsnRecord(bytes, at, origin + at));
      at += length;
      inJunk = false;
    } else if (bytes[at] === 0) {
      // A fragment may have been cut at any byte, and a record of 256 bytes starts with a zero.
      at = Math.max(at + 1, nextNonZero(bytes, words, at, size) - 1);
    } else {
      if (!inJunk) junk.push({ offset: origin + at, length: 0 });
      at++;
      junk.at(-1)!.length = origin + at - junk.at(-1)!.offset;
      inJunk = true;
    }
  }
  return { records, end: origin + at, unreadable, junk };
}

/** Reads a journal from start to end. Holes are passed over without being read. */
export function* journalChunks(reader: Reader): Generator<JournalChunk> {
  const buffer = new Uint8Array(CHUNK + USN_PAGE);
  let offset = 0;
  for (const span of spansOf(reader.mapper, { offset: 0, length: reader.size }, { hostHoles: true })) {
    const end = span.offset + span.length;
    if (span.error) yield { records: [], end, unreadable: [{ ...span, error: span.error }], junk: [] };
    for (offset = Math.max(offset, span.offset); span.kind === "data" && offset < end;) {
      const size = Math.min(CHUNK, end - offset);
      const bytes = buffer.subarray(0, Math.min(size + USN_PAGE, reader.size - offset));
      const chunk = parseChunk(bytes, size, offset, reader.salvageSync(offset, bytes));
      const unreadable = chunk.unreadable.filter((range) => range.offset < offset + size)
        .map((range) => ({ ...range, length: Math.min(range.length, offset + size - range.offset) }));
      yield { ...chunk, unreadable };
      offset = chunk.end;
    }
  }
}
