import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import { isPowerOfTwo, u16, u32, u64, utf16 } from "../../base/layout/bytes.ts";
import { field, showEnum, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { MAX_CLUSTER_SIZE } from "./boot.ts";
import type { FileRecord } from "./record.ts";

export const TYPE = {
  STANDARD_INFORMATION: 0x10,
  ATTRIBUTE_LIST: 0x20,
  FILE_NAME: 0x30,
  OBJECT_ID: 0x40,
  SECURITY_DESCRIPTOR: 0x50,
  VOLUME_NAME: 0x60,
  VOLUME_INFORMATION: 0x70,
  DATA: 0x80,
  INDEX_ROOT: 0x90,
  INDEX_ALLOCATION: 0xa0,
  BITMAP: 0xb0,
  REPARSE_POINT: 0xc0,
  EA_INFORMATION: 0xd0,
  EA: 0xe0,
  LOGGED_UTILITY_STREAM: 0x100,
} as const;

export const TYPE_NAMES: Readonly<Record<number, string>> = Object.fromEntries(
  Object.entries(TYPE).map(([name, type]) => [type, `$${name}`]),
);

export function typeName(type: number): string {
  return TYPE_NAMES[type] ?? `attribute 0x${type.toString(16)}`;
}

export const ATTRIBUTE_FLAG = { compressed: 0x00ff, encrypted: 0x4000, sparse: 0x8000 } as const;

/** ATTRIBUTE_RECORD_HEADER. Source: libfsntfs, "New Technologies File System (NTFS)", "MFT attribute". */
const HEADER = {
  type: field.u32(0x00, showEnum(TYPE_NAMES)),
  length: field.u32(0x04),
  nonResident: field.u8(0x08),
  nameLength: field.u8(0x09),
  nameOffset: field.u16(0x0a),
  flags: field.u16(0x0c, showFlags(ATTRIBUTE_FLAG)),
  instance: field.u16(0x0e),
} as const;

export const RESIDENT = new Struct("resident attribute", {
  ...HEADER,
  valueLength: field.u32(0x10),
  valueOffset: field.u16(0x14),
  indexed: field.u8(0x16),
}, STATUS.FILE_CORRUPT_ERROR);

export const NON_RESIDENT = new Struct("non-resident attribute", {
  ...HEADER,
  firstVcn: field.u64(0x10),
  lastVcn: field.u64(0x18),
  runsOffset: field.u16(0x20),
  compressionUnit: field.u8(0x22),
  allocatedSize: field.u64(0x28),
  dataSize: field.u64(0x30),
  validSize: field.u64(0x38),
}, STATUS.FILE_CORRUPT_ERROR);

/** One attribute header in a record. A long non-resident attribute has several, each mapping some of its clusters. */
export class Attribute {
  readonly type: number;
  readonly name: string;
  readonly resident: boolean;
  /** The record's buffer, which `at`, `end` and `valueAt` index. */
  readonly bytes: Uint8Array;
  readonly end: number;

  /** Checks that everything the header points to lies before `limit`. */
  constructor(readonly record: FileRecord, readonly at: number, limit: number) {
    const bytes = this.bytes = record.bytes;
    const length = at + RESIDENT.size <= limit ? u32(bytes, at + RESIDENT.at.length) : 0;
    this.resident = bytes[at + RESIDENT.at.nonResident] === 0;
    if (length < (this.resident ? RESIDENT.size : NON_RESIDENT.size) || at + length > limit) {
      throw RESIDENT.error(this.place, "length", `is ${length}, with ${limit - at} bytes left in the record`);
    }
    this.end = at + length;
    this.type = u32(bytes, at + RESIDENT.at.type);
    const units = bytes[at + RESIDENT.at.nameLength];
    const nameAt = at + u16(bytes, at + RESIDENT.at.nameOffset);
    if (units > 0 && nameAt + 2 * units > this.end) {
      throw RESIDENT.error(this.place, "nameLength", `is ${units}, which ends past the attribute`);
    }
    this.name = units === 0 ? "" : utf16(bytes, nameAt, units);
    if (this.resident) {
      if (this.valueAt + this.size > this.end || (this.size > 0 && this.valueAt < at + RESIDENT.size)) {
        throw RESIDENT.error(this.place, "valueLength", `is ${this.size}, which does not fit the attribute`);
      }
    } else if (this.firstVcn === 0 && !Number.isSafeInteger(this.size)) {
      throw NON_RESIDENT.error(this.place, "dataSize", "is above 8 PiB");
    }
  }

  get place(): Position {
    return this.record.placeOf(this.at);
  }

  get flags(): number {
    return u16(this.bytes, this.at + RESIDENT.at.flags);
  }

  get instance(): number {
    return u16(this.bytes, this.at + RESIDENT.at.instance);
  }

  /** Where the value of a resident attribute starts in `bytes`. */
  get valueAt(): number {
    return this.at + u16(this.bytes, this.at + RESIDENT.at.valueOffset);
  }

  /** The first cluster of the file that this header maps. The sizes hold only where this is 0. */
  get firstVcn(): number {
    return this.resident ? 0 : u64(this.bytes, this.at + NON_RESIDENT.at.firstVcn);
  }

  get size(): number {
    const { bytes, at } = this;
    return this.resident ? u32(bytes, at + RESIDENT.at.valueLength) : u64(bytes, at + NON_RESIDENT.at.dataSize);
  }

  get allocatedSize(): number {
    return this.resident ? this.size : u64(this.bytes, this.at + NON_RESIDENT.at.allocatedSize);
  }

  /** How much was ever written. The rest reads as zeros, whatever the clusters hold. */
  get validSize(): number {
    return this.resident ? this.size : Math.min(this.size, u64(this.bytes, this.at + NON_RESIDENT.at.validSize));
  }
}

/**
 * The cluster size that a header implies: its allocated size over the clusters that it maps. An attribute that goes on
 * in further headers maps only some of its clusters, so in a file with an attribute list only that list is asked.
 */
export function clusterSizeOf(attribute: Attribute): number | undefined {
  const { resident, firstVcn, bytes, at, record } = attribute;
  const mayGoOn = record.base || (record.hasAttributeList && attribute.type !== TYPE.ATTRIBUTE_LIST);
  if (resident || firstVcn !== 0 || mayGoOn) return undefined;
  const size = attribute.allocatedSize / (u64(bytes, at + NON_RESIDENT.at.lastVcn) + 1);
  return isPowerOfTwo(size) && size >= 256 && size <= MAX_CLUSTER_SIZE ? size : undefined;
}
