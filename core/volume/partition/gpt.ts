import type { NtError, Range } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { probe, probeSectors } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { isAllZero } from "../../base/layout/bytes.ts";
import { crc32 } from "../../base/layout/crc32.ts";
import { field } from "../../base/layout/field.ts";
import { type Annotation, type Parsed, Struct } from "../../base/layout/struct.ts";
import { grouped, hex } from "../../base/text/size.ts";
import { annotateRecord, hasEndMark, PROTECTIVE_TYPE, usedEntries } from "./mbr.ts";
import type { Partition, PartitionTable } from "./table.ts";
import { showType, typeName } from "./types.ts";

const HEADER = new Struct("GPT header", {
  signature: field.ascii(0, 8),
  revision: field.u32(8, hex),
  headerSize: field.u32(12),
  headerCrc: field.u32(16, hex),
  ownSector: field.u64(24),
  otherHeaderSector: field.u64(32),
  firstUsableSector: field.u64(40),
  lastUsableSector: field.u64(48),
  diskGuid: field.guid(56),
  entriesSector: field.u64(72),
  entryCount: field.u32(80),
  entrySize: field.u32(84),
  entriesCrc: field.u32(88, hex),
});

const ENTRY = new Struct("GPT entry", {
  type: field.guid(0, showType),
  guid: field.guid(16),
  firstSector: field.u64(32),
  lastSector: field.u64(40),
  attributes: field.big64(48),
  name: field.utf16(56, 36),
});

/** Room for 16,384 entries. Nearly every disk has 128. */
const MAX_ENTRY_BYTES = 2 << 20;

/** A header and its entries. `fault` says why they cannot be trusted. */
interface Copy {
  readonly offset: number;
  readonly sectorSize: number;
  readonly sector: Uint8Array;
  readonly header: Parsed<typeof HEADER.fields>;
  readonly entries: Uint8Array;
  readonly entriesSound: boolean;
  readonly fault: string | undefined;
}

/** Gives the reason instead where there is no usable header. */
function readCopy(disk: Mapper, offset: number, sectorSize: number): Copy | string {
  let fault: string | undefined;
  const note = (message: string): void => void (fault ??= message);
  const noteFailure = ({ message }: NtError): void => note(message);
  const bad = (name: keyof typeof HEADER.fields, problem: string): string =>
    HEADER.error({ source: disk, offset }, name, problem).message;

  const sector = probe(disk, HEADER.name, offset, sectorSize, noteFailure);
  if (!sector) return fault!;
  const header = HEADER.parse(sector);
  const { headerSize, entryCount, entrySize } = header;
  if (header.signature !== "EFI PART") return bad("signature", 'is not "EFI PART"');
  // The backup of a disk image stored at the end of this disk would name another sector.
  if (header.ownSector * sectorSize !== offset) {
    return bad("ownSector", `is ${header.ownSector}, expected ${offset / sectorSize}`);
  }
  if (entrySize < ENTRY.size || entrySize % 8 !== 0) return bad("entrySize", `is ${entrySize}, expected 128 or more`);
  if (entryCount * entrySize > MAX_ENTRY_BYTES) {
    return bad(
      "entryCount",
      `is ${grouped(entryCount)}, over the limit of ${grouped(MAX_ENTRY_BYTES)} bytes of entries`,
    );
  }
  if (header.entriesSector * sectorSize >= disk.size) return bad("entriesSector", "lies past the end of the disk");

  const summed = sector.slice(0, headerSize).fill(0, HEADER.at.headerCrc, HEADER.at.headerCrc + 4);
  if (headerSize < HEADER.size || headerSize > sectorSize) note(bad("headerSize", `is ${headerSize}, expected 92`));
  else if (crc32(summed) !== header.headerCrc) note(bad("headerCrc", "does not match the header"));
  const entries = probeSectors(
    disk,
    "GPT entries",
    header.entriesSector * sectorSize,
    entryCount * entrySize,
    noteFailure,
  );
  const entriesSound = crc32(entries) === header.entriesCrc;
  if (!entriesSound) note(bad("entriesCrc", "does not match the entries"));
  return { offset, sectorSize, sector, header, entries, entriesSound, fault };
}

/** Both copies, as found with one sector size. */
interface Copies {
  readonly primary: Copy | string;
  readonly backup: Copy | string;
}

function trust(copy: Copy | string): number {
  return typeof copy === "string" ? 0 : !copy.fault ? 3 : copy.entriesSound ? 2 : 1;
}

function readCopies(disk: Mapper, mbr: Uint8Array | undefined, sectorSize: number): Copies {
  const primary = readCopy(disk, sectorSize, sectorSize);
  // An image may be longer than its disk was, and then only the first header or the MBR knows where the end lay.
  const protective = mbr && usedEntries(mbr).find((entry) => entry.type === PROTECTIVE_TYPE);
  const places = new Set([
    typeof primary === "string" ? 0 : primary.header.otherHeaderSector,
    Math.floor(disk.size / sectorSize) - 1,
    protective?.sectorCount ?? 0,
  ].filter((sector) => sector > 1 && Number.isSafeInteger(sector * sectorSize)));
  let backup: Copy | string | undefined;
  for (const sector of places) {
    const found = readCopy(disk, sector * sectorSize, sectorSize);
    if (backup === undefined || trust(found) > trust(backup)) backup = found;
    if (trust(backup) > 1) break;
  }
  return { primary, backup: backup ?? "the disk has no room for one" };
}

