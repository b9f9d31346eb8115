import { expectNtError, inContext, NtError } from "../error/error.ts";
import { STATUS } from "../error/status.ts";
import { roundDown, roundUp } from "../layout/bytes.ts";
import { grouped, hex } from "../text/size.ts";
import { tracer } from "../trace/tracer.ts";
import { describePosition } from "./position.ts";
import type { DataExtent, Extent, Mapper, Source, Unit } from "./source.ts";
import { bufferForUnit, recallUnit, rememberUnit } from "./unit_cache.ts";

/** The error for bytes that an upper layer refers to but `source` does not have. */
export function missingEnd(source: Source, offset: number): NtError {
  const known = source.layer === "host" ? undefined : source.pastEnd;
  const cause = source.layer === "fs" ? "" : `; ${known?.cause ?? "the image may be cut short"}`;
  const message = `byte ${hex(offset)} lies past the end of ${source.name}, which has ${grouped(source.size)} bytes`;
  return new NtError(STATUS.NONEXISTENT_SECTOR, message + cause, known?.remedy);
}

/**
 * Turns extents into bytes: the only code that does. Fills all of `target` from `offset`, or throws an NtError whose
 * `range` is the first span of `source` that cannot be read. `direct` bypasses the host's cache where possible.
 */
export function readInto(source: Source, offset: number, target: Uint8Array, direct = false): void {
  const available = offset >= 0 ? Math.max(0, source.size - offset) : 0;
  if (target.length > available) {
    if (available > 0) readInto(source, offset, target.subarray(0, available), direct);
    const error = missingEnd(source, offset + available);
    error.range = { offset: offset + available, length: target.length - available };
    throw error;
  }
  if (source.layer === "host") return source.read(offset, target, direct);
  for (let done = 0; done < target.length;) {
    done += readExtent(source, offset + done, done === 0 ? target : target.subarray(done), direct);
  }
}

/** Reads into a new buffer. The caller has bounded `length`. */
export function readBytes(source: Source, offset: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  readInto(source, offset, bytes);
  return bytes;
}

/** Reads a structure for a parser. `what` names it in traces and in errors. */
export function readMetadata(
  layer: Mapper["layer"],
  what: string,
  source: Source,
  offset: number,
  target: Uint8Array,
): Uint8Array {
  const span = tracer?.begin(layer, "metadata", offset, target.length, { name: what });
  try {
    readInto(source, offset, target);
    return target;
  } catch (error) {
    const failure = inContext(`cannot read ${what}`, expectNtError(error));
    // The range was one of the metadata, and would be mistaken for one of the data it describes.
    failure.range = undefined;
    throw failure;
  } finally {
    tracer?.end(span);
  }
}

/** The extent at `offset`, with a mapper's failure turned into an `unreadable` one. */
export function checkedExtentAt(mapper: Mapper, offset: number, length: number): Extent {
  let extent: Extent;
  try {
    extent = mapper.extentAt(offset, length);
  } catch (error) {
    return { kind: "unreadable", length, error: expectNtError(error) };
  }
  if (!(extent.length > 0 && extent.length <= length)) {
    throw new Error(`${mapper.name} mapped ${extent.length} bytes of the ${length} at ${offset}`);
  }
  return extent;
}

/** Reads the first extent of a range and gives its length. */
function readExtent(mapper: Mapper, offset: number, rest: Uint8Array, direct: boolean): number {
  const span = tracer?.begin(mapper.layer, "map", offset, rest.length, { name: mapper.name });
  const extent = checkedExtentAt(mapper, offset, rest.length);
  if (span) {
    span.op = extent.kind;
    span.length = extent.length;
    span.note = extent.note;
    if (extent.kind === "data" || extent.kind === "resident") span.lowerOffset = extent.offset;
  }
  try {
    fill(mapper, extent, extent.length === rest.length ? rest : rest.subarray(0, extent.length), direct);
    return extent.length;
  } catch (caught) {
    const error = failureAt(offset, extent, expectNtError(caught));
    if (span) span.error = error.message;
    throw error;
  } finally {
    tracer?.end(span);
  }
}

/** The failure of an extent that starts at `offset`. It is a copy, since a mapper may hand out one error many times. */
function failureAt(offset: number, extent: Extent, { status, message, remedy, range }: NtError): NtError {
  const error = new NtError(status, message, remedy);
  error.range = extent.kind === "data" && (!extent.through || extent.through.unit.codec.sectorSize) && range
    ? { offset: offset + range.offset - extent.offset, length: range.length }
    : { offset, length: extent.length };
  return error;
}

