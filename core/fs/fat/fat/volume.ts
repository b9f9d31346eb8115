import { notice, type Report } from "../../../base/error/finding.ts";
import { BASIC_SECTOR, probe } from "../../../base/extent/probe.ts";
import type { Mapper } from "../../../base/extent/source.ts";
import { u32 } from "../../../base/layout/bytes.ts";
import type { Annotation } from "../../../base/layout/struct.ts";
import { grouped } from "../../../base/text/size.ts";
import type { Detail, FileSystem, MountOptions } from "../../filesystem.ts";
import type { Dialect, Item } from "../common/dialect.ts";
import type { Directory } from "../common/directory.ts";
import { FatFamily } from "../common/family.ts";
import { guessClusters } from "../common/guess.ts";
import { Heap } from "../common/heap.ts";
import { simpleUpperCase } from "../common/names.ts";
import { showSerial } from "../common/serial.ts";
import { AllocationTable } from "../common/table.ts";
import { ignoreDamage } from "../common/tree.ts";
import { BOOT_16, BOOT_32, type FatBoot, FS_INFO, readFatBoot } from "./boot.ts";
import { makeOemDecoder, type OemDecoder } from "./codepage.ts";
import { recoverFatDirectory } from "./deleted_directory.ts";
import { fatItemAt, storedName, unpadded } from "./item.ts";
import { annotateFatSlot, DELETED_MARK, isVolumeLabel, SHORT_ENTRY, SHORT_NAME_LENGTH } from "./slots.ts";
import { makeZone } from "./zone.ts";

/** The specification allows 2 MiB, or 65,536 slots, but not every writer stops there. */
const MAX_DIRECTORY_SIZE = 32 << 20;

function reservedRegions({ sectorSize, infoOffset, backupOffset, fatOffsets }: FatBoot): Dialect["regions"] {
  const names = new Map([[infoOffset, "FSInfo"], [backupOffset, "backup boot sector"]]).set(0, "boot sector");
  const starts = [...names.keys()].sort((a, b) => a - b);
  return starts.flatMap((offset, index) => {
    const end = offset + sectorSize;
    const rest = { name: "reserved sectors", offset: end, length: (starts[index + 1] ?? fatOffsets[0]) - end };
    return [{ name: names.get(offset)!, offset, length: sectorSize }, rest];
  });
}

function annotateBoot(boot: FatBoot, heap: Heap): Annotation[] {
  const { bits, infoOffset, backupOffset, fatOffsets } = boot;
  const targets = {
    reservedSectors: fatOffsets[0],
    rootEntries: bits === 32 ? undefined : boot.rootOffset,
    rootCluster: heap.targetOf(boot.rootCluster),
    infoSector: infoOffset || undefined,
    backupSector: backupOffset || undefined,
  };
  return (backupOffset ? [0, backupOffset] : [0]).flatMap((offset) => {
    const sector = probe(heap.volume, BOOT_16.name, offset, BASIC_SECTOR);
    const found = sector ? [(bits === 32 ? BOOT_32 : BOOT_16).annotate(sector, 0, offset, targets)] : [];
    const info = infoOffset > 0 && probe(heap.volume, FS_INFO.name, offset + infoOffset, BASIC_SECTOR);
    if (info && FS_INFO.parse(info).leadSignature === "RRaA") {
      const nextFreeCluster = heap.targetOf(u32(info, FS_INFO.at.nextFreeCluster));
      found.push(FS_INFO.annotate(info, 0, offset + infoOffset, { nextFreeCluster }));
    }
    return found.map((each) => offset === 0 ? each : { ...each, name: `backup ${each.name}` });
  });
}

function details(boot: FatBoot, root: Directory, decode: OemDecoder): Record<string, Detail> {
  // Windows shows and changes only the label in the root, so the boot sector's may be an older one.
  const [label] = root.scan(
    (_, slot) => slot[0] !== DELETED_MARK && isVolumeLabel(slot) ? storedName(slot, SHORT_NAME_LENGTH) : undefined,
    ignoreDamage,
  );
  const bootLabel = unpadded(boot.label ?? "").replace(/^NO NAME$/, "");
  return {
    label: decode(label ?? ""),
    serial: boot.serial === undefined ? null : showSerial(boot.serial),
    ...bootLabel !== "" && bootLabel !== label ? { bootSectorLabel: decode(bootLabel) } : {},
    oemName: decode(unpadded(boot.oemName)),
    fatCount: boot.fatOffsets.length,
    ...boot.activeFat === undefined ? {} : { activeFat: boot.activeFat + 1 },
    dirty: boot.dirty,
  };
}

/** Windows clears the high half of the first cluster when it deletes a file on FAT32. */
function highHalfDoubt(heap: Heap, { firstCluster, size }: Item): string | undefined {
  const isAmbiguous = size !== 0 && firstCluster <= 0xffff && heap.has(firstCluster + 0x10000);
  return isAmbiguous && size !== undefined ? "the high half of its first cluster may have been cleared" : undefined;
}

/** Mounts a FAT12, FAT16 or FAT32 volume. */
export function mountFat(volume: Mapper, options: MountOptions, report: Report): FileSystem {
  const [decode, zone] = [makeOemDecoder(options.codepage), makeZone(options.timezone)];
  const boot = readFatBoot(volume, report);
  for (const oddity of boot.oddities) report(notice(oddity));
  const heap = new Heap(volume, boot.heapOffset, boot.clusterSize, boot.clusterCount);
  if (heap.offset + heap.size > volume.size) {
    report(notice(`the file system has ${grouped(boot.size)} bytes, but ${volume.name} only ${grouped(volume.size)}`));
  }
  const isFat32 = boot.bits === 32;
  const format = { isFat32, decode, zone };
  const table = new AllocationTable(heap, {
    bits: isFat32 ? 28 : boot.bits,
    offsets: boot.fatOffsets,
    size: boot.fatSize,
    usable: boot.activeFat === undefined ? [...boot.fatOffsets.keys()] : [boot.activeFat],
  }, report);
  const isFree = (cluster: number): boolean => table.isFree(cluster);
  return new FatFamily({
    type: `fat${boot.bits}`,
    sectorSize: boot.sectorSize,
    table,
    root: isFat32 ? boot.rootCluster : { offset: boot.rootOffset, length: boot.rootSize },
    maxDirectorySize: MAX_DIRECTORY_SIZE,
    regions: reservedRegions(boot),
    itemAt: (directory, index) => fatItemAt(format, directory, index),
    fieldError: (item, name, problem) => SHORT_ENTRY.error({ source: volume, offset: item.position }, name, problem),
    isFree,
    *countsInUse(): Generator<number> {
      for (let copy: AllocationTable | undefined = table; copy; copy = copy.mirror) yield copy.countInUse();
    },
    recoverFile: (item, wanted) => guessClusters(heap, item.firstCluster, wanted, isFree),
    recoverDirectory: (item, parent) => recoverFatDirectory(table, item, parent, MAX_DIRECTORY_SIZE),
    entryDoubt: (item) => highHalfDoubt(heap, item),
    foldCase: simpleUpperCase,
    details: (root) => details(boot, root, decode),
    annotateBoot: () => annotateBoot(boot, heap),
    annotateSlot: (slot, position) => annotateFatSlot(slot, position, heap, isFat32),
  });
}
