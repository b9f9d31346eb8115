// The records of the change journal, $Extend/$UsnJrnl:$J. Source: the Windows SDK's pages on USN_RECORD_V2, V3 and V4.
import type { Range } from "../../base/error/error.ts";
import { u16, u48In, u64, u64In, utf16 } from "../../base/layout/bytes.ts";
import { field, showFlags } from "../../base/layout/field.ts";
import { type Annotation, Struct } from "../../base/layout/struct.ts";
import { fromFiletime, type Timestamp } from "../../base/text/time.ts";
import { ATTRIBUTE } from "../filesystem.ts";

/** The USN_REASON bits. */
export const USN_REASON = {
  dataOverwrite: 0x1,
  dataExtend: 0x2,
  dataTruncation: 0x4,
  namedDataOverwrite: 0x10,
  namedDataExtend: 0x20,
  namedDataTruncation: 0x40,
  fileCreate: 0x100,
  fileDelete: 0x200,
  eaChange: 0x400,
  securityChange: 0x800,
  renameOldName: 0x1000,
  renameNewName: 0x2000,
  indexableChange: 0x4000,
  basicInfoChange: 0x8000,
  hardLinkChange: 0x10000,
  compressionChange: 0x20000,
  encryptionChange: 0x40000,
  objectIdChange: 0x80000,
  reparsePointChange: 0x100000,
  streamChange: 0x200000,
  transactedChange: 0x400000,
  integrityChange: 0x800000,
  desiredStorageClassChange: 0x1000000,
  close: 0x80000000,
} as const;

export const JOURNAL_PATH = "/$Extend/$UsnJrnl:$J";
/** No record crosses the end of a page. The rest of a page that the next record does not fit is zeros. */
export const USN_PAGE = 4096;
export const USN_ALIGNMENT = 8;
const MAX_NAME_BYTES = 510;

const HEADER = {
  length: field.u32(0x00),
  majorVersion: field.u16(0x04),
  minorVersion: field.u16(0x06),
  record: field.u48(0x08),
  sequence: field.u16(0x0e),
} as const;

/** Versions 3 and 4 have ids of 128 bits, of which NTFS uses the lower half. */
const WIDE_HEADER = {
  ...HEADER,
  parentRecord: field.u48(0x18),
  parentSequence: field.u16(0x1e),
  usn: field.u64(0x28),
} as const;

export const USN_V2 = new Struct("journal record", {
  ...HEADER,
  parentRecord: field.u48(0x10),
  parentSequence: field.u16(0x16),
  usn: field.u64(0x18),
  time: field.filetime(0x20),
  reasons: field.u32(0x28, showFlags(USN_REASON)),
  source: field.u32(0x2c),
  securityId: field.u32(0x30),
  attributes: field.u32(0x34, showFlags(ATTRIBUTE)),
  nameLength: field.u16(0x38),
  nameOffset: field.u16(0x3a),
});

export const USN_V3 = new Struct("journal record", {
  ...WIDE_HEADER,
  time: field.filetime(0x30),
  reasons: field.u32(0x38, showFlags(USN_REASON)),
  source: field.u32(0x3c),
  securityId: field.u32(0x40),
  attributes: field.u32(0x44, showFlags(ATTRIBUTE)),
  nameLength: field.u16(0x48),
  nameOffset: field.u16(0x4a),
});

/** It lists the ranges of a file that were written. A record with the name and the time follows it. */
const USN_V4 = new Struct("journal record", {
  ...WIDE_HEADER,
  reasons: field.u32(0x30, showFlags(USN_REASON)),
  source: field.u32(0x34),
  remainingExtents: field.u32(0x38),
  extents: field.u16(0x3c),
  extentSize: field.u16(0x3e),
});
const EXTENT_SIZE = 16;

const V2 = USN_V2.at;
/** From the USN on, version 3 has the fields of version 2 this much later. */
const V3_SHIFT = USN_V3.size - USN_V2.size;

/** The length that a header at `at` gives its record, or 0 if it is no header. The record may end past the view. */
export function usnRecordLength(view: DataView, at: number, end: number = view.byteLength): number {
  const version = at + V2.record <= end ? view.getInt32(at + V2.majorVersion, true) : 0;
  if (version < 2 || version > 4) return 0;
  const length = view.getInt32(at, true);
  const headerSize = version === 2 ? USN_V2.size : version === 3 ? USN_V3.size : USN_V4.size;
  if (length < headerSize || length > USN_PAGE) return 0;
  // A header that is cut short can be checked no further, and must not pass for junk.
  if (at + headerSize > end) return length;
  let used = headerSize;
  if (version === 4) {
    if (view.getUint16(at + USN_V4.at.extentSize, true) !== EXTENT_SIZE) return 0;
    used += EXTENT_SIZE * view.getUint16(at + USN_V4.at.extents, true);
  } else {
    const tail = at + headerSize - USN_V2.size;
    const nameLength = view.getUint16(tail + V2.nameLength, true);
    if (view.getUint16(tail + V2.nameOffset, true) !== headerSize || nameLength > MAX_NAME_BYTES || nameLength & 1) {
      return 0;
    }
    used += nameLength;
  }
  return length >= used && length <= used + 2 * USN_ALIGNMENT ? length : 0;
}

