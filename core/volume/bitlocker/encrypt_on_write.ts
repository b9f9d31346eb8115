// Where only used space is encrypted, bitmaps say which chunks of the volume are.
import { expectNtError, type NtError, type Range } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundUp, u64, untilNul } from "../../base/layout/bytes.ts";
import { crc32 } from "../../base/layout/crc32.ts";
import type { Field } from "../../base/layout/field.ts";
import type { Parsed, Struct } from "../../base/layout/struct.ts";
import { EOW_BITMAP, EOW_HEADER, EOW_REGION } from "./layout.ts";
import type { BootSector } from "./metadata.ts";

/** A bitmap of this size would cover 4 TiB, and Windows gives a region a few hundred MiB. */
const MAX_STRUCTURE = 64 << 10;

/** A range that BitLocker keeps for itself. */
export interface Area extends Range {
  readonly name: string;
}

/** A range whose sectors are all encrypted, or all not. */
export interface KnownRange extends Range {
  readonly encrypted: boolean;
}

export interface EncryptOnWrite {
  readonly ranges: KnownRange[];
  readonly areas: Area[];
}

type Checked = { signature: Field<string>; size: Field<number>; checksum: Field<number> };

/** Reads a structure whose checksum covers `covered` bytes of it, with zeros in the checksum's own place. */
function readChecked<Table extends Checked>(
  volume: Mapper,
  offset: number,
  struct: Struct<Table>,
  signature: string,
  covered: (fields: Parsed<Table>) => number,
): [fields: Parsed<Table>, bytes: Uint8Array] {
  const place = { source: volume, offset };
  const read = (length: number): Uint8Array =>
    readMetadata("partition", struct.name, volume, offset, new Uint8Array(length));
  const fields = struct.parse(read(struct.size));
  if (untilNul(fields.signature) !== signature) throw struct.error(place, "signature", `is not "${signature}"`);
  const length = covered(fields);
  if (length < struct.size || length > MAX_STRUCTURE) throw struct.error(place, "size", `cannot be ${length}`);
  const bytes = read(length).fill(0, struct.at.checksum, struct.at.checksum + 4);
  if (crc32(bytes) !== fields.checksum) throw struct.error(place, "checksum", "does not match");
  return [fields, bytes];
}

/** What `read` gives for each of `offsets`, and the errors of those where it fails. */
function readEach<Value>(offsets: readonly number[], read: (offset: number) => Value): [Value[], NtError[]] {
  const values: Value[] = [];
  const errors: NtError[] = [];
  for (const offset of offsets) {
    try {
      values.push(read(offset));
    } catch (error) {
      errors.push(expectNtError(error));
    }
  }
  return [values, errors];
}

/** The bits of a region. Windows writes its two bitmaps in turn, so the higher sequence number is the current one. */
function currentBitmap(volume: Mapper, offsets: readonly number[], report: Report): boolean[] {
  const [bitmaps, errors] = readEach(
    offsets,
    (offset) => readChecked(volume, offset, EOW_BITMAP, "FVE-EOWBR", ({ size }) => size),
  );
  if (bitmaps.length === 0) throw errors[0];
  for (const { message } of errors) {
    report(loss(`${message}; the region's other bitmap is used, and may be wrong for the chunks converted last`));
  }
  const [[{ bitCount, headerSize }, bytes]] = bitmaps.sort(([a], [b]) => b.sequence - a.sequence);
  const bits = bytes.subarray(headerSize);
  return Array.from({ length: Math.min(bitCount, bits.length * 8) }, (_, i) => (bits[i >> 3] >> (i & 7) & 1) === 1);
}

/** Adds the runs of like chunks. Chunks count from the start of their region, which need not be a multiple of one. */
function addRuns(ranges: KnownRange[], region: Range, chunkSize: number, bits: readonly boolean[]): void {
  for (let first = 0, next = 1; first < bits.length && first * chunkSize < region.length; first = next++) {
    while (bits[next] === bits[first]) next++;
    const length = Math.min(region.length, next * chunkSize) - first * chunkSize;
    ranges.push({ offset: region.offset + first * chunkSize, length, encrypted: bits[first] });
  }
}

/** Leaves out each region that cannot be read, and reports it. */
export function readEncryptOnWrite(
  volume: Mapper,
  { eowOffsets, sectorSize }: BootSector,
  report: Report,
): EncryptOnWrite {
  const found: EncryptOnWrite = { ranges: [], areas: [] };
  const [headers, errors] = readEach(eowOffsets, (offset) => {
    const copy = readChecked(volume, offset, EOW_HEADER, "FVE-EOW", ({ size }) => size);
    const { chunkSize } = copy[0];
    if (chunkSize > 0 && chunkSize % sectorSize === 0) return copy;
    throw EOW_HEADER.error({ source: volume, offset }, "chunkSize", `is ${chunkSize}, which is not whole sectors`);
  });
  if (headers.length === 0) {
    report(notice(`${errors[0].message}; without it, nothing says which sectors are encrypted`));
    return found;
  }
  for (const { message } of errors) report(notice(`${message}; its other copy is used`));
  const [[{ size, headerSize, chunkSize, logSize, regionCount }, bytes]] = headers;
  for (const offset of eowOffsets) {
    found.areas.push({ name: EOW_HEADER.name, offset, length: roundUp(size, sectorSize) });
  }

  const count = Math.max(0, Math.min(regionCount, (size - headerSize) >> 3));
  const offsets = Array.from({ length: count }, (_, index) => u64(bytes, headerSize + 8 * index));
  const [, lost] = readEach(offsets, (offset) => {
    const [region] = readChecked(volume, offset, EOW_REGION, "FVE-EOWBM", ({ bitmap1 }) => bitmap1);
    found.areas.push(
      { name: EOW_REGION.name, offset, length: region.size },
      { name: "BitLocker conversion log", offset: region.log, length: logSize },
    );
    if (region.offset % sectorSize !== 0 || region.length % sectorSize !== 0) {
      throw EOW_REGION.error({ source: volume, offset }, "offset", "or its length is not whole sectors");
    }
    const bits = currentBitmap(volume, [offset + region.bitmap1, offset + region.bitmap2], report);
    addRuns(found.ranges, region, chunkSize, bits);
  });
  for (const { message } of lost) report(notice(`${message}; that region of the volume is unreadable`));
  return found;
}
