import { expectNtError, NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Source } from "../../base/extent/source.ts";
import { untilNul } from "../../base/layout/bytes.ts";
import { hex } from "../../base/text/size.ts";
import { readStructure, tryStructure } from "../image.ts";
import { CHECKSUM_BYTES, FILE_HEADER, isSound, SECTION, TABLE_HEADER } from "./layout.ts";

/** Three sections for each 16,375 chunks come to this at over 40 TiB in one segment. */
const MAX_SECTIONS = 1 << 18;
/** 64 MiB of entries. EnCase writes at most 65,534 to a table. */
const MAX_TABLE_ENTRIES = 1 << 24;
const KNOWN_TYPE = /^(x?header|header2|volume|disk|data|sectors|table2?|next|done|x?hash|digest|error2|session)$/;

/** The content of a section, after its header. */
export interface Section {
  readonly type: string;
  readonly offset: number;
  readonly length: number;
}

/** A table of chunks, known so far only by its header. */
export interface TablePlace {
  readonly source: Source;
  readonly count: number;
  readonly base: number;
  /** The `table` section and its mirror, `table2`, as far as they were found. */
  readonly copies: Section[];
  /** Where its last chunk ends. */
  readonly dataEnd: number;
}

/** What a walk over the section headers of one segment file finds. */
export interface Segment {
  readonly source: Source;
  /** The first section of each type. */
  readonly sections: ReadonlyMap<string, Section>;
  readonly tables: readonly TablePlace[];
  /** Why the walk ended before a `next` or `done` section. */
  readonly fault: NtError | undefined;
  /** After a fault: where chunks start that no table lists. */
  readonly unlisted: number | undefined;
}

function tableHeader(source: Source, offset: number): { count: number; base: number; sound: boolean } | undefined {
  const bytes = tryStructure(TABLE_HEADER.name, source, offset, TABLE_HEADER.size);
  if (!bytes) return undefined;
  const { entryCount, baseOffset } = TABLE_HEADER.parse(bytes);
  return { count: entryCount, base: baseOffset, sound: isSound(bytes) };
}

function tableBytes(count: number): number {
  return TABLE_HEADER.size + count * 4 + CHECKSUM_BYTES;
}

/** The section whose header is at `offset`. If that header is ruined, a table can still be told by what precedes it. */
function readSection(source: Source, offset: number, previous: Section | undefined, report: Report): Section {
  const place = { source, offset };
  const start = offset + SECTION.size;
  const bytes = tryStructure(SECTION.name, source, offset, SECTION.size);
  const { type: padded, next, size } = SECTION.parse(bytes ?? new Uint8Array(SECTION.size));
  const type = untilNul(padded);
  const isLast = type === "next" || type === "done";
  if (!bytes || !isSound(bytes)) {
    const where = `the E01 section header at byte ${hex(offset)} of ${source.name}`;
    const table = previous?.type === "sectors" || previous?.type === "table" ? tableHeader(source, start) : undefined;
    if (table?.sound) {
      report(notice(`${where} is damaged; the table after it is sound`));
      return { type: previous!.type === "table" ? "table2" : "table", offset: start, length: tableBytes(table.count) };
    }
    if (!bytes) readStructure(SECTION.name, source, offset, SECTION.size);
    if (!KNOWN_TYPE.test(type) || !(isLast || next === offset + size)) {
      throw SECTION.error(place, "checksum", "does not match, and its fields make no sense");
    }
    report(notice(`${where} has a bad checksum`));
  }
  if (isLast) return { type, offset: start, length: 0 };
  // An acquisition that was broken off never came back to fill in the size of its last chunks.
  if (next < start && type === "sectors") return { type, offset: start, length: Math.max(0, source.size - start) };
  if (next < start) throw SECTION.error(place, "next", `is ${hex(next)}, which does not lead forward`);
  return { type, offset: start, length: next - start };
}

/** Reads the section headers and table headers of a segment, but none of its tables. */
export function walkSegment(source: Source, report: Report): Segment {
  const sections = new Map<string, Section>();
  const tables: TablePlace[] = [];
  /** The `sectors` section that awaits its table, and a table that awaits a sound header from its mirror. */
  let chunks: Section | undefined;
  let doubtful: Section | undefined;
  let previous: Section | undefined;
  const list = (copies: Section[], { count, base }: { count: number; base: number }): void => {
    const [first] = copies;
    if (count > MAX_TABLE_ENTRIES || tableBytes(count) - CHECKSUM_BYTES > first.length) {
      throw TABLE_HEADER.error(
        { source, offset: first.offset },
        "entryCount",
        `is ${count}, more than fit its section`,
      );
    }
    if (first.offset + tableBytes(count) - CHECKSUM_BYTES > source.size) {
      throw TABLE_HEADER.error(
        { source, offset: first.offset },
        "entryCount",
        "counts entries past the end of the file",
      );
    }
    // SMART and EnCase 1 keep the chunks inside the table's section.
    const { offset, length } = chunks ?? first;
    tables.push({ source, count, base, copies, dataEnd: offset + length });
    chunks = doubtful = undefined;
  };
  // Every later chunk is placed by this count, so a bad checksum is forgiven only if the section's size confirms it.
  const settle = (table: Section): void => {
    const header = tableHeader(source, table.offset);
    if (!header || tableBytes(header.count) !== table.length) {
      throw TABLE_HEADER.error({ source, offset: table.offset }, "checksum", "does not match, and no mirror stands in");
    }
    report(notice(`the E01 table header at byte ${hex(table.offset)} of ${source.name} has a bad checksum`));
    list([table], header);
  };
  try {
    for (let offset = FILE_HEADER.size, count = 0; previous?.type !== "next" && previous?.type !== "done"; count++) {
      if (count > MAX_SECTIONS) {
        throw new NtError(STATUS.DISK_CORRUPT_ERROR, `${source.name} has more than ${MAX_SECTIONS} E01 sections`);
      }
      const section = readSection(source, offset, previous, report);
      const { type } = section;
      if (!sections.has(type)) sections.set(type, section);
      if (type === "table2" && previous?.type === "table" && !doubtful) {
        tables.at(-1)!.copies.push(section);
      } else if (type === "table2" && doubtful) {
        const header = tableHeader(source, section.offset);
        if (header?.sound) {
          report(
            notice(`the E01 table header at byte ${hex(doubtful.offset)} of ${source.name} is damaged; table2 is used`),
          );
          list([section, doubtful], header);
        } else settle(doubtful);
      } else {
        if (doubtful) settle(doubtful);
        if (type === "table" || (type === "table2" && chunks)) {
          const header = tableHeader(source, section.offset);
          if (header?.sound) list([section], header);
          else doubtful = section;
        } else if (chunks && chunks.length > 0) {
          throw SECTION.error({ source, offset }, "type", "is not the table for the chunks before it");
        } else if (type === "sectors") chunks = section;
      }
      previous = section;
      offset = section.offset + section.length;
    }
    return { source, sections, tables, fault: undefined, unlisted: undefined };
  } catch (error) {
    return { source, sections, tables, fault: expectNtError(error), unlisted: chunks?.offset };
  }
}
