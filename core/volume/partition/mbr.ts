import type { Range } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { u16, u32 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Annotation, type Parsed, Struct } from "../../base/layout/struct.ts";
import { grouped, hex } from "../../base/text/size.ts";
import type { Lead, Partition, PartitionTable } from "./table.ts";
import { showType, typeName } from "./types.ts";
import { volumeStartAt } from "./volume_start.ts";

function typeText(type: number): string {
  return `0x${type.toString(16).padStart(2, "0")}`;
}

const RECORD = new Struct("MBR", {
  bootCode: field.bytes(0, 440),
  diskSignature: field.u32(440, hex),
  endMark: field.u16(510, hex),
});

const ENTRY = new Struct("MBR entry", {
  status: field.u8(0, hex),
  firstChs: field.bytes(1, 3),
  type: field.u8(4, (type) => showType(typeText(type))),
  lastChs: field.bytes(5, 3),
  firstSector: field.u32(8),
  sectorCount: field.u32(12),
});

const ENTRIES_AT = 446;
const END_MARK = 0xaa55;
const EBR = "extended boot record";
const FIRST_LOGICAL = 5;
/** Linux stops at 256 partitions, and fdisk at 60. */
const MAX_EXTENDED_RECORDS = 4096;

export const PROTECTIVE_TYPE = 0xee;

/** One of a record's four entries. `at` is its place in the sector. */
export type MbrEntry = Parsed<typeof ENTRY.fields> & { readonly slot: number; readonly at: number };

/** A record that was read. Links to further records count from `linkBase`. */
export interface BootRecord {
  readonly name: string;
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly linkBase: number;
}

export function hasEndMark(sector: Uint8Array): boolean {
  return u16(sector, RECORD.at.endMark) === END_MARK;
}

export function diskSignature(sector: Uint8Array): number {
  return u32(sector, RECORD.at.diskSignature);
}

export function isExtended({ type }: MbrEntry): boolean {
  return type === 0x05 || type === 0x0f || type === 0x85;
}

export function allEntries(sector: Uint8Array): MbrEntry[] {
  return [1, 2, 3, 4].map((slot) => {
    const at = ENTRIES_AT + (slot - 1) * ENTRY.size;
    return { ...ENTRY.parse(sector, at), slot, at };
  });
}

export function usedEntries(sector: Uint8Array): MbrEntry[] {
  return allEntries(sector).filter((entry) => entry.type !== 0 && entry.sectorCount > 0);
}

/** Entries with a place but no type. Windows passes over them, and Linux reads them. */
export function typelessEntries(sector: Uint8Array): MbrEntry[] {
  return allEntries(sector).filter((entry) => entry.type === 0 && entry.sectorCount > 0 && entry.firstSector > 0);
}

function startOf(record: BootRecord, entry: MbrEntry, sectorSize: number): number {
  return (isExtended(entry) ? record.linkBase : record.offset) + entry.firstSector * sectorSize;
}

export function annotateRecord(record: BootRecord, sectorSize: number, range: Range): Annotation[] {
  const { name, offset, bytes } = record;
  if (!overlaps(range, offset, BASIC_SECTOR)) return [];
  const entries = allEntries(bytes).map((entry) => ({
    ...ENTRY.annotate(bytes, entry.at, offset + entry.at, {
      firstSector: entry.type === 0 ? undefined : startOf(record, entry, sectorSize),
    }),
    name: `${name} entry ${entry.slot}`,
  }));
  const all = [{ ...RECORD.annotate(bytes, 0, offset), name }, ...entries];
  return all.filter((each) => overlaps(range, each.offset, each.length));
}

/** Reads the table whose first sector is `sector`, with its chains of extended boot records. */
export function readMbr(disk: Mapper, sector: Uint8Array, sectorSize: number, report: Report): PartitionTable {
  const master: BootRecord = { name: "MBR", offset: 0, bytes: sector, linkBase: 0 };
  const records = [master];
  const partitions: Partition[] = [];
  const visited = new Set([0]);
  let nextLogical = FIRST_LOGICAL;

  function add(number: number, record: BootRecord, entry: MbrEntry): void {
    const type = typeText(entry.type);
    const offset = startOf(record, entry, sectorSize);
    partitions.push({ number, offset, size: entry.sectorCount * sectorSize, type, typeName: typeName(type) });
  }

  /** `linkBase` is that of the record to be read. */
  function follow(from: BootRecord, link: MbrEntry, linkBase: number): BootRecord | undefined {
    const offset = startOf(from, link, sectorSize);
    const refuse = (problem: string): undefined =>
      void report(loss(ENTRY.error({ source: disk, offset: from.offset + link.at }, "firstSector", problem).message));
    if (visited.has(offset)) return refuse(`leads back to the record at disk byte ${hex(offset)}; the loop is cut`);
    if (visited.size > MAX_EXTENDED_RECORDS) {
      return refuse(`leads past the limit of ${grouped(MAX_EXTENDED_RECORDS)} ${EBR}s`);
    }
    visited.add(offset);
    const bytes = probe(
      disk,
      `the ${EBR} at disk byte ${hex(offset)}`,
      offset,
      BASIC_SECTOR,
      (error) => report(loss(error)),
    );
    if (!bytes) return undefined;
    if (hasEndMark(bytes)) return { name: EBR, offset, bytes, linkBase };
    return refuse(`leads to disk byte ${hex(offset)}, which holds no ${EBR}; logical partitions may be missing`);
  }

  function readChain(extended: MbrEntry): void {
    const base = startOf(master, extended, sectorSize);
    const end = base + extended.sectorCount * sectorSize;
    const chain = [follow(master, extended, base)];
    for (const record of chain) {
      if (!record) continue;
      records.push(record);
      for (const entry of usedEntries(record.bytes)) {
        // Some systems leave rubbish in the last two slots, and others put real partitions there.
        if (entry.slot > 2 && startOf(record, entry, sectorSize) + entry.sectorCount * sectorSize > end) continue;
        if (isExtended(entry)) chain.push(follow(record, entry, base));
        else add(nextLogical++, record, entry);
      }
    }
  }

  const primaries = usedEntries(sector).filter((entry) => entry.type !== PROTECTIVE_TYPE);
  for (const entry of primaries) if (!isExtended(entry)) add(entry.slot, master, entry);
  for (const entry of primaries) if (isExtended(entry)) readChain(entry);
  // These come last, so that the other logical partitions keep their numbers.
  const leads: Lead[] = [];
  for (const record of records) {
    for (const entry of typelessEntries(record.bytes)) {
      const [offset, source] = [startOf(record, entry, sectorSize), `entry ${entry.slot} of the ${record.name}`];
      const isFree = !partitions.some((each) =>
        overlaps({ ...each, length: each.size }, offset, entry.sectorCount * sectorSize)
      );
      if (isFree && volumeStartAt(disk, offset, true)) {
        add(record === master ? entry.slot : nextLogical++, record, entry);
        report(
          notice(
            `${source} has no type, but leads to a volume, which is read as partition ${partitions.at(-1)!.number}`,
          ),
        );
      } else leads.push({ offset, source: `${source}, which has no type` });
    }
  }
  return {
    scheme: "mbr",
    sectorSize,
    diskId: diskSignature(sector).toString(16).padStart(8, "0"),
    partitions: partitions.sort((a, b) => a.number - b.number),
    leads,
    structures: records.map(({ name, offset }) => ({ name, offset, length: sectorSize })),
    annotate: (range) => records.flatMap((record) => annotateRecord(record, sectorSize, range)),
  };
}
