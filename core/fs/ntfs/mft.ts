import { expectNtError, inContext, NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Mapper, Source } from "../../base/extent/source.ts";
import { checkedExtentAt, readInto, readMetadata } from "../../base/extent/walker.ts";
import { isAllZero, roundDown, u16, u48 } from "../../base/layout/bytes.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { TYPE } from "./attribute.ts";
import { Bitmap } from "./bitmap.ts";
import { type MftVolume, NtfsFile, type RecordSource } from "./file.ts";
import { TornWrite } from "./fixup.ts";
import { PlainRecord } from "./plain_record.ts";
import { FileRecord, hasRecordMagic, RECORD, RECORD_FLAG, SYSTEM_RECORD } from "./record.ts";

/** $MFTMirr holds at least this many records. */
const MIRRORED_RECORDS = 4;
/** Neighbouring records are mostly wanted together, so they are read and kept in blocks. */
const RECORDS_PER_BLOCK = 16;
/** More would outlive the young generation, and tens of megabytes of dropped ones would wait for a full collection. */
const CACHED_BLOCKS = 48;
const SCAN_BYTES = 256 << 10;

interface Block {
  readonly bytes: Uint8Array;
  /** Fixups change the bytes, so each record is parsed once. */
  readonly records: (FileRecord | NtError | undefined)[];
}

/** What stands behind an MFT. */
export interface MftOptions {
  /** Where the files' clusters are. A loose $MFT has no volume. */
  readonly volume?: MftVolume;
  /** See {@linkcode RecordSource.salvaged}. Such an MFT has no mirror either. */
  readonly salvaged?: boolean;
}

/** The master file table: an array of records in `data`. */
export class Mft implements RecordSource {
  readonly volume: MftVolume | undefined;
  readonly salvaged: boolean;
  #data: Mapper;
  /** Record 0, where `data` was mapped from it. */
  #own: NtfsFile | undefined;
  readonly #blocks = new Map<number, Block>();
  #last: FileRecord | undefined;
  #lastFile: NtfsFile | undefined;
  #spare = new Uint8Array(0);
  #inUse: Bitmap | undefined;
  /** By the number of the base record. */
  #extensions: Map<number, number[]> | undefined;

  constructor(data: Mapper, readonly recordSize: number, readonly report: Report, options: MftOptions = {}) {
    this.#data = data;
    this.volume = options.volume;
    this.salvaged = options.salvaged ?? false;
  }

  /** The MFT describes itself, so it is opened on its first record and mapped again as more of it becomes known. */
  remap(data: Mapper, own: NtfsFile | undefined = this.#own): void {
    this.#data = data;
    this.#own = own;
    this.#blocks.clear();
    this.#extensions = undefined;
  }

  get data(): Mapper {
    return this.#data;
  }

