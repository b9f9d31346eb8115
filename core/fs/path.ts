import { NtError } from "../base/error/error.ts";
import { notice, type Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import type { Entry, FileSystem, Link } from "./filesystem.ts";

/** Windows gives up after this many links in one path. */
const MAX_LINKS = 63;

/** An entry, with the names that lead to it from the root as the volume spells them. */
export interface Located {
  readonly entry: Entry;
  readonly names: readonly string[];
}

export interface ResolveOptions {
  /** Whether a link in the last place is followed. Those before it always are. */
  readonly followLast: boolean;
  /** Finds one name. The default is the file system's own lookup, which knows live entries only. */
  readonly lookup?: (directory: Entry, name: string) => Entry | undefined;
  readonly report: Report;
}

/** A path as output spells it: `/Windows/x:stream`. */
export function formatPath(names: readonly string[], stream = ""): string {
  return `/${names.join("/")}${stream && `:${stream}`}`;
}

/** Follows `names` from the root, through links that stay on the volume. */
export function resolvePath(fs: FileSystem, names: readonly string[], options: ResolveOptions): Located {
  const { followLast, report, lookup = (directory, name): Entry | undefined => fs.lookup(directory, name) } = options;
  const trail: Entry[] = [fs.entry(fs.rootId)];
  const namesSoFar = (): string[] => trail.slice(1).map((entry) => entry.name);
  const rest = names.toReversed();
  let links = 0;
  while (rest.length > 0) {
    const name = rest.pop()!;
    const directory = trail.at(-1)!;
    if (!directory.isDirectory) {
      throw new NtError(STATUS.OBJECT_PATH_NOT_FOUND, `${formatPath(namesSoFar())} is not a directory`);
    }
    if (name === "..") trail.length = Math.max(1, trail.length - 1);
    if (name === "." || name === "..") continue;
    const entry = lookup(directory, name);
    if (!entry) {
      const status = rest.length > 0 ? STATUS.OBJECT_PATH_NOT_FOUND : STATUS.OBJECT_NAME_NOT_FOUND;
      throw new NtError(status, `there is no "${name}" in ${formatPath(namesSoFar())}`);
    }
    if (!entry.link || (rest.length === 0 && !followLast)) {
      trail.push(entry);
      continue;
    }
    const path = formatPath([...namesSoFar(), entry.name]);
    if (++links > MAX_LINKS) {
      throw new NtError(
        STATUS.REPARSE_POINT_NOT_RESOLVED,
        `${path} leads through more than ${MAX_LINKS} links: a loop`,
      );
    }
    const target = targetOnVolume(entry.link, path, report);
    if (!entry.link.relative || /^[\\/]/.test(target)) trail.length = 1;
    rest.push(...target.split(/[\\/]/).filter((part) => part !== "").reverse());
  }
  return { entry: trail.at(-1)!, names: namesSoFar() };
}

function targetOnVolume(link: Link, path: string, report: Report): string {
  if (link.kind === "alias") {
    throw new NtError(
      STATUS.IO_REPARSE_TAG_NOT_HANDLED,
      `${path} has no content: it is an alias that starts ${link.target}`,
    );
  }
  if (link.relative) return link.target;
  const drive = /^[a-z]:/i.exec(link.target)?.[0];
  if (!drive) {
    throw new NtError(STATUS.REPARSE_POINT_NOT_RESOLVED, `${path} points outside this volume, to ${link.target}`);
  }
  // A volume does not record its own letter, so this is an assumption, and the user is told of it.
  report(notice(`${path} points to ${link.target}; taking ${drive} to be this volume`));
  return link.target.slice(drive.length);
}

/** The stored name of an entry's stream, matched like a file name. */
export function findStream(fs: FileSystem, entry: Entry, name: string): string | undefined {
  if (name === "" || entry.streams.some((stream) => stream.name === name)) return name;
  const folded = fs.foldCase(name);
  return entry.streams.find((stream) => fs.foldCase(stream.name) === folded)?.name;
}

/** Splits `name:stream:$DATA`. Undefined where the syntax is wrong. */
export function splitStream(component: string): { readonly name: string; readonly stream: string } | undefined {
  const [name, stream, type, ...extra] = component.split(":");
  if (stream === undefined) return { name, stream: "" };
  const valid = extra.length === 0 && (type === undefined ? stream !== "" : type.toUpperCase() === "$DATA");
  return valid ? { name, stream } : undefined;
}
