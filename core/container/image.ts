// What the formats share: the shape of one opened image, and the extents that all of them hand out.
import { expectNtError, NtError } from "../base/error/error.ts";
import { type Finding, loss } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import type { Extent, Mapper, Source } from "../base/extent/source.ts";
import { missingEnd, readMetadata } from "../base/extent/walker.ts";
import { grouped } from "../base/text/size.ts";
import { type Damage, damageError } from "../host/damage.ts";
import { HostFile } from "../host/file.ts";
import type { Disk } from "./disk.ts";

/** 1 PiB. The largest that VMware and Hyper-V make are 64 TiB, and sums of such offsets stay exact. */
export const MAX_DISK_BYTES = 2 ** 50;

/** A file that holds an image. Its bytes come from the host, or from the pieces that it was split into. */
export interface ImageFile {
  readonly path: string;
  readonly source: Source;
}

/** What a child records of its parent. */
export interface ParentLink {
  /** Where the parent was, best first, as the writer's system spelled it. */
  readonly paths: readonly string[];
  /** The parent must have one of these. Empty if the format records none. */
  readonly identifiers: readonly string[];
  readonly format: string | undefined;
}

/** One link of a chain. */
export interface Container extends Mapper {
  readonly format: string;
  readonly details: Disk["details"];
  readonly sectorSize?: number;
  readonly storedHashes?: Disk["storedHashes"];
  /** Spans that hold filler in place of what the imager could not read. */
  readonly filler?: readonly Damage[];
  /** What children know it by. */
  readonly identifier?: string;
  /** What the children of another writer know it by. */
  readonly otherIdentifier?: string;
  readonly parentLink?: ParentLink;
  /** Set once the image that `parentLink` names has been found. */
  parent?: Container;
}

export function readStructure(what: string, source: Source, offset: number, length: number): Uint8Array {
  return readMetadata("container", what, source, offset, new Uint8Array(length));
}

/** For a structure that has a stand-in, or that may not be there at all. */
export function tryStructure(what: string, source: Source, offset: number, length: number): Uint8Array | undefined {
  if (offset < 0 || offset + length > source.size) return undefined;
  try {
    return readStructure(what, source, offset, length);
  } catch (error) {
    expectNtError(error);
    return undefined;
  }
}

/** The refusal of a variant that ntread does not read. `kind` has its article. */
export function unsupported(path: string, kind: string, remedy: string): NtError {
  return new NtError(STATUS.NOT_SUPPORTED, `${path} is ${kind}, which ntread does not read`, remedy);
}

/** For an image whose tables hold data past the size that it states. One of the two is wrong, and the size is used. */
export function dataPastEnd(path: string, size: number, what: string): Finding {
  return loss(`${path} states a size of ${grouped(size)} bytes, but ${what}; the disk may be longer than is shown`);
}

export function unreadable(length: number, error: NtError): Extent {
  return { kind: "unreadable", length, error };
}

/** The first extent of bytes stored plainly in `source`: unreadable if they lie past its end or are known to be bad. */
export function stored(source: Source, offset: number, length: number, note?: string): Extent {
  if (offset >= source.size) return unreadable(length, missingEnd(source, offset));
  length = Math.min(length, source.size - offset);
  const damage = source instanceof HostFile && source.damage.count > 0 && source.damage.firstIn(offset, length);
  if (damage && damage.offset === offset) return unreadable(damage.length, damageError(source.name, damage));
  return { kind: "data", length: damage ? damage.offset - offset : length, source, offset, note };
}

/** Bytes that an image does not hold: its parent's, or zeros if it has none or the parent is shorter. */
export function inherited(parent: Container | undefined, offset: number, length: number, note?: string): Extent {
  if (!parent || offset >= parent.size) return { kind: "hole", length, note };
  return { kind: "data", length: Math.min(length, parent.size - offset), source: parent, offset, note };
}

/** Bounds the work of one call, since a caller may ask for the whole disk and use only the start of the answer. */
const MAX_JOINED_RUNS = 256;

/** The extent at `offset`, lengthened by the runs after it for as long as they continue it. */
export function joinRuns(image: { runAt: Mapper["extentAt"] }, offset: number, length: number): Extent {
  const first = image.runAt(offset, length);
  if (first.kind !== "hole" && first.kind !== "data") return first;
  let joined = first.length;
  for (let runs = 1; joined < length && runs < MAX_JOINED_RUNS; runs++) {
    const next = image.runAt(offset + joined, length - joined);
    const continues = first.kind === "data"
      ? next.kind === "data" && next.source === first.source && next.offset === first.offset + joined
      : next.kind === "hole";
    if (!continues) break;
    joined += next.length;
  }
  return joined === first.length ? first : { ...first, length: joined };
}

/** The first `size` bytes of a source, as they are. */
export function flatImage(
  format: string,
  name: string,
  source: Source,
  size: number,
  details: Container["details"],
): Container {
  return {
    layer: "container",
    format,
    name,
    size,
    details,
    extentAt: (offset, length) => stored(source, offset, length),
  };
}