  get count(): number {
    return Math.floor(this.#data.size / this.recordSize);
  }

  /** Reads a record from any place, bypassing the cache. */
  recordAt(number: number, source: Source, offset: number): FileRecord {
    const { recordSize } = this;
    // Allocating a buffer takes longer than reading a record, so one allocation serves many records.
    if (this.#spare.length < recordSize) this.#spare = new Uint8Array(RECORDS_PER_BLOCK * recordSize);
    const bytes = this.#spare.subarray(0, recordSize);
    this.#spare = this.#spare.subarray(recordSize);
    readMetadata("fs", `MFT record ${number}`, source, offset, bytes);
    return new FileRecord(number, bytes, 0, bytes.length, source, offset, this.salvaged);
  }

  /** Gives `use` the record that `read` reads, or its copy in $MFTMirr if either of them fails. */
  withMirror<Result>(number: number, read: () => FileRecord, use: (record: FileRecord) => Result): Result {
    try {
      return use(read());
    } catch (caught) {
      const error = inContext(`record ${number}`, expectNtError(caught));
      const { volume } = this;
      if (number >= MIRRORED_RECORDS || !volume || this.salvaged) throw error;
      try {
        const result = use(this.recordAt(number, volume.mapper, volume.mirrorOffset + number * this.recordSize));
        this.report(notice(`${error.message}; using its copy in $MFTMirr`));
        return result;
      } catch (second) {
        expectNtError(second);
        throw new NtError(error.status, `${error.message}, and its copy in $MFTMirr is bad too`);
      }
    }
  }

  #block(first: number): Block | undefined {
    let block = this.#blocks.get(first);
    if (block) return block;
    const { recordSize } = this;
    const count = Math.min(RECORDS_PER_BLOCK, this.count - first);
    const bytes = new Uint8Array(count * recordSize);
    try {
      const what = tracer ? `MFT records ${first} to ${first + count - 1}` : "MFT records";
      block = { bytes: readMetadata("fs", what, this.#data, first * recordSize, bytes), records: [] };
    } catch (error) {
      expectNtError(error);
      return undefined;
    }
    if (this.#blocks.size >= CACHED_BLOCKS) this.#blocks.delete(this.#blocks.keys().next().value!);
    this.#blocks.set(first, block);
    return block;
  }

  record(number: number): FileRecord {
    if (!Number.isInteger(number) || number < 0 || number >= this.count) {
      throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `the MFT has only ${this.count} records`);
    }
    const { recordSize } = this;
    const index = number % RECORDS_PER_BLOCK;
    if (this.#last?.number === number) return this.#last;
    // Files read in disk order have their records all over the MFT, and a block for each would be read in vain.
    const isNear = Math.abs(number - (this.#last?.number ?? number)) <= RECORDS_PER_BLOCK;
    const block = isNear ? this.#block(number - index) : this.#blocks.get(number - index);
    // A bad sector elsewhere in the block must not make this record unreadable.
    if (!block) return this.#last = this.recordAt(number, this.#data, number * recordSize);
    try {
      block.records[index] ??= new FileRecord(
        number,
        block.bytes,
        index * recordSize,
        recordSize,
        this.#data,
        number * recordSize,
        this.salvaged,
      );
    } catch (error) {
      block.records[index] = expectNtError(error);
    }
    const record = block.records[index];
    if (record instanceof NtError) throw record;
    return this.#last = record;
  }

  /** A damaged record counts as a base record, so that the caller goes on to read it and learns what is wrong. */
  isBaseRecord(number: number): boolean {
    try {
      return number < this.count && !this.record(number).base;
    } catch (error) {
      expectNtError(error);
      return true;
    }
  }

  /** The file whose base record is `number`. */
  file(number: number): NtfsFile {
    if (number === SYSTEM_RECORD.mft && this.#own) return this.#own;
    // Opening one file asks for it several times in a row.
    if (this.#lastFile?.id === number) return this.#lastFile;
    return this.#lastFile = this.withMirror(number, () => this.record(number), (record) => {
      if (!record.base) return new NtfsFile(this, record).loadExtensions();
      throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `it only extends record ${record.base.number}`);
    });
  }

  /** The first call reads the whole MFT. */
  *extensionsOf(base: number): Generator<FileRecord> {
    for (const number of (this.#extensions ??= this.#findExtensions()).get(base) ?? []) {
      try {
        yield this.record(number);
      } catch (error) {
        // A scan of the MFT reports the record, and whatever it mapped is unreadable without it.
        expectNtError(error);
      }
    }
  }

  #findExtensions(): Map<number, number[]> {
    const found = new Map<number, number[]>();
    const buffer = new Uint8Array(SCAN_BYTES);
    for (let first = MIRRORED_RECORDS; first < this.count;) {
      const { read, skipped } = this.#readRecords(first, buffer);
      for (let i = 0; i < read; i++) {
        const at = i * this.recordSize;
        if (!hasRecordMagic(buffer, at) || isAllZero(buffer, at + RECORD.at.baseRecord, 8)) continue;
        const base = u48(buffer, at + RECORD.at.baseRecord);
        if (!found.get(base)?.push(first + i)) found.set(base, [first + i]);
      }
      first += read + skipped;
    }
    return found;
  }

  /**
   * Visits every file in order of record, in large reads. A file is valid only during its visit, as the buffer is
   * reused. Damage is reported where the record may be in use, and with `deleted` wherever a file could be missed.
   * `visitPlain` gets the files that are plain in place of `visit`, at a fraction of the cost.
   */
  scan(
    deleted: boolean,
    visit: (file: NtfsFile) => void,
    onDamage: (error: NtError) => void,
    visitPlain?: (record: PlainRecord) => void,
  ): void {
    const { recordSize, volume } = this;
    const buffer = new Uint8Array(SCAN_BYTES);
    const visitChecked = (number: number, at?: number): void => {
      try {
        const file = at === undefined ? this.file(number) : this.#scanned(number, buffer, at, deleted);
        if (file) visit(file);
      } catch (caught) {
        const error = expectNtError(caught);
        const isTornAndWanted = deleted && error instanceof TornWrite;
        if (isTornAndWanted || this.#anyInUse(number, 1)) {
          onDamage(at === undefined ? error : inContext(`record ${number}`, error));
        }
      }
    };
    const plain = visitPlain && volume && !this.salvaged ? new PlainRecord(buffer, recordSize, volume) : undefined;
    const visitBuffer = (first: number, count: number): void => {
      for (let i = 0; i < count; i++) {
        if (plain?.read(first + i, i * recordSize)) visitPlain!(plain);
        else visitChecked(first + i, i * recordSize);
      }
    };
    const mirrored = this.salvaged ? 0 : MIRRORED_RECORDS;
    for (let number = 0; number < mirrored; number++) visitChecked(number);
    for (let first = mirrored; first < this.count;) {
      const { read, skipped, error } = this.#readRecords(first, buffer);
      visitBuffer(first, read);
      first += read;
      if (error && (this.#anyInUse(first, skipped) || (deleted && error.status !== STATUS.FILE_CORRUPT_ERROR))) {
        onDamage(inContext(`cannot read MFT records ${first} to ${first + skipped - 1}`, error));
      }
      first += skipped;
    }
  }

  /** Reads as many records as it can, and says how many after them hold nothing or cannot be read. */
  #readRecords(first: number, buffer: Uint8Array): { read: number; skipped: number; error?: NtError } {
    const { recordSize } = this;
    const offset = first * recordSize;
    const left = (this.count - first) * recordSize;
    const extent = checkedExtentAt(this.#data, offset, left);
    if (extent.kind !== "data" && extent.length >= recordSize) {
      const error = extent.kind === "unreadable"
        ? extent.error
        : new NtError(STATUS.FILE_CORRUPT_ERROR, "they are marked as in use, but the MFT stores nothing there");
      return { read: 0, skipped: Math.floor(extent.length / recordSize), error };
    }
    const length = Math.min(buffer.length, left);
    const span = tracer?.begin("fs", "metadata", offset, length, { name: "MFT scan" });
    try {
      readInto(this.#data, offset, buffer.subarray(0, length));
      return { read: length / recordSize, skipped: 0 };
    } catch (caught) {
      const error = expectNtError(caught);
      const bad = error.range!;
      const good = roundDown(bad.offset, recordSize) - offset;
      if (good > 0) return this.#readRecords(first, buffer.subarray(0, good));
      // If the image is cut short inside a run, the rest of that run is missing too.
      const lost = error.status === STATUS.NONEXISTENT_SECTOR && bad.offset < offset + extent.length
        ? extent.length
        : bad.offset + bad.length - offset;
      return { read: 0, skipped: Math.ceil(lost / recordSize), error };
    } finally {
      tracer?.end(span);
    }
  }

  #scanned(number: number, bytes: Uint8Array, at: number, deleted: boolean): NtfsFile | undefined {
    const { recordSize, salvaged } = this;
    if (!hasRecordMagic(bytes, at)) {
      // A salvaged MFT has no bitmap to tell a wiped record from one that was never used.
      if (salvaged ? isAllZero(bytes, at, recordSize) : !this.#anyInUse(number, 1)) return undefined;
    } else if (!deleted && (u16(bytes, at + RECORD.at.flags) & RECORD_FLAG.inUse) === 0) return undefined;
    const record = new FileRecord(number, bytes, at, recordSize, this.#data, number * recordSize, salvaged);
    return record.base ? undefined : new NtfsFile(this, record).loadExtensions();
  }

  /** The last record up to `number` that is in use. Without the MFT's bitmap, the records themselves are asked. */
  lastInUse(number: number): number {
    const isInUse = (each: number): boolean => this.#own ? this.#anyInUse(each, 1) : this.record(each).inUse;
    while (number > 0 && !isInUse(number)) number--;
    return number;
  }

  /** Asks the MFT's own bitmap. Without one, any record that can hold a user's file may be in use. */
  #anyInUse(first: number, count: number): boolean {
    const own = this.#own;
    if (!own) return first + count > SYSTEM_RECORD.firstFree;
    try {
      this.#inUse ??= new Bitmap("the MFT's bitmap", own.map(own.require(TYPE.BITMAP, "")));
      // A bitmap that calls the MFT's own record free has been wiped, and would pass wiped records for unused ones.
      if (!this.#inUse.has(SYSTEM_RECORD.mft)) return true;
      const end = Math.min(first + count, this.#inUse.stream.size * 8);
      return first < end && this.#inUse.next(true, first, end) < end;
    } catch (error) {
      expectNtError(error);
      return true;
    }
  }
}
