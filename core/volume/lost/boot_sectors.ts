// Volumes that a boot sector or its backup describes. A sector counts only if what it points to is there too.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import { type Mapper, Slice } from "../../base/extent/source.ts";
import { u16, u32 } from "../../base/layout/bytes.ts";
import { BOOT as EXFAT_BOOT, readExfatBoot, REGION_SECTORS } from "../../fs/fat/exfat/boot.ts";
import { fatBootAt } from "../../fs/fat/fat/boot.ts";
import { type Geometry, readGeometry } from "../../fs/ntfs/boot.ts";
import { hasMagic } from "../../fs/ntfs/fixup.ts";
import { METAFILE_NAMES } from "../../fs/ntfs/record.ts";
import { bootSectorKind, isSectorSize, PARAMETER_BLOCK } from "../../fs/signature.ts";
import { SIGNATURE, STATE } from "../bitlocker/layout.ts";
import { readBitLockerMetadata } from "../bitlocker/metadata.ts";
import { LooseRecord } from "./records.ts";

/** A volume that was found on a disk, whether or not a table lists it. */
export interface LostVolume {
  readonly offset: number;
  /** Undefined where nothing that survives states it. */
  readonly size: number | undefined;
  readonly fileSystem: string;
  /** Where the structure lies that gave it away. If that is in a file, the volume is part of that file. */
  readonly witness: number;
  /** What it was recognised by, as short phrases. */
  readonly evidence: readonly string[];
  /** `high` takes two structures that agree, `medium` has one, and `low` is a guess from what is usual. */
  readonly confidence: "high" | "medium" | "low";
}

type Described = Omit<LostVolume, "witness" | "confidence">;

const JUMPS = [0xeb, 0xe9];
const END_MARK = 0xaa55;
const EXFAT_MEDIA_ENTRY = 0xfffffff8;
const MIRRORED_RECORDS = 4;

/** A test that is quick enough for every sector of a disk. */
export function mayBeBootSector(bytes: Uint8Array, at: number): boolean {
  if (bytes[at] !== JUMPS[0] && bytes[at] !== JUMPS[1] && u16(bytes, at + BASIC_SECTOR - 2) !== END_MARK) return false;
  const sectorSize = u16(bytes, at + PARAMETER_BLOCK.at.bytesPerSector);
  return sectorSize === 0
    ? hasMagic(bytes, at + 3, "EXFAT") || hasMagic(bytes, at + 3, SIGNATURE)
    : isSectorSize(sectorSize);
}

/** The rest of the disk from `offset` on, as if it were a volume. */
export function restOfDisk(disk: Mapper, offset: number): Mapper {
  return new Slice("partition", "the volume", disk, offset, disk.size - offset);
}

/** Gives undefined in place of an error about the disk. */
export function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    expectNtError(error);
    return undefined;
  }
}

export function ntfsGeometryAt(disk: Mapper, offset: number): Geometry | undefined {
  return offset >= 0 && offset + BASIC_SECTOR <= disk.size ? attempt(() => readGeometry(disk, offset)) : undefined;
}

/** Whether two or more of the system files in `numbers` have their records in place behind `origin`. */
function hasSystemRecords(disk: Mapper, origin: number, recordSize: number, numbers: readonly number[]): boolean {
  const isInPlace = (number: number): boolean =>
    LooseRecord.read(number, disk, origin + number * recordSize, recordSize)?.name?.name === METAFILE_NAMES[number];
  return numbers.values().filter(isInPlace).take(2).toArray().length === 2;
}

function ntfsVolume(disk: Mapper, start: number, geometry: Geometry): Described | undefined {
  const { mftOffset, mirrorOffset, backupOffset, recordSize, sectorSize, serial } = geometry;
  if (start < 0) return undefined;
  const hasMft = hasSystemRecords(disk, start + mftOffset, recordSize, [0, 3, 6, 10]);
  const hasMirror = hasSystemRecords(disk, start + mirrorOffset, recordSize, [0, 1, MIRRORED_RECORDS - 1]);
  if (!hasMft && !hasMirror) return undefined;
  const evidence = [
    ntfsGeometryAt(disk, start)?.serial === serial && "boot sector",
    ntfsGeometryAt(disk, start + backupOffset)?.serial === serial && "backup boot sector",
    hasMft && "MFT",
    hasMirror && "MFT mirror",
  ].filter((each) => each !== false);
  return { offset: start, size: backupOffset + sectorSize, fileSystem: "ntfs", evidence };
}

