// How long a raw disk says that it is. That tells a whole disk from the first piece of one, or from one that was cut.
// The partition and file system layers read these structures in full, and name their sources.
import type { Source } from "../base/extent/source.ts";
import { isPowerOfTwo } from "../base/layout/bytes.ts";
import { field } from "../base/layout/field.ts";
import { Struct } from "../base/layout/struct.ts";
import { tryStructure } from "./image.ts";

const SECTOR_BYTES = 512;
const END_MARK = 0xaa55;
const PROTECTIVE_TYPE = 0xee;

const BOOT_SECTOR = new Struct("first sector", {
  oemName: field.ascii(3, 8),
  bytesPerSector: field.u16(11),
  sectorsPerCluster: field.u8(13),
  fatSmallSectorCount: field.u16(19),
  media: field.u8(21),
  fatSectorCount: field.u32(32),
  ntfsSectorCount: field.u64(40),
  exfatSectorCount: field.u64(72),
  exfatSectorShift: field.u8(108),
  endMark: field.u16(510),
});

const MBR_ENTRY = new Struct("MBR entry", {
  status: field.u8(0),
  type: field.u8(4),
  firstSector: field.u32(8),
  sectorCount: field.u32(12),
});
const MBR_ENTRIES_AT = [446, 462, 478, 494];

const GPT_HEADER = new Struct("GPT header", { signature: field.ascii(0, 8), backupSector: field.u64(32) });

export interface Claim {
  /** The least that holds what the first sectors describe. */
  readonly size: number;
  /** Whether they are a partition table, and not the boot sector of a volume. */
  readonly isTable: boolean;
}

function volumeSize(sector: Uint8Array): number {
  const boot = BOOT_SECTOR.parse(sector);
  if (boot.oemName === "NTFS    ") return boot.ntfsSectorCount * boot.bytesPerSector;
  if (boot.oemName === "EXFAT   ") return boot.exfatSectorCount * 2 ** boot.exfatSectorShift;
  const isFat = boot.bytesPerSector >= SECTOR_BYTES && isPowerOfTwo(boot.bytesPerSector) &&
    isPowerOfTwo(boot.sectorsPerCluster) && boot.media >= 0xf0;
  return isFat ? (boot.fatSmallSectorCount || boot.fatSectorCount) * boot.bytesPerSector : 0;
}

function tableSize(source: Source, sector: Uint8Array): number {
  const entries = MBR_ENTRIES_AT.map((at) => MBR_ENTRY.parse(sector, at));
  if (entries.some(({ status }) => status & 0x7f)) return 0;
  for (const sectorSize of entries.some(({ type }) => type === PROTECTIVE_TYPE) ? [512, 4096] : []) {
    const bytes = tryStructure(GPT_HEADER.name, source, sectorSize, GPT_HEADER.size);
    const header = bytes && GPT_HEADER.parse(bytes);
    if (header?.signature === "EFI PART") return (header.backupSector + 1) * sectorSize;
  }
  return Math.max(...entries.map((entry) => entry.type ? entry.firstSector + entry.sectorCount : 0)) * SECTOR_BYTES;
}

/** Undefined if the source starts with neither a partition table nor a boot sector. */
export function claimOf(source: Source): Claim | undefined {
  const sector = tryStructure(BOOT_SECTOR.name, source, 0, SECTOR_BYTES);
  if (!sector || BOOT_SECTOR.parse(sector).endMark !== END_MARK) return undefined;
  const volume = volumeSize(sector);
  const size = volume || tableSize(source, sector);
  return size > 0 ? { size, isTable: volume === 0 } : undefined;
}

/** Whether a source starts as a disk or volume does, and holds all that its start describes. */
export function holdsItsClaim(source: Source): boolean {
  return (claimOf(source)?.size ?? Infinity) <= source.size;
}
