import { expectNtError, type NtError } from "../../base/error/error.ts";
import { lastAtOrBefore, u16, u64 } from "../../base/layout/bytes.ts";
import { type Attribute, NON_RESIDENT, typeName } from "./attribute.ts";

/** Stands in place of a hole's cluster number. It cannot be 0, since cluster 0 holds the boot sector. */
export const HOLE = -1;

/** Clusters of a file (from `vcn`) that lie together on the volume (from `lcn`), or nowhere. */
export interface Run {
  readonly vcn: number;
  readonly lcn: number;
  readonly count: number;
  /** Set where the clusters cannot be found. */
  readonly error?: NtError;
}

/** Where a non-resident attribute lies. */
type Header = Pick<Attribute, "bytes" | "at" | "end">;

function signedAt(bytes: Uint8Array, at: number, size: number): number {
  let value = bytes[at + size - 1] << 24 >> 24;
  for (let i = size - 2; i >= 0; i--) value = value * 256 + bytes[at + i];
  return value;
}

/** The cluster at which the first run starts. Nothing is checked, so it must not be used to read content. */
export function firstCluster({ bytes, at, end }: Header): number | undefined {
  const run = at + u16(bytes, at + NON_RESIDENT.at.runsOffset);
  const deltaAt = run + 1 + (bytes[run] & 15);
  const deltaSize = bytes[run] >> 4;
  return deltaSize > 0 && deltaAt + deltaSize <= end ? signedAt(bytes, deltaAt, deltaSize) : undefined;
}

/** The length of an attribute's only run. It is 0 for a hole, for several runs, and for any that `RunList` would doubt. */
export function lengthOfSoleRun(attribute: Header, clusterCount: number): number {
  const { bytes, at, end } = attribute;
  const lcn = firstCluster(attribute);
  const run = at + u16(bytes, at + NON_RESIDENT.at.runsOffset);
  const countSize = bytes[run] & 15;
  const next = run + 1 + countSize + (bytes[run] >> 4);
  if (lcn === undefined || lcn < 0 || run < at + NON_RESIDENT.size || next >= end || bytes[next] !== 0) return 0;
  if (countSize === 0 || countSize > 8 || bytes[run] >> 4 > 8) return 0;
  const count = signedAt(bytes, run + 1, countSize);
  return count === u64(bytes, at + NON_RESIDENT.at.lastVcn) + 1 && lcn + count <= clusterCount ? count : 0;
}

/** Decodes the runs of one attribute header, giving each with the bytes that encode it. */
export function decodeRuns(attribute: Attribute, visit: (run: Run, at: number, length: number) => void): void {
  const { bytes, end } = attribute;
  let at = attribute.at + u16(bytes, attribute.at + NON_RESIDENT.at.runsOffset);
  if (at < attribute.at + NON_RESIDENT.size || at > end) throw badRuns(attribute, "that lie outside the attribute");
  let vcn = attribute.firstVcn;
  let lcn = 0;
  while (at < end && bytes[at] !== 0) {
    const countSize = bytes[at] & 15;
    const deltaSize = bytes[at] >> 4;
    const length = 1 + countSize + deltaSize;
    if (countSize === 0 || countSize > 8 || deltaSize > 8 || at + length > end) {
      throw badRuns(attribute, `with the impossible header byte 0x${bytes[at].toString(16)}`);
    }
    let count = 0;
    for (let i = countSize; i > 0; i--) count = count * 256 + bytes[at + i];
    // chkdsk accepts an empty run if it is a hole.
    if ((count === 0 && deltaSize > 0) || !Number.isSafeInteger(vcn + count)) {
      throw badRuns(attribute, `with a length of ${count}`);
    }
    if (deltaSize > 0) {
      lcn += signedAt(bytes, at + 1 + countSize, deltaSize);
      // Windows NT 4 writes a hole as a run that starts at cluster -1, and counts the next run from there.
      if (lcn < HOLE) throw badRuns(attribute, "that start before the volume");
    }
    if (count > 0) visit({ vcn, lcn: deltaSize === 0 ? HOLE : lcn, count }, at, length);
    vcn += count;
    at += length;
  }
  // A wrong length would shift every later run, so none of them is trusted unless they add up.
  const lastVcn = u64(bytes, attribute.at + NON_RESIDENT.at.lastVcn);
  if (vcn > attribute.firstVcn && vcn !== lastVcn + 1) {
    throw NON_RESIDENT.error(attribute.place, "lastVcn", `is ${lastVcn}, but the runs end at ${vcn - 1}`);
  }
}

function badRuns(attribute: Attribute, problem: string): NtError {
  return NON_RESIDENT.error(attribute.place, "runsOffset", `leads to runs of ${typeName(attribute.type)} ${problem}`);
}

/** All the runs of an attribute, in order and without gaps. */
export class RunList {
  readonly runs: Run[] = [];
  readonly #first: Attribute;
  #end = 0;
  /** Why clusters are missing, where that is known. */
  #loss: NtError | undefined;

  /** `headers` are in order of first cluster. `loss` is why some may be missing. */
  constructor(headers: readonly Attribute[], clusterCount: number, loss?: NtError) {
    this.#first = headers[0];
    this.#loss = loss;
    for (const header of headers) {
      const kept = this.runs.length;
      const keptEnd = this.#end;
      try {
        if (header.resident || header.firstVcn < keptEnd) throw badRuns(header, "that overlap earlier ones");
        decodeRuns(header, (run) => this.#add(header, run, clusterCount));
      } catch (error) {
        this.#loss = expectNtError(error);
        // Of two headers for the same clusters, nothing says which is right.
        this.runs.length = header.firstVcn < keptEnd ? 0 : kept;
        this.#end = header.firstVcn < keptEnd ? 0 : keptEnd;
      }
    }
  }

  #add(header: Attribute, run: Run, clusterCount: number): void {
    if (run.vcn > this.#end) this.runs.push(this.#missing(this.#end, run.vcn - this.#end));
    const outside = run.lcn !== HOLE && run.lcn + run.count > clusterCount;
    const problem = outside && `that reach cluster ${run.lcn + run.count - 1} of a volume with ${clusterCount}`;
    this.runs.push(problem ? { ...run, lcn: HOLE, error: badRuns(header, problem) } : run);
    this.#end = run.vcn + run.count;
  }

  #missing(vcn: number, count: number): Run {
    return { vcn, lcn: HOLE, count, error: this.#loss ?? badRuns(this.#first, `that do not map its cluster ${vcn}`) };
  }

  /** Whether each of the first `count` clusters can be found. */
  covers(count: number): boolean {
    return this.#end >= count && this.runs.every((run) => !run.error);
  }

  /** The run that holds cluster `vcn` of the file. Past the last run, it is one of infinite length that has an error. */
  find(vcn: number): Run {
    const { runs } = this;
    if (vcn >= this.#end) return this.#missing(this.#end, Infinity);
    return runs.length === 1 ? runs[0] : runs[lastAtOrBefore(runs.length, (i) => runs[i].vcn, vcn)];
  }
}
