// The boot sectors of FAT. Source of the structures: libfsfat, "File Allocation Table (FAT) format".
import { NtError } from "../../../base/error/error.ts";
import { notice, type Report } from "../../../base/error/finding.ts";
import { STATUS } from "../../../base/error/status.ts";
import { BASIC_SECTOR, probe } from "../../../base/extent/probe.ts";
import type { Mapper } from "../../../base/extent/source.ts";
import { isPowerOfTwo } from "../../../base/layout/bytes.ts";
import { type Field, field } from "../../../base/layout/field.ts";
import { Struct } from "../../../base/layout/struct.ts";
import { grouped, hex } from "../../../base/text/size.ts";
import { bootSectorKind, isSectorSize, PARAMETER_BLOCK } from "../../signature.ts";

interface Identity {
  readonly driveNumber: Field<number>;
  readonly state: Field<number>;
  readonly extendedSignature: Field<number>;
  readonly serial: Field<number>;
  readonly label: Field<string>;
  readonly typeText: Field<string>;
}

/** The fields that follow the BIOS parameter block. They lie further on in FAT32, whose block is longer. */
function identity(at: number): Identity {
  return {
    driveNumber: field.u8(at, hex),
    state: field.u8(at + 1, hex),
    extendedSignature: field.u8(at + 2, hex),
    serial: field.u32(at + 3, hex),
    label: field.ascii(at + 7, 11),
    typeText: field.ascii(at + 18, 8),
  };
}

export const BOOT_16 = new Struct("FAT boot sector", {
  ...PARAMETER_BLOCK.fields,
  ...identity(36),
  endMark: field.u16(510, hex),
});

export const BOOT_32 = new Struct("FAT32 boot sector", {
  ...PARAMETER_BLOCK.fields,
  sectorsPerLargeFat: field.u32(36),
  fatFlags: field.u16(40, hex),
  version: field.u16(42, hex),
  rootCluster: field.u32(44),
  infoSector: field.u16(48),
  backupSector: field.u16(50),
  ...identity(64),
  endMark: field.u16(510, hex),
});

export const FS_INFO = new Struct("FSInfo", {
  leadSignature: field.ascii(0, 4),
  signature: field.ascii(484, 4),
  freeClusters: field.u32(488),
  nextFreeCluster: field.u32(492),
  endMark: field.u32(508, hex),
});

const BACKUP_SECTOR = 6;
const NOT_MIRRORED = 0x80;
const MAX_CLUSTERS = { 12: 0xff5, 16: 0xfff5, 32: 0x0ffffff5 } as const;

/** What a boot sector says, in bytes from the start of the volume. */
export interface FatBoot {
  readonly bits: 12 | 16 | 32;
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly clusterCount: number;
  readonly heapOffset: number;
  readonly size: number;
  readonly fatOffsets: readonly number[];
  readonly fatSize: number;
  /** The one FAT in use, from 0, where FAT32 says that they are not kept alike. */
  readonly activeFat: number | undefined;
  /** The fixed root directory of FAT12 and FAT16. Its size is 0 on FAT32. */
  readonly rootOffset: number;
  readonly rootSize: number;
  /** These three are 0 where there is none. */
  readonly rootCluster: number;
  readonly infoOffset: number;
  readonly backupOffset: number;
  readonly oemName: string;
  readonly serial: number | undefined;
  readonly label: string | undefined;
  readonly dirty: boolean;
  /** Where it departs from the specification in ways that do not stop the reading. */
  readonly oddities: readonly string[];
}

function entryBits(isFat32: boolean, clusters: number, fatSize: number): 12 | 16 | 32 {
  if (isFat32) return 32;
  // Systems disagree on 4,085 and 4,086 clusters. The room in the FAT shows what the formatter meant.
  return clusters < 4085 || (clusters < 4087 && fatSize < (clusters + 2) * 2) ? 12 : 16;
}

