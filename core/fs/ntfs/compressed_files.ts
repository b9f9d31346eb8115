// Counting the compressed files of a volume. It looks at attribute headers only, which is several times faster than a scan.
import { expectNtError, type Range } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { extentsOf, overlaps } from "../../base/extent/range.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundUp, u16, u32, u48 } from "../../base/layout/bytes.ts";
import { type Attribute, ATTRIBUTE_FLAG, NON_RESIDENT, TYPE } from "./attribute.ts";
import type { Mft } from "./mft.ts";
import { hasRecordMagic, RECORD, RECORD_FLAG } from "./record.ts";
import { firstCluster } from "./runlist.ts";
import { WOF_STREAM } from "./wof.ts";

const SCAN_BYTES = 256 << 10;

/** Fixups stand in the last two bytes of a sector. Attributes start at multiples of 8, so no field read here lies there. */
function hasCompressedStream(bytes: Uint8Array, start: number, end: number): boolean {
  const field = NON_RESIDENT.at;
  for (
    let at = start + u16(bytes, start + RECORD.at.attributesOffset), length;
    at + NON_RESIDENT.size <= end;
    at += length
  ) {
    const type = u32(bytes, at + field.type);
    length = u16(bytes, at + field.length);
    if (type > TYPE.DATA || length === 0) return false;
    if (type !== TYPE.DATA) continue;
    const isStored = bytes[at + field.nonResident] !== 0;
    if (isStored && u16(bytes, at + field.flags) & ATTRIBUTE_FLAG.compressed) return true;
    if (bytes[at + field.nameLength] === WOF_STREAM.length) return true;
  }
  return false;
}

/** The numbers of the files that may be compressed. Records that cannot be read are passed over. */
function candidates(mft: Mft, deleted: boolean): Set<number> {
  const { data, recordSize } = mft;
  const found = new Set<number>();
  const buffer = new Uint8Array(SCAN_BYTES);
  for (const { offset, extent } of extentsOf(data, 0, data.size)) {
    const end = extent.kind === "data"
      ? Math.min(roundUp(offset + extent.length, recordSize), mft.count * recordSize)
      : 0;
    for (let first = roundUp(offset, recordSize); first < end; first += SCAN_BYTES) {
      const bytes = buffer.subarray(0, Math.min(SCAN_BYTES, end - first));
      try {
        readMetadata("fs", "MFT scan", data, first, bytes);
      } catch (error) {
        if (expectNtError(error).status === STATUS.NONEXISTENT_SECTOR) break;
        continue;
      }
      for (let at = 0; at < bytes.length; at += recordSize) {
        if (!hasRecordMagic(bytes, at) || !(u16(bytes, at + RECORD.at.flags) & RECORD_FLAG.inUse) !== deleted) continue;
        if (hasCompressedStream(bytes, at, at + recordSize)) {
          found.add(u48(bytes, at + RECORD.at.baseRecord) || (first + at) / recordSize);
        }
      }
    }
  }
  return found;
}

/** How many live or deleted files have LZNT1 or WOF content that starts in a range of the volume. */
export function countCompressedFiles(mft: Mft, range: Range, deleted: boolean): number {
  const { volume } = mft;
  if (!volume) return 0;
  const isCompressedHere = (attribute: Attribute): boolean => {
    const { type, name, resident, flags, size, firstVcn } = attribute;
    if (type !== TYPE.DATA || firstVcn > 0 || size === 0) return false;
    if (name !== WOF_STREAM && (resident || !(flags & ATTRIBUTE_FLAG.compressed))) return false;
    const cluster = resident ? undefined : firstCluster(attribute);
    return overlaps(range, cluster === undefined ? volume.mftOffset : cluster * volume.clusterSize, 1);
  };
  let count = 0;
  for (const number of candidates(mft, deleted)) {
    try {
      if (mft.file(number).attributes.some(isCompressedHere)) count++;
    } catch (error) {
      // The search has read its bytes like any others, and damage to a record takes nothing from that.
      expectNtError(error);
    }
  }
  return count;
}
