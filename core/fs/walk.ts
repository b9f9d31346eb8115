import { expectNtError, inContext, NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Entry, FileSystem, ListOptions } from "./filesystem.ts";
import { formatPath, type Located } from "./path.ts";

/** Windows paths end at 32,767 units, so this depth is out of its reach. */
const MAX_DEPTH = 16384;

/** An entry met on a walk. */
export interface Walked {
  readonly entry: Entry;
  /** As output spells it. */
  readonly path: string;
  /** The directory it is in, or undefined for where the walk started. */
  readonly parent: Walked | undefined;
}

export interface WalkOptions extends ListOptions {
  /** Whether to go into a directory. Links are never followed. */
  readonly descend: (directory: Walked) => boolean;
  /** Whether most of the volume will be visited. */
  readonly wholeVolume: boolean;
  /** Order each directory by name, which costs time. */
  readonly sorted?: boolean;
}

export function compareNames(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** By name without regard to case, as Windows lists them; then live before deleted. */
export function sortEntries(entries: Iterable<Entry>): Entry[] {
  const keyed = Array.from(entries, (entry) => ({ entry, key: entry.name.toUpperCase() }));
  keyed.sort(({ entry: a, key: aKey }, { entry: b, key: bKey }) =>
    compareNames(aKey, bKey) || compareNames(a.name, b.name) || Number(a.deleted) - Number(b.deleted) || a.id - b.id
  );
  return keyed.map((each) => each.entry);
}

export function startOfWalk({ entry, names }: Located): Walked {
  return { entry, path: formatPath(names), parent: undefined };
}

/** Everything under a directory, each directory before what it holds. */
export function* walk(fs: FileSystem, start: Walked, options: WalkOptions): Generator<Walked> {
  const list = fs.lister(options, options.wholeVolume);
  const report = (directory: Walked, error: NtError): void => {
    const placed = inContext(`directory ${directory.path}`, error);
    if (!options.onDamage) throw placed;
    options.onDamage(placed);
  };
  const entered = new Set<number>();
  const stack: { directory: Walked; prefix: string; entries: Iterator<Entry> }[] = [];
  const enter = (directory: Walked): void => {
    const { entry, path } = directory;
    // A deleted directory may rightly share its clusters with a live one, so each kind is counted apart.
    const key = entry.location * 2 + Number(entry.deleted);
    if (entered.has(key) || stack.length >= MAX_DEPTH) {
      if (entry.deleted) return;
      return report(directory, new NtError(STATUS.FILE_CORRUPT_ERROR, "it was met before: the tree has a loop"));
    }
    entered.add(key);
    try {
      const entries = options.sorted ? sortEntries(list(entry)) : list(entry);
      stack.push({ directory, prefix: path === "/" ? path : `${path}/`, entries: entries[Symbol.iterator]() });
    } catch (error) {
      report(directory, expectNtError(error));
    }
  };
  enter(start);
  while (stack.length > 0) {
    const { directory, prefix, entries } = stack[stack.length - 1];
    let entry: Entry | undefined;
    try {
      entry = entries.next().value;
    } catch (error) {
      report(directory, expectNtError(error));
    }
    if (!entry) {
      stack.pop();
      continue;
    }
    const walked = { entry, path: prefix + entry.name, parent: directory };
    yield walked;
    if (entry.isDirectory && !entry.link && options.descend(walked)) enter(walked);
  }
}
