// Finding the records in the bytes of a journal, which may have holes, damage, and junk at either end.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { roundUp, viewOf } from "../../base/layout/bytes.ts";
import { USN_PAGE, USN_V2, usnAt, UsnRecord, usnRecordLength, versionAt } from "../../fs/ntfs/usn_record.ts";
import { bulkBuffer } from "../../host/aligned.ts";
import type { BadRange, Reader } from "../../session/reader.ts";
import { spansOf } from "../map.ts";

const CHUNK = 256 << 10;
/** A chunk's last record may end a page later. */
export const MAX_CHUNK_BYTES: number = CHUNK + USN_PAGE;
export const MAX_CHUNK_RECORDS: number = Math.ceil(CHUNK / USN_V2.size);

/** Records of one chunk whose numbers follow each other, with only zeros between them. */
export interface RecordRun {
  /** The whole chunk, and where it lies in the journal. */
  readonly view: DataView;
  readonly origin: number;
  /** Where each record starts in the chunk. */
  readonly starts: Int32Array;
  /** The part of the chunk from `start` on that holds them. */
  readonly bytes: Uint8Array;
  readonly start: number;
}

export function recordOf({ view, origin, starts }: RecordRun, index: number): UsnRecord {
  return new UsnRecord(view, starts[index], origin + starts[index]);
}

/** Whether no record is missing before `usn`, given where the last one began and ended. */
export function follows(usn: number, lastUsn: number, endUsn: number): boolean {
  return usn > lastUsn && (usn <= endUsn || usn === roundUp(endUsn, USN_PAGE));
}

/** The records that start in a part of the journal. They are valid until the next chunk is asked for. */
export interface JournalChunk {
  readonly runs: RecordRun[];
  /** Whether any of them is of version 4. */
  readonly listsRanges?: boolean;
  readonly end: number;
  readonly unreadable: readonly BadRange[];
  /** Bytes that are neither records nor zeros. Those between the same two records make one range. */
  readonly junk: Range[];
  /** Where a record starts that the end of the journal cuts short. */
  readonly cutRecord?: number;
}

function nextNonZero(view: DataView, at: number, end: number): number {
  while (at + 4 <= end && view.getInt32(at) === 0) at += 4;
  while (at < end && view.getUint8(at) === 0) at++;
  return at;
}

/** Takes the records that start in the first `size` bytes. The rest of `bytes` is there for them to end in. */
class ChunkParser {
  readonly #view: DataView;
  #at = 0;
  #count = 0;
  #listsRanges = false;

  constructor(
    readonly bytes: Uint8Array,
    readonly size: number,
    readonly origin: number,
    readonly unreadable: readonly BadRange[],
    readonly starts: Int32Array,
  ) {
    this.#view = viewOf(bytes);
  }

  /** The zeros that stand for unreadable bytes must not pass for part of a name. */
  #isWhole(at: number, length: number): boolean {
    return !this.unreadable.some((range) => overlaps(range, this.origin + at, length));
  }

  /** Goes on to the next junk, gap in the numbers, or record that is cut short. */
  #takeRun(): void {
    const { size, starts, bytes: { length: end } } = this;
    const [view, first, isSound] = [this.#view, this.#count, this.unreadable.length === 0];
    for (let lastUsn = 0, endUsn = 0; this.#at < size;) {
      const at = this.#at;
      const length = usnRecordLength(view, at, end);
      if (length === 0 ? view.getUint8(at) !== 0 : at + length > end) return;
      if (length > 0 && (isSound || this.#isWhole(at, length))) {
        const usn = usnAt(view, at);
        if (this.#count > first && !follows(usn, lastUsn, endUsn)) return;
        endUsn = (lastUsn = usn) + length;
        this.#listsRanges ||= versionAt(view, at) === 4;
        starts[this.#count++] = at;
      }
      // A fragment may have been cut at any byte, and a record of 256 bytes starts with a zero.
      this.#at = length > 0 ? at + length : Math.max(at + 1, nextNonZero(view, at, size) - 1);
    }
  }

  /** Goes on to the next record, and gives what lay before it but for the zeros at its end. */
  #takeJunk(): Range {
    const start = this.#at;
    let end = start;
    while (this.#at < this.size && usnRecordLength(this.#view, this.#at, this.bytes.length) === 0) {
      if (this.bytes[this.#at++] !== 0) end = this.#at;
    }
    return { offset: this.origin + start, length: end - start };
  }

  parse(): JournalChunk {
    const { bytes, size, origin, unreadable } = this;
    const view = this.#view;
    const [runs, junk]: [RecordRun[], Range[]] = [[], []];
    let cutRecord: number | undefined;
    while (this.#at < size) {
      const first = this.#count;
      this.#takeRun();
      const starts = this.starts.subarray(first, this.#count);
      const [start] = starts;
      if (starts.length > 0) runs.push({ view, origin, starts, start, bytes: bytes.subarray(start, this.#at) });
      if (this.#at >= size) break;
      const length = usnRecordLength(view, this.#at);
      if (length === 0) junk.push(this.#takeJunk());
      else if (this.#at + length > bytes.length) [cutRecord, this.#at] = [origin + this.#at, bytes.length];
    }
    return { runs, listsRanges: this.#listsRanges, end: origin + this.#at, unreadable, junk, cutRecord };
  }
}

/** Reads a journal from start to end. Holes are passed over without being read. */
export function* journalChunks(reader: Reader): Generator<JournalChunk> {
  const buffer = bulkBuffer(MAX_CHUNK_BYTES);
  const starts = new Int32Array(MAX_CHUNK_RECORDS);
  let offset = 0;
  for (const span of spansOf(reader.mapper, { offset: 0, length: reader.size }, { hostHoles: true })) {
    const end = span.offset + span.length;
    if (span.error) yield { runs: [], end, unreadable: [{ ...span, error: span.error }], junk: [] };
    for (offset = Math.max(offset, span.offset); span.kind === "data" && offset < end;) {
      const size = Math.min(CHUNK, end - offset);
      const bytes = buffer.subarray(0, Math.min(size + USN_PAGE, reader.size - offset));
      const chunk = new ChunkParser(bytes, size, offset, reader.salvageSync(offset, bytes), starts).parse();
      const unreadable = chunk.unreadable.filter((range) => range.offset < offset + size)
        .map((range) => ({ ...range, length: Math.min(range.length, offset + size - range.offset) }));
      yield { ...chunk, unreadable };
      offset = chunk.end;
    }
  }
}
