import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Extent, Mapper, Piece } from "../../base/extent/source.ts";
import { roundDown, roundUp } from "../../base/layout/bytes.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { LZNT1, LZNT1_CHUNK_SIZE } from "../../codec/decoders.ts";
import { type Attribute, ATTRIBUTE_FLAG, NON_RESIDENT, TYPE } from "./attribute.ts";
import type { ClusterStream } from "./stream.ts";

/** Windows always writes units of 2^4 clusters, and compresses only where clusters are at most 4 KiB. */
const USUAL_UNIT_SHIFT = 4;
const MAX_UNIT_SIZE = 1 << 20;

/** The size of an attribute's compression units, or 0 if it is stored plainly. */
export function compressionUnitSize(attribute: Attribute, clusterSize: number): number {
  const method = attribute.flags & ATTRIBUTE_FLAG.compressed;
  // On a directory's index the flag only tells how new files are to be stored.
  if (attribute.resident || method === 0 || attribute.type !== TYPE.DATA) return 0;
  if (method !== 1) {
    throw NON_RESIDENT.error(attribute.place, "flags", `names compression ${method}, expected 1 (LZNT1)`);
  }
  const shift = attribute.bytes[attribute.at + NON_RESIDENT.at.compressionUnit];
  if (shift === 0 && clusterSize > 4096) return 0;
  const size = clusterSize * 2 ** (shift || USUAL_UNIT_SHIFT);
  if (size > MAX_UNIT_SIZE || size < 4096) {
    throw NON_RESIDENT.error(attribute.place, "compressionUnit", `is ${shift}, expected ${USUAL_UNIT_SHIFT}`);
  }
  return size;
}

/** An LZNT1 stream. A unit with all its clusters is stored plainly, and one that ends in a hole is compressed. */
export class CompressedStream implements Mapper {
  readonly layer = "fs";
  readonly name: string;

  /** `clusters` reaches to the end of the last unit. Only bytes before `valid` may be asked for. */
  constructor(
    readonly clusters: ClusterStream,
    readonly size: number,
    readonly unitSize: number,
    readonly valid: number,
  ) {
    this.name = clusters.name;
  }

  extentAt(offset: number, length: number): Extent {
    const { clusters, unitSize } = this;
    const start = roundDown(offset, unitSize);
    const first = clusters.extentAt(start, clusters.size - start);
    // Units that lie wholly within one run are not compressed, so that run's extent serves for all of them.
    const uniformEnd = start + roundDown(first.length, unitSize);
    if (uniformEnd > start) return clusters.extentAt(offset, Math.min(length, uniformEnd - offset));

    const end = start + unitSize;
    length = Math.min(length, end - offset);
    const pieces: Piece[] = [];
    let hasHole = false;
    for (let at = start; at < end;) {
      const extent = clusters.extentAt(at, end - at);
      if (extent.kind === "unreadable") return { ...extent, length };
      if (extent.kind !== "data") hasHole = true;
      else if (!hasHole) pieces.push(extent);
      else {
        const message = `the compression unit at byte ${start} of ${this.name} has clusters after its hole`;
        return { kind: "unreadable", length, error: new NtError(STATUS.FILE_CORRUPT_ERROR, message) };
      }
      at += extent.length;
    }
    if (!hasHole || pieces.length === 0) return clusters.extentAt(offset, length);
    const note = tracer && `LZNT1 unit ${start / unitSize}`;
    // What follows the last chunk with valid data need not be a chunk or an end mark, so it is not decoded.
    const size = Math.min(unitSize, roundUp(this.valid - start, LZNT1_CHUNK_SIZE));
    return { kind: "compressed", length, unit: { codec: LZNT1, size, pieces }, skip: offset - start, note };
  }
}
