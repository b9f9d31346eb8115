// Care in writing to the host: its errors, what it can hold, and keeping off the image.
import { messageOf, NtError, toNtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { failedWith, type FileHandle, type FileStatus, OS, runtime } from "../../host/runtime.ts";
import type { Media } from "../../volume/media.ts";
import { type HostRules, POSIX_RULES } from "../plan/names.ts";

/** eCryptfs has the shortest names of the file systems in common use. */
const SHORT_NAME_BYTES = 143;

/** Describes a failure to write. Errors that are not the host's are passed through. */
export function writeError(path: string, error: unknown): NtError {
  const { code } = (error ?? {}) as { code?: string };
  const message = messageOf(error);
  const fromHost = code !== undefined || failedWith(error, "NotCapable") || message.includes("os error");
  if (error instanceof NtError || !fromHost) return toNtError(error);
  const what = `cannot write ${path}: ${message.replace(/ \(os error \d+\).*/s, "")}`;
  if (code === "ENOSPC" || /quota exceeded|not enough space/i.test(message)) {
    return new NtError(STATUS.DISK_FULL, what, "make room, then run it again");
  }
  if (code === "EEXIST") return new NtError(STATUS.OBJECT_NAME_COLLISION, what);
  return new NtError(failedWith(error, "PermissionDenied") ? STATUS.ACCESS_DENIED : STATUS.UNSUCCESSFUL, what);
}

/** Runs `work`, and throws the host's errors as failures to write `path`. */
export function writing<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw writeError(path, error);
  }
}

/** What is at a path, without following a link there. */
export function whatIsAt(path: string): FileStatus | undefined {
  try {
    return runtime.lstatSync(path);
  } catch (error) {
    if (failedWith(error, "NotFound", "NotADirectory")) return undefined;
    throw error;
  }
}

export function writeAll(file: FileHandle, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(done === 0 ? bytes : bytes.subarray(done));
}

/** For what we made and no longer want, on a path where some other failure is already being reported. */
export function discard(path: string): void {
  try {
    runtime.removeSync(path);
  } catch {
    // It was never made, or the next run clears it.
  }
}

function statIfAny(path: string): FileStatus | undefined {
  try {
    return runtime.statSync(path);
  } catch {
    return undefined;
  }
}

/** Throws if `path` is, or leads to, a file that the image is read from. */
export function refuseImage({ disks, spec }: Media, path: string): void {
  const info = statIfAny(path);
  const inputs = [
    spec.options.mapfile ?? [],
    ...disks.map(({ path, disk }) => [path, ...disk.files.map((file) => file.path)]),
  ].flat();
  const isSame = (input: string): boolean => {
    const other = statIfAny(input);
    if (!other || other.dev !== info!.dev) return false;
    return other.ino ? other.ino === info!.ino : runtime.realPathSync(input) === runtime.realPathSync(path);
  };
  if (info && inputs.some(isSame)) {
    throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, `${path} is the image that is being read`, "write elsewhere");
  }
}

/** A Linux device number as sysfs spells it. */
function sysfsPath(device: number): string {
  const minor = device & 0xff | Math.floor(device / 2 ** 20) % 4096 << 8;
  return `/sys/dev/block/${device >> 8 & 0xfff}:${minor}`;
}

function isPartitionOf(part: number, whole: number): boolean {
  try {
    return runtime.realPathSync(sysfsPath(part)).startsWith(`${runtime.realPathSync(sysfsPath(whole))}/`);
  } catch {
    return false;
  }
}

/** Throws if a file made at `path` would be stored on the device that is being read. */
export function refuseInspectedDevice({ spec }: Media, path: string): void {
  const image = statIfAny(spec.path);
  if (!image?.isBlockDevice || image.rdev === null) return;
  let nearest = path;
  while (nearest !== "" && !statIfAny(nearest)) nearest = nearest.replace(/\/*[^/]*$/, "");
  const { dev } = runtime.statSync(nearest || (path.startsWith("/") ? "/" : "."));
  if (dev !== image.rdev && !isPartitionOf(dev, image.rdev)) return;
  const message = `${path} lies on ${spec.path}, the device that is being read`;
  throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, message, "write to another disk");
}

/** Finds out what the file system under an empty folder of ours can hold, by trying. */
export function probeRules(folder: string): HostRules {
  /** Whether the name is kept as it is, and whether `twin` then leads to it. */
  const attempt = (name: string, twin?: string): boolean => {
    try {
      runtime.writeFileSync(`${folder}/${name}`, new Uint8Array(0), { createNew: true });
    } catch (error) {
      if (writeError(folder, error).status === STATUS.DISK_FULL) throw error;
      return false;
    }
    const answer = twin === undefined
      ? [...runtime.readDirSync(folder)].some((entry) => entry.name === name)
      : whatIsAt(`${folder}/${twin}`) !== undefined;
    runtime.removeSync(`${folder}/${name}`);
    return answer;
  };
  return {
    windows: OS === "windows" || !attempt('"*<>?|.part') || !attempt("a:b.part") || !attempt("a.part."),
    foldsCase: attempt("case.part", "CASE.part"),
    normalizes: attempt("\u00e9.part", "e\u0301.part"),
    maxNameBytes: attempt(".part".padStart(POSIX_RULES.maxNameBytes, "n"))
      ? POSIX_RULES.maxNameBytes
      : SHORT_NAME_BYTES,
  };
}

/** A file that has its name only once it is whole. Until then it is `NAME.ntread-part`. */
export class StagedFile implements Disposable {
  readonly #part: string;
  readonly #file: FileHandle;
  #open = true;
  #published = false;

  /** An existing file is replaced only with `replace`, and only if it is a plain file and not the image. */
  constructor(media: Media, readonly path: string, readonly replace: boolean) {
    this.#part = `${path}.ntread-part`;
    this.#file = writing(path, () => {
      for (const each of [path, this.#part]) refuseImage(media, each);
      refuseInspectedDevice(media, path);
      this.#checkPlace();
      // Left by a run that was killed.
      if (whatIsAt(this.#part)?.isFile) runtime.removeSync(this.#part);
      return runtime.openSync(this.#part, { write: true, createNew: true });
    });
  }

  #checkPlace(): void {
    const found = whatIsAt(this.path);
    if (!found || (this.replace && found.isFile)) return;
    const what = found.isFile ? "exists" : "exists and is not a plain file";
    throw new NtError(STATUS.OBJECT_NAME_COLLISION, `${this.path} ${what}`, "choose another name");
  }

  /** Gives `use` the open file, and describes the host's errors. */
  with<Result>(use: (file: FileHandle) => Result): Result {
    return writing(this.path, () => use(this.#file));
  }

  write(bytes: Uint8Array): void {
    this.with((file) => writeAll(file, bytes));
  }

  publish(): void {
    writing(this.path, () => {
      this.#open = false;
      this.#file.close();
      this.#checkPlace();
      runtime.renameSync(this.#part, this.path);
    });
    this.#published = true;
  }

  [Symbol.dispose](): void {
    if (this.#open) this.#file.close();
    this.#open = false;
    if (!this.#published) discard(this.#part);
  }
}
