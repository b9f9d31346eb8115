import { loss, notice, type Report } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import { u32 } from "../../base/layout/bytes.ts";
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
  typelessEntries,
  usedEntries,
} from "./mbr.ts";
import type { PartitionTable } from "./table.ts";
import { volumeStartAt } from "./volume_start.ts";

/** True where the status bytes are those of a table. The messages of a boot sector, which lie there, give others. */
function isWellFormed(sector: Uint8Array): boolean {
  return allEntries(sector).every(({ status }) => status === 0 || status === 0x80);
}

/** The evidence that an entry counts in sectors of this size. */
const EVIDENCE = { none: 0, leadsSomewhere: 1, sizeIsStated: 2 } as const;

/** How well the entries lead to volumes and extended boot records, if sectors have this size. */
function evidenceFor(disk: Disk, entries: readonly MbrEntry[], sectorSize: number): number {
  const fits = sectorSize === BASIC_SECTOR ||
    entries.every((entry) => (entry.firstSector + entry.sectorCount) * sectorSize <= disk.size);
  const weigh = (entry: MbrEntry): number => {
    const offset = entry.firstSector * sectorSize;
    if (offset === 0) return EVIDENCE.none;
    if (isExtended(entry)) {
      const sector = fits && probe(disk, "start of a partition", offset, BASIC_SECTOR);
      const isRecord = sector && !bootSectorKind(sector) && hasEndMark(sector) && isWellFormed(sector);
      return isRecord ? EVIDENCE.sizeIsStated : EVIDENCE.none;
    }
    const volume = volumeStartAt(disk, offset);
    // A volume that states this very size is evidence even where the image is cut short.
    if (volume?.sectorSize === sectorSize) return EVIDENCE.sizeIsStated;
    return fits && volume ? EVIDENCE.leadsSomewhere : EVIDENCE.none;
  };
  return entries.reduce((sum, entry) => sum + weigh(entry), 0);
}

/** The first of `sizes` unless another has more evidence. */
function chooseSectorSize(
  disk: Disk,
  entries: readonly MbrEntry[],
  sizes: readonly number[],
): { sectorSize: number; evidence: number } {
  let best = { sectorSize: sizes[0], evidence: 0 };
  for (const sectorSize of sizes) {
    if (best.evidence === entries.length * EVIDENCE.sizeIsStated) break;
    const evidence = evidenceFor(disk, entries, sectorSize);
    if (evidence > best.evidence) best = { sectorSize, evidence };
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
  const { sectorSize, evidence } = chooseSectorSize(disk, entries, sizes);
  if (evidence === 0) {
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

function withHybridLeads(gpt: PartitionTable, hybrid: readonly MbrEntry[], report: Report): PartitionTable {
  const leads = hybrid.map(({ slot, firstSector }) => (
    { offset: firstSector * gpt.sectorSize, source: `entry ${slot} of the hybrid MBR` }
  )).filter((lead) => !gpt.partitions.some(({ offset }) => offset === lead.offset));
  if (leads.length > 0) report(notice("the hybrid MBR has partitions that the GPT lacks; the GPT is used"));
  return { ...gpt, leads: [...gpt.leads, ...leads] };
}

function findTable(disk: Disk, report: Report): PartitionTable | undefined {
  const stated = disk.sectorSize !== undefined && isSectorSize(disk.sectorSize) ? [disk.sectorSize] : [];
  const sizes = [...new Set([...stated, BASIC_SECTOR, 4096, 2048, 1024])];
  const first = probe(disk, "sector 0", 0, BASIC_SECTOR, (error) => report(notice(error)));
  const entries = first && hasEndMark(first) ? usedEntries(first) : [];
  const own = entries.filter((entry) => entry.type !== PROTECTIVE_TYPE);

  if (first && entries.some((entry) => entry.type === PROTECTIVE_TYPE)) {
    const gpt = readGpt(disk, first, sizes, report);
    if (gpt && (gpt.partitions.length > 0 || own.length === 0)) return withHybridLeads(gpt, own, report);
    if (gpt) report(notice("the GPT has no entries, so those of the hybrid MBR are used"));
    else if (isWellFormed(first)) report(loss("the MBR announces a GPT, but neither GPT header is usable"));
  }
  // As on Windows, an MBR with partitions of its own overrides a GPT, which is then a leftover.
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
    (diskSignature(first) !== 0 || typelessEntries(first).length > 0);
  return isEmptyMbr ? readMbr(disk, first, sizes[0], report) : undefined;
}

/** Reads a disk's MBR or GPT. Gives undefined for a bare volume or anything else without one. */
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
