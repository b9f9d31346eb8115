import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { isPowerOfTwo } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

/** Source: libfsntfs, "New Technologies File System (NTFS)", "The volume header". */
export const BOOT = new Struct("NTFS boot sector", {
  jump: field.bytes(0x00, 3),
  oemName: field.ascii(0x03, 8),
  bytesPerSector: field.u16(0x0b),
  sectorsPerCluster: field.u8(0x0d),
  mediaType: field.u8(0x15, hex),
  sectorsPerTrack: field.u16(0x18),
  heads: field.u16(0x1a),
  hiddenSectors: field.u32(0x1c),
  totalSectors: field.u64(0x28),
  mftCluster: field.u64(0x30),
  mirrorCluster: field.u64(0x38),
  clustersPerRecord: field.i8(0x40),
  clustersPerIndexBlock: field.i8(0x44),
  serialNumber: field.big64(0x48),
  signature: field.u16(0x1fe, hex),
});

export const OEM_NAME = "NTFS    ";
export const MAX_CLUSTER_SIZE = 2 << 20;
/** Windows writes records of 1 or 4 KiB. */
const MAX_RECORD_SIZE = 64 << 10;

/** What the boot sector says, in bytes. */
export interface Geometry {
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly clusterCount: number;
  readonly recordSize: number;
  readonly mftOffset: number;
  readonly mirrorOffset: number;
  /** The sector after the last one that the volume counts. */
  readonly backupOffset: number;
  /** Unknown where the geometry was worked out without a boot sector. */
  readonly serial?: bigint;
}

/** Clusters above 64 KiB do not fit the byte, and are given as a negative power of two. */
function clusterSizeOf(bytesPerSector: number, sectorsPerCluster: number): number {
  return bytesPerSector * (sectorsPerCluster > 0x80 ? 2 ** (256 - sectorsPerCluster) : sectorsPerCluster);
}

/** Reads and checks the boot sector, or its backup, at `offset`. */
export function readGeometry(volume: Mapper, offset: number): Geometry {
  const place = { source: volume, offset };
  const boot = BOOT.parse(readMetadata("fs", BOOT.name, volume, offset, new Uint8Array(BOOT.size)));
  if (boot.oemName !== OEM_NAME) throw BOOT.error(place, "oemName", `is not "${OEM_NAME}"`);
  const sectorSize = boot.bytesPerSector;
  if (!isPowerOfTwo(sectorSize) || sectorSize < 256 || sectorSize > 4096) {
    throw BOOT.error(place, "bytesPerSector", `is ${sectorSize}, expected a power of two from 256 to 4096`);
  }
  const clusterSize = clusterSizeOf(sectorSize, boot.sectorsPerCluster);
  if (!isPowerOfTwo(clusterSize) || clusterSize > MAX_CLUSTER_SIZE) {
    throw BOOT.error(place, "sectorsPerCluster", `is ${boot.sectorsPerCluster}, expected a power of two up to 2 MiB`);
  }
  const recordSize = boot.clustersPerRecord < 0 ? 2 ** -boot.clustersPerRecord : boot.clustersPerRecord * clusterSize;
  if (!isPowerOfTwo(recordSize) || recordSize < 512 || recordSize > MAX_RECORD_SIZE) {
    throw BOOT.error(place, "clustersPerRecord", `gives records of ${recordSize} bytes, expected 512 to 65536`);
  }
  const backupOffset = boot.totalSectors * sectorSize;
  if (!Number.isSafeInteger(backupOffset)) throw BOOT.error(place, "totalSectors", "gives a volume above 8 PiB");
  const clusterCount = Math.floor(backupOffset / clusterSize);
  if (boot.mftCluster >= clusterCount) {
    throw BOOT.error(place, "mftCluster", `is ${boot.mftCluster}, but the volume has ${clusterCount} clusters`);
  }
  const [mftOffset, mirrorOffset] = [boot.mftCluster * clusterSize, boot.mirrorCluster * clusterSize];
  const serial = boot.serialNumber;
  return { sectorSize, clusterSize, clusterCount, recordSize, mftOffset, mirrorOffset, backupOffset, serial };
}