function parseBoot(volume: Mapper, offset: number, sector: Uint8Array): FatBoot | NtError {
  const large = BOOT_32.parse(sector);
  // Windows and Linux tell FAT32 by this field, although the specification goes by the cluster count alone.
  const isFat32 = large.sectorsPerFat === 0;
  const boot = isFat32 ? large : BOOT_16.parse(sector);
  const place = { source: volume, offset };
  const bad = (name: keyof typeof BOOT_16.fields, problem: string): NtError => BOOT_16.error(place, name, problem);
  const { bytesPerSector: sectorSize, sectorsPerCluster, reservedSectors, fatCount } = boot;

  if (!isSectorSize(sectorSize)) return bad("bytesPerSector", `is ${sectorSize}, expected 512, 1024, 2048 or 4096`);
  if (!isPowerOfTwo(sectorsPerCluster)) return bad("sectorsPerCluster", `is ${sectorsPerCluster}, not a power of two`);
  if (reservedSectors === 0) return bad("reservedSectors", "is 0");
  if (fatCount < 1 || fatCount > 4) return bad("fatCount", `is ${fatCount}, expected 1 or 2`);
  if (bootSectorKind(sector) !== "fat") return bad("media", `is ${hex(boot.media)}, and the sector is not FAT's`);
  const fatSize = (isFat32 ? large.sectorsPerLargeFat : boot.sectorsPerFat) * sectorSize;
  if (fatSize === 0) return bad("sectorsPerFat", "is 0");
  if (isFat32 !== (boot.rootEntries === 0)) {
    return bad("rootEntries", `is ${boot.rootEntries}, but is 0 on FAT32 and only there`);
  }

  const clusterSize = sectorsPerCluster * sectorSize;
  const fatOffsets = Array.from({ length: fatCount }, (_, index) => reservedSectors * sectorSize + index * fatSize);
  const rootOffset = fatOffsets[0] + fatCount * fatSize;
  const rootSize = boot.rootEntries * 32;
  const heapOffset = rootOffset + Math.ceil(rootSize / sectorSize) * sectorSize;
  const size = (boot.smallSectorCount || boot.sectorCount) * sectorSize;
  const room = Math.floor((size - heapOffset) / clusterSize);
  if (room < 1) return bad(boot.smallSectorCount ? "smallSectorCount" : "sectorCount", "leaves no room for clusters");
  const bits = entryBits(isFat32, room, fatSize);
  const clusterCount = Math.min(room, Math.floor(fatSize * 8 / bits) - 2, MAX_CLUSTERS[bits]);
  if (isFat32 && !(large.rootCluster >= 2 && large.rootCluster < clusterCount + 2)) {
    return BOOT_32.error(place, "rootCluster", `is ${large.rootCluster}, expected 2 to ${clusterCount + 1}`);
  }
  const activeFat = isFat32 && large.fatFlags & NOT_MIRRORED ? large.fatFlags & 15 : undefined;
  if (activeFat !== undefined && activeFat >= fatCount) {
    return BOOT_32.error(place, "fatFlags", `make FAT ${activeFat + 1} of ${fatCount} the active one`);
  }

  const oddities: string[] = [];
  if (clusterCount < room) {
    oddities.push(`the FAT covers only ${grouped(clusterCount)} of the volume's ${grouped(room)} clusters`);
  }
  if (isFat32 && room < MAX_CLUSTERS[16]) {
    oddities.push(`the volume is laid out as FAT32, though ${grouped(room)} clusters are too few by the specification`);
  }
  if (boot.endMark !== 0xaa55) oddities.push(bad("endMark", `is ${hex(boot.endMark)}, expected 0xaa55`).message);
  const reserved = (sector: number): number => isFat32 && sector < reservedSectors ? sector * sectorSize : 0;
  const hasLabel = boot.extendedSignature === 0x29;
  const hasSerial = hasLabel || boot.extendedSignature === 0x28;
  return {
    bits,
    sectorSize,
    clusterSize,
    clusterCount,
    heapOffset,
    size,
    fatOffsets,
    fatSize,
    activeFat,
    rootOffset,
    rootSize,
    rootCluster: isFat32 ? large.rootCluster : 0,
    infoOffset: reserved(large.infoSector),
    backupOffset: reserved(large.backupSector),
    oemName: boot.oemName,
    serial: hasSerial ? boot.serial : undefined,
    label: hasLabel ? boot.label : undefined,
    dirty: hasSerial && (boot.state & 1) !== 0,
    oddities,
  };
}

/** Gives the fault instead where the sector at `offset` is unreadable or no FAT boot sector. */
export function fatBootAt(volume: Mapper, offset: number): FatBoot | NtError {
  let failure = "";
  const sector = probe(volume, BOOT_16.name, offset, BASIC_SECTOR, ({ message }) => failure = message);
  return sector ? parseBoot(volume, offset, sector) : new NtError(STATUS.UNRECOGNIZED_VOLUME, failure);
}

/** FAT32's copy of the boot sector, at whichever sector size puts it where it says it is. */
export function backupFatBoot(volume: Mapper): FatBoot | undefined {
  for (const sectorSize of [512, 1024, 2048, 4096]) {
    const offset = BACKUP_SECTOR * sectorSize;
    const boot = fatBootAt(volume, offset);
    if (!(boot instanceof NtError) && boot.backupOffset === offset) return boot;
  }
  return undefined;
}

/** Reads the boot sector, or its backup with a notice. */
export function readFatBoot(volume: Mapper, report: Report): FatBoot {
  const main = fatBootAt(volume, 0);
  if (!(main instanceof NtError)) return main;
  const backup = backupFatBoot(volume);
  if (!backup) throw main;
  report(notice(`${main.message}; using the backup boot sector`));
  return backup;
}
