// A VHDX that was not closed cleanly has changes to its tables waiting in a circular log. They are applied in memory.
import { NtError } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { fileNameOf, type MappedFile } from "../../base/extent/position.ts";
import type { Extent, Source } from "../../base/extent/source.ts";
import { lastAtOrBefore, latin1, roundUp } from "../../base/layout/bytes.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { counted, grouped, hex } from "../../base/text/size.ts";
import { crc32c } from "../checksum.ts";
import { type ImageFile, MAX_DISK_BYTES, readStructure, stored } from "../image.ts";
import { baseName } from "../../host/paths.ts";
import { CHECKSUM_AT, type HEADER, LOG_DATA, LOG_DESCRIPTOR, LOG_ENTRY, MIB } from "./layout.ts";

const LOG_SECTOR = 4096;
/** Windows and QEMU write logs of 1 MiB. */
export const MAX_LOG_BYTES = 32 * MIB;
/** As many as a log of the usual size can hold. */
const MAX_WRITES = MIB / LOG_DESCRIPTOR.size;

/** One change to the file: a sector with its place in the log, or zeros. */
interface Write {
  readonly offset: number;
  readonly length: number;
  readonly bytes?: Uint8Array;
  readonly loggedAt?: number;
}

interface Entry extends Parsed<typeof LOG_ENTRY.fields> {
  readonly position: number;
  readonly writes: readonly Write[];
}

function overfullLog(path: string, offset: number): NtError {
  const message = `the VHDX log at byte ${hex(offset)} of ${path} holds more than any writer leaves`;
  return new NtError(STATUS.DISK_CORRUPT_ERROR, message);
}

/** The changes in an entry whose checksum holds, or undefined if its parts do not belong together. */
function writesOf(bytes: Uint8Array, placeOf: (at: number) => number): Write[] | undefined {
  const { descriptorCount, sequenceNumber } = LOG_ENTRY.parse(bytes);
  let dataAt = roundUp(LOG_ENTRY.size + descriptorCount * LOG_DESCRIPTOR.size, LOG_SECTOR);
  if (dataAt > bytes.length) return undefined;
  const writes: Write[] = [];
  for (let i = 0; i < descriptorCount; i++) {
    const descriptor = LOG_DESCRIPTOR.parse(bytes, LOG_ENTRY.size + i * LOG_DESCRIPTOR.size);
    const { signature, fileOffset: offset, zeroLength } = descriptor;
    if (descriptor.sequenceNumber !== sequenceNumber || offset % LOG_SECTOR !== 0) return undefined;
    if (signature === "zero" && zeroLength % LOG_SECTOR === 0) {
      if (zeroLength > 0) writes.push({ offset, length: zeroLength });
      continue;
    }
    if (signature !== "desc" || dataAt >= bytes.length) return undefined;
    const data = LOG_DATA.parse(bytes, dataAt);
    const dataSequence = BigInt(data.sequenceHigh) << 32n | BigInt(data.sequenceLow);
    if (data.signature !== "data" || dataSequence !== sequenceNumber) return undefined;
    const sector = bytes.slice(dataAt, dataAt + LOG_SECTOR);
    sector.set(descriptor.leadingBytes);
    sector.set(descriptor.trailingBytes, LOG_DATA.at.sequenceLow);
    writes.push({ offset, length: LOG_SECTOR, bytes: sector, loggedAt: placeOf(dataAt) });
    dataAt += LOG_SECTOR;
  }
  return writes;
}

function validEntries({ path, source }: ImageFile, header: Parsed<typeof HEADER.fields>): Entry[] {
  const { logOffset, logLength, logGuid } = header;
  const log = readStructure("VHDX log", source, logOffset, logLength);
  const entries: Entry[] = [];
  let checkedBytes = 0;
  let descriptors = 0;
  for (let position = 0; position < logLength; position += LOG_SECTOR) {
    if (latin1(log, position, 4) !== "loge") continue;
    const entry = LOG_ENTRY.parse(log, position);
    const length = entry.entryLength;
    if (entry.logGuid !== logGuid || length === 0 || length % LOG_SECTOR !== 0 || length > logLength) continue;
    // Real entries overlap only where a new one has overwritten an old one.
    if ((checkedBytes += length) > 3 * logLength) throw overfullLog(path, logOffset);
    const bytes = new Uint8Array(length);
    bytes.set(log.subarray(position, position + length));
    if (position + length > logLength) bytes.set(log.subarray(0, position + length - logLength), logLength - position);
    if (crc32c(bytes, CHECKSUM_AT) !== entry.checksum) continue;
    if ((descriptors += entry.descriptorCount) > MAX_WRITES) throw overfullLog(path, logOffset);
    const writes = writesOf(bytes, (at) => logOffset + (position + at) % logLength);
    if (writes) entries.push({ ...entry, position, writes });
  }
  return entries;
}

