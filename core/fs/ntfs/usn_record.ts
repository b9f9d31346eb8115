// The records of the change journal, $Extend/$UsnJrnl:$J. Source: the Windows SDK's pages on USN_RECORD_V2, V3 and V4.
import type { Range } from "../../base/error/error.ts";
import { isAllZero, u16, u32, u48, u64, utf16 } from "../../base/layout/bytes.ts";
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

/** Says which file is meant, and can be the key of a Map. */
export type FileKey = number | string;

export function fileKey(record: number, sequence: number): FileKey {
  return record < 2 ** 32 ? record * 0x10000 + sequence : `${record}-${sequence}`;
}

/** The record and the sequence number, if they are ones that an MFT can have. */
export function keyParts(key: FileKey): [record: number, sequence: number] | undefined {
  return typeof key === "number" ? [Math.floor(key / 0x10000), key % 0x10000] : undefined;
}

/** The length that a header at `bytes[at]` gives its record, or 0 if it is no header. The record may end past `bytes`. */
export function usnRecordLength(bytes: Uint8Array, at: number): number {
  if (at + USN_V2.size > bytes.length) return 0;
  const length = u32(bytes, at);
  const version = u32(bytes, at + HEADER.majorVersion.offset);
  let used: number;
  if (version === 2 || version === 3) {
    const layout = version === 2 ? USN_V2 : USN_V3;
    const nameLength = u16(bytes, at + layout.at.nameLength);
    if (u16(bytes, at + layout.at.nameOffset) !== layout.size || nameLength > MAX_NAME_BYTES || nameLength & 1) {
      return 0;
    }
    used = layout.size + nameLength;
  } else if (version === 4 && u16(bytes, at + USN_V4.at.extentSize) === EXTENT_SIZE) {
    used = USN_V4.size + EXTENT_SIZE * u16(bytes, at + USN_V4.at.extents);
  } else return 0;
  return length >= used && length <= Math.min(USN_PAGE, used + 2 * USN_ALIGNMENT) ? length : 0;
}

/** A record that {@linkcode usnRecordLength} has accepted. It reads from `bytes` for as long as it is used. */
export class UsnRecord {
  readonly version: number;

  /** `offset` is where it lies in the journal. */
  constructor(readonly bytes: Uint8Array, readonly at: number, readonly offset: number) {
    this.version = bytes[at + HEADER.majorVersion.offset];
  }

  /** Version 4 shares the fields up to the USN with version 3. */
  get #at(): typeof USN_V2.at {
    return this.version === 2 ? USN_V2.at : USN_V3.at;
  }

  get length(): number {
    return u32(this.bytes, this.at);
  }

  get usn(): number {
    return u64(this.bytes, this.at + this.#at.usn);
  }

  get record(): number {
    return u48(this.bytes, this.at + this.#at.record);
  }

  get sequence(): number {
    return u16(this.bytes, this.at + this.#at.sequence);
  }

  get parentRecord(): number {
    return u48(this.bytes, this.at + this.#at.parentRecord);
  }

  get parentSequence(): number {
    return u16(this.bytes, this.at + this.#at.parentSequence);
  }

  #keyAt(offset: number): FileKey {
    const { bytes } = this;
    const at = this.at + offset;
    if (this.version === 2 || isAllZero(bytes, at + 8, 8)) return fileKey(u48(bytes, at), u16(bytes, at + 6));
    // ReFS uses all 128 bits.
    return Array.from(bytes.subarray(at, at + 16), (byte) => byte.toString(16).padStart(2, "0")).reverse().join("");
  }

  get key(): FileKey {
    return this.#keyAt(this.#at.record);
  }

  get parentKey(): FileKey {
    return this.#keyAt(this.#at.parentRecord);
  }

  get reasons(): number {
    return u32(this.bytes, this.at + (this.version === 4 ? USN_V4.at.reasons : this.#at.reasons));
  }

  get source(): number {
    return u32(this.bytes, this.at + (this.version === 4 ? USN_V4.at.source : this.#at.source));
  }

  get attributes(): number {
    return this.version === 4 ? 0 : u32(this.bytes, this.at + this.#at.attributes);
  }

  get time(): Timestamp | undefined {
    const at = this.at + this.#at.time;
    return this.version === 4 ? undefined : fromFiletime(u32(this.bytes, at), u32(this.bytes, at + 4));
  }

  /** Where the name starts in `bytes`. Version 4 has none. */
  get nameAt(): number {
    return this.at + u16(this.bytes, this.at + this.#at.nameOffset);
  }

  get nameLength(): number {
    return u16(this.bytes, this.at + this.#at.nameLength);
  }

  get name(): string | undefined {
    return this.version === 4 ? undefined : utf16(this.bytes, this.nameAt, this.nameLength >> 1);
  }

  /** Version 4 only. */
  get extents(): Range[] {
    const { bytes, at } = this;
    return Array.from({ length: u16(bytes, at + USN_V4.at.extents) }, (_, i) => {
      const start = at + USN_V4.size + i * EXTENT_SIZE;
      return { offset: u64(bytes, start), length: u64(bytes, start + 8) };
    });
  }

  annotate(): Annotation {
    const { bytes, at, offset, version, length, name } = this;
    const header = (version === 2 ? USN_V2 : version === 3 ? USN_V3 : USN_V4).annotate(bytes, at, offset);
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
