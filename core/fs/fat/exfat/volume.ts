import { notice, type Report } from "../../../base/error/finding.ts";
import { describePosition } from "../../../base/extent/position.ts";
import { BASIC_SECTOR, probe } from "../../../base/extent/probe.ts";
import type { Mapper } from "../../../base/extent/source.ts";
import { guid, untilNul, utf16 } from "../../../base/layout/bytes.ts";
import type { Annotation } from "../../../base/layout/struct.ts";
import { grouped } from "../../../base/text/size.ts";
import type { Detail, FileSystem, MountOptions } from "../../filesystem.ts";
import type { Dialect, Item } from "../common/dialect.ts";
import type { Directory } from "../common/directory.ts";
import { FatFamily } from "../common/family.ts";
import { guessClusters } from "../common/guess.ts";
import { FIRST_CLUSTER, Heap } from "../common/heap.ts";
import { followChain, type Runs } from "../common/runs.ts";
import { showSerial } from "../common/serial.ts";
import { AllocationTable } from "../common/table.ts";
import { ignoreDamage } from "../common/tree.ts";
import { makeZone } from "../fat/zone.ts";
import { BOOT, BOOT_CHECKSUM, type ExfatBoot, readExfatBoot, REGION_SECTORS, VOLUME_FLAG } from "./boot.ts";
import { CHECKSUM_REMARK, exfatItemAt } from "./item.ts";
import { annotateExfatSlot, GUID, LABEL, NAME_UNITS, STREAM, TYPE } from "./slots.ts";
import { type AllocationBitmap, openBitmap, openUpCase } from "./system_files.ts";

/** The specification's limit. */
const MAX_DIRECTORY_SIZE = 256 << 20;
const MAX_LABEL_UNITS = 11;

function details(boot: ExfatBoot, root: Directory, report: Report): Record<string, Detail> {
  const slots = [
    ...root.scan((_, slot) => slot[0] === TYPE.label || slot[0] === TYPE.guid ? slot : undefined, ignoreDamage),
  ];
  const [label, id] = [TYPE.label, TYPE.guid].map((type) => slots.find((slot) => slot[0] === type));
  const length = label?.[LABEL.at.length] ?? 0;
  if (length > MAX_LABEL_UNITS) {
    report(notice(`the volume label has ${length} characters; exFAT allows ${MAX_LABEL_UNITS}`));
  }
  return {
    label: label ? untilNul(utf16(label, LABEL.at.label, Math.min(length, NAME_UNITS))) : "",
    serial: showSerial(boot.serial),
    ...id ? { guid: guid(id, GUID.at.guid) } : {},
    version: `${boot.majorRevision}.${boot.minorRevision}`,
    fatCount: boot.fatCount,
    dirty: (boot.volumeFlags & VOLUME_FLAG.dirty) !== 0,
  };
}

function annotateBoot(boot: ExfatBoot, heap: Heap): Annotation[] {
  const sectorSize = 1 << boot.sectorShift;
  const rootCluster = heap.offsetOf(boot.rootCluster);
  const targets = { fatSector: boot.fatSector * sectorSize, heapSector: heap.offset, rootCluster };
  return [0, REGION_SECTORS * sectorSize].flatMap((offset) => {
    const sumsAt = offset + (REGION_SECTORS - 1) * sectorSize;
    const [sector, sums] = [offset, sumsAt].map((at) => probe(heap.volume, BOOT.name, at, BASIC_SECTOR));
    return [sector && BOOT.annotate(sector, 0, offset, targets), sums && BOOT_CHECKSUM.annotate(sums, 0, sumsAt)]
      .filter((each) => each !== undefined)
      .map((each) => offset === 0 ? each : { ...each, name: `backup ${each.name}` });
  });
}

/** Windows frees clusters in the bitmap alone, so a deleted file's chain often survives. Other writers clear it. */
function recoverFile({ table, isFree }: Dialect, item: Item, wanted: number): Runs {
  const chain = followChain(table, item.firstCluster, wanted, true);
  return !chain.damage && chain.length === wanted
    ? chain
    : guessClusters(table.heap, item.firstCluster, wanted, isFree);
}

