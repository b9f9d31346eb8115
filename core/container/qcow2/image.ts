import type { Report } from "../../base/error/finding.ts";
import type { Extent, Source } from "../../base/extent/source.ts";
import { missingEnd } from "../../base/extent/walker.ts";
import { u32be } from "../../base/layout/bytes.ts";
import { hex } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { DEFLATE, ZSTD } from "../codecs.ts";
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
import { LostEntries, Table } from "../table.ts";
import { type Qcow2Header, readHeader } from "./header.ts";

const SECTOR_BYTES = 512;
const SUBCLUSTERS = 32;
/** Bits in the upper half of a table entry. */
const HIGH = { compressed: 0x40000000, reserved: 0x3f000000, offset: 0x00ffffff };
const READS_AS_ZERO = 1;

/** The offset in an entry, with the low bits that must be clear for it to be a cluster's. */
function offsetIn(entry: Uint8Array): number {
  return (u32be(entry, 0) & HIGH.offset) * 2 ** 32 + u32be(entry, 4);
}

/** A QCOW2 image in its current state: the L1 table points to L2 tables, and those to clusters. */
export class Qcow2Image implements Container {
  readonly layer = "container";
  readonly format = "qcow2";
  readonly name: string;
  readonly size: number;
  readonly details: Container["details"];
  readonly parentLink: ParentLink | undefined;
  parent: Container | undefined;
  readonly #header: Qcow2Header;
  readonly #source: Source;
  readonly #clusterSize: number;
  readonly #l1: Table;