/** The newest run of consecutive entries that reaches back to the tail named by its last entry. Oldest first. */
function activeSequence(entries: Entry[], logLength: number): Entry[] {
  const byPosition = new Map(entries.map((entry) => [entry.position, entry]));
  for (const head of entries.sort((a, b) => a.sequenceNumber < b.sequenceNumber ? 1 : -1)) {
    const sequence: Entry[] = [];
    for (let entry = byPosition.get(head.tail); entry;) {
      sequence.push(entry);
      if (entry === head) return sequence;
      const next: Entry | undefined = byPosition.get((entry.position + entry.entryLength) % logLength);
      entry = next?.sequenceNumber === entry.sequenceNumber + 1n ? next : undefined;
    }
  }
  return [];
}

/** The file as it would be after its log was replayed. */
class ReplayedFile implements MappedFile {
  readonly layer = "container";
  /** In order and without overlaps. */
  readonly #writes: Write[] = [];

  constructor(readonly name: string, readonly source: Source, readonly size: number) {}

  get fileName(): string {
    return fileNameOf(this.source);
  }

  #indexAt(offset: number): number {
    return lastAtOrBefore(this.#writes.length, (index) => this.#writes[index].offset, offset);
  }

  /** Writes are of whole sectors, so only a span of zeros can be overwritten in part. */
  apply(write: Write): void {
    const writes = this.#writes;
    const end = write.offset + write.length;
    const [first, last] = [this.#indexAt(write.offset - 1), this.#indexAt(end - 1)];
    const endOf = (index: number): number => index < 0 ? 0 : writes[index].offset + writes[index].length;
    const after = endOf(last) > end ? [{ offset: end, length: endOf(last) - end }] : [];
    if (endOf(first) > write.offset) {
      writes[first] = { offset: writes[first].offset, length: write.offset - writes[first].offset };
    }
    writes.splice(first + 1, last - first, write, ...after);
  }

  extentAt(offset: number, length: number): Extent {
    const { source } = this;
    const index = this.#indexAt(offset);
    const write = this.#writes[index];
    if (write && offset < write.offset + write.length) {
      const skip = offset - write.offset;
      length = Math.min(length, write.length - skip);
      if (!write.bytes) return { kind: "hole", length, note: "zeroed by the log" };
      const bytes = write.bytes.subarray(skip, skip + length);
      return { kind: "resident", length, bytes, source, offset: write.loggedAt! + skip, note: "replayed from the log" };
    }
    length = Math.min(length, (this.#writes[index + 1]?.offset ?? Infinity) - offset);
    return offset < source.size ? stored(source, offset, length) : { kind: "hole", length, note: "added by the log" };
  }
}

/** The file with its pending log applied, or the file itself if the log holds nothing. */
export function replayLog(file: ImageFile, header: Parsed<typeof HEADER.fields>, report: Report): Source {
  const { path, source } = file;
  const sequence = activeSequence(validEntries(file, header), header.logLength);
  const head = sequence.at(-1);
  if (!head) {
    report(
      loss(`${path} was not closed cleanly, and its log holds no complete change; its last writes may be missing`),
    );
    return source;
  }
  const entries = counted(sequence.length, "log entry", "log entries");
  report(notice(`${path} was not closed cleanly; ${entries} replayed in memory`));
  const isCut = source.size < head.flushedFileOffset;
  if (isCut) report(notice(`${path} is cut short: its log says that it had ${grouped(head.flushedFileOffset)} bytes`));
  // Replay lengthens the file with zeros, but what was cut off must not turn into zeros.
  const size = isCut ? source.size : Math.max(source.size, Math.min(head.lastFileOffset, MAX_DISK_BYTES));
  const replayed = new ReplayedFile(`vhdx log of ${baseName(path)}`, source, size);
  for (const write of sequence.flatMap((entry) => entry.writes)) {
    if (write.offset < size) replayed.apply({ ...write, length: Math.min(write.length, MAX_DISK_BYTES) });
  }
  return replayed;
}
