import { NtError, type Range } from "../../../base/error/error.ts";
import { notice, type Report } from "../../../base/error/finding.ts";
import { STATUS } from "../../../base/error/status.ts";
import { describePosition } from "../../../base/extent/position.ts";
import { readMetadata } from "../../../base/extent/walker.ts";
import { u16, u32 } from "../../../base/layout/bytes.ts";
import type { AnnotatedField, Annotation } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import { FIRST_CLUSTER, type Heap } from "./heap.ts";
import { PAGE_SIZE, PageCache } from "./pages.ts";

export const FREE = 0;
const COUNTED_ENTRIES = 1 << 16;

/** Where a volume's FATs lie. FAT32 uses 28 `bits` of each entry's 32, and exFAT uses them all. */
export interface TableLayout {
  readonly bits: 12 | 16 | 28 | 32;
  /** Where each FAT starts. */
  readonly offsets: readonly number[];
  readonly size: number;
  /** The indexes of the FATs that the volume keeps up to date, best first. */
  readonly usable: readonly number[];
}

/** The file allocation table, which gives for each cluster the next one of its file. */
export class AllocationTable {
  /** The entry that marks a bad cluster. All values above it mark the end of a chain. */
  readonly bad: number;
  /** How many entries have been read, so that long jobs can bound their work. */
  lookups = 0;
  /** The copy that this one is checked against, where the volume keeps its FATs alike. */
  readonly mirror: AllocationTable | undefined;
  /** Goes up whenever an entry that is read differs from the mirror's. */
  disagreements = 0;
  readonly #entrySize: number;
  readonly #pages: PageCache;
  readonly #offset: number;
  #hasWarned = false;

  constructor(readonly heap: Heap, readonly layout: TableLayout, readonly report: Report) {
    this.bad = 2 ** layout.bits - 9;
    this.#entrySize = layout.bits > 16 ? 4 : layout.bits / 8;
    this.#pages = new PageCache(heap.volume, "the FAT");
    let { usable } = layout;
    // The first entry repeats the media byte, so it is zero only in a FAT that has been wiped.
    const [first, second] = usable.length > 1 ? usable.map((index) => this.#entryIn(layout.offsets[index], 0)) : [];
    if (first === 0 && typeof second === "number" && second >= this.bad - 7) {
      report(notice(`the first FAT at ${this.#place(layout.offsets[usable[0]])} starts with zeros; using the second`));
      usable = usable.slice(1);
    }
    this.#offset = layout.offsets[usable[0]];
    if (usable.length > 1) this.mirror = new AllocationTable(heap, { ...layout, usable: usable.slice(1) }, report);
  }

  #place(offset: number): string {
    return describePosition({ source: this.heap.volume, offset });
  }

  #position(copy: number, cluster: number): number {
    return copy + Math.floor(cluster * this.#entrySize);
  }

  #entryIn(copy: number, cluster: number): number | NtError {
    const position = this.#position(copy, cluster);
    const page = this.#pages.tryPageAt(position);
    if (page instanceof NtError) return page;
    const at = position % PAGE_SIZE;
    const { bits } = this.layout;
    if (bits === 28) return u32(page, at) & 0x0fffffff;
    if (bits === 32) return u32(page, at);
    if (bits === 16) return u16(page, at);
    // A 12-bit entry can straddle two sectors.
    const nextPage = this.#pages.tryPageAt(position + 1);
    if (nextPage instanceof NtError) return nextPage;
    const pair = page[at] | nextPage[(at + 1) % PAGE_SIZE] << 8;
    return cluster & 1 ? pair >> 4 : pair & 0xfff;
  }

  /** A cluster's entry from the first FAT in which it is readable, or the reason why it is in none. */
  tryEntry(cluster: number): number | NtError {
    this.lookups++;
    const own = this.#entryIn(this.#offset, cluster);
    const mirrored = this.mirror?.tryEntry(cluster);
    if (typeof mirrored !== "number") return own;
    if (typeof own === "number") {
      if (own !== mirrored) this.disagreements++;
      return own;
    }
    if (!this.#hasWarned) this.report(notice(`${own.message}; using the next FAT where the first is unreadable`));
    this.#hasWarned = true;
    return mirrored;
  }

  /** How many clusters this FAT gives to files. Throws if any part of it is unreadable. */
  countInUse(): number {
    const { bad, heap, layout: { bits } } = this;
    const end = FIRST_CLUSTER + heap.present;
    let count = 0;
    if (bits < 28) {
      for (let cluster = FIRST_CLUSTER; cluster < end; cluster++) {
        const value = this.#entryIn(this.#offset, cluster);
        if (value instanceof NtError) throw value;
        if (value !== FREE && value !== bad) count++;
      }
      return count;
    }
    // A FAT32 table can have hundreds of megabytes, so it is read in large pieces and not through the cache.
    const buffer = new Uint32Array(COUNTED_ENTRIES);
    for (let first = FIRST_CLUSTER; first < end; first += COUNTED_ENTRIES) {
      const length = Math.min(COUNTED_ENTRIES, end - first);
      readMetadata(
        "fs",
        "the FAT",
        heap.volume,
        this.#offset + 4 * first,
        new Uint8Array(buffer.buffer, 0, 4 * length),
      );
      for (let i = 0; i < length; i++) {
        const value = buffer[i] & 0x0fffffff;
        if (value !== FREE && value !== bad) count++;
      }
    }
    return count;
  }

  isFree(cluster: number): boolean {
    const value = this.tryEntry(cluster);
    if (value instanceof NtError) throw value;
    return value === FREE;
  }

  /** The error for a cluster's entry. `problem` reads like "marks it as free". */
  error(cluster: number, problem: string): NtError {
    const where = this.#place(this.#position(this.#offset, cluster));
    return new NtError(STATUS.FILE_CORRUPT_ERROR, `FAT: entry of cluster ${cluster} at ${where} ${problem}`);
  }

  #show(cluster: number, value: number): string {
    if (cluster < FIRST_CLUSTER) return `${hex(value)} (reserved)`;
    if (this.heap.has(value)) return `next ${value}`;
    if (value === FREE) return "free";
    return `${hex(value)} (${value > this.bad ? "end of chain" : value === this.bad ? "bad" : "invalid"})`;
  }

  /** The entries of each FAT that overlap `range`. */
  annotate(range: Range): Annotation[] {
    return this.layout.offsets.flatMap((copy, index) => {
      const fields: AnnotatedField[] = [];
      const first = Math.max(0, Math.floor((range.offset - copy) / this.#entrySize));
      const end = Math.min(this.heap.end, Math.ceil((range.offset + range.length - copy) / this.#entrySize));
      for (let cluster = first; cluster < end; cluster++) {
        const value = this.#entryIn(copy, cluster);
        if (typeof value !== "number") continue;
        fields.push({
          name: `cluster ${cluster}`,
          offset: this.#position(copy, cluster),
          length: Math.ceil(this.#entrySize),
          value: this.#show(cluster, value),
          target: cluster < FIRST_CLUSTER ? undefined : this.heap.targetOf(value),
        });
      }
      if (fields.length === 0) return [];
      const [{ offset }, last] = [fields[0], fields.at(-1)!];
      return [{ name: `FAT ${index + 1}`, offset, length: last.offset + last.length - offset, fields }];
    });
  }
}