  constructor(file: ImageFile, report: Report) {
    const header = this.#header = readHeader(file, report);
    this.name = `qcow2 ${baseName(file.path)}`;
    this.size = header.size;
    this.parentLink = header.parentLink;
    this.#source = file.source;
    this.#clusterSize = 2 ** header.clusterBits;
    this.#l1 = new Table("QCOW2 L1 table", file.source, header.l1TableOffset, header.l1Size, 8);
    this.details = {
      variant: `version ${header.version}${header.extendedL2 ? ", extended L2" : ""}`,
      clusterSize: this.#clusterSize,
      compression: header.zstd ? "zstd" : "zlib",
      ...header.snapshotCount > 0 && { internalSnapshots: header.snapshotCount },
    };
    if (this.#storesPastEnd()) report(dataPastEnd(file.path, this.size, "its tables list clusters past that"));
  }

  #l2At(offset: number): Table {
    const entrySize = this.#header.extendedL2 ? 16 : 8;
    return new Table("QCOW2 L2 table", this.#source, offset, this.#clusterSize / entrySize, entrySize);
  }

  /** No checksum covers the size, so it is held against the tables. */
  #storesPastEnd(): boolean {
    const perTable = this.#l2At(0).count;
    const clusters = Math.ceil(this.size / this.#clusterSize);
    const isStored = (entry: Uint8Array): boolean => offsetIn(entry) > READS_AS_ZERO;
    const storesFrom = (index: number, cluster: number): boolean => {
      const entry = this.#l1.from(index);
      return !(entry instanceof LostEntries) && isStored(entry) &&
        this.#l2At(offsetIn(entry)).find(cluster, isStored) !== undefined;
    };
    if (clusters % perTable !== 0 && storesFrom(Math.floor(clusters / perTable), clusters % perTable)) return true;
    // A snapshot of a running machine keeps its memory in the L2 tables that follow the disk's.
    const next = this.#header.snapshotCount > 0 ? undefined : this.#l1.find(Math.ceil(clusters / perTable), isStored);
    return next !== undefined && storesFrom(next, 0);
  }

  extentAt(offset: number, length: number): Extent {
    return joinRuns(this, offset, length);
  }

  /** Why an entry that holds the offset `start` cannot be right, if it cannot. */
  #problemWith(entry: Uint8Array, start: number): string | undefined {
    if (u32be(entry, 0) & (HIGH.reserved | HIGH.compressed)) return "has reserved bits set";
    if (start % this.#clusterSize !== 0) return `points to ${hex(start)}, which is not the start of a cluster`;
    const { offset, count } = this.#l1;
    return start >= offset && start < offset + count * 8 ? `points to ${hex(start)}, inside the L1 table` : undefined;
  }

  runAt(offset: number, length: number): Extent {
    const entrySize = this.#header.extendedL2 ? 16 : 8;
    const count = this.#clusterSize / entrySize;
    const span = count * this.#clusterSize;
    const index = Math.floor(offset / span);
    const within = offset % span;
    const entries = this.#l1.from(index);
    if (entries instanceof LostEntries) return entries.extent(span, within, length);
    const start = offsetIn(entries);
    const problem = this.#problemWith(entries, start);
    if (start === 0 && !problem) {
      length = Math.min(length, this.#l1.repeats(entries, (within + length) / span) * span - within);
      return inherited(this.parent, offset, length, tracer && `L1 entry ${index} not allocated`);
    }
    length = Math.min(length, span - within);
    if (problem) return unreadable(length, this.#l1.error(index, problem));
    return this.#clusterRun(this.#l2At(start), offset, length);
  }

  #clusterRun(l2: Table, offset: number, wanted: number): Extent {
    const clusterSize = this.#clusterSize;
    const { extendedL2, version } = this.#header;
    const cluster = Math.floor(offset / clusterSize);
    const index = cluster % l2.count;
    const within = offset % clusterSize;
    const entries = l2.from(index);
    if (entries instanceof LostEntries) return entries.extent(clusterSize, within, wanted);
    let length = Math.min(wanted, clusterSize - within);
    if (u32be(entries, 0) & HIGH.compressed) return this.#compressed(l2, entries, cluster, within, length);

    let zero = version === 3 && !extendedL2 && (entries[7] & READS_AS_ZERO) !== 0;
    const start = offsetIn(entries) - Number(zero);
    const problem = this.#problemWith(entries, start);
    if (problem) return unreadable(length, l2.error(index, problem));
    let allocated = start !== 0 && !zero;
    let uniform = true;
    if (extendedL2) {
      const [zeroBits, allocatedBits] = [u32be(entries, 8), u32be(entries, 12)];
      if (zeroBits & allocatedBits || (allocatedBits !== 0 && start === 0)) {
        return unreadable(length, l2.error(index, "has a subcluster bitmap that contradicts itself"));
      }
      const size = clusterSize / SUBCLUSTERS;
      const first = Math.floor(within / size);
      const stateOf = (bit: number): number => (zeroBits >>> bit & 1) << 1 | allocatedBits >>> bit & 1;
      let end = first + 1;
      while (end < SUBCLUSTERS && stateOf(end) === stateOf(first)) end++;
      [zero, allocated] = [stateOf(first) === 2, stateOf(first) === 1];
      uniform = first === 0 && end === SUBCLUSTERS;
      length = Math.min(length, end * size - within);
    }
    if (allocated) return stored(this.#source, start + within, length, tracer && `cluster ${cluster}`);
    if (uniform) length = Math.min(wanted, l2.repeats(entries, (within + wanted) / clusterSize) * clusterSize - within);
    return zero
      ? { kind: "hole", length, note: tracer && `cluster ${cluster} reads as zeros` }
      : inherited(this.parent, offset, length, tracer && `cluster ${cluster} not allocated`);
  }

  #compressed(l2: Table, entry: Uint8Array, cluster: number, skip: number, length: number): Extent {
    const source = this.#source;
    // The entry's 62 bits are shared between a byte offset and a count of further sectors, by cluster size.
    const highOffsetBits = 30 - (this.#header.clusterBits - 8);
    const high = u32be(entry, 0) & 0x3fffffff;
    const offset = (high & (1 << highOffsetBits) - 1) * 2 ** 32 + u32be(entry, 4);
    if (offset < SECTOR_BYTES) return unreadable(length, l2.error(cluster % l2.count, "points into the header"));
    if (offset >= source.size) return unreadable(length, missingEnd(source, offset));
    // The last sector need not be whole at the end of the file.
    const size = Math.min(((high >>> highOffsetBits) + 1) * SECTOR_BYTES - offset % SECTOR_BYTES, source.size - offset);
    const codec = this.#header.zstd ? ZSTD : DEFLATE;
    const unit = { codec, size: this.#clusterSize, pieces: [{ source, offset, length: size }] };
    return { kind: "compressed", length, unit, skip, note: tracer && `cluster ${cluster}` };
  }
}
