// A file that was cut into pieces, read as one.
import { NtError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Extent, Source } from "../../base/extent/source.ts";
import { lastAtOrBefore } from "../../base/layout/bytes.ts";
import { grouped } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import type { FileSet } from "../file_set.ts";
import { type Container, stored, unreadable } from "../image.ts";
import type { SeriesName } from "./numbering.ts";

/**
 * The index of a piece whose size does not fit the rest. Pieces have one size and the last may be shorter. Where GNU split
 * is told how many to make, it gives the remainder to the last piece, or one byte of it to each of the first.
 */
export function oddPiece(sizes: readonly number[]): number | undefined {
  const last = sizes.at(-1)!;
  const largest = sizes.reduce((most, size) => Math.max(most, size));
  if (largest - last <= 1 && sizes.every((size, index) => index === 0 || size <= sizes[index - 1])) return undefined;
  const usual = largest - sizes[0] < sizes.length && largest === last ? sizes[0] : largest;
  const index = sizes.slice(0, -1).findIndex((size) => size !== usual);
  return index < 0 ? undefined : index;
}

interface Piece {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  readonly source: Source | undefined;
}

/** The pieces of a series, end to end. */
export class SplitImage implements Container {
  readonly layer = "container";
  readonly format = "split";
  readonly name: string;
  readonly size: number;
  readonly details: Container["details"];
  readonly #pieces: Piece[] = [];

  constructor(series: readonly SeriesName[], files: FileSet) {
    this.name = `split ${series[0].name}`;
    const sources = series.map(({ path }) => path === undefined ? undefined : files.open(path));
    const full = sources.slice(0, -1).filter((source) => source !== undefined);
    const usual = full.reduce((largest, source) => Math.max(largest, source.size), 0);
    const present = sources.filter((source) => source !== undefined);
    const odd = present[oddPiece(present.map(({ size }) => size)) ?? -1];
    const missing = series.filter(({ path }) => path === undefined);
    if (missing.length > 0) {
      const more = missing.length > 1 ? ` and ${grouped(missing.length - 1)} more` : "";
      const message = `the split image lacks segment ${missing[0].name}${more}`;
      // What follows a gap has a known place only if the pieces show that they all have one size.
      if (!sources[0] || full.some(({ size }) => size !== usual) || full.length < 2 || sources.at(-1)!.size > usual) {
        const remedy = `put it beside the others or name it with ${option("parents")}; ` +
          `${option("format", "raw")} reads the one file alone`;
        throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, message, remedy);
      }
      files.report(notice(`${message}; taken to be as long as the others, and unreadable`));
    } else if (odd) {
      const largest = Math.max(usual, present.at(-1)!.size);
      files.report(loss(
        `segment ${odd.name} has ${grouped(odd.size)} bytes where another has ${grouped(largest)}; ` +
          "if it was cut short, everything after it is out of place",
      ));
    }
    let start = 0;
    for (const [index, source] of sources.entries()) {
      const size = source?.size ?? usual;
      if (size > 0) this.#pieces.push({ name: series[index].name, start, size, source });
      start += size;
    }
    this.size = start;
    this.details = { segments: series.length, segmentSize: usual };
  }

  extentAt(offset: number, length: number): Extent {
    const pieces = this.#pieces;
    const { name, start, size, source } = pieces[lastAtOrBefore(pieces.length, (i) => pieces[i].start, offset)];
    length = Math.min(length, start + size - offset);
    if (source) return stored(source, offset - start, length, tracer && `segment ${name}`);
    return unreadable(length, new NtError(STATUS.NONEXISTENT_SECTOR, `segment ${name} of the split image is missing`));
  }
}
