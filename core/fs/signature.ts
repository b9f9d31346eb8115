// How volumes begin. Partition tables need this as much as file systems do: an MBR ends in the same two bytes as a
// boot sector, and does not state its sector size.
import { BASIC_SECTOR, probe, probeSectors } from "../base/extent/probe.ts";
import type { Mapper } from "../base/extent/source.ts";
import { guid, isPowerOfTwo, latin1, u16, u32 } from "../base/layout/bytes.ts";
import { field } from "../base/layout/field.ts";
import { Struct } from "../base/layout/struct.ts";
import { hex } from "../base/text/size.ts";

/** The BIOS parameter block at the start of a boot sector. Source: libfsfat, "File Allocation Table (FAT) format". */
export const PARAMETER_BLOCK = new Struct("boot sector", {
  jump: field.bytes(0, 3),
  oemName: field.ascii(3, 8),
  bytesPerSector: field.u16(11),
  sectorsPerCluster: field.u8(13),
  reservedSectors: field.u16(14),
  fatCount: field.u8(16),
  rootEntries: field.u16(17),
  smallSectorCount: field.u16(19),
  media: field.u8(21, hex),
  sectorsPerFat: field.u16(22),
  sectorsPerTrack: field.u16(24),
  heads: field.u16(26),
  hiddenSectors: field.u32(28),
  sectorCount: field.u32(32),
});

const OEM_NAMES: ReadonlyMap<string, string> = new Map([
  ["NTFS    ", "ntfs"],
  ["EXFAT   ", "exfat"],
  ["-FVE-FS-", "bitlocker"],
  ["ReFS\0\0\0\0", "refs"],
]);

/** BitLocker To Go poses as FAT32, and is told by one of these: fully encrypted, or used space only. */
const BITLOCKER_GUIDS = ["4967d63b-2e29-4ad8-8399-f6a339e3d001", "92a84d3b-dd80-4d0e-9e4e-b1e3284eaed8"];
const TO_GO_GUID_AT = 0x1a8;

export function isSectorSize(size: number): boolean {
  return isPowerOfTwo(size) && size >= BASIC_SECTOR && size <= 4096;
}

/** `ntfs`, `exfat`, `bitlocker`, `refs` or `fat`. FAT has no signature, and formatters vary the jump and the 55 AA. */
export function bootSectorKind(sector: Uint8Array): string | undefined {
  const block = PARAMETER_BLOCK.parse(sector);
  const named = OEM_NAMES.get(block.oemName);
  if (named) return named;
  if (BITLOCKER_GUIDS.includes(guid(sector, TO_GO_GUID_AT))) return "bitlocker";
  const isFat = isSectorSize(block.bytesPerSector) && isPowerOfTwo(block.sectorsPerCluster) &&
    block.reservedSectors > 0 && block.fatCount >= 1 && block.fatCount <= 4 &&
    (block.media === 0xf0 || block.media >= 0xf8);
  return isFat ? "fat" : undefined;
}

const HEAD_SIZE = 4096;
const SUPERBLOCK_AT = 1024;
const BTRFS_MAGIC_AT = 0x10040;

function isExt(head: Uint8Array): boolean {
  // Two bytes of magic turn up by chance, so the block size and the revision must be possible too.
  const [magic, logBlockSize, revision] = [56, 24, 76].map((at) => SUPERBLOCK_AT + at);
  return u16(head, magic) === 0xef53 && u32(head, logBlockSize) <= 6 && u32(head, revision) <= 1;
}

/** Names a volume at `offset` that does not start with a DOS-style boot sector. */
export function superblockKind(source: Mapper, offset: number): string | undefined {
  const head = probeSectors(source, "start of a volume", offset, HEAD_SIZE);
  const holds = (at: number, magic: string): boolean => latin1(head, at, magic.length) === magic;
  // Signatures nearer the start come first, since formatting is likelier to have left a later one behind.
  if (holds(0, "LUKS\xba\xbe")) return "luks";
  if (holds(0, "XFSB")) return "xfs";
  if (holds(32, "NXSB")) return "apfs";
  if ([0, 512, 1024, 1536].some((at) => holds(at, "LABELONE") && holds(at + 24, "LVM2"))) return "lvm";
  if (holds(512, "TOCBLOCK") || holds(1024, "TOCBLOCK")) return "ldm";
  if (holds(SUPERBLOCK_AT, "H+\0\x04") || holds(SUPERBLOCK_AT, "HX\0\x05")) return "hfs+";
  if (holds(SUPERBLOCK_AT, "BD") && holds(SUPERBLOCK_AT + 0x7c, "H+")) return "hfs+";
  if (isExt(head)) return "ext";
  if (holds(6 * BASIC_SECTOR, "PRIVHEAD")) return "ldm";
  const magic = probe(source, "Btrfs superblock", offset + BTRFS_MAGIC_AT, 8);
  return magic && latin1(magic, 0, 8) === "_BHRfS_M" ? "btrfs" : undefined;
}
