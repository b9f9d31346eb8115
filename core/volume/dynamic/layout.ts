// The fixed structures of the Logical Disk Manager's database. All numbers are big-endian.
// Source: Richard Russon, "LDM Documentation", https://flatcap.github.io/linux-ntfs/ldm/technical/ . The checksums, the
// update numbers and the sector size were read off disks that Windows 2003 R2 and 2008 R2 wrote.
import { field, showEnum } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

/** Each of the three headers takes this much, whatever the sector size. */
export const HEADER_SIZE = 512;

/** Says which disk this is, and where its volumes (the public region) and the database (the private region) lie. */
export const PRIVATE_HEADER = new Struct("LDM private header", {
  signature: field.ascii(0, 8),
  checksum: field.u32be(0x08, hex),
  majorVersion: field.u16be(0x0c),
  minorVersion: field.u16be(0x0e),
  updateNumber: field.u64be(0x18),
  diskGuid: field.ascii(0x30, 64),
  hostGuid: field.ascii(0x70, 64),
  groupGuid: field.ascii(0xb0, 64),
  groupName: field.ascii(0xf0, 31),
  sectorSize: field.u32be(0x10f),
  publicStart: field.u64be(0x11b),
  publicSectors: field.u64be(0x123),
  privateStart: field.u64be(0x12b),
  privateSectors: field.u64be(0x133),
  firstContentsSector: field.u64be(0x13b),
  secondContentsSector: field.u64be(0x143),
});

/** Its sectors count from the start of the private region. */
export const CONTENTS = new Struct("LDM table of contents", {
  signature: field.ascii(0, 8),
  checksum: field.u32be(0x08, hex),
  updateNumber: field.u64be(0x0c),
  regionName: field.ascii(0x24, 8),
  configStart: field.u64be(0x2e),
  configSectors: field.u64be(0x36),
});

export const UPDATE_STATUS = { clean: 1, changing: 2, committing: 3 } as const;

/** Heads the blocks that hold the records. Every disk of a group has a copy of them all. */
export const DATABASE_HEADER = new Struct("LDM database header", {
  signature: field.ascii(0, 4),
  blockCount: field.u32be(0x04),
  blockSize: field.u32be(0x08),
  firstBlockOffset: field.u32be(0x0c),
  updateStatus: field.u16be(0x10, showEnum({ 1: "clean", 2: "changing", 3: "committing" })),
  groupName: field.ascii(0x16, 31),
  groupGuid: field.ascii(0x35, 64),
  committedSequence: field.u64be(0x75),
  pendingSequence: field.u64be(0x7d),
  volumeCount: field.u32be(0x85),
  componentCount: field.u32be(0x89),
  extentCount: field.u32be(0x8d),
  diskCount: field.u32be(0x91),
  pendingVolumeCount: field.u32be(0xa1),
  pendingComponentCount: field.u32be(0xa5),
  pendingExtentCount: field.u32be(0xa9),
  pendingDiskCount: field.u32be(0xad),
});

/** A record that does not fit one block is cut into fragments, which share a group number. */
export const BLOCK = new Struct("LDM block", {
  signature: field.ascii(0, 4),
  sequence: field.u32be(0x04),
  group: field.u32be(0x08),
  fragment: field.u16be(0x0c),
  fragmentCount: field.u16be(0x0e),
});

/** Starts a record, whose other fields vary in length. */
export const RECORD_HEADER = new Struct("LDM record", {
  updateStatus: field.u16be(0),
  flags: field.u8(2, hex),
  revisionAndType: field.u8(3, hex),
  length: field.u32be(4),
});

/** The sum of a header's bytes, without the field that holds it. */
export function headerChecksum(header: Uint8Array): number {
  const at = PRIVATE_HEADER.at.checksum;
  return header.reduce((sum, byte, i) => i >= at && i < at + 4 ? sum : sum + byte, 0);
}
