import { expectNtError, NtError } from "../../../base/error/error.ts";
import { loss, notice, type Report } from "../../../base/error/finding.ts";
import { BASIC_SECTOR } from "../../../base/extent/probe.ts";
import type { Mapper } from "../../../base/extent/source.ts";
import { readMetadata } from "../../../base/extent/walker.ts";
import { u32 } from "../../../base/layout/bytes.ts";
import { field, showFlags } from "../../../base/layout/field.ts";
import { type Parsed, Struct } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import { sum32 } from "./checksum.ts";

export const VOLUME_FLAG = { secondFatActive: 1, dirty: 2, mediaFailure: 4 } as const;

/** Source: libfsfat, "File Allocation Table (FAT) format", "exFAT boot sector". */
export const BOOT = new Struct("exFAT boot sector", {
  jump: field.bytes(0, 3),
  fileSystemName: field.ascii(3, 8),
  partitionSector: field.u64(64),
  sectorCount: field.u64(72),
  fatSector: field.u32(80),
  sectorsPerFat: field.u32(84),
  heapSector: field.u32(88),
  clusterCount: field.u32(92),
  rootCluster: field.u32(96),
  serial: field.u32(100, hex),
  minorRevision: field.u8(104),
  majorRevision: field.u8(105),
  volumeFlags: field.u16(106, showFlags(VOLUME_FLAG)),
  sectorShift: field.u8(108),
  clusterShift: field.u8(109),
  fatCount: field.u8(110),
  driveNumber: field.u8(111, hex),
  percentInUse: field.u8(112),
  endMark: field.u16(510, hex),
});

/** The last sector of a boot region repeats the checksum of the others. */
export const BOOT_CHECKSUM = new Struct("exFAT boot region", { checksum: field.u32(0, hex) });

/** A boot region ends in a sector of checksums, and the backup region follows. */
export const REGION_SECTORS = 12;
const MAX_CLUSTER_SHIFT = 25;
const MAX_CLUSTERS = 0xfffffff5;

export type ExfatBoot = Parsed<typeof BOOT.fields>;

function parseBoot(volume: Mapper, offset: number): ExfatBoot {
  const boot = BOOT.parse(readMetadata("fs", BOOT.name, volume, offset, new Uint8Array(BASIC_SECTOR)));
  const expect = (isSound: boolean, name: keyof ExfatBoot, expected: string): void => {
    if (!isSound) {
      throw BOOT.error({ source: volume, offset }, name, `is ${JSON.stringify(boot[name])}, expected ${expected}`);
    }
  };
  const { sectorShift, clusterShift, fatCount, fatSector, sectorsPerFat, clusterCount, rootCluster } = boot;
  expect(boot.fileSystemName === "EXFAT   ", "fileSystemName", '"EXFAT   "');
  expect(sectorShift >= 9 && sectorShift <= 12, "sectorShift", "9 to 12");
  expect(offset === 0 || offset === REGION_SECTORS << sectorShift, "sectorShift", "the size that puts the backup here");
  expect(sectorShift + clusterShift <= MAX_CLUSTER_SHIFT, "clusterShift", "clusters of at most 32 MiB");
  expect(boot.majorRevision === 1, "majorRevision", "1");
  expect(fatCount === 1 || fatCount === 2, "fatCount", "1 or 2");
  expect(fatSector >= 2 * REGION_SECTORS, "fatSector", "24 or more");
  expect(boot.heapSector >= fatSector + fatCount * sectorsPerFat, "heapSector", "a sector after the FAT");
  const covered = Math.min(MAX_CLUSTERS, sectorsPerFat * 2 ** sectorShift / 4);
  expect(clusterCount >= 1 && clusterCount <= covered, "clusterCount", `1 to ${covered}, which the FAT covers`);
  expect(rootCluster >= 2 && rootCluster < clusterCount + 2, "rootCluster", `2 to ${clusterCount + 1}`);
  return boot;
}

function verifyRegion(volume: Mapper, offset: number, sectorSize: number): void {
  const region = readMetadata("fs", BOOT_CHECKSUM.name, volume, offset, new Uint8Array(REGION_SECTORS * sectorSize));
  const end = region.length - sectorSize;
  // The two fields that change while a volume is in use are left out.
  const { volumeFlags, percentInUse } = BOOT.at;
  const parts = [[0, volumeFlags], [volumeFlags + 2, percentInUse], [percentInUse + 1, end]];
  const sum = parts.reduce((sum, [from, to]) => sum32(region.subarray(from, to), sum), 0);
  if (sum === u32(region, end)) return;
  const problem = `is ${hex(u32(region, end))}, but the region sums to ${hex(sum)}`;
  throw BOOT_CHECKSUM.error({ source: volume, offset: offset + end }, "checksum", problem);
}

/** Gives `boot` alone for a sound region. If `fault` comes with it, the fields are possible but the checksum fails. */
function readRegion(volume: Mapper, offset: number): { boot?: ExfatBoot; fault?: NtError } {
  let boot: ExfatBoot | undefined;
  try {
    boot = parseBoot(volume, offset);
    verifyRegion(volume, offset, 1 << boot.sectorShift);
    return { boot };
  } catch (error) {
    return { boot, fault: expectNtError(error) };
  }
}

/** Reads the main boot region, or its backup with a notice. */
export function readExfatBoot(volume: Mapper, report: Report): ExfatBoot {
  const main = readRegion(volume, 0);
  if (!main.fault) return main.boot!;
  const backup = [9, 10, 11, 12].map((shift) => readRegion(volume, REGION_SECTORS << shift)).find(({ boot }) => boot);
  if (backup?.boot && !backup.fault) {
    report(notice(`${main.fault.message}; using the backup boot region`));
    // The backup's flags are those of the day it was formatted.
    return { ...backup.boot, volumeFlags: (main.boot ?? backup.boot).volumeFlags };
  }
  const layout = ["fatSector", "heapSector", "rootCluster", "sectorShift", "clusterShift"] as const;
  const [first, second] = [main.boot, backup?.boot];
  const boot = first ?? second;
  if (!boot) throw main.fault;
  if (first && second && layout.some((name) => first[name] !== second[name])) {
    throw new NtError(main.fault.status, `${main.fault.message}; the backup is bad too, and gives another layout`);
  }
  // Two regions that give one layout vouch for each other. A single one may put every file in the wrong place.
  const used = `neither boot region is sound, so the ${first ? "main" : "backup"} one is used unchecked`;
  report((first && second ? notice : loss)(`${main.fault.message}; ${used}`));
  return boot;
}