/** For a loop that makes no object of each record, like {@linkcode usnAt}. */
export function versionAt(view: DataView, at: number): number {
  return view.getUint8(at + V2.majorVersion);
}

export function usnAt(view: DataView, at: number): number {
  return u64In(view, at + (versionAt(view, at) === 2 ? V2.usn : V2.usn + V3_SHIFT));
}

/** A record that {@linkcode usnRecordLength} has accepted. It reads from `view` for as long as it is used. */
export class UsnRecord {
  readonly version: number;
  /** Where it would start if it were of version 2, going by the fields from the USN on. */
  readonly #tail: number;

  /** `offset` is where it lies in the journal. */
  constructor(readonly view: DataView, readonly at: number, readonly offset: number) {
    this.version = versionAt(view, at);
    this.#tail = this.version === 2 ? at : at + V3_SHIFT;
  }

  /** The record alone. */
  get bytes(): Uint8Array {
    return new Uint8Array(this.view.buffer, this.view.byteOffset + this.at, this.length);
  }

  get length(): number {
    return this.view.getInt32(this.at, true);
  }

  get usn(): number {
    return usnAt(this.view, this.at);
  }

  get #parentAt(): number {
    return this.at + (this.version === 2 ? V2.parentRecord : USN_V3.at.parentRecord);
  }

  get record(): number {
    return u48In(this.view, this.at + V2.record);
  }

  get sequence(): number {
    return this.view.getUint16(this.at + V2.sequence, true);
  }

  get parentRecord(): number {
    return u48In(this.view, this.#parentAt);
  }

  get parentSequence(): number {
    return this.view.getUint16(this.#parentAt + 6, true);
  }

  /** Says which file is meant. ReFS uses all 128 bits. */
  get id(): bigint {
    const at = this.at + V2.record;
    return this.view.getBigUint64(at, true) | (this.version === 2 ? 0n : this.view.getBigUint64(at + 8, true) << 64n);
  }

  /** As a signed number, which V8 keeps without an allocation. */
  get reasons(): number {
    return this.view.getInt32(this.version === 4 ? this.at + USN_V4.at.reasons : this.#tail + V2.reasons, true);
  }

  get source(): number {
    return this.view.getUint32(this.version === 4 ? this.at + USN_V4.at.source : this.#tail + V2.source, true);
  }

  /** Like `reasons`. */
  get attributes(): number {
    return this.version === 4 ? 0 : this.view.getInt32(this.#tail + V2.attributes, true);
  }

  get time(): Timestamp | undefined {
    if (this.version === 4) return undefined;
    const at = this.#tail + V2.time;
    return fromFiletime(this.view.getUint32(at, true), this.view.getUint32(at + 4, true));
  }

  get nameLength(): number {
    return this.view.getUint16(this.#tail + V2.nameLength, true);
  }

  get name(): string | undefined {
    return this.version === 4 ? undefined : utf16(this.bytes, this.#tail - this.at + USN_V2.size, this.nameLength >> 1);
  }

  /** Version 4 only. */
  get extents(): Range[] {
    const { bytes } = this;
    return Array.from({ length: u16(bytes, USN_V4.at.extents) }, (_, i) => {
      const start = USN_V4.size + i * EXTENT_SIZE;
      return { offset: u64(bytes, start), length: u64(bytes, start + 8) };
    });
  }

  annotate(): Annotation {
    const { bytes, offset, version, length, name } = this;
    const header = (version === 2 ? USN_V2 : version === 3 ? USN_V3 : USN_V4).annotate(bytes, 0, offset);
    const start = offset + header.length;
    const rest = name !== undefined
      ? [{ name: "name", offset: start, length: this.nameLength, value: `"${name}"` }]
      : this.extents.map((extent, i) => (
        {
          name: "extent",
          offset: start + i * EXTENT_SIZE,
          length: EXTENT_SIZE,
          value: `${extent.length} bytes at ${extent.offset}`,
        }
      ));
    return { ...header, length, fields: [...header.fields, ...rest] };
  }
}
