import { NtError } from "../../../base/error/error.ts";
import { loss, notice } from "../../../base/error/finding.ts";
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
  /** Set where the chain goes on past the size that the directory entry gives. */
  surplus: NtError | undefined;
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

  /** Whether it begins with all the clusters of `other`. */
  startsWith(other: Runs): boolean {
    return other.list.every(({ cluster, count }, i) =>
      this.list[i]?.cluster === cluster &&
      (this.list[i].count === count || (this.list[i].count > count && i === other.list.length - 1))
    );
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

/** Cuts a chain before its first repeated cluster. Once a cluster repeats, all later ones do, so checking the last is enough. */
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
    if (runs.length >= wanted && !toEnd) {
      if (typeof next === "number" && table.heap.has(next)) {
        runs.surplus = table.error(cluster, "continues a chain past the size in its directory entry");
      }
      break;
    }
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

/**
 * {@linkcode followChain} for a live file or directory, checked against the second FAT. Windows reads the first, so the
 * second is taken only where it gives a sound chain and the first gives less.
 */
export function followMirroredChain(table: AllocationTable, first: number, wanted: number, toEnd: boolean): Runs {
  const before = table.disagreements;
  const own = followChain(table, first, wanted, toEnd);
  if (table.disagreements === before) return own;
  const other = followChain(table.mirror!, first, wanted, toEnd);
  const about = `the FATs differ in the chain from cluster ${first}`;
  if (other.damage || (!own.damage && own.startsWith(other))) {
    if (!own.damage) table.report(notice(`${about}; using the first, which is whole`));
    return own;
  }
  if (own.damage || other.startsWith(own)) {
    // A chain that fits a stated size is vouched for by that size. Nothing vouches for a directory's.
    table.report((toEnd ? loss : notice)(`${about}; using the second, as the first ends early`));
    return other;
  }
  table.report(loss(`${about}, and either may be the newer; using the first, as Windows does`));
  return own;
}