function countBadClusters({ table, isFree }: Dialect): number {
  let count = 0;
  for (let cluster = FIRST_CLUSTER; cluster < FIRST_CLUSTER + table.heap.present; cluster++) {
    if (!isFree(cluster) && table.tryEntry(cluster) === table.bad) count++;
  }
  return count;
}

/** Mounts an exFAT volume. */
export function mountExfat(volume: Mapper, options: MountOptions, report: Report): FileSystem {
  const zone = makeZone(options.timezone);
  const boot = readExfatBoot(volume, report);
  const sectorSize = 1 << boot.sectorShift;
  const fatSize = boot.sectorsPerFat * sectorSize;
  // Some formatters count clusters that the FAT has no entries for, forgetting its first two.
  const clusterCount = Math.min(boot.clusterCount, fatSize / 4 - 2);
  const heap = new Heap(volume, boot.heapSector * sectorSize, sectorSize << boot.clusterShift, clusterCount);
  if (heap.offset + heap.size > volume.size) {
    const [stated, present] = [heap.offset + heap.size, volume.size].map(grouped);
    report(notice(`the file system has ${stated} bytes, but ${volume.name} only ${present}`));
  }
  // A second FAT belongs to TexFAT's transactions and is no mirror, so it is never read in place of the active one.
  const activeFat = boot.fatCount === 2 ? boot.volumeFlags & VOLUME_FLAG.secondFatActive : 0;
  const offsets = Array.from({ length: boot.fatCount }, (_, index) => boot.fatSector * sectorSize + index * fatSize);
  const regionSize = REGION_SECTORS * sectorSize;

  // Each is read when first needed: reading a file by its id needs neither the up-case table nor the label.
  let bitmap: AllocationBitmap | undefined;
  let foldCase: Dialect["foldCase"] | undefined;
  let known: Record<string, Detail> | undefined;
  let hasRemarked = false;
  const dialect: Dialect = {
    type: "exfat",
    sectorSize,
    table: new AllocationTable(heap, { bits: 32, offsets, size: fatSize, usable: [activeFat] }, report),
    root: boot.rootCluster,
    maxDirectorySize: MAX_DIRECTORY_SIZE,
    regions: [
      { name: "boot region", offset: 0, length: regionSize },
      { name: "backup boot region", offset: regionSize, length: regionSize },
    ],
    itemAt: (directory, index) => {
      const item = exfatItemAt(zone, directory, index);
      if (item?.remark && !item.deleted && !hasRemarked) {
        hasRemarked = true;
        const where = describePosition({ source: volume, offset: item.position });
        report(notice(`the file entry at ${where} is read though ${item.remark}`));
      }
      return item;
    },
    fieldError: (item, name, problem) =>
      STREAM.error({ source: volume, offset: item.allocationPosition }, name, problem),
    isFree: (cluster) => (bitmap ??= openBitmap(family.tree, activeFat)).isFree(cluster),
    *countsInUse(): Generator<number> {
      const allocated = (bitmap ??= openBitmap(family.tree, activeFat)).countAllocated();
      yield allocated;
      yield allocated - countBadClusters(dialect);
    },
    recoverFile: (item, wanted) => recoverFile(dialect, item, wanted),
    recoverDirectory: (item) => {
      const runs = family.tree.runsOf(item);
      runs.damage = undefined;
      return runs.truncate(runs.countWhile(dialect.isFree));
    },
    entryDoubt: (item) => item.remark === CHECKSUM_REMARK ? item.remark : undefined,
    foldCase: (name) => (foldCase ??= openUpCase(family.tree, report))(name),
    details: (root) => known ??= details(boot, root, report),
    annotateBoot: () => annotateBoot(boot, heap),
    annotateSlot: (slot, position) => annotateExfatSlot(slot, position, heap),
  };
  const family: FatFamily = new FatFamily(dialect);
  return family;
}
