// The bytes of a dynamic volume: a mirror of plexes, a plex of columns, and a column of extents on disks.
import { NtError, type Range } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { probe } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Codec, Extent, Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore } from "../../base/layout/bytes.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import { tracer } from "../../base/trace/tracer.ts";
import type { StoredSpan, VolumeMapper } from "../layer.ts";
import { CONTENTS, DATABASE_HEADER, PRIVATE_HEADER } from "./layout.ts";
import { dataColumns, type Plex } from "./plex.ts";

/** An extent, on whichever disk holds it. */
export interface PlacedExtent extends Range {
  /** As the database names the disk. */
  readonly diskName: string;
  /** Which of the volume's parents that disk is, if it is at hand. */
  readonly parent?: number;
  readonly diskOffset: number;
  /** Why it is not read, as in "Disk3 is missing". */
  readonly fault?: string;
}

type Structure = Range & { readonly name: string };

export interface Geometry {
  readonly size: number;
  /** The best comes first. */
  readonly plexes: readonly Plex<PlacedExtent>[];
  /** For each parent, where its headers and its database lie. */
  readonly structures: readonly (readonly Structure[])[];
  /** What to do about a member that is missing. */
  readonly remedy: string;
}

const PARITY: Codec = {
  name: "RAID-5 parity",
  decode(input, output): void {
    const { length } = output;
    // The walker's buffer starts on a word, so its pieces do too if their length allows it.
    const cells = length % 4 === 0 ? new Int32Array(input.buffer, input.byteOffset, input.length / 4) : input;
    const count = length / cells.BYTES_PER_ELEMENT;
    for (let piece = count; piece < cells.length; piece += count) {
      for (let i = 0; i < count; i++) cells[i] ^= cells[piece + i];
    }
    output.set(input.subarray(0, length));
  },
};

/** Windows' RAID-5 is left-symmetric: parity moves back by a column in each stripe, and the data follows it. */
function parityColumn({ columns }: Plex<unknown>, stripe: number): number {
  return columns.length - 1 - stripe % columns.length;
}

function firstDataColumn(plex: Plex<unknown>, stripe: number): number {
  return plex.layout === "raid5" ? parityColumn(plex, stripe) + 1 : 0;
}

function diskNames(extents: readonly PlacedExtent[]): string {
  return [...new Set(extents.map(({ diskName }) => diskName))].join(", ");
}

export class DynamicMapper implements VolumeMapper {
  readonly layer = "partition";
  readonly size: number;
  readonly #copies: readonly Mapper[];

  constructor(
    readonly name: string,
    readonly geometry: Geometry,
    readonly parents: readonly Mapper[],
    readonly report: Report,
  ) {
    this.size = geometry.size;
    this.#copies = geometry.plexes.map((plex) => this.#plex(plex));
  }

  extentAt(offset: number, length: number): Extent {
    return this.#copies.length === 1 ? this.#copies[0].extentAt(offset, length) : this.#mirrored(0, offset, length);
  }

  #mirrored(index: number, offset: number, length: number): Extent {
    const source = this.#copies[index];
    const extent = { kind: "data", length, source, offset, note: `copy ${index + 1} of the mirror` } as const;
    if (index === this.#copies.length - 1) return extent;
    const fallback = (skip: number, rest: number, error: NtError): Extent => {
      this.#noticeFallback(source, error, "the mirror's other copy is read there");
      return this.#mirrored(index + 1, offset + skip, rest);
    };
    return { ...extent, fallback };
  }

