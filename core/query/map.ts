import type { NtError, Range } from "../base/error/error.ts";
import { extentsOf } from "../base/extent/range.ts";
import type { DataExtent, Extent, HostSource, Mapper, Source, Unit } from "../base/extent/source.ts";
import { missingEnd } from "../base/extent/walker.ts";

/** Where a span of a stream lies, through all the layers. */
export interface MappedExtent extends Range {
  /** As the stream's own layer has it, except that damage anywhere below makes it `unreadable`. */
  readonly kind: Extent["kind"];
  /** For `data` and `resident`. */
  readonly diskOffset?: number;
  /** The disk that `diskOffset` counts in: `disk0` is the image. */
  readonly disk?: string;
  /** For `data` that is not stored as it is read: the cipher, or the parity from which it is rebuilt. */
  readonly decodedBy?: string;
  /** In a shadow copy: the store that has these bytes, or the live volume. */
  readonly suppliedBy?: string;
  /** In a shadow copy: why these may not be the bytes that the volume held then. */
  readonly doubt?: string;
  /** For `data`: how the container holds these disk bytes. */
  readonly container?: Extent["kind"];
  /** Where the container holds them plainly. */
  readonly hostFile?: string;
  readonly hostOffset?: number;
  /** For `compressed`: what must be decoded, and how far into the result this span starts. */
  readonly unit?: Unit;
  readonly skip?: number;
  readonly error?: NtError;
}

/** What the upper layers have said of a span, which the lower ones add to. */
interface Descent extends Pick<MappedExtent, "offset" | "diskOffset" | "disk" | "decodedBy" | "suppliedBy" | "doubt"> {
  readonly kind?: "data" | "resident";
  /** Whether the holes of a sparse host file count as the container's. */
  readonly hostHoles?: boolean;
}

function advanced(known: Descent, by: number): Descent {
  const { offset, diskOffset } = known;
  return { ...known, offset: offset + by, diskOffset: diskOffset === undefined ? undefined : diskOffset + by };
}

function* descend(source: Source, start: number, length: number, known: Descent): Generator<MappedExtent> {
  if (source.layer === "container" && known.diskOffset === undefined) {
    known = { ...known, diskOffset: start, disk: source.diskId };
  }
  const present = Math.max(0, Math.min(length, source.size - start));
  if (present > 0 && known.kind === "resident" && known.diskOffset !== undefined) {
    yield { ...known, kind: "resident", length: present };
  } else if (source.layer === "host") {
    if (known.hostHoles) yield* aroundHoles(source, start, present, known);
    else if (present > 0) {
      yield { ...known, kind: "data", length: present, container: "data", hostFile: source.name, hostOffset: start };
    }
  } else {
    for (const { offset, extent } of extentsOf(source, start, present)) {
      yield* descendExtent(source, extent, advanced(known, offset - start));
    }
  }
  if (present < length) {
    yield {
      ...advanced(known, present),
      kind: "unreadable",
      length: length - present,
      error: missingEnd(source, start + present),
    };
  }
}

function* aroundHoles(source: HostSource, start: number, length: number, known: Descent): Generator<MappedExtent> {
  for (let at = start, end = start + length; at < end;) {
    const hole = source.firstHoleIn?.(at, end - at) ?? { offset: end, length: 0 };
    if (hole.offset > at) yield { ...advanced(known, at - start), kind: "data", length: hole.offset - at };
    if (hole.length > 0) {
      yield { ...advanced(known, hole.offset - start), kind: "data", length: hole.length, container: "hole" };
    }
    at = hole.offset + hole.length;
  }
}

function* descendExtent(source: Mapper, extent: Extent, known: Descent): Generator<MappedExtent> {
  const { length, suppliedBy, doubt } = extent;
  if (suppliedBy ?? doubt) known = { ...known, suppliedBy, doubt };
  const inContainer = source.layer === "container";
  if (extent.kind === "unreadable") yield { ...known, kind: "unreadable", length, error: extent.error };
  else if (extent.kind === "data" || (extent.kind === "resident" && !inContainer)) {
    const kind = inContainer || known.kind === "resident" ? known.kind : extent.kind;
    if (extent.kind === "data" && (extent.fallback || extent.through)) {
      yield* descendIndirect(source, extent, { ...known, kind });
    } else yield* descend(extent.source, extent.offset, length, { ...known, kind });
  } else {
    const compressed = extent.kind === "compressed" ? { unit: extent.unit, skip: extent.skip } : undefined;
    if (inContainer && known.kind) yield { ...known, kind: known.kind, length, container: extent.kind };
    else yield { ...known, kind: extent.kind, length, ...compressed };
  }
}

