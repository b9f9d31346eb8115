// Finding a file by its path as people type it or as listings print it, or by its record.
import { expectNtError, NtError } from "../base/error/error.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { addIfNew } from "../base/sets.ts";
import { unescapeText } from "../base/text/escape.ts";
import { tracer } from "../base/trace/tracer.ts";
import type { Entry, FileSystem, Lister } from "../fs/filesystem.ts";
import { findStream, formatPath, type Located, type ResolveOptions, resolvePath, splitStream } from "../fs/path.ts";
import type { Volume } from "../volume/volume.ts";

/** The statuses of a path that leads nowhere. */
export const ABSENT: readonly number[] = [STATUS.OBJECT_NAME_NOT_FOUND, STATUS.OBJECT_PATH_NOT_FOUND];

/** A stream of a file or directory; "" is the unnamed one. */
export interface FoundFile extends Located {
  readonly stream: string;
}

/** A path without the `\\?\`, `\??\` or drive letter that people put before it. */
export function withoutDrive(path: string): string {
  return path.replace(/^(?:[\\/]{2}[?.][\\/]|\\\?\?\\)?[a-z]:(?=[\\/]|$)/i, "");
}

/** Advice for a path that was not found, if it looks as though a shell has eaten its backslashes. */
export function hintForPath(typed: string): string | undefined {
  if (!/^[a-z]:[^\\/]+$/i.test(typed)) return undefined;
  return `if the shell took the backslashes out, put the path in single quotes: '${typed.slice(0, 2)}\\folder\\name'`;
}

/** One way to take what was typed. */
interface Reading {
  readonly names: readonly string[];
  readonly stream: string;
}

/** Ends a path whose last name is to be taken as it stands, whatever colons or slashes it holds. */
const UNNAMED_STREAM = "::$DATA";

/** The last name as `file:stream`, the Windows way; then as a whole; then, as other systems allow, split at any colon. */
function* readingsOfLastName(names: readonly string[]): Generator<Reading> {
  const last = names.at(-1) ?? "";
  const reading = (name: string, stream: string): Reading => (
    { names: [...names.slice(0, -1), name].filter((each) => each !== ""), stream }
  );
  const split = last.includes(":") ? splitStream(last) : undefined;
  if (split) yield reading(split.name, split.stream);
  yield { names, stream: "" };
  for (const { index } of split ? [] : last.matchAll(/:(?=.)/gs)) {
    yield reading(last.slice(0, index), last.slice(index + 1));
  }
}

/** A damaged or crafted name may hold slashes. The longest last name comes first. */
function* readingsWithSlashes(parts: readonly string[]): Generator<Reading> {
  for (let count = 0; count < parts.length; count++) {
    yield { names: [...parts.slice(0, count), parts.slice(count).join("/")], stream: "" };
  }
}

/**
 * Listings start a path with a slash and use no other separator, since a name written by another system may hold a
 * backslash. So such a path is first taken as listings mean it, and any other first as Windows does.
 */
function* readingsOf(typed: string, escaped: boolean): Generator<Reading> {
  const path = withoutDrive(typed);
  const split = (text: string, separator: string | RegExp): string[] => text.split(separator).filter((name) => name);
  const asListed = (text: string): string[][] => {
    const names = split(text, "/");
    return escaped ? [names.map(unescapeText), names] : [names, names.map(unescapeText)];
  };
  if (typed.startsWith("/") && typed.endsWith(UNNAMED_STREAM)) {
    for (const names of asListed(path.slice(0, -UNNAMED_STREAM.length))) yield* readingsWithSlashes(names);
  }
  const asWindows = split(path, /[\\/]/);
  for (const names of typed.startsWith("/") ? [...asListed(path), asWindows] : [asWindows, ...asListed(path)]) {
    yield* readingsOfLastName(names);
  }
  for (const names of asListed(path)) yield* readingsWithSlashes(names);
}

export interface FindOptions {
  /** Whether a link in the last place is followed. */
  readonly follow: boolean;
  /** Prefer deleted entries. It scans the volume, as they are in no index. */
  readonly deleted?: boolean;
  /** Whether `\x1b` is first taken for an escape, as in the command line's text. The default is true. */
  readonly escaped?: boolean;
}

