import { expectNtError, NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { counted } from "../../../base/text/size.ts";
import type { Dialect, Item } from "./dialect.ts";
import type { Directory } from "./directory.ts";
import { Runs } from "./runs.ts";

/**
 * Adds up the clusters of the live entries while a whole volume is listed, and compares the sum with what the volume
 * has allocated. A directory sector that is wiped or out of date leaves no other trace.
 */
export class Census {
  #clusters = 0;
  /** The positions of the directories that have been met and not yet listed. The root's is 0. */
  readonly #pending = new Set([0]);

  constructor(readonly dialect: Dialect) {}

  /** Whether the entries of this directory are to be added. It is true once for each. */
  awaits(directory: Directory): boolean {
    return this.#pending.has(directory.item.position);
  }

  add(item: Item): void {
    if (item.deleted) return;
    if (item.isDirectory) this.#pending.add(item.position);
    else this.#clusters += this.dialect.table.heap.clustersFor(item.size!);
  }

  /** Call it when a directory has been listed without damage. After the last one, it gives the fault if there is one. */
  finish({ item, storage }: Directory): NtError | undefined {
    if (storage instanceof Runs) this.#clusters += storage.length;
    this.#pending.delete(item.position);
    return this.#pending.size === 0 ? this.#compare() : undefined;
  }

  #compare(): NtError | undefined {
    let first: number | undefined;
    try {
      for (const allocated of this.dialect.countsInUse()) {
        if (allocated === this.#clusters) return undefined;
        first ??= allocated;
      }
    } catch (error) {
      // Whoever needs the unreadable part of the table gets that error then.
      expectNtError(error);
      return undefined;
    }
    const surplus = first! - this.#clusters;
    const problem = surplus > 0
      ? `no directory entry accounts for ${counted(surplus, "cluster")} in use, so files may be missing or cut short`
      : `the directory entries need ${counted(-surplus, "cluster")} more than are in use, so some may be out of date`;
    return new NtError(STATUS.DISK_CORRUPT_ERROR, problem);
  }
}
