import type { Range } from "../../../base/error/error.ts";
import type { Mapper } from "../../../base/extent/source.ts";

export const FIRST_CLUSTER = 2;

/** The part of a volume that is divided into clusters. */
export class Heap {
  constructor(readonly volume: Mapper, readonly offset: number, readonly clusterSize: number, readonly count: number) {}

  get size(): number {
    return this.count * this.clusterSize;
  }

  /** How many clusters the volume has room for. It bounds work, since a boot sector can claim any number. */
  get present(): number {
    return Math.min(this.count, this.clustersFor(this.volume.size));
  }

  /** The number after the last cluster. */
  get end(): number {
    return FIRST_CLUSTER + this.count;
  }

  has(cluster: number): boolean {
    return cluster >= FIRST_CLUSTER && cluster < this.end;
  }

  offsetOf(cluster: number): number {
    return this.offset + (cluster - FIRST_CLUSTER) * this.clusterSize;
  }

  /** For annotations, where a field may hold no cluster at all. */
  targetOf(cluster: number): number | undefined {
    return this.has(cluster) ? this.offsetOf(cluster) : undefined;
  }

  clusterAt(offset: number): number {
    return FIRST_CLUSTER + Math.floor((offset - this.offset) / this.clusterSize);
  }

  clustersFor(size: number): number {
    return Math.ceil(size / this.clusterSize);
  }

  /** The spans of free clusters that overlap `range`, clipped to it. */
  *freeRanges(range: Range, isFree: (cluster: number) => boolean): Generator<Range> {
    const from = Math.max(range.offset, this.offset);
    const to = Math.min(range.offset + range.length, this.offset + this.size, this.volume.size);
    if (from >= to) return;
    const last = this.clusterAt(to - 1);
    for (let cluster = this.clusterAt(from); cluster <= last; cluster++) {
      if (!isFree(cluster)) continue;
      const offset = Math.max(from, this.offsetOf(cluster));
      while (cluster < last && isFree(cluster + 1)) cluster++;
      yield { offset, length: Math.min(to, this.offsetOf(cluster + 1)) - offset };
    }
  }
}