/** Finds a path as people type it: with either slash, a drive letter, a stream, 8.3 names, in any letter case. */
export function findFile(volume: Volume, typed: string, { follow, deleted, escaped = true }: FindOptions): FoundFile {
  const span = tracer?.begin("fs", "lookup", 0, 0, { name: typed });
  try {
    const { fs, report } = volume;
    const errors: NtError[] = [];
    const tried = new Set<string>();
    const list = deleted ? fs.lister({ deleted: true, onDamage: () => {} }, true) : undefined;
    for (const { names, stream } of readingsOf(typed, escaped)) {
      if (!addIfNew(tried, JSON.stringify([names, stream]))) continue;
      try {
        const options = { followLast: follow, report, lookup: list && lookupWithDeleted(fs, list, names.at(-1)) };
        return withStream(fs, namedWithDots(fs, names, options) ?? resolvePath(fs, names, options), stream);
      } catch (caught) {
        const error = expectNtError(caught);
        // That no name has a slash or backslash in it is no news.
        const isOdd = names.some((name) => /[\\/]/.test(name));
        if (!isOdd || !ABSENT.includes(error.status)) errors.push(error);
      }
    }
    throw errors[0];
  } finally {
    tracer?.end(span);
  }
}

/** An entry that is really named `.` or `..`, in the last place. */
function namedWithDots(fs: FileSystem, names: readonly string[], options: ResolveOptions): Located | undefined {
  const last = names.at(-1);
  if (last !== "." && last !== "..") return undefined;
  const parent = resolvePath(fs, names.slice(0, -1), { ...options, followLast: true });
  const entry = parent.entry.isDirectory ? fs.lookup(parent.entry, last) : undefined;
  return entry && entry.id !== fs.rootId ? { entry, names: [...parent.names, last] } : undefined;
}

/** The path to print for a live file. Where its own would open another file or a stream, `::$DATA` is added. */
export function unambiguousPath(volume: Volume, path: string, { id, name, deleted }: Entry): string {
  if (deleted || !/[:/]/.test(name)) return path;
  try {
    const { entry, stream } = findFile(volume, path, { follow: false, escaped: false });
    return entry.id === id && stream === "" ? path : path + UNNAMED_STREAM;
  } catch (error) {
    expectNtError(error);
    return path;
  }
}

function lookupWithDeleted(
  fs: FileSystem,
  list: Lister,
  last: string | undefined,
): (directory: Entry, name: string) => Entry | undefined {
  return (directory, name) => {
    const folded = fs.foldCase(name);
    const matches = [...list(directory)].filter((entry) => fs.foldCase(entry.name) === folded);
    const wanted = matches.filter((entry) => entry.deleted === (name === last));
    const best = wanted.length > 0 ? wanted : matches;
    const exact = best.filter((entry) => entry.name === name);
    const found = exact.length > 0 ? exact : best;
    if (found.length <= 1) return found[0] ?? (directory.deleted ? undefined : fs.lookup(directory, name));
    const records = found.map((entry) => entry.id).join(", ");
    throw new NtError(
      STATUS.OBJECT_NAME_COLLISION,
      `${found.length} entries are named "${name}"`,
      `choose with ${option("record")}: ${records}`,
    );
  };
}

/** Finds a file by its record, deleted or not. */
export function findRecord({ fs }: Volume, record: number, stream = ""): FoundFile {
  return withStream(fs, { entry: fs.entry(record), names: fs.pathOf(record) }, stream);
}

/** Finds the file of a listing's row. The row's path or names say which of its hard links is meant. */
export function findRow(
  volume: Volume,
  { record, stream, path, names }: { record: number; stream?: string; path?: string; names?: readonly string[] },
): FoundFile {
  const found = findRecord(volume, record, stream);
  if (names) return { ...found, names: [...names] };
  if (path === undefined || found.entry.linkCount < 2) return found;
  try {
    const named = findFile(volume, path, { follow: false, escaped: false });
    return named.entry.id === record && named.stream === found.stream ? named : found;
  } catch (error) {
    expectNtError(error);
    return found;
  }
}

function withStream(fs: FileSystem, located: Located, name: string): FoundFile {
  const stream = findStream(fs, located.entry, name);
  if (stream !== undefined) return { ...located, stream };
  throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `${formatPath(located.names)} has no stream "${name}"`);
}
