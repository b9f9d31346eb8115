// What a place on a disk says of itself, to hold against what a table says of it.
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { latin1, u64 } from "../../base/layout/bytes.ts";
import { bootSectorKind, PARAMETER_BLOCK, superblockKind } from "../../fs/signature.ts";

const NTFS_AT = { sectorCount: 40, mftCluster: 48 } as const;
const EXFAT_AT = { sectorCount: 72, sectorShift: 108 } as const;

/** A volume, by its first sector. */
export interface VolumeStart {
  readonly kind: string;
  /** Each is undefined where the volume does not state it. */
  readonly sectorSize?: number;
  readonly size?: number;
}

/** A backup boot sector looks the same, but has no MFT where it points. An MFT that cannot be read proves nothing. */
function leadsToMft(disk: Mapper, offset: number, boot: Uint8Array): boolean {
  const { bytesPerSector, sectorsPerCluster } = PARAMETER_BLOCK.parse(boot);
  const clusterSize = bytesPerSector * (sectorsPerCluster > 0x80 ? 2 ** (256 - sectorsPerCluster) : sectorsPerCluster);
  const record = probe(disk, "the start of an MFT", offset + u64(boot, NTFS_AT.mftCluster) * clusterSize, 4);
  return record === undefined || latin1(record, 0, 4) === "FILE";
}

/** The volume that starts at `offset`, if one does. With `strict`, an NTFS boot sector must lead to its MFT. */
export function volumeStartAt(disk: Mapper, offset: number, strict = false): VolumeStart | undefined {
  const boot = probe(disk, "the start of a volume", offset, BASIC_SECTOR);
  if (!boot) return undefined;
  const kind = bootSectorKind(boot);
  if (!kind) {
    const other = superblockKind(disk, offset);
    return other ? { kind: other } : undefined;
  }
  const { bytesPerSector: sectorSize, smallSectorCount, sectorCount } = PARAMETER_BLOCK.parse(boot);
  if (kind === "fat") return { kind, sectorSize, size: (smallSectorCount || sectorCount) * sectorSize };
  if (kind === "exfat") {
    const sectorSize = 2 ** boot[EXFAT_AT.sectorShift];
    return { kind, sectorSize, size: u64(boot, EXFAT_AT.sectorCount) * sectorSize };
  }
  if (kind !== "ntfs") return { kind, sectorSize };
  // The count leaves out the backup boot sector.
  const size = (u64(boot, NTFS_AT.sectorCount) + 1) * sectorSize;
  return !strict || leadsToMft(disk, offset, boot) ? { kind, sectorSize, size } : undefined;
}