function fatVolume(disk: Mapper, offset: number, media: number): Described | undefined {
  const boot = fatBootAt(restOfDisk(disk, offset), 0);
  if (boot instanceof NtError) return undefined;
  const isSameBoot = (at: number): boolean => {
    const other = fatBootAt(disk, at);
    return !(other instanceof NtError) && other.serial === boot.serial && other.size === boot.size;
  };
  // The sector may be FAT32's backup, and the volume then starts a few sectors earlier.
  const earlier = offset - boot.backupOffset;
  for (const start of isSameBoot(earlier) ? [earlier] : [offset, earlier]) {
    // A FAT starts with the media byte, and the rest of its first entry is all ones.
    const hasFat = start >= 0 && boot.fatOffsets.some((at) => {
      const head = probe(disk, "the start of a FAT", start + at, 3);
      return head && head[0] === media && head[1] === 0xff && (head[2] & 0x0f) === 0x0f;
    });
    if (!hasFat) continue;
    const evidence = [
      isSameBoot(start) && "boot sector",
      boot.backupOffset > 0 && isSameBoot(start + boot.backupOffset) && "backup boot sector",
      "FAT",
    ].filter((each) => each !== false);
    return { offset: start, size: boot.size, fileSystem: `fat${boot.bits}`, evidence };
  }
  return undefined;
}

function exfatVolume(disk: Mapper, offset: number, sector: Uint8Array): Described | undefined {
  const { sectorShift, fatSector } = EXFAT_BOOT.parse(sector);
  const sectorSize = 2 ** sectorShift;
  for (const start of isSectorSize(sectorSize) ? [offset, offset - REGION_SECTORS * sectorSize] : []) {
    const head = start >= 0 && probe(disk, "the start of a FAT", start + fatSector * sectorSize, 4);
    if (!head || u32(head, 0) !== EXFAT_MEDIA_ENTRY) continue;
    let isMainSound = true;
    const boot = attempt(() => readExfatBoot(restOfDisk(disk, start), () => isMainSound = false));
    if (!boot) continue;
    const evidence = [isMainSound ? "boot sector" : "backup boot sector", "FAT"];
    return { offset: start, size: boot.sectorCount * sectorSize, fileSystem: "exfat", evidence };
  }
  return undefined;
}

function bitLockerVolume(disk: Mapper, offset: number): Described | undefined {
  const metadata = attempt(() => readBitLockerMetadata(restOfDisk(disk, offset), () => {}));
  if (!metadata) return undefined;
  const { boot, header } = metadata;
  // While a volume is being converted, the encrypted size is only how far that has come.
  const size = boot.size ??
    (header.state === STATE.encrypted && header.encryptedSize > 0 ? header.encryptedSize : undefined);
  return { offset, size, fileSystem: "bitlocker", evidence: ["boot sector", "BitLocker metadata"] };
}

function describedBy(disk: Mapper, offset: number, sector: Uint8Array): Described | undefined {
  switch (bootSectorKind(sector)) {
    case "ntfs": {
      const geometry = ntfsGeometryAt(disk, offset);
      return geometry &&
        (ntfsVolume(disk, offset, geometry) ?? ntfsVolume(disk, offset - geometry.backupOffset, geometry));
    }
    case "fat":
      return fatVolume(disk, offset, sector[PARAMETER_BLOCK.at.media]);
    case "exfat":
      return exfatVolume(disk, offset, sector);
    case "bitlocker":
      return bitLockerVolume(disk, offset);
  }
  return undefined;
}

/** The volume of which the sector at `offset` is the boot sector or the backup. */
export function volumeOfBootSector(disk: Mapper, offset: number, known?: Uint8Array): LostVolume | undefined {
  const sector = known ?? probe(disk, "a possible boot sector", offset, BASIC_SECTOR);
  const volume = sector && describedBy(disk, offset, sector);
  return volume && { ...volume, witness: offset, confidence: "high" };
}
