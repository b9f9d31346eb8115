// The structures of E01 and S01 images, after "Expert Witness Compression Format (EWF)" in the documentation of libewf.
import { u32 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { adler32 } from "../checksum.ts";

export const EWF_SIGNATURE = "EVF\t\r\n\xff\0";
export const CHECKSUM_BYTES = 4;

export const FILE_HEADER = new Struct("E01 file header", {
  signature: field.ascii(0, 8),
  segmentNumber: field.u16(9),
  end: field.u16(11),
});

export const SECTION = new Struct("E01 section header", {
  type: field.ascii(0, 16),
  next: field.u64(16),
  size: field.u64(24),
  checksum: field.u32(72),
});

/** SMART's volume section is shorter, and ends its fields after the low half of the sector count. */
export const VOLUME = new Struct("E01 volume section", {
  mediaType: field.u8(0),
  chunkCount: field.u32(4),
  sectorsPerChunk: field.u32(8),
  bytesPerSector: field.u32(12),
  sectorCount: field.u64(16),
  mediaFlags: field.u8(36),
  setIdentifier: field.guid(64),
});
export const VOLUME_BYTES = { smart: 94, encase: 1052 };

export const TABLE_HEADER = new Struct("E01 table header", {
  entryCount: field.u32(0),
  baseOffset: field.u64(8),
  checksum: field.u32(20),
});

export const HASH = new Struct("E01 hash section", { md5: field.bytes(0, 16), checksum: field.u32(32) });

export const DIGEST = new Struct("E01 digest section", {
  md5: field.bytes(0, 16),
  sha1: field.bytes(16, 20),
  checksum: field.u32(76),
});

export const ERRORS_HEADER = new Struct("E01 error2 section", { entryCount: field.u32(0), checksum: field.u32(516) });
export const ERROR_ENTRY = new Struct("E01 error2 entry", { firstSector: field.u32(0), sectorCount: field.u32(4) });

/** Whether a structure ends in the Adler-32 of the rest of it, as all of them should. */
export function isSound(bytes: Uint8Array): boolean {
  const length = bytes.length - CHECKSUM_BYTES;
  return adler32(bytes, 0, length) === u32(bytes, length);
}