  /** That a member is missing or out of date has been said when the volume was opened. */
  #noticeFallback({ name }: Mapper, { status }: NtError, outcome: string): void {
    if (status !== STATUS.FT_MISSING_MEMBER) this.report(notice(`${name} cannot be read in places; ${outcome}`));
  }

  #column(extents: readonly PlacedExtent[]): Mapper {
    const extentAt = (offset: number, wanted: number): Extent => {
      const extent = extents[lastAtOrBefore(extents.length, (i) => extents[i].offset, offset)];
      const length = Math.min(wanted, extent.offset + extent.length - offset);
      if (extent.fault) {
        const message = `this part of ${this.name} cannot be read, since ${extent.fault}`;
        return {
          kind: "unreadable",
          length,
          error: new NtError(STATUS.FT_MISSING_MEMBER, message, this.geometry.remedy),
        };
      }
      const source = this.parents[extent.parent!];
      const note = tracer && `member ${extent.diskName}, which is ${source.diskId}`;
      return { kind: "data", length, source, offset: extent.diskOffset + offset - extent.offset, note };
    };
    const size = extents.reduce((sum, { length }) => sum + length, 0);
    return { layer: "partition", name: `member ${diskNames(extents)}`, size, extentAt };
  }

  #plex(plex: Plex<PlacedExtent>): Mapper {
    const columns = plex.columns.map((extents) => this.#column(extents));
    if (plex.layout === "concatenated") return columns[0];
    const { chunkSize } = plex;
    const extentAt = (offset: number, wanted: number): Extent => {
      const chunk = Math.floor(offset / chunkSize);
      const stripe = Math.floor(chunk / dataColumns(plex));
      const column = (firstDataColumn(plex, stripe) + chunk % dataColumns(plex)) % columns.length;
      const [source, at] = [columns[column], stripe * chunkSize + offset % chunkSize];
      const length = Math.min(wanted, chunkSize - offset % chunkSize);
      const extent = {
        kind: "data",
        length,
        source,
        offset: at,
        note: tracer && `stripe ${stripe}, column ${column}`,
      } as const;
      if (plex.layout !== "raid5") return extent;
      const fallback = (skip: number, length: number, error: NtError): Extent => {
        this.#noticeFallback(source, error, "those bytes are rebuilt from parity");
        const pieces = columns.filter((each) => each !== source).map((source) => ({
          source,
          offset: at + skip,
          length,
        }));
        const through = { unit: { codec: PARITY, size: length, pieces }, skip: 0 };
        const parity = columns[parityColumn(plex, stripe)];
        return { kind: "data", length, source: parity, offset: at + skip, through, note: "rebuilt from parity" };
      };
      return { ...extent, fallback };
    };
    return { layer: "partition", name: `members ${diskNames(plex.columns.flat())}`, size: this.size, extentAt };
  }

  /** The parts of a range of a disk that this volume's extents cover, each with what it holds. */
  *#partsOn(parent: Mapper, range: Range): Generator<StoredSpan | Structure> {
    for (const plex of this.geometry.plexes) {
      for (const [column, extents] of plex.columns.entries()) {
        for (const extent of extents) {
          if (extent.parent === undefined || this.parents[extent.parent] !== parent) continue;
          const end = Math.min(range.offset + range.length, extent.diskOffset + extent.length);
          for (let at = Math.max(range.offset, extent.diskOffset); at < end;) {
            const part = extent.fault
              ? { name: `an out-of-date part of ${this.name}`, offset: at, length: end - at }
              : this.#partAt(plex, column, extent.offset + at - extent.diskOffset, { offset: at, length: end - at });
            yield part;
            at += part.length;
          }
        }
      }
    }
  }

  #partAt(plex: Plex<PlacedExtent>, column: number, inColumn: number, onDisk: Range): StoredSpan | Structure {
    const { chunkSize, columns, layout } = plex;
    let [offset, length] = [inColumn, onDisk.length];
    if (layout !== "concatenated") {
      const stripe = Math.floor(inColumn / chunkSize);
      const place = (column - firstDataColumn(plex, stripe) + columns.length) % columns.length;
      length = Math.min(length, chunkSize - inColumn % chunkSize);
      if (place === dataColumns(plex)) return { name: `parity of ${this.name}`, offset: onDisk.offset, length };
      offset = (stripe * dataColumns(plex) + place) * chunkSize + inColumn % chunkSize;
    }
    if (offset >= this.size) return { ...onDisk, name: `past the end of ${this.name}` };
    return { offset, length: Math.min(length, this.size - offset), parentOffset: onDisk.offset };
  }

  *spansStoredIn(parent: Mapper, range: Range): Generator<StoredSpan> {
    for (const part of this.#partsOn(parent, range)) if ("parentOffset" in part) yield part;
  }

  *structuresIn(parent: Mapper, range: Range): Generator<Structure> {
    yield* this.geometry.structures[this.parents.indexOf(parent)];
    for (const part of this.#partsOn(parent, range)) if ("name" in part) yield part;
  }

  annotate(parent: Mapper, range: Range): Annotation[] {
    return this.geometry.structures[this.parents.indexOf(parent)].flatMap(({ name, offset, length }) => {
      const struct = [PRIVATE_HEADER, CONTENTS, DATABASE_HEADER].find((each) => each.name === name);
      const bytes = struct && overlaps(range, offset, length) && probe(parent, name, offset, length);
      return bytes ? [struct.annotate(bytes, 0, offset)] : [];
    });
  }
}
