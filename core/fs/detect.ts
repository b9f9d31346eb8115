import { NtError } from "../base/error/error.ts";
import { BASIC_SECTOR, probe } from "../base/extent/probe.ts";
import type { Mapper } from "../base/extent/source.ts";
import { latin1, roundDown, u64 } from "../base/layout/bytes.ts";
import { backupFatBoot, fatBootAt } from "./fat/fat/boot.ts";
import { looseRecordSize } from "./ntfs/loose_mft.ts";
import { bootSectorKind, PARAMETER_BLOCK, superblockKind } from "./signature.ts";

const SECTOR_SIZES = [512, 1024, 2048, 4096];
const EXFAT_BACKUP_SECTOR = 12;
const EXFAT_SECTOR_SHIFT_AT = 108;
const NTFS_SECTOR_COUNT_AT = 40;

function hasExfatBackup(volume: Mapper): boolean {
  return SECTOR_SIZES.some((size) => {
    const sector = probe(volume, "backup exFAT boot sector", EXFAT_BACKUP_SECTOR * size, BASIC_SECTOR);
    return sector && bootSectorKind(sector) === "exfat" && 2 ** sector[EXFAT_SECTOR_SHIFT_AT] === size;
  });
}

function hasNtfsBackup(volume: Mapper): boolean {
  return SECTOR_SIZES.some((size) => {
    const offset = roundDown(volume.size, size) - size;
    const sector = probe(volume, "backup NTFS boot sector", offset, BASIC_SECTOR);
    if (!sector || bootSectorKind(sector) !== "ntfs") return false;
    const { bytesPerSector, hiddenSectors } = PARAMETER_BLOCK.parse(sector);
    if (bytesPerSector !== size) return false;
    // The backup follows the last sector it counts. A gap means that its volume starts later than this one, unless a
    // resizer has rounded the count down to whole clusters.
    const gap = offset / size - u64(sector, NTFS_SECTOR_COUNT_AT);
    return gap === 0 || (gap > 0 && gap < sector[PARAMETER_BLOCK.at.sectorsPerCluster] && gap !== hiddenSectors);
  });
}

function endsInLdmHeader(volume: Mapper): boolean {
  const magic = probe(volume, "LDM header", roundDown(volume.size, BASIC_SECTOR) - BASIC_SECTOR, 8);
  return magic !== undefined && latin1(magic, 0, 8) === "PRIVHEAD";
}

/**
 * Names what a volume holds: `ntfs`, `fat12`, `fat16`, `fat32`, `exfat`, `bitlocker`, `refs`, `ldm`, `ext`, `xfs`,
 * `btrfs`, `apfs`, `hfs+`, `luks`, `lvm`, or `mft` for a loose $MFT.
 * Unreadable and missing sectors count as holding nothing.
 */
export function detectFileSystem(volume: Mapper): string | undefined {
  const first = probe(volume, "boot sector", 0, BASIC_SECTOR);
  const kind = first && bootSectorKind(first);
  if (kind === "fat") {
    const boot = fatBootAt(volume, 0);
    if (!(boot instanceof NtError)) return `fat${boot.bits}`;
  } else if (kind) return kind;

  const other = superblockKind(volume, 0);
  if (other) return other;
  if (looseRecordSize(volume)) return "mft";
  // A backup boot sector may be left from an earlier format, so backups are tried last. NTFS's lies at the far end and
  // is the likeliest to be left, so it comes after the others.
  if (hasExfatBackup(volume)) return "exfat";
  if (backupFatBoot(volume)) return "fat32";
  if (endsInLdmHeader(volume)) return "ldm";
  return hasNtfsBackup(volume) ? "ntfs" : undefined;
}