/** Data that is decoded on its way up, or that has a fallback for the spans known to be bad. */
function* descendIndirect(source: Mapper, extent: DataExtent, known: Descent): Generator<MappedExtent> {
  const codec = extent.through?.unit.codec;
  const decodedBy = codec && !codec.onlyChecks ? codec.name : known.decodedBy;
  // Zeros that would fail their checksum must be read, so that they do.
  const hostHoles = codec ? { hostHoles: false } : undefined;
  for (const lower of descend(extent.source, extent.offset, extent.length, { ...known, decodedBy, ...hostHoles })) {
    if (lower.error && extent.fallback) {
      for (let skip = lower.offset - known.offset, end = skip + lower.length; skip < end;) {
        const spare = extent.fallback(skip, end - skip, lower.error);
        yield* descendExtent(source, spare, advanced(known, skip));
        skip += spare.length;
      }
    } else yield lower;
  }
}

function continues(before: MappedExtent, after: MappedExtent): boolean {
  const follows = (a: number | undefined, b: number | undefined): boolean =>
    a === undefined ? b === undefined : a + before.length === b;
  return before.kind === after.kind && before.container === after.container && before.hostFile === after.hostFile &&
    before.disk === after.disk && before.decodedBy === after.decodedBy && !before.unit &&
    before.suppliedBy === after.suppliedBy && before.doubt === after.doubt &&
    before.error?.message === after.error?.message &&
    follows(before.diskOffset, after.diskOffset) && follows(before.hostOffset, after.hostOffset);
}

/** The extents of a range, as the walker would meet them, without joining neighbours. */
function rawExtents(mapper: Mapper, { offset, length }: Range, options?: SpanOptions): Generator<MappedExtent> {
  return descend(mapper, offset, Math.min(length, mapper.size - offset), { offset, ...options });
}

/** The extents of a range down to the host files, with neighbours joined. */
export function* mapExtents(mapper: Mapper, range: Range): Generator<MappedExtent> {
  let held: MappedExtent | undefined;
  for (const extent of rawExtents(mapper, range)) {
    if (held && continues(held, extent)) held = { ...held, length: held.length + extent.length };
    else {
      if (held) yield held;
      held = extent;
    }
  }
  if (held) yield held;
}

/** Where the stored bytes of a compressed unit lie. */
export function storedPlaces(
  unit: Unit,
): Pick<MappedExtent, "length" | "disk" | "diskOffset" | "hostFile" | "hostOffset" | "suppliedBy" | "doubt">[] {
  return unit.pieces.flatMap(({ source, offset, length }) => [...descend(source, offset, length, { offset: 0 })])
    .map(({ length, disk, diskOffset, hostFile, hostOffset, suppliedBy, doubt }) => (
      { length, disk, diskOffset, hostFile, hostOffset, ...(suppliedBy ?? doubt ? { suppliedBy, doubt } : {}) }
    ));
}

/** A span that must be read (`data`), or whose bytes are known without reading. */
export interface ContentSpan extends Range {
  readonly kind: "data" | "hole" | "uninitialized" | "unreadable";
  readonly error?: NtError;
}

export interface SpanOptions {
  /**
   * Also skips the holes of a sparse host file, where the host tells of them. That depends on how the image was copied
   * and on the thread, so it is only for work whose result is the same either way.
   */
  readonly hostHoles?: boolean;
}

/** Data is given in spans of about this size, so that the first comes before a whole disk has been mapped. */
const DATA_SPAN = 16 << 20;

/** Splits a range into what must be read and what need not be, in any layer. */
export function* spansOf(mapper: Mapper, range: Range, options?: SpanOptions): Generator<ContentSpan> {
  let held: ContentSpan | undefined;
  for (const { offset, length, kind: own, container, decodedBy, error } of rawExtents(mapper, range, options)) {
    // A hole below a cipher is stored zeros, which do not decrypt to zeros.
    const stored = decodedBy ? own : container ?? own;
    const kind = stored === "resident" || stored === "compressed" ? "data" : stored;
    if (held?.kind === kind && (kind !== "data" || held.length < DATA_SPAN)) {
      held = { ...held, length: held.length + length };
    } else {
      if (held) yield held;
      held = { offset, length, kind, error };
    }
  }
  if (held) yield held;
}
