// The structures of Windows' own shadow copy provider. The source is Metz, "Volume Shadow Snapshot (VSS) format"
// (https://github.com/libyal/libvshadow/tree/main/documentation).
import { field, showEnum, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

/** Starts every structure, and ends the name of each file that holds them. */
export const VSS_GUID = "3808876b-c176-4e48-b7ae-04046e6cc752";
/** The unit of all copying, and the size of each block of a catalog, list or bitmap. */
export const BLOCK = 16384;
/** What each such block starts with. */
export const HEADER_SIZE = 128;
export const VOLUME_HEADER_AT = 0x1e00;

export const RECORD = { volumeHeader: 1, catalog: 2, blockList: 3, storeHeader: 4, rangeList: 5, bitmap: 6 } as const;
export const RECORD_NAMES: Readonly<Record<number, string>> = {
  1: "shadow copy volume header",
  2: "shadow copy catalog",
  3: "shadow copy block list",
  4: "shadow copy store header",
  5: "shadow copy range list",
  6: "shadow copy bitmap",
};

export const VOLUME_HEADER = new Struct(RECORD_NAMES[RECORD.volumeHeader], {
  signature: field.guid(0),
  version: field.u32(16),
  recordType: field.u32(20),
  catalog: field.u64(48, hex),
  maximumSize: field.u64(56),
  volumeId: field.guid(64),
  storageVolumeId: field.guid(80),
});

export const BLOCK_HEADER = new Struct("shadow copy block", {
  signature: field.guid(0),
  version: field.u32(16),
  recordType: field.u32(20, showEnum(RECORD_NAMES)),
  relativeOffset: field.u64(24, hex),
  offset: field.u64(32, hex),
  next: field.u64(40, hex),
});

export const CATALOG_ENTRY_SIZE = 128;
export const ENTRY_TYPE = { empty: 0, unused: 1, snapshot: 2, store: 3 } as const;

/** In the catalog of the volume that was copied. */
export const SNAPSHOT_ENTRY = new Struct("shadow copy entry", {
  type: field.u64(0),
  volumeSize: field.u64(8),
  storeId: field.guid(16),
  sequence: field.u64(32),
  flags: field.u32(40, hex),
  created: field.filetime(48),
});

/** In the catalog of the volume that holds the store, where its offsets count. */
export const STORE_ENTRY = new Struct("shadow copy store entry", {
  type: field.u64(0),
  blockList: field.u64(8, hex),
  storeId: field.guid(16),
  header: field.u64(32, hex),
  rangeList: field.u64(40, hex),
  bitmap: field.u64(48, hex),
  record: field.u48(56),
  previousBitmap: field.u64(72, hex),
});

/** Follows the store's block header. The machine's name comes next, in UTF-16. */
export const STORE_INFORMATION = new Struct("shadow copy information", {
  copyId: field.guid(16),
  copySetId: field.guid(32),
  context: field.u32(48, hex),
  attributes: field.u32(56, hex),
  machineSize: field.u16(64),
});

export const DESCRIPTOR_FLAG = { forwarder: 1, overlay: 2, unused: 4 } as const;

export const DESCRIPTOR = new Struct("shadow copy block descriptor", {
  original: field.u64(0, hex),
  /** For a forwarder, where the block has moved to. Otherwise its offset in the store's file. */
  relative: field.u64(8, hex),
  stored: field.u64(16, hex),
  flags: field.u32(24, showFlags(DESCRIPTOR_FLAG)),
  /** For an overlay, a bit for each 512 bytes that it replaces. */
  sectors: field.u32(28, hex),
});
