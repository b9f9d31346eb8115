import type { Report } from "../../base/error/finding.ts";
import type { Extent } from "../../base/extent/source.ts";
import { u32 } from "../../base/layout/bytes.ts";
import { hex } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { baseName } from "../../host/paths.ts";
import {
  type Container,
  dataPastEnd,
  type ImageFile,
  inherited,
  joinRuns,
  type ParentLink,
  stored,
  unreadable,
} from "../image.ts";
import { bitRun, LostEntries, Table } from "../table.ts";
import { MIB } from "./layout.ts";
import { readVhdxMetadata, type VhdxMetadata } from "./metadata.ts";

/** A chunk is the blocks that share one sector bitmap, which is 1 MiB of bits. */
const SECTORS_PER_CHUNK = 8 * MIB;
const STATE_MASK = 7;
const STATE = { notPresent: 0, fullyPresent: 6, partiallyPresent: 7 };
/** The states that store nothing. Version 0.95 of the specification numbered `unmapped` 5. */
const EMPTY_STATES: readonly (string | undefined)[] = [
  "not present",
  "undefined",
  "zero",
  "unmapped",
  undefined,
  "unmapped",
];

function offsetIn(entry: Uint8Array): number {
  return (u32(entry, 4) * 4096 + (u32(entry, 0) >>> 20)) * MIB;
}

/** A VHDX or AVHDX. In its block table, the entries of each chunk are followed by one for their sector bitmap. */
export class VhdxImage implements Container {
  readonly layer = "container";
  readonly format = "vhdx";
  readonly name: string;
  readonly size: number;
  readonly sectorSize: number;
  readonly details: Container["details"];
  readonly identifier: string;
  readonly parentLink: ParentLink | undefined;
  parent: Container | undefined;
  readonly #metadata: VhdxMetadata;
  readonly #table: Table;
  readonly #blocksPerChunk: number;

  constructor(file: ImageFile, report: Report) {
    const metadata = this.#metadata = readVhdxMetadata(file, report);
    const { source, bat, variant, blockSize, creator } = metadata;
    this.name = `vhdx ${baseName(file.path)}`;
    this.size = metadata.size;
    this.sectorSize = metadata.sectorSize;
    this.identifier = metadata.dataWriteGuid;
    this.parentLink = metadata.parentLink;
    this.#table = new Table("VHDX block allocation table", source, bat.offset, Math.floor(bat.length / 8), 8);
    this.#blocksPerChunk = SECTORS_PER_CHUNK * this.sectorSize / blockSize;
    const log = source === file.source ? "clean" : "replayed in memory";
    this.details = { variant, blockSize, creator, identifier: this.identifier, log };
    this.#checkSize(file.path, report);
  }

  /** No checksum covers the size, so it is held against the block table. */
  #checkSize(path: string, report: Report): void {
    const { size, sectorSize } = this;
    const blocks = Math.ceil(size / this.#metadata.blockSize);
    const perChunk = this.#blocksPerChunk;
    const isStoredBlock = (entry: Uint8Array, index: number): boolean =>
      (entry[0] & STATE_MASK) >= STATE.fullyPresent && index % (perChunk + 1) !== perChunk;
    if (this.#table.find(blocks + Math.floor(blocks / perChunk), isStoredBlock) !== undefined) {
      report(dataPastEnd(path, size, "its block allocation table lists blocks past that"));
    } else if (size % sectorSize !== 0) report(dataPastEnd(path, size, "that is not a whole number of sectors"));
  }

  extentAt(offset: number, length: number): Extent {
    return joinRuns(this, offset, length);
  }

  #isMisplaced(start: number, length: number): boolean {
    return this.#metadata.reserved.some((part) => start < part.offset + part.length && part.offset < start + length);
  }

  runAt(offset: number, length: number): Extent {
    const table = this.#table;
    const { blockSize } = this.#metadata;
    const block = Math.floor(offset / blockSize);
    const within = offset % blockSize;
    const index = block + Math.floor(block / this.#blocksPerChunk);
    length = Math.min(length, (this.#blocksPerChunk - block % this.#blocksPerChunk) * blockSize - within);
    const entries = table.from(index);
    if (entries instanceof LostEntries) return entries.extent(blockSize, within, length);
    const state = entries[0] & STATE_MASK;
    if (EMPTY_STATES[state]) {
      length = Math.min(length, table.repeats(entries, (within + length) / blockSize) * blockSize - within);
      const parent = state === STATE.notPresent ? this.parent : undefined;
      return inherited(parent, offset, length, tracer && `block ${block} ${EMPTY_STATES[state]}`);
    }
    length = Math.min(length, blockSize - within);
    const start = offsetIn(entries);
    if (state !== STATE.fullyPresent && !(state === STATE.partiallyPresent && this.parentLink)) {
      return unreadable(length, table.error(index, `has state ${state}, which this kind of disk cannot have`));
    }
    if (this.#isMisplaced(start, Math.min(blockSize, this.size - block * blockSize))) {
      return unreadable(length, table.error(index, `points to ${hex(start)}, inside the file's own structures`));
    }
    if (state === STATE.partiallyPresent) return this.#sectorRun(block, start + within, offset, length);
    return stored(table.source, start + within, length, tracer && `block ${block} fully present`);
  }

  /** The run at disk `offset` in a block that holds only some of its sectors. `position` is its place in the file. */
  #sectorRun(block: number, position: number, offset: number, length: number): Extent {
    const { sectorSize } = this;
    const table = this.#table;
    const index = (Math.floor(block / this.#blocksPerChunk) + 1) * (this.#blocksPerChunk + 1) - 1;
    const entry = table.from(index);
    if (entry instanceof LostEntries) return unreadable(length, entry.error);
    if ((entry[0] & STATE_MASK) !== STATE.fullyPresent || this.#isMisplaced(offsetIn(entry), MIB)) {
      return unreadable(length, table.error(index, `gives no sector bitmap for block ${block}, which needs one`));
    }
    const sector = Math.floor(offset / sectorSize) % SECTORS_PER_CHUNK;
    const bits = new Table("VHDX sector bitmap", table.source, offsetIn(entry), MIB, 1).from(sector >> 3);
    if (bits instanceof LostEntries) return bits.extent(8 * sectorSize, offset % (8 * sectorSize), length);
    const skip = offset % sectorSize;
    const run = bitRun(bits, sector & 7, (skip + length) / sectorSize, "lsb");
    length = Math.min(length, run.count * sectorSize - skip);
    const note = tracer && `block ${block} partially present, sector ${run.set ? "in" : "not in"} its bitmap`;
    return run.set ? stored(table.source, position, length, note) : inherited(this.parent, offset, length, note);
  }
}