/** Reads an extent, and takes each span that fails from its fallback. A failure's range counts as the extent's does. */
function readWithFallback(mapper: Mapper, extent: DataExtent, target: Uint8Array, direct: boolean): void {
  for (let done = 0; done < target.length;) {
    try {
      return readInto(extent.source, extent.offset + done, target.subarray(done), direct);
    } catch (caught) {
      const error = expectNtError(caught);
      if (!error.range) throw error;
      const start = Math.max(done, error.range.offset - extent.offset);
      const end = Math.min(target.length, error.range.offset + error.range.length - extent.offset);
      if (end <= start) throw error;
      // A failed read promises nothing of its buffer.
      readInto(extent.source, extent.offset + done, target.subarray(done, start), direct);
      for (done = start; done < end;) {
        const spare = extent.fallback!(done, end - done, error);
        const span = tracer?.begin(mapper.layer, "fallback", done, spare.length, {
          name: mapper.name,
          note: spare.note,
        });
        try {
          fill(mapper, spare, target.subarray(done, done + spare.length), direct);
        } catch (caught) {
          throw failureAt(extent.offset + done, spare, expectNtError(caught));
        } finally {
          tracer?.end(span);
        }
        done += spare.length;
      }
    }
  }
}

function fill(mapper: Mapper, extent: Extent, target: Uint8Array, direct: boolean): void {
  switch (extent.kind) {
    case "data":
      if (extent.through) return readUnit(mapper, extent.through.unit, extent.through.skip, target, direct);
      return extent.fallback
        ? readWithFallback(mapper, extent, target, direct)
        : readInto(extent.source, extent.offset, target, direct);
    case "compressed":
      return readUnit(mapper, extent.unit, extent.skip, target, direct);
    case "resident":
      return target.set(extent.bytes);
    case "hole":
    case "uninitialized":
      return void target.fill(0);
    case "unreadable":
      throw extent.error;
  }
}

function readUnit(mapper: Mapper, unit: Unit, skip: number, target: Uint8Array, direct: boolean): void {
  if (skip + target.length > unit.size) throw new Error(`${mapper.name} mapped past the end of a unit`);
  if (unit.codec.sectorSize) return readSectors(mapper, unit, skip, target, direct);
  if (target.length === unit.size) return decodeUnit(mapper, unit, target, direct);
  let bytes = direct ? undefined : recallUnit(unit);
  if (bytes) {
    tracer?.mark("cache", "hit", skip, target.length, { note: `${unit.codec.name} unit already decoded` });
  } else {
    bytes = bufferForUnit(unit.size);
    decodeUnit(mapper, unit, bytes, direct);
    rememberUnit(unit, bytes);
  }
  target.set(bytes.subarray(skip, skip + target.length));
}

/** Reads part of a unit of sectors, which has one piece. A failure's range is the sectors that it spoils. */
function readSectors(mapper: Mapper, unit: Unit, skip: number, target: Uint8Array, direct: boolean): void {
  const { codec, position = 0, pieces: [{ source, offset }] } = unit;
  const sectorSize = codec.sectorSize!;
  for (let done = 0; done < target.length;) {
    const within = (skip + done) % sectorSize;
    const start = skip + done - within;
    const whole = within === 0 ? roundDown(target.length - done, sectorSize) : 0;
    const sectors = whole > 0 ? target.subarray(done, done + whole) : new Uint8Array(sectorSize);
    try {
      readInto(source, offset + start, sectors, direct);
    } catch (caught) {
      const { status, message, remedy, range } = expectNtError(caught);
      const error = new NtError(status, message, remedy);
      if (range) {
        const from = Math.max(skip, roundDown(range.offset - offset, sectorSize));
        const to = Math.min(skip + target.length, roundUp(range.offset + range.length - offset, sectorSize));
        error.range = { offset: offset + from, length: to - from };
      }
      throw error;
    }
    const span = tracer?.begin(mapper.layer, "decrypt", position + start, sectors.length, { name: codec.name });
    codec.decode(sectors, sectors, position + start);
    tracer?.end(span);
    if (whole === 0) target.set(sectors.subarray(within, within + target.length - done), done);
    done += sectors.length - within;
  }
}

/** Buffers for stored bytes. A stack, since a compressed file may lie in a compressed container. */
const spareInputs: Uint8Array[] = [];

function decodeUnit(mapper: Mapper, unit: Unit, output: Uint8Array, direct: boolean): void {
  let stored = 0;
  for (const piece of unit.pieces) stored += piece.length;
  let input = spareInputs.pop();
  if (!input || input.length < stored) input = new Uint8Array(Math.max(stored, 1 << 17));
  try {
    let filled = 0;
    for (const piece of unit.pieces) {
      readInto(piece.source, piece.offset, input.subarray(filled, filled += piece.length), direct);
    }
    const span = tracer?.begin(mapper.layer, "decode", 0, unit.size, {
      name: unit.codec.name,
      note: `from ${grouped(stored)} stored bytes`,
    });
    try {
      unit.codec.decode(input.subarray(0, stored), output, unit.position);
    } catch (error) {
      throw inContext(`${unit.codec.name} unit at ${describePosition(unit.pieces[0])}`, expectNtError(error));
    } finally {
      tracer?.end(span);
    }
  } finally {
    spareInputs.push(input);
  }
}
