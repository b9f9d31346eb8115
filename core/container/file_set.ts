import { NtError } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { isWindowsDevice } from "../host/devices.ts";
import { HostFile } from "../host/file.ts";
import {
  baseName,
  canonical,
  exists,
  folderOf,
  isAbsolute,
  isInside,
  listFolder,
  normalised,
  realPath,
  recordedName,
} from "../host/paths.ts";
import { runtime } from "../host/runtime.ts";
import { openError } from "../host/system.ts";
import type { DiskFile } from "./disk.ts";

function refusal(message: string): NtError {
  return new NtError(STATUS.ACCESS_DENIED, message, `if it is the right file, name it with ${option("parents")}`);
}

function isRegularFile(path: string): boolean {
  try {
    return runtime.statSync(path).isFile;
  } catch (cause) {
    throw openError(path, cause, false);
  }
}

/**
 * The host files of one disk, and the rule for adding to them: an image may refer only to regular files in the folder
 * tree of the named file that led to it. Otherwise a crafted image could have any file or disk copied into a report.
 */
export class FileSet {
  readonly #opened = new Map<string, HostFile>();
  readonly #listings = new Map<string, string[] | undefined>();
  readonly #groups = new Map<string, Map<string, string[]>>();
  readonly #canonicalPaths = new Map<string, string>();
  readonly #bounds = new Map<string, readonly string[]>();

  /** `named` holds the files that the user gave as parents or pieces. `otherDisks` are canonical paths. */
  constructor(
    readonly top: string,
    readonly named: readonly string[],
    readonly otherDisks: readonly string[],
    readonly report: Report,
  ) {}

  get files(): DiskFile[] {
    return Array.from(this.#opened.values(), ({ name, size }) => ({ path: name, size }));
  }

  /** The named files that nothing has used so far. */
  get unused(): string[] {
    return this.named.filter((path) => !this.#opened.has(canonical(path)));
  }

  /** The unused named files that may be taken without a matching name or identifier. Among several disks, none may. */
  get standIns(): string[] {
    return this.otherDisks.length > 0 ? [] : this.unused;
  }

  /** Remembered, since a descriptor may ask about its own folder for each of thousands of extents. */
  #canonical(path: string): string {
    if (!this.#canonicalPaths.has(path)) this.#canonicalPaths.set(path, canonical(path));
    return this.#canonicalPaths.get(path)!;
  }

  #isNamed(path: string): boolean {
    return path === this.top || this.named.some((each) => canonical(each) === canonical(path));
  }

  /** The folders in whose trees `referrer` may name files. A device has none, and a link has its target's too. */
  #boundsOf(referrer: string): readonly string[] {
    let bounds = this.#bounds.get(referrer);
    if (!bounds) {
      const real = isWindowsDevice(referrer) ? undefined : realPath(referrer);
      bounds = real && isRegularFile(real) ? [canonical(folderOf(referrer)), folderOf(real)] : [];
      this.#bounds.set(referrer, bounds);
    }
    return bounds;
  }

  #isConfined(referrer: string, path: string): boolean {
    return this.#boundsOf(referrer).some((folder) => isInside(folder, path));
  }

  /** Opens a file that the user named, or one that is within the bounds of `referrer`. */
  open(path: string, referrer: string = this.top): HostFile {
    if (!this.#isNamed(path)) {
      const real = realPath(path);
      if (!isRegularFile(path)) {
        throw refusal(`the image refers to ${path}, which is not a regular file`);
      }
      if (!real || !this.#isConfined(referrer, real)) {
        throw refusal(`the image refers to ${path}, a link that leads outside its folder, to ${real}`);
      }
      this.#bounds.set(path, this.#boundsOf(referrer));
    }
    let file = this.#opened.get(this.#canonical(path));
    if (!file) this.#opened.set(this.#canonical(path), file = new HostFile(path));
    return file;
  }

  /** Runs `attempt`. If it gives nothing, the files that it opened are closed and forgotten. */
  tentatively<Result>(attempt: () => Result | undefined): Result | undefined {
    const before = this.#opened.size;
    let result: Result | undefined;
    try {
      return result = attempt();
    } finally {
      for (const [key, file] of result === undefined ? [...this.#opened].slice(before) : []) {
        file.close();
        this.#opened.delete(key);
      }
    }
  }

  list(folder: string): string[] | undefined {
    if (!this.#listings.has(folder)) this.#listings.set(folder, listFolder(folder));
    return this.#listings.get(folder);
  }

  /** The files that the user named whose last name is that of `recorded`. */
  namedLike(recorded: string): string[] {
    return this.named.filter((path) => baseName(path).toLowerCase() === recordedName(recorded).toLowerCase());
  }

  /** Where `recorded` leads from the folder of `referrer`, if that is within bounds. Nothing there is touched. */
  follow(referrer: string, recorded: string): string | undefined {
    const portable = recorded.replaceAll("\\", "/");
    const path = normalised(isAbsolute(portable) ? portable : `${this.#canonical(folderOf(referrer))}/${portable}`);
    return this.#isConfined(referrer, path) ? path : undefined;
  }

  /** The existing files that `recorded` may mean, best first: one the user named, the path itself, a neighbour. */
  *candidates(referrer: string, recorded: string): Generator<string> {
    yield* this.namedLike(recorded);
    const name = recordedName(recorded);
    const exact = name === recorded ? undefined : this.follow(referrer, recorded);
    if (exact && exists(exact)) yield exact;
    if (/^\.{0,2}$/.test(name)) return;
    for (const folder of new Set([referrer, this.#canonical(referrer)].map(folderOf))) {
      if (!this.#isConfined(referrer, `${this.#canonical(folder)}/${name}`)) continue;
      // Windows ignores letter case, so what it recorded need not match.
      const alike = this.namesLike(folder, name) ?? [name];
      yield* (alike.includes(name) ? [name] : alike).map((each) => folder + each).filter(exists);
    }
  }

  /** The names in a folder that differ from `name` at most in letter case, if it can be listed. */
  namesLike(folder: string, name: string): string[] | undefined {
    const key = (each: string): string => each.normalize().toLowerCase();
    const listing = this.list(folder);
    if (listing && !this.#groups.has(folder)) this.#groups.set(folder, Map.groupBy(listing, key));
    return listing && (this.#groups.get(folder)!.get(key(name)) ?? []);
  }

  /** The error for a `role`, such as "parent", that `referrer` records as `paths` and that is nowhere to be found. */
  missing(role: string, referrer: string, paths: readonly string[]): NtError {
    const [recorded] = paths;
    const message = recorded === undefined
      ? `${referrer} needs a ${role}, but does not record its name`
      : `cannot find ${role} ${recordedName(recorded)} of ${referrer}` +
        (this.follow(referrer, recorded) ? "" : ` beside it, and ${recorded} lies outside the image's folder`);
    return new NtError(
      STATUS.OBJECT_NAME_NOT_FOUND,
      message,
      `put it beside the image, or name it with ${option("parents")}`,
    );
  }

  close(): void {
    for (const file of this.#opened.values()) file.close();
  }
}
