// The structures of [MS-VHDX], under its names. Those of the headers, the region table and the metadata items are also in
// "Virtual Hard Disk version 2 (VHDX) image format", in the documentation of libvhdi.
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";

export const VHDX_SIGNATURE = "vhdxfile";
export const MIB = 1 << 20;
export const NULL_GUID = "00000000-0000-0000-0000-000000000000";
/** Where headers, region tables and log entries keep their CRC-32C. */
export const CHECKSUM_AT = 4;

export const FILE_IDENTIFIER = new Struct("VHDX file identifier", {
  signature: field.ascii(0, 8),
  creator: field.utf16(8, 256),
});

export const HEADER = new Struct("VHDX header", {
  signature: field.ascii(0, 4),
  checksum: field.u32(CHECKSUM_AT),
  sequenceNumber: field.big64(8),
  dataWriteGuid: field.guid(32),
  logGuid: field.guid(48),
  logVersion: field.u16(64),
  version: field.u16(66),
  logLength: field.u32(68),
  logOffset: field.u64(72),
});

export const REGION_TABLE = new Struct("VHDX region table", {
  signature: field.ascii(0, 4),
  checksum: field.u32(CHECKSUM_AT),
  entryCount: field.u32(8),
  reserved: field.u32(12),
});

export const REGION_ENTRY = new Struct("VHDX region table entry", {
  guid: field.guid(0),
  fileOffset: field.u64(16),
  length: field.u32(24),
  required: field.u32(28),
});

export const REGION = {
  bat: "2dc27766-f623-4200-9d64-115e9bfd4a08",
  metadata: "8b7ca206-4790-4b9a-b8fe-575f050f886e",
};

export const METADATA_TABLE = new Struct("VHDX metadata table", {
  signature: field.ascii(0, 8),
  entryCount: field.u16(10),
  reserved: field.bytes(12, 20),
});

export const METADATA_ENTRY = new Struct("VHDX metadata table entry", {
  itemId: field.guid(0),
  offset: field.u32(16),
  length: field.u32(20),
  flags: field.u32(24),
  reserved: field.u32(28),
});

export const ITEM = {
  fileParameters: "caa16737-fa36-4d43-b3b6-33f0aa44e76b",
  virtualDiskSize: "2fa54224-cd1b-4876-b211-5dbed83bf4b8",
  virtualDiskId: "beca12ab-b2e6-4523-93ef-c309e000c746",
  logicalSectorSize: "8141bf1d-a96f-4709-ba47-f233a8faab5f",
  physicalSectorSize: "cda348c7-445d-4471-9cc9-e9885251c556",
  parentLocator: "a8d35f2d-b30b-454d-abf7-d3d84834ab0c",
};

export const FILE_PARAMETERS = new Struct("VHDX file parameters", { blockSize: field.u32(0), flags: field.u32(4) });
export const DISK_SIZE = new Struct("VHDX metadata", { virtualDiskSize: field.u64(0) });
export const SECTOR_SIZE = new Struct("VHDX metadata", { sectorSize: field.u32(0) });

export const LOCATOR = new Struct("VHDX parent locator", { type: field.guid(0), keyValueCount: field.u16(18) });

export const LOCATOR_ENTRY = new Struct("VHDX parent locator entry", {
  keyOffset: field.u32(0),
  valueOffset: field.u32(4),
  keyLength: field.u16(8),
  valueLength: field.u16(10),
});

export const LOG_ENTRY = new Struct("VHDX log entry", {
  signature: field.ascii(0, 4),
  checksum: field.u32(CHECKSUM_AT),
  entryLength: field.u32(8),
  tail: field.u32(12),
  sequenceNumber: field.big64(16),
  descriptorCount: field.u32(24),
  logGuid: field.guid(32),
  flushedFileOffset: field.u64(48),
  lastFileOffset: field.u64(56),
});

/** A `zero` descriptor keeps its length where a `desc` descriptor keeps the first bytes of its sector. */
export const LOG_DESCRIPTOR = new Struct("VHDX log descriptor", {
  signature: field.ascii(0, 4),
  trailingBytes: field.bytes(4, 4),
  leadingBytes: field.bytes(8, 8),
  zeroLength: field.u64(8),
  fileOffset: field.u64(16),
  sequenceNumber: field.big64(24),
});

export const LOG_DATA = new Struct("VHDX log data sector", {
  signature: field.ascii(0, 4),
  sequenceHigh: field.u32(4),
  sequenceLow: field.u32(4092),
});
