// Paths of the host, and what they lead to. Loading `node:path` for this would slow every start.
import { failedWith, type FileStatus, OS, runtime } from "./runtime.ts";
import { type HostSystem, openError, THIS_SYSTEM } from "./system.ts";

const WINDOWS = OS === "windows";

function nameStart(path: string): number {
  return Math.max(path.lastIndexOf("/"), WINDOWS ? Math.max(path.lastIndexOf("\\"), path.indexOf(":")) : -1) + 1;
}

export function baseName(path: string): string {
  return path.slice(nameStart(path));
}

/** The folder with its final separator, so that a name can be appended. Empty for the current one. */
export function folderOf(path: string): string {
  return path.slice(0, nameStart(path));
}

/** The last name of a path that an image records, which may come from any system. */
export function recordedName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/**
 * The path of `relative`, which has forward slashes, in `folder`. Windows takes no forward slash in a path that starts
 * with `\\?\`, and there `C:` is the drive's current folder while `C:\` is its root.
 */
export function inFolder(folder: string, relative: string): string {
  if (!WINDOWS) return `${folder}/${relative}`;
  return folder + (/^[a-z]:$|[\\/]$/i.test(folder) ? "" : "\\") + relative.replaceAll("/", "\\");
}

export function isAbsolute(path: string): boolean {
  return /^([\\/]|[a-z]:)/i.test(path);
}

export function absolutePath(path: string): string {
  return isAbsolute(path) ? path : `${runtime.cwd()}/${path}`;
}

/** `path` with forward slashes, and with `.` and `..` worked out as text. */
export function normalised(path: string): string {
  const names: string[] = [];
  for (const name of (WINDOWS ? path.replaceAll("\\", "/") : path).split("/")) {
    if (name === ".." && names.length > 1) names.pop();
    else if (name !== "." && name !== ".." && (name !== "" || names.length === 0)) names.push(name);
  }
  // On Windows, two slashes at the start mean a share.
  return (WINDOWS && /^[\\/]{2}/.test(path) ? "/" : "") + names.join("/");
}

/** Whether absolute `path` lies in the tree of absolute `folder`. */
export function isInside(folder: string, path: string): boolean {
  return normalised(path).startsWith(`${normalised(folder)}/`);
}

/** The path with every link followed, or undefined if there is no such file. Any other failure is thrown. */
export function realPath(path: string): string | undefined {
  return unlessAbsent(path, () => runtime.realPathSync(path || "."));
}

/** Throws where the host cannot tell. */
export function exists(path: string): boolean {
  return unlessAbsent(path, () => runtime.statSync(path)) !== undefined;
}

function unlessAbsent<Result>(path: string, call: () => Result): Result | undefined {
  try {
    return call();
  } catch (cause) {
    if (failedWith(cause, "NotFound", "NotADirectory", "InvalidName") || path.includes("\0")) return undefined;
    throw openError(path, cause, false);
  }
}

/** The same text for every path to one file, as far as the host will say. A device on Windows has no other name. */
export function canonical(path: string): string {
  try {
    return runtime.realPathSync(path || ".");
  } catch {
    return path;
  }
}

/** For where a file that cannot be examined is as good as none. */
export function statusIfAny(path: string, system: HostSystem = THIS_SYSTEM): FileStatus | undefined {
  try {
    return system.stat(path);
  } catch {
    return undefined;
  }
}

/** The names in a folder, or undefined if it cannot be listed. */
export function listFolder(folder: string): string[] | undefined {
  try {
    return Array.from(runtime.readDirSync(folder || "."), (entry) => entry.name);
  } catch {
    return undefined;
  }
}

/** An unused name in the system's folder for temporary files. */
export function temporaryPath(): string {
  const folder = runtime.env.get(WINDOWS ? "TEMP" : "TMPDIR") || (WINDOWS ? "." : "/tmp");
  return inFolder(folder, `ntread-${crypto.randomUUID()}`);
}

/** The folder that relative paths start from. */
export function workingFolder(): string {
  try {
    return runtime.cwd();
  } catch (cause) {
    throw openError("the working folder", cause, false);
  }
}
