// BitLocker's structures. The source is Metz, "BitLocker Drive Encryption (BDE) format"
// (https://github.com/libyal/libbde/tree/main/documentation). The states, the validation and the encrypt-on-write
// structures, which it leaves open, are as https://github.com/fox-it/dissect.fve describes them.
import { field, showEnum } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

export const SIGNATURE = "-FVE-FS-";

export const IDENTIFIER = {
  ordinary: "4967d63b-2e29-4ad8-8399-f6a339e3d001",
  encryptOnWrite: "92a84d3b-dd80-4d0e-9e4e-b1e3284eaed8",
} as const;

/** Where the boot sector has its {@linkcode LOCATOR}. Vista's has none. */
export const LOCATOR_AT = { fixedDisk: 160, toGo: 424 } as const;

export const LOCATOR = new Struct("BitLocker locator", {
  identifier: field.guid(0),
  metadata1: field.u64(16, hex),
  metadata2: field.u64(24, hex),
  metadata3: field.u64(32, hex),
  // Only with the identifier of encrypt-on-write.
  encryptOnWrite1: field.u64(40, hex),
  encryptOnWrite2: field.u64(48, hex),
});

/** Vista keeps NTFS's boot sector, with another name and the metadata's cluster in place of the MFT mirror's. */
export const VISTA_BOOT = new Struct("BitLocker boot sector", {
  signature: field.ascii(3, 8),
  sectorCount: field.u64(40),
  metadataCluster: field.u64(56),
});

export const STATE = { decrypted: 1, convertingWithLog: 2, paused: 3, encrypted: 4, converting: 5 } as const;
const showState = showEnum(Object.fromEntries(Object.entries(STATE).map(([name, value]) => [value, name])));

export const BLOCK_HEADER = new Struct("BitLocker metadata", {
  signature: field.ascii(0, 8),
  /** In bytes in version 1, and in units of 16 bytes in version 2. */
  size: field.u16(8),
  version: field.u16(10),
  state: field.u16(12, showState),
  nextState: field.u16(14, showState),
  encryptedSize: field.u64(16),
  conversionSize: field.u32(24),
  movedSectors: field.u32(28),
  metadata1: field.u64(32, hex),
  metadata2: field.u64(40, hex),
  metadata3: field.u64(48, hex),
  /** In version 1, the cluster of the MFT mirror. */
  movedTo: field.u64(56, hex),
});

/** Follows the metadata, and covers all of it. */
export const VALIDATION = new Struct("BitLocker validation", {
  size: field.u16(0),
  version: field.u16(2),
  checksum: field.u32(4, hex),
});

/** Follows the block's header, and also starts a .BEK file. */
export const ENTRIES_HEADER = new Struct("BitLocker entry list", {
  size: field.u32(0),
  version: field.u32(4),
  headerSize: field.u32(8),
  end: field.u32(12),
  identifier: field.guid(16),
  nextNonce: field.u32(32),
  method: field.u16(36, hex),
  created: field.filetime(40),
});

export const ENTRY_TYPE = { protector: 2, volumeKey: 3, description: 7 } as const;
export const VALUE_TYPE = { key: 1, text: 2, stretchKey: 3, wrappedKey: 5, protector: 8, externalKey: 9 } as const;

export const ENTRY = new Struct("BitLocker entry", {
  size: field.u16(0),
  type: field.u16(2, showEnum({ 0: "property", 2: "protector", 3: "volume key", 7: "description", 15: "boot area" })),
  valueType: field.u16(4, hex),
  version: field.u16(6),
});

export const PROTECTOR_KINDS: Readonly<Record<number, string>> = {
  0x0000: "clear key",
  0x0100: "TPM",
  0x0200: "startup key",
  0x0300: "TPM and startup key",
  0x0500: "TPM and PIN",
  0x0700: "TPM, PIN and startup key",
  0x0800: "recovery password",
  0x1000: "smart card",
  0x2000: "password",
};

/** The value of a protector. Entries of its own follow. */
export const PROTECTOR = new Struct("BitLocker protector", {
  identifier: field.guid(0),
  modified: field.filetime(16),
  kind: field.u16(26, showEnum(PROTECTOR_KINDS)),
});

/** The value of a key. The key's bytes start after four. */
export const KEY = new Struct("BitLocker key", { method: field.u16(0), flags: field.u16(2) });
export const STRETCH_KEY = new Struct("BitLocker stretch key", { method: field.u32(0), salt: field.bytes(4, 16) });
/** The value of a key under AES-CCM. The encrypted entry follows. */
export const WRAPPED_KEY = new Struct("BitLocker wrapped key", { nonce: field.bytes(0, 12), tag: field.bytes(12, 16) });
/** The value of a .BEK file's key. Entries of its own follow. */
export const EXTERNAL_KEY = new Struct("BitLocker external key", {
  identifier: field.guid(0),
  modified: field.filetime(16),
});

/** The offsets of the region headers follow, eight bytes each. */
export const EOW_HEADER = new Struct("BitLocker encrypt-on-write header", {
  signature: field.ascii(0, 8),
  headerSize: field.u16(8),
  size: field.u16(10),
  sectorSize: field.u32(12),
  chunkSize: field.u32(20),
  logSize: field.u32(24),
  regionCount: field.u32(32),
  checksum: field.u32(36, hex),
  copy1: field.u64(40, hex),
  copy2: field.u64(48, hex),
});

export const EOW_REGION = new Struct("BitLocker encrypt-on-write region", {
  signature: field.ascii(0, 10),
  headerSize: field.u16(10),
  size: field.u32(12),
  number: field.u32(16),
  offset: field.u64(20, hex),
  length: field.u64(28),
  log: field.u64(36, hex),
  bitmap1: field.u32(44),
  bitmap2: field.u32(48),
  bitmapSize: field.u32(52),
  checksum: field.u32(56, hex),
});

/** A bit follows for each chunk of the region, which is set where the chunk is encrypted. */
export const EOW_BITMAP = new Struct("BitLocker encrypt-on-write bitmap", {
  signature: field.ascii(0, 10),
  headerSize: field.u16(10),
  size: field.u32(12),
  bitCount: field.u32(16),
  sequence: field.u64(20),
  flags: field.u32(28, hex),
  checksum: field.u32(32, hex),
});
