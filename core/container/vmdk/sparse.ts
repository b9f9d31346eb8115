// Sparse extents: hosted (KDMV), which may be stream-optimized, and those of ESXi snapshots (COWD).
import { expectNtError, NtError } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Codec, Extent, Source } from "../../base/extent/source.ts";
import { isPowerOfTwo, latin1, u32 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { lastUnitZlib, maxDeflatedSize, ZLIB } from "../codecs.ts";
import { CONVERT } from "../foreign.ts";
import {
  type Container,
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

const COWD_HEADER = new Struct("VMDK COWD header", {
  magic: field.ascii(0, 4),
  version: field.u32(4),
  capacity: field.u32(12),
  grainSize: field.u32(16),
  directoryOffset: field.u32(20),
  directoryEntries: field.u32(24),
});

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
const FOOTER_MARKER = "\0\0\0\0\x03\0\0\0";

/** Where the tables of an extent are, and what they map. Positions and sizes are in sectors. */
interface Shape {
  readonly capacity: number;
  readonly grainSize: number;
  readonly entriesPerTable: number;
  readonly directoryOffset: number;
  /** A second directory, with tables of its own. */
  readonly spareOffset?: number;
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
  const spare = header.redundantDirectoryOffset;
  const hasSpare = flags & FLAG.redundantDirectory && !compressed && spare > 0 && spare < header.overhead;
  return {
    ...header,
    spareOffset: hasSpare ? spare : undefined,
    // A compressed grain proves itself by its marker.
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

/** One sparse file: a grain directory points to grain tables, and those to grains. */
export class SparseExtent {
  readonly size: number;
  readonly grainSize: number;
  readonly isCowd: boolean;
  /** The descriptor inside the file, if it has one. */
  readonly descriptor: string | undefined;
  readonly #shape: Shape;
  readonly #directory: Table;
  readonly #spare: Table | undefined;
  readonly #lastGrainCodec: Codec;
  /** Until it has been said that the spare is in use. */
  #report: Report | undefined;

  constructor(file: ImageFile, report: Report) {
    const { source } = file;
    this.isCowd = latin1(readStructure(HEADER.name, source, 0, 4), 0, 4) === "COWD";
    const shape = this.#shape = this.isCowd ? cowdShape(source) : hostedShape(file, report);
    this.size = shape.capacity * SECTOR_BYTES;
    this.grainSize = shape.grainSize * SECTOR_BYTES;
    this.descriptor = shape.descriptor;
    const tables = Math.ceil(shape.capacity / shape.grainSize / shape.entriesPerTable);
    this.#directory = new Table("VMDK grain directory", source, shape.directoryOffset * SECTOR_BYTES, tables, 4);
    this.#spare = shape.spareOffset === undefined
      ? undefined
      : new Table("VMDK redundant grain directory", source, shape.spareOffset * SECTOR_BYTES, tables, 4);
    this.#lastGrainCodec = lastUnitZlib(this.grainSize);
    this.#report = report;
  }

  /** The run at `offset` of this extent, which is `diskOffset` of the disk and so of its parent. */
  runAt(offset: number, wanted: number, parent: Container | undefined, diskOffset: number): Extent {
    return this.#follow(this.#directory, offset, wanted, parent, diskOffset);
  }

  /** The run as the spare gives it, in place of `doubtful`, for which `directory` has no sound table. */
  #orSpare(
    doubtful: Extent,
    directory: Table,
    offset: number,
    parent: Container | undefined,
    diskOffset: number,
  ): Extent {
    const spare = this.#spare;
    if (!spare || directory === spare) return doubtful;
    const span = this.grainSize * this.#shape.entriesPerTable;
    const length = Math.min(doubtful.length, span - offset % span);
    const entries = spare.from(Math.floor(offset / span));
    const sector = entries instanceof LostEntries ? 0 : u32(entries, 0);
    if (sector <= ZEROED || sector >= this.#shape.firstGrain) return { ...doubtful, length };
    const run = this.#follow(spare, offset, length, parent, diskOffset);
    if (run.kind === "unreadable") return run;
    this.#report?.(
      notice(`the grain directory or a grain table of ${spare.source.name} is damaged; its redundant copy is used`),
    );
    this.#report = undefined;
    return run;
  }

  #follow(directory: Table, offset: number, wanted: number, parent: Container | undefined, diskOffset: number): Extent {
    const { entriesPerTable, zeroedGrains, compressed, firstGrain } = this.#shape;
    const { source } = directory;
    let table = directory;
    // The directory and then a table: their entries differ only in how much they map.
    for (let span = this.grainSize * entriesPerTable;; span = this.grainSize) {
      const number = Math.floor(offset / span);
      const isGrain = table !== directory;
      const index = isGrain ? number % entriesPerTable : number;
      const within = offset % span;
      const entries = table.from(index);
      if (entries instanceof LostEntries) {
        return this.#orSpare(entries.extent(span, within, wanted), directory, offset, parent, diskOffset);
      }
      const sector = u32(entries, 0);
      if (sector === 0 || (sector === ZEROED && zeroedGrains)) {
        const length = Math.min(wanted, table.repeats(entries, (within + wanted) / span) * span - within);
        const note = tracer && `grain ${isGrain ? "" : "table "}${number} ${sector === 0 ? "not allocated" : "zeroed"}`;
        const run = inherited(sector === 0 ? parent : undefined, diskOffset, length, note);
        // A table that only the spare lists was wiped from the first directory.
        return isGrain || sector !== 0 ? run : this.#orSpare(run, directory, offset, parent, diskOffset);
      }
      wanted = Math.min(wanted, span - within);
      const start = sector * SECTOR_BYTES;
      if (isGrain ? sector < firstGrain : sector === ZEROED && this.descriptor !== undefined) {
        const error = table.error(index, `points to ${hex(start)}, inside the file's own structures`);
        return this.#orSpare(unreadable(wanted, error), directory, offset, parent, diskOffset);
      }
      if (!isGrain) table = new Table("VMDK grain table", source, start, entriesPerTable, 4);
      else if (compressed) return this.#compressedGrain(number, start, within, wanted);
      else return stored(source, start + within, wanted, tracer && `grain ${number}`);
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