function faultOf(copy: Copy | string): string | undefined {
  return typeof copy === "string" ? copy : copy.fault;
}

function partitionsOf(disk: Mapper, { header, entries, sectorSize }: Copy, report: Report): Partition[] {
  const partitions: Partition[] = [];
  for (let index = 0; index < header.entryCount; index++) {
    const at = index * header.entrySize;
    if (isAllZero(entries, at, ENTRY.fields.type.length)) continue;
    const { type, guid, name, firstSector, lastSector } = ENTRY.parse(entries, at);
    if (lastSector < firstSector || !Number.isSafeInteger((lastSector + 1) * sectorSize)) {
      const place = { source: disk, offset: header.entriesSector * sectorSize + at };
      const problem = `is ${lastSector} and the first is ${firstSector}; partition ${index + 1} is left out`;
      report(loss(ENTRY.error(place, "lastSector", problem).message));
      continue;
    }
    const [offset, size] = [firstSector * sectorSize, (lastSector - firstSector + 1) * sectorSize];
    partitions.push({ number: index + 1, offset, size, type, typeName: typeName(type), name, guid });
  }
  return partitions;
}

function prefixOf(copy: Copy): string {
  return copy.header.ownSector === 1 ? "" : "backup ";
}

function annotateCopy(copy: Copy, range: Range): Annotation[] {
  const { header, entries, sectorSize } = copy;
  const start = header.entriesSector * sectorSize;
  const found: Annotation[] = [];
  if (overlaps(range, copy.offset, HEADER.size)) {
    const targets = {
      otherHeaderSector: header.otherHeaderSector * sectorSize,
      firstUsableSector: header.firstUsableSector * sectorSize,
      lastUsableSector: header.lastUsableSector * sectorSize,
      entriesSector: start,
    };
    found.push({ ...HEADER.annotate(copy.sector, 0, copy.offset, targets), name: prefixOf(copy) + HEADER.name });
  }
  for (let at = 0; at < entries.length; at += header.entrySize) {
    if (!overlaps(range, start + at, ENTRY.size) || isAllZero(entries, at, ENTRY.size)) continue;
    const { firstSector, lastSector } = ENTRY.parse(entries, at);
    const targets = { firstSector: firstSector * sectorSize, lastSector: lastSector * sectorSize };
    const name = `${prefixOf(copy)}${ENTRY.name} ${at / header.entrySize + 1}`;
    found.push({ ...ENTRY.annotate(entries, at, start + at, targets), name });
  }
  return found;
}

/** Reads the soundest GPT at any of `sectorSizes`, of which the first is preferred. `mbr` is sector 0, if readable. */
export function readGpt(
  disk: Mapper,
  mbr: Uint8Array | undefined,
  sectorSizes: readonly number[],
  report: Report,
): PartitionTable | undefined {
  const rank = ({ primary, backup }: Copies): number => Math.max(2 * trust(primary), 2 * trust(backup) - 1);
  let best = readCopies(disk, mbr, sectorSizes[0]);
  for (const sectorSize of faultOf(best.primary) ? sectorSizes.slice(1) : []) {
    const other = readCopies(disk, mbr, sectorSize);
    if (rank(other) > rank(best)) best = other;
  }
  const { primary, backup } = best;
  const chosen = trust(backup) > trust(primary) ? backup : primary;
  if (typeof chosen === "string") return undefined;
  if (chosen.fault) {
    report(
      loss(`${faultOf(primary)}, and the backup is bad too (${faultOf(backup)}); partitions may be wrong or missing`),
    );
  } else if (chosen === backup) {
    report(notice(`${faultOf(primary)}; using the backup GPT at disk byte ${hex(chosen.offset)}`));
  } else if (typeof backup === "string" || backup.fault) {
    report(notice(`the backup GPT is bad, though the first is sound: ${faultOf(backup)}`));
  } else if (backup.header.entriesCrc !== chosen.header.entriesCrc) {
    report(notice(`the backup GPT at disk byte ${hex(backup.offset)} has other entries than the first, which is used`));
  }

  const { sectorSize } = chosen;
  const copies = [primary, backup].filter((copy) => typeof copy !== "string");
  const records = mbr && hasEndMark(mbr) ? [{ name: "protective MBR", offset: 0, bytes: mbr, linkBase: 0 }] : [];
  return {
    scheme: "gpt",
    sectorSize,
    diskId: chosen.header.diskGuid,
    partitions: partitionsOf(disk, chosen, report),
    leads: copies.filter((copy) => copy.header.entriesCrc !== chosen.header.entriesCrc).flatMap((copy) =>
      partitionsOf(disk, copy, () => {}).map(({ number, offset }) => (
        { offset, source: `entry ${number} of the ${prefixOf(copy) || "first "}GPT` }
      ))
    ),
    structures: [
      ...records.map(({ name, offset }) => ({ name, offset, length: sectorSize })),
      ...copies.flatMap((copy) => [
        { name: prefixOf(copy) + HEADER.name, offset: copy.offset, length: sectorSize },
        {
          name: `${prefixOf(copy)}GPT entries`,
          offset: copy.header.entriesSector * sectorSize,
          length: copy.entries.length,
        },
      ]),
    ].sort((a, b) => a.offset - b.offset),
    annotate: (range) => [
      ...records.flatMap((record) => annotateRecord(record, sectorSize, range)),
      ...copies.flatMap((copy) => annotateCopy(copy, range)),
    ],
  };
}
