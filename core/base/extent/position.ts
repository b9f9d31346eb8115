import { expectNtError } from "../error/error.ts";
import { hex } from "../text/size.ts";
import type { Mapper, Source } from "./source.ts";

/** One byte of a source. */
export interface Position {
  readonly source: Source;
  readonly offset: number;
}

/** A container's own file as a mapper gives it, joined from pieces or with a log replayed. Its bytes are not the disk's. */
export interface MappedFile extends Mapper {
  readonly fileName: string;
}

/** What messages call a source whose bytes are those of a file. */
export function fileNameOf(source: Source | MappedFile): string {
  return "fileName" in source ? source.fileName : source.name;
}

/** The same byte one layer down, if it is stored there. */
export function stepDown({ source, offset }: Position): Position | undefined {
  if (source.layer === "host" || !(offset >= 0 && offset < source.size)) return undefined;
  try {
    const extent = source.extentAt(offset, 1);
    return extent.kind === "data" || extent.kind === "resident" ? extent : undefined;
  } catch (error) {
    expectNtError(error);
    return undefined;
  }
}

/** A position for messages. Bytes of files and partitions are given as disk bytes, which `hex --offset` takes. */
export function describePosition(place: Position): string {
  while (place.source.layer === "fs" || place.source.layer === "partition") {
    const lower = stepDown(place);
    if (!lower) break;
    place = lower;
  }
  const { source, offset } = place;
  const isDisk = source.layer === "container" && !("fileName" in source);
  if (source.layer === "container" && source.diskId && source.diskId !== "disk0") {
    return `byte ${hex(offset)} of ${source.diskId}`;
  }
  return isDisk ? `disk byte ${hex(offset)}` : `byte ${hex(offset)} of ${fileNameOf(source)}`;
}
