// Files are closed and opened again during a run, and each worker opens its own. A stamp shows that they are the same.
import type { FileStatus } from "./runtime.ts";

export interface FileStamp {
  /** The size and time of modification of a file, or the number of a device. */
  readonly content: string;
  readonly inode: string;
  /** The change time, unless it is so recent that a further change could get the same. */
  readonly changed: number | undefined;
}

/** Deno gives the change time in whole seconds, and the clock behind it advances in steps of up to 16 ms. */
const CLOCK_TICK_MILLISECONDS = 1020;

export function stampOf({ isFile, size, mtime, ctime, dev, ino, rdev }: FileStatus): FileStamp {
  if (!isFile) return { content: `device ${rdev}`, inode: "", changed: undefined };
  const changed = ctime && Math.abs(Date.now() - ctime.getTime()) > CLOCK_TICK_MILLISECONDS
    ? ctime.getTime()
    : undefined;
  return { content: `${size} ${mtime?.getTime()}`, inode: `${dev} ${ino}`, changed };
}

/**
 * A file that is put in another's place has a new inode number and a new change time. Either alone is harmless: exFAT,
 * FAT and some network drivers make up a new number whenever a file returns to the cache, and chmod sets the time.
 */
export function isSameFile(before: FileStamp, now: FileStamp): boolean {
  if (before.content !== now.content) return false;
  return before.inode === now.inode || (before.changed !== undefined && before.changed === now.changed);
}
