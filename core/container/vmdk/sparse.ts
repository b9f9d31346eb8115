// Sparse extents: hosted (KDMV), which may be stream-optimized, and those of ESXi snapshots (COWD).
// The structures follow "VMWare Virtual Disk Format (VMDK)" in the documentation of libvmdk.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { type Finding, loss, notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Codec, Extent, Source } from "../../base/extent/source.ts";
import { isPowerOfTwo, latin1, roundUp, u32 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { addIfNew } from "../../base/sets.ts";
import { hex } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { lastUnitZlib, maxDeflatedSize, ZLIB } from "../codecs.ts";
import { CONVERT } from "../foreign.ts";
import {
  type Container,
  dataPastEnd,
  type ImageFile,
  inherited,
  MAX_DISK_BYTES,
  readStructure,
  stored,
  unreadable,
  unsupported,
} from "../image.ts";
import { LostEntries, Table } from "../table.ts";
import { decodeDescriptor, MAX_DESCRIPTOR_BYTES, SECTOR_BYTES } from "./descriptor.ts";

/** The file header in "The VMDK sparse extent data file". */
const HEADER = new Struct("VMDK sparse header", {
  magic: field.ascii(0, 4),
  version: field.u32(4),
  flags: field.u32(8),
  capacity: field.u64(12),
  grainSize: field.u64(20),
  descriptorOffset: field.u64(28),
  descriptorSize: field.u64(36),
  entriesPerTable: field.u32(44),
  redundantDirectoryOffset: field.u64(48),
  directoryOffset: field.u64(56),
  overhead: field.u64(64),
  uncleanShutdown: field.u8(72),
  lineEndTest: field.ascii(73, 4),
  compression: field.u16(77),
});

/** The file header in "The COWD sparse extent data file". */
const COWD_HEADER = new Struct("VMDK COWD header", {
  magic: field.ascii(0, 4),
  version: field.u32(4),
  capacity: field.u32(12),
  grainSize: field.u32(16),
  directoryOffset: field.u32(20),
  directoryEntries: field.u32(24),
});

/** The section "Compressed grain marker". */
const GRAIN_MARKER = new Struct("VMDK grain marker", { sector: field.u64(0), size: field.u32(8) });

const FLAG = { lineEndTest: 1, redundantDirectory: 2, zeroedGrains: 4, compressed: 0x10000 };
const DEFLATE_ALGORITHM = 1;
const DIRECTORY_AT_END = 2 ** 64;
const ZEROED = 1;
const COWD_ENTRIES_PER_TABLE = 4096;
const COWD_HEADER_SECTORS = 4;
/** 32 MiB, where writers use 64 KiB. A compressed grain is held in memory whole. */
const MAX_GRAIN_SECTORS = 1 << 16;
/** Writers use 512. */
const MAX_ENTRIES_PER_TABLE = 1 << 16;
/** The footer is the last sector but one, unless the stream was padded. */
const FOOTER_SEARCH_BYTES = 1 << 16;
/** How many grain tables past the capacity are searched for grains on opening. */
const CHECKED_TABLES = 128;
const FOOTER_MARKER = "\0\0\0\0\x03\0\0\0";

/** Where the tables of an extent are, and what they map. Positions and sizes are in sectors. */
interface Shape {
  readonly capacity: number;
  readonly grainSize: number;
  readonly entriesPerTable: number;
  readonly directoryOffset: number;
  /** Only COWD states it. */
  readonly directoryEntries?: number;
  /** A second directory, with tables of its own. */
  readonly redundantOffset?: number;
  /** No grain lies before this. */
  readonly firstGrain: number;
  readonly compressed: boolean;
  readonly zeroedGrains: boolean;
  readonly descriptor?: string;
}

export function isSparseExtent(head: Uint8Array): boolean {
  return head.length >= 8 && ["KDMV", "COWD"].includes(latin1(head, 0, 4)) && u32(head, 4) > 0 && u32(head, 4) < 256;
}

/** A stream is written in one pass, so the place of its directory is known only to a second header at its end. */
function footerOffset({ path, source }: ImageFile): number {
  const start = Math.max(0, Math.floor((source.size - FOOTER_SEARCH_BYTES) / SECTOR_BYTES)) * SECTOR_BYTES;
  const bytes = readStructure("VMDK footer", source, start, source.size - start);
  for (let at = (Math.floor(bytes.length / SECTOR_BYTES) - 1) * SECTOR_BYTES; at > 0; at -= SECTOR_BYTES) {
    if (latin1(bytes, at, 4) === "KDMV" && latin1(bytes, at - SECTOR_BYTES + 8, 8) === FOOTER_MARKER) return start + at;
  }
  const message = `the stream-optimized VMDK ${path} ends at byte ${hex(source.size)} without its footer`;
  throw new NtError(STATUS.DISK_CORRUPT_ERROR, message, "it is cut short, so copy or export it again");
}

function hostedShape(file: ImageFile, report: Report): Shape {
  const { path, source } = file;
  let place = { source, offset: 0 };
  let header = HEADER.parse(readStructure(HEADER.name, source, 0, HEADER.size));
  if (header.magic !== "KDMV") throw HEADER.error(place, "magic", 'is not "KDMV"');
  if (header.version > 3) throw unsupported(path, `a VMDK sparse extent of version ${header.version}`, CONVERT);
  if (header.flags & FLAG.lineEndTest && header.lineEndTest !== "\n \r\n") {
    throw HEADER.error(place, "lineEndTest", "has been changed", "the file was transferred as text, so copy it again");
  }
  if (header.directoryOffset === DIRECTORY_AT_END) {
    place = { source, offset: footerOffset(file) };
    header = HEADER.parse(readStructure("VMDK footer", source, place.offset, HEADER.size));
  }
  const { capacity, grainSize, entriesPerTable, directoryOffset, descriptorOffset, descriptorSize, flags } = header;
  if (header.compression > DEFLATE_ALGORITHM) {
    throw unsupported(path, `a VMDK with compression algorithm ${header.compression}`, CONVERT);
  }
  if (capacity * SECTOR_BYTES > MAX_DISK_BYTES) throw HEADER.error(place, "capacity", `is ${capacity}, over 1 PiB`);
  if (!isPowerOfTwo(grainSize) || grainSize > MAX_GRAIN_SECTORS) {
    throw HEADER.error(place, "grainSize", `is ${grainSize}, expected a power of two up to ${MAX_GRAIN_SECTORS}`);
  }
  if (entriesPerTable === 0 || entriesPerTable > MAX_ENTRIES_PER_TABLE) {
    throw HEADER.error(place, "entriesPerTable", `is ${entriesPerTable}, expected 1 to ${MAX_ENTRIES_PER_TABLE}`);
  }
  if (capacity > 0 && (directoryOffset === 0 || directoryOffset * SECTOR_BYTES > MAX_DISK_BYTES)) {
    throw HEADER.error(place, "directoryOffset", `is ${hex(directoryOffset)}, where no grain directory can be`);
  }
  if (descriptorOffset > 0 && descriptorSize * SECTOR_BYTES > MAX_DESCRIPTOR_BYTES) {
    throw HEADER.error(place, "descriptorSize", `is ${descriptorSize} sectors, more than any descriptor has`);
  }
  const compressed = (flags & FLAG.compressed) !== 0 || header.compression === DEFLATE_ALGORITHM;
  const directoryBytes = Math.ceil(capacity / grainSize / entriesPerTable) * 4;
  const directoryEnd = directoryOffset + Math.ceil(directoryBytes / SECTOR_BYTES);
  if (directoryOffset < header.overhead && directoryEnd > header.overhead) {
    throw HEADER.error(place, "capacity", `is ${capacity} sectors, more than its grain directory has room for`);
  }
  if (header.uncleanShutdown) report(loss(`${path} was not closed cleanly; its last writes may be missing`));
  const text = descriptorOffset > 0 &&
    readStructure("VMDK descriptor", source, descriptorOffset * SECTOR_BYTES, descriptorSize * SECTOR_BYTES);
  const redundant = header.redundantDirectoryOffset;
  const hasRedundant = flags & FLAG.redundantDirectory && !compressed && redundant > 0 && redundant < header.overhead;
  return {
    ...header,
    redundantOffset: hasRedundant ? redundant : undefined,
    // A compressed grain is checked by its marker, so it may lie anywhere.
    firstGrain: compressed ? 1 : Math.max(1, header.overhead),
    compressed,
    zeroedGrains: (flags & FLAG.zeroedGrains) !== 0,
    descriptor: text ? decodeDescriptor(text) : undefined,
  };
}

function cowdShape(source: Source): Shape {
  const place = { source, offset: 0 };
  const header = COWD_HEADER.parse(readStructure(COWD_HEADER.name, source, 0, COWD_HEADER.size));
  const { capacity, grainSize, directoryOffset, directoryEntries } = header;
  if (!isPowerOfTwo(grainSize) || grainSize > MAX_GRAIN_SECTORS) {
    throw COWD_HEADER.error(place, "grainSize", `is ${grainSize}, expected a power of two up to ${MAX_GRAIN_SECTORS}`);
  }
  if (directoryEntries * COWD_ENTRIES_PER_TABLE * grainSize < capacity) {
    throw COWD_HEADER.error(place, "directoryEntries", `is ${directoryEntries}, too few for ${capacity} sectors`);
  }
  if (directoryOffset < COWD_HEADER_SECTORS) {
    throw COWD_HEADER.error(place, "directoryOffset", `is ${directoryOffset}, inside the header`);
  }
  const firstGrain = directoryOffset + Math.ceil(directoryEntries * 4 / SECTOR_BYTES);
  return { ...header, entriesPerTable: COWD_ENTRIES_PER_TABLE, firstGrain, compressed: false, zeroedGrains: false };
}

/** What the tables say of a run: the sector where its grain starts, or one of the two values that store nothing. */
interface Entry {
  readonly sector: number;
  readonly length: number;
  /** Whether the directory's entry said so, for a whole table. */
  readonly inDirectory: boolean;
}

/** One sparse file: a grain directory points to grain tables, and those to grains. */
export class SparseExtent {
  readonly size: number;
  readonly grainSize: number;
  readonly isCowd: boolean;
  /** The descriptor inside the file, if it has one. */
  readonly descriptor: string | undefined;
  readonly #shape: Shape;
  /** How many bytes of the disk one grain table maps. */
  readonly #tableSpan: number;
  readonly #directory: Table;
  readonly #redundant: Table | undefined;
  readonly #lastGrainCodec: Codec;
  readonly #report: Report;
  readonly #reported = new Set<Finding["kind"]>();

  constructor(file: ImageFile, report: Report) {
    const { source } = file;
    this.isCowd = latin1(readStructure(HEADER.name, source, 0, 4), 0, 4) === "COWD";
    const shape = this.#shape = this.isCowd ? cowdShape(source) : hostedShape(file, report);
    this.size = shape.capacity * SECTOR_BYTES;
    this.grainSize = shape.grainSize * SECTOR_BYTES;
    this.descriptor = shape.descriptor;
    this.#tableSpan = this.grainSize * shape.entriesPerTable;
    // A directory fills whole sectors, with zeros after its last entry.
    const entries = shape.directoryEntries ?? roundUp(Math.ceil(this.size / this.#tableSpan), SECTOR_BYTES / 4);
    this.#directory = new Table("VMDK grain directory", source, shape.directoryOffset * SECTOR_BYTES, entries, 4);
    this.#redundant = shape.redundantOffset === undefined
      ? undefined
      : new Table("VMDK redundant grain directory", source, shape.redundantOffset * SECTOR_BYTES, entries, 4);
    this.#lastGrainCodec = lastUnitZlib(this.grainSize);
    this.#report = report;
    if (this.#storesPastEnd()) report(dataPastEnd(file.path, this.size, "its grain tables list grains past that"));
  }

  /** No checksum covers the capacity, so it is held against the tables. */
  #storesPastEnd(): boolean {
    const end = Math.min(this.#directory.count * this.#tableSpan, this.size + CHECKED_TABLES * this.#tableSpan);
    for (let offset = roundUp(this.size, this.grainSize); offset < end;) {
      const entry = this.#lookUp(this.#directory, offset, end - offset);
      if ("kind" in entry) return false;
      if (entry.sector > ZEROED) return true;
      offset += entry.length;
    }
    return false;
  }

  /** The run at `offset` of this extent, which is `diskOffset` of the disk and so of its parent. */
  runAt(offset: number, wanted: number, parent: Container | undefined, diskOffset: number): Extent {
    const entry = this.#withRedundant(this.#lookUp(this.#directory, offset, wanted), offset);
    if ("kind" in entry) return entry;
    const { sector, length, inDirectory } = entry;
    const grain = Math.floor(offset / this.grainSize);
    if (sector <= ZEROED) {
      const what = tracer && (inDirectory ? `grain table ${Math.floor(offset / this.#tableSpan)}` : `grain ${grain}`);
      const note = what && `${what} ${sector === ZEROED ? "zeroed" : "not allocated"}`;
      return inherited(sector === ZEROED ? undefined : parent, diskOffset, length, note);
    }
    const [start, within] = [sector * SECTOR_BYTES, offset % this.grainSize];
    if (this.#shape.compressed) return this.#compressedGrain(grain, start, within, length);
    return stored(this.#directory.source, start + within, length, tracer && `grain ${grain}`);
  }

  /** Holds what the first tables say against the redundant ones. A wiped table would otherwise read as zeros. */
  #withRedundant(first: Entry | Extent, offset: number): Entry | Extent {
    const redundant = this.#redundant;
    if (!redundant) return first;
    const length = Math.min(first.length, this.#tableSpan - offset % this.#tableSpan);
    const tables = redundant.from(Math.floor(offset / this.#tableSpan));
    const table = tables instanceof LostEntries ? 0 : u32(tables, 0);
    if (table <= ZEROED || table >= this.#shape.firstGrain) return { ...first, length };
    const second = this.#lookUp(redundant, offset, length);
    const { name } = redundant.source;
    if ("kind" in second) return { ...first, length: Math.min(length, second.length) };
    if ("kind" in first || (first.sector === 0 && second.sector !== 0)) {
      this.#reportOnce(
        notice(`the grain directory or a grain table of ${name} is damaged; its redundant copy is used`),
      );
      return second;
    }
    if (second.sector !== first.sector && second.sector !== 0) {
      this.#reportOnce(loss(`the grain tables of ${name} disagree with their redundant copy; the first are used`));
    }
    return first.length === second.length ? first : { ...first, length: second.length };
  }

  #reportOnce(finding: Finding): void {
    if (addIfNew(this.#reported, finding.kind)) this.#report(finding);
  }

  /** Gives an unreadable extent where a table cannot be read, or holds what no table can. */
  #lookUp(directory: Table, offset: number, wanted: number): Entry | Extent {
    const { entriesPerTable, zeroedGrains, firstGrain } = this.#shape;
    let table = directory;
    // The directory and then a table: their entries differ only in how much they map.
    for (let span = this.#tableSpan;; span = this.grainSize) {
      const inDirectory = table === directory;
      const index = inDirectory ? Math.floor(offset / span) : Math.floor(offset / span) % entriesPerTable;
      const within = offset % span;
      const entries = table.from(index);
      if (entries instanceof LostEntries) return entries.extent(span, within, wanted);
      const sector = u32(entries, 0);
      if (sector === 0 || (sector === ZEROED && zeroedGrains)) {
        const length = Math.min(wanted, table.repeats(entries, (within + wanted) / span) * span - within);
        return { sector, length, inDirectory };
      }
      wanted = Math.min(wanted, span - within);
      const start = sector * SECTOR_BYTES;
      if (
        inDirectory ? sector === ZEROED && this.descriptor !== undefined : sector < Math.max(firstGrain, ZEROED + 1)
      ) {
        return unreadable(wanted, table.error(index, `points to ${hex(start)}, inside the file's own structures`));
      }
      if (!inDirectory) return { sector, length: wanted, inDirectory };
      table = new Table("VMDK grain table", directory.source, start, entriesPerTable, 4);
    }
  }

  #compressedGrain(grain: number, start: number, skip: number, length: number): Extent {
    const { source } = this.#directory;
    let bytes: Uint8Array;
    try {
      bytes = readStructure(GRAIN_MARKER.name, source, start, GRAIN_MARKER.size);
    } catch (error) {
      return unreadable(length, expectNtError(error));
    }
    const marker = GRAIN_MARKER.parse(bytes);
    const place = { source, offset: start };
    const sector = grain * this.#shape.grainSize;
    if (marker.sector !== sector) {
      return unreadable(length, GRAIN_MARKER.error(place, "sector", `is ${marker.sector}, expected ${sector}`));
    }
    if (marker.size === 0 || marker.size > maxDeflatedSize(this.grainSize)) {
      return unreadable(length, GRAIN_MARKER.error(place, "size", `is ${marker.size}, which no grain compresses to`));
    }
    const size = Math.min(this.grainSize, this.size - grain * this.grainSize);
    const pieces = [{ source, offset: start + GRAIN_MARKER.size, length: marker.size }];
    const unit = { codec: size < this.grainSize ? this.#lastGrainCodec : ZLIB, size, pieces };
    return { kind: "compressed", length, unit, skip, note: tracer && `grain ${grain}` };
  }
}
