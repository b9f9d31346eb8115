// Writing to the host, with its errors put into words.
import { messageOf, NtError, toNtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { failedWith, type FileHandle, type FileStatus, runtime } from "./runtime.ts";
import { reasonOf } from "./system.ts";

/** Describes a failure to write. Errors that are not the host's are passed through. */
export function writeError(path: string, error: unknown): NtError {
  const { code } = (error ?? {}) as { code?: string };
  const message = messageOf(error);
  const fromHost = code !== undefined || failedWith(error, "NotCapable", "InvalidData") || message.includes("os error");
  if (error instanceof NtError || !fromHost) return toNtError(error);
  const what = `cannot write ${path}: ${reasonOf(error)}`;
  if (code === "ENOSPC" || /quota exceeded|not enough space/i.test(message)) {
    return new NtError(STATUS.DISK_FULL, what, "make room, then run it again");
  }
  if (failedWith(error, "AlreadyExists")) return new NtError(STATUS.OBJECT_NAME_COLLISION, what);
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

/** Removes a file or an empty folder of ours. A failure is ignored, so that it cannot hide an earlier error. */
export function discard(path: string): void {
  try {
    runtime.removeSync(path);
  } catch {
    // It was never made, or the next run clears it.
  }
}
