import type { Extent, Mapper } from "../../base/extent/source.ts";
import { tracer } from "../../base/trace/tracer.ts";
import type { Attribute } from "./attribute.ts";
import { HOLE, type RunList } from "./runlist.ts";

/** Content kept inside its record. */
export class ResidentStream implements Mapper {
  readonly layer = "fs";
  readonly size: number;

  constructor(readonly name: string, readonly attribute: Attribute) {
    this.size = attribute.size;
  }

  extentAt(offset: number, length: number): Extent {
    const { record, bytes, valueAt } = this.attribute;
    const at = valueAt + offset;
    return {
      kind: "resident",
      length,
      bytes: bytes.subarray(at, at + length),
      source: record.source,
      offset: record.offset + at - record.at,
      note: "stored inside the MFT record",
    };
  }
}

/** The clusters of an attribute, as they are stored. */
export class ClusterStream implements Mapper {
  readonly layer = "fs";

  constructor(
    readonly name: string,
    readonly size: number,
    readonly runs: RunList,
    readonly volume: Mapper,
    readonly clusterSize: number,
  ) {}

  extentAt(offset: number, length: number): Extent {
    const { clusterSize } = this;
    const vcn = Math.floor(offset / clusterSize);
    const run = this.runs.find(vcn);
    const into = offset - run.vcn * clusterSize;
    length = Math.min(length, run.count * clusterSize - into);
    if (run.error) return { kind: "unreadable", length, error: run.error };
    if (run.lcn === HOLE) return { kind: "hole", length, note: "sparse: no clusters are allocated" };
    const note = tracer && `file cluster ${vcn} is volume cluster ${run.lcn + vcn - run.vcn}`;
    return { kind: "data", length, source: this.volume, offset: run.lcn * clusterSize + into, note };
  }
}

/** Gives zeros from the valid data length to the end of the file. Slack beyond that end is left as it is. */
export class ValidLengthStream implements Mapper {
  readonly layer = "fs";
  readonly name: string;
  readonly size: number;

  constructor(readonly stored: Mapper, readonly runs: ClusterStream, readonly valid: number, readonly end: number) {
    this.name = stored.name;
    this.size = stored.size;
  }

  extentAt(offset: number, length: number): Extent {
    if (offset < this.valid) return this.stored.extentAt(offset, Math.min(length, this.valid - offset));
    if (offset >= this.end) return this.stored.extentAt(offset, length);
    // The runs are still asked, so that a damaged size cannot pass as endless zeros.
    const extent = this.runs.extentAt(offset, Math.min(length, this.end - offset));
    if (extent.kind !== "data") return extent;
    return { kind: "uninitialized", length: extent.length, note: "past the valid data length" };
  }
}
