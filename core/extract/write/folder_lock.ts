// Keeps two runs out of one output folder. The system drops a lock when its process ends, however it ends.
import { NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { inFolder } from "../../host/paths.ts";
import { type FileHandle, type OpenOptions, runtime } from "../../host/runtime.ts";
import { discard, whatIsAt } from "../../host/write.ts";

/** Windows and NFS cannot lock a folder, so there this file in it is locked. A run that is killed leaves it behind. */
const LOCK_FILE = ".incomplete.lock";

/** Gives undefined where such a thing cannot be locked. */
function tryLocking(path: string, options: OpenOptions, directory: string): FileHandle | undefined {
  let file: FileHandle | undefined;
  try {
    file = runtime.openSync(path, options);
    if (file.tryLockSync(true)) return file;
  } catch {
    file?.close();
    return undefined;
  }
  file.close();
  const message = `another ntread is writing to ${directory}`;
  throw new NtError(STATUS.SHARING_VIOLATION, message, "give each run its own folder");
}

export function lockFolder(directory: string, report: Report): Disposable {
  const path = inFolder(directory, LOCK_FILE);
  const lock = tryLocking(directory, { read: true }, directory) ??
    (whatIsAt(path)?.isFile === false ? undefined : tryLocking(path, { write: true, create: true }, directory));
  if (!lock) report(notice(`${directory} cannot be locked, so see that no other run writes to it`));
  return {
    [Symbol.dispose](): void {
      discard(path);
      lock?.close();
    },
  };
}
