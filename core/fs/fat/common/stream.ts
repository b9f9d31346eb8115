import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import type { Extent, Mapper } from "../../../base/extent/source.ts";
import { tracer } from "../../../base/trace/tracer.ts";
import type { Heap } from "./heap.ts";
import type { Runs } from "./runs.ts";

/** The bytes of a file. Those from `zerosFrom` up to `zerosTo` were never written, and read as zeros. */
export class ClusterStream implements Mapper {
  readonly layer = "fs";

  constructor(
    readonly name: string,
    readonly heap: Heap,
    readonly runs: Runs,
    readonly size: number,
    readonly zerosFrom: number = size,
    readonly zerosTo: number = size,
  ) {}

  extentAt(offset: number, length: number): Extent {
    const { heap, runs, zerosFrom, zerosTo } = this;
    const index = Math.floor(offset / heap.clusterSize);
    if (index >= runs.length) {
      const error = runs.damage ?? new NtError(STATUS.FILE_CORRUPT_ERROR, `${this.name} has no cluster ${index}`);
      return { kind: "unreadable", length, error };
    }
    if (offset >= zerosFrom && offset < zerosTo) {
      const end = Math.min(zerosTo, runs.length * heap.clusterSize);
      return { kind: "uninitialized", length: Math.min(length, end - offset), note: "past the valid data length" };
    }
    const run = runs.runAt(index);
    const within = offset - run.index * heap.clusterSize;
    const beforeZeros = offset < zerosFrom && zerosFrom < zerosTo ? zerosFrom - offset : length;
    return {
      kind: "data",
      source: heap.volume,
      offset: heap.offsetOf(run.cluster) + within,
      length: Math.min(length, beforeZeros, run.count * heap.clusterSize - within),
      note: tracer && `cluster ${run.cluster + index - run.index}, in a run of ${run.count} from ${run.cluster}`,
    };
  }
}
