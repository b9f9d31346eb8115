import { loss, notice, type Report } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import { u16, u32 } from "../../base/layout/bytes.ts";
import { counted, grouped } from "../../base/text/size.ts";
import type { Disk } from "../../container/disk.ts";
import { bootSectorKind, isSectorSize, PARAMETER_BLOCK, superblockKind } from "../../fs/signature.ts";
import { readGpt } from "./gpt.ts";
import {
  allEntries,
  diskSignature,
  hasEndMark,
  isExtended,
  type MbrEntry,
  PROTECTIVE_TYPE,
  readMbr,
  usedEntries,
} from "./mbr.ts";
import type { PartitionTable } from "./table.ts";

/** True where the status bytes are those of a table. The messages of a boot sector, which lie there, give others. */
function isWellFormed(sector: Uint8Array): boolean {
  return allEntries(sector).every(({ status }) => status === 0 || status === 0x80);
}

/** How many entries lead to a volume or an extended boot record, if sectors have this size. */
function confirmedEntries(disk: Disk, entries: readonly MbrEntry[], sectorSize: number): number {
  const fits = sectorSize === BASIC_SECTOR ||
    entries.every((entry) => (entry.firstSector + entry.sectorCount) * sectorSize <= disk.size);
  return entries.filter((entry) => {
    const offset = entry.firstSector * sectorSize;
    const sector = offset > 0 && probe(disk, "start of a partition", offset, BASIC_SECTOR);
    if (!sector) return false;
    const kind = bootSectorKind(sector);
    if (isExtended(entry)) return fits && !kind && hasEndMark(sector) && isWellFormed(sector);
    const stated = u16(sector, PARAMETER_BLOCK.at.bytesPerSector);
    // A volume that states this very size is evidence even where the image is cut short.
    if (kind && stated === sectorSize) return true;
    return fits && (kind ?? superblockKind(disk, offset)) !== undefined;
  }).length;
}

/** The first of `sizes` unless another confirms more entries. */
function chooseSectorSize(
  disk: Disk,
  entries: readonly MbrEntry[],
  sizes: readonly number[],
): { sectorSize: number; confirmed: number } {
  let best = { sectorSize: sizes[0], confirmed: 0 };
  for (const sectorSize of sizes) {
    if (best.confirmed === entries.length) break;
    const confirmed = confirmedEntries(disk, entries, sectorSize);
    if (confirmed > best.confirmed) best = { sectorSize, confirmed };
  }
  return best;
}

/** Reads sector 0 as an MBR with `entries`, unless it is a boot sector whose code or dummy table only looks like one. */
function readLikelyMbr(
  disk: Disk,
  first: Uint8Array,
  entries: readonly MbrEntry[],
  sizes: readonly number[],
  report: Report,
): PartitionTable | undefined {
  const kind = bootSectorKind(first);
  // mtools and mkfs.fat write an entry that describes the volume itself.
  if (kind && entries.some((entry) => entry.firstSector === 0)) return undefined;
  const { sectorSize, confirmed } = chooseSectorSize(disk, entries, sizes);
  if (confirmed === 0) {
    if (!isWellFormed(first)) return undefined;
    if (kind) {
      const ownStart = u32(first, PARAMETER_BLOCK.at.hiddenSectors);
      const isAstray = ({ firstSector, sectorCount }: MbrEntry): boolean =>
        firstSector === ownStart || (firstSector + sectorCount) * sectorSize > disk.size;
      if (entries.some(isAstray)) return undefined;
      report(
        notice(
          `sector 0 holds both an MBR and a boot sector (${kind}); ` +
            `the MBR is used, ${option("volumeOffset", 0)} reads the other`,
        ),
      );
    }
  }
  return readMbr(disk, first, sectorSize, report);
}

function findTable(disk: Disk, report: Report): PartitionTable | undefined {
  const stated = disk.sectorSize !== undefined && isSectorSize(disk.sectorSize) ? [disk.sectorSize] : [];
  const sizes = [...new Set([...stated, BASIC_SECTOR, 4096])];
  const first = probe(disk, "sector 0", 0, BASIC_SECTOR, (error) => report(notice(error)));
  const entries = first && hasEndMark(first) ? usedEntries(first) : [];

  if (first && entries.some((entry) => entry.type === PROTECTIVE_TYPE)) {
    const gpt = readGpt(disk, first, sizes, report);
    if (gpt) {
      const isInGpt = ({ type, firstSector }: MbrEntry): boolean =>
        type === PROTECTIVE_TYPE || gpt.partitions.some(({ offset }) => offset === firstSector * gpt.sectorSize);
      if (!entries.every(isInGpt)) report(loss("the hybrid MBR has partitions that the GPT lacks; the GPT is used"));
      return gpt;
    }
    if (isWellFormed(first)) report(loss("the MBR announces a GPT, but neither GPT header is usable"));
  }
  // As on Windows, an MBR with partitions of its own overrides a GPT, which is then a leftover.
  const own = entries.filter((entry) => entry.type !== PROTECTIVE_TYPE);
  const mbr = first && own.length > 0 ? readLikelyMbr(disk, first, own, sizes, report) : undefined;
  if (mbr) return mbr;
  // Formatting a whole disk leaves the backup of its former GPT behind.
  if ((first && bootSectorKind(first)) || superblockKind(disk, 0)) return undefined;

  const gpt = readGpt(disk, first, sizes, report);
  if (gpt) {
    report(notice("the GPT has no protective MBR in sector 0"));
    return gpt;
  }
  const isEmptyMbr = first && hasEndMark(first) && entries.length === 0 && isWellFormed(first) &&
    diskSignature(first) !== 0;
  return isEmptyMbr ? readMbr(disk, first, sizes[0], report) : undefined;
}

/** Reads a disk's MBR or GPT. Gives undefined for a bare volume or anything else without one. Damage is a warning. */
export function readPartitionTable(disk: Disk, report: Report): PartitionTable | undefined {
  const table = disk.size >= BASIC_SECTOR ? findTable(disk, report) : undefined;
  if (!table) return undefined;
  if (disk.sectorSize !== undefined && disk.sectorSize !== table.sectorSize) {
    report(
      notice(
        `${disk.name} states ${disk.sectorSize}-byte sectors, but its partitions count in ${table.sectorSize} bytes`,
      ),
    );
  }
  const cut = table.partitions.filter(({ offset, size }) => offset + size > disk.size);
  if (cut.length > 0) {
    const which = cut.length === 1 ? `partition ${cut[0].number} ends` : `${counted(cut.length, "partition")} end`;
    report(notice(`${which} past the disk's ${grouped(disk.size)} bytes; the image may be cut short`));
  }
  return table;
}
