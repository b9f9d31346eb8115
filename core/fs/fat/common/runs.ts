import { NtError } from "../../../base/error/error.ts";
import { lastAtOrBefore } from "../../../base/layout/bytes.ts";
import { counted, grouped, hex } from "../../../base/text/size.ts";
import { type AllocationTable, FREE } from "./table.ts";

/** Bounds memory. The largest FAT32 file has this many fragments only if no two of its 2 KiB clusters are adjacent. */
const MAX_RUNS = 1 << 21;

/** Adjacent clusters of a file. `index` counts the file's clusters before them. */
export interface Run {
  readonly index: number;
  readonly cluster: number;
  count: number;
}

/** The clusters of a file or directory, in order. */
export class Runs {
  readonly list: Run[] = [];
  /** In clusters. */
  length = 0;
  /** Why there are fewer clusters than there should be. */
  damage: NtError | undefined;
  /** For a deleted file, why these may not be its clusters. */
  doubt: string | undefined;

  add(cluster: number, count = 1): this {
    const last = this.list.at(-1);
    if (last && last.cluster + last.count === cluster) last.count += count;
    else if (count > 0) this.list.push({ index: this.length, cluster, count });
    this.length += count;
    return this;
  }

  /** The run that holds the file's cluster number `index`, which is below `length`. */
  runAt(index: number): Run {
    const { list } = this;
    return list.length === 1 ? list[0] : list[lastAtOrBefore(list.length, (i) => list[i].index, index)];
  }

  clusterAt(index: number): number {
    const run = this.runAt(index);
    return run.cluster + index - run.index;
  }

  truncate(length: number): this {
    while (this.list.length > 0 && this.list.at(-1)!.index >= length) this.list.pop();
    const last = this.list.at(-1);
    if (last) last.count = Math.min(last.count, length - last.index);
    this.length = Math.min(this.length, length);
    return this;
  }

  /** The index of the first cluster that `test` refuses, or `length`. */
  countWhile(test: (cluster: number) => boolean): number {
    for (const { index, cluster, count } of this.list) {
      for (let i = 0; i < count; i++) if (!test(cluster + i)) return index + i;
    }
    return this.length;
  }
}

/** Cuts a chain before its first repeated cluster. After one repeat all are repeats, so the last one tells. */
function cutLoop(table: AllocationTable, runs: Runs): void {
  const last = runs.clusterAt(runs.length - 1);
  const earlier = runs.list.slice(0, -1).findLast(({ cluster, count }) => last >= cluster && last < cluster + count);
  if (!earlier) return;
  const period = runs.length - 1 - (earlier.index + last - earlier.cluster);
  const repeats = (index: number): number => Number(runs.clusterAt(index) === runs.clusterAt(index + period));
  const loopStart = lastAtOrBefore(runs.length - period, repeats, 0) + 1;
  runs.truncate(loopStart + period);
  runs.damage = table.error(runs.clusterAt(runs.length - 1), `loops back to cluster ${runs.clusterAt(loopStart)}`);
}

/**
 * Follows a chain from `first`, a cluster of the heap, for `wanted` clusters. With `toEnd`, for a directory that states
 * no size, `wanted` is only the limit. A fault ends the runs and is kept as their `damage`.
 */
export function followChain(table: AllocationTable, first: number, wanted: number, toEnd = false): Runs {
  const runs = new Runs();
  let jumpedBackTo: Set<number> | undefined;
  for (let cluster = first;;) {
    const next = table.tryEntry(cluster);
    if (next === FREE || next === table.bad) {
      runs.damage = table.error(cluster, `marks it as ${next === FREE ? "free" : "bad"}, though a chain leads to it`);
      return runs;
    }
    runs.add(cluster);
    if (runs.length >= wanted && !toEnd) break;
    if (next instanceof NtError) runs.damage = next;
    else if (!table.heap.has(next)) {
      if (next < table.bad) runs.damage = table.error(cluster, `is ${hex(next)}, which is no cluster of the volume`);
      else if (!toEnd) {
        runs.damage = table.error(
          cluster,
          `ends the chain after ${grouped(runs.length)} of ${grouped(wanted)} clusters`,
        );
      }
    } else if (runs.length >= wanted || runs.list.length >= MAX_RUNS) {
      const limit = runs.length >= wanted ? counted(wanted, "cluster") : counted(MAX_RUNS, "fragment");
      runs.damage = table.error(cluster, `continues the chain past the limit of ${limit}`);
    } else if (next <= cluster && jumpedBackTo?.has(next)) runs.add(next);
    else {
      if (next <= cluster) (jumpedBackTo ??= new Set()).add(next);
      cluster = next;
      continue;
    }
    break;
  }
  if (jumpedBackTo) cutLoop(table, runs);
  return runs;
}
