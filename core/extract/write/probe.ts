// Finds out which names the file system of the output can hold, by trying them in an empty folder of ours.
import { STATUS } from "../../base/error/status.ts";
import { inFolder } from "../../host/paths.ts";
import { OS, runtime } from "../../host/runtime.ts";
import { discard, whatIsAt, writeError } from "../../host/write.ts";
import { type HostRules, POSIX_RULES } from "../plan/names.ts";

/** eCryptfs has the shortest names of the file systems in common use. */
const SHORT_NAME_BYTES = 143;

export function probeRules(folder: string): HostRules {
  /** Whether the name is kept as it is or, given a `twin`, whether that leads to the same file. */
  const attempt = (name: string, twin?: string): boolean => {
    try {
      runtime.writeFileSync(inFolder(folder, name), new Uint8Array(0), { createNew: true });
    } catch (error) {
      if (writeError(folder, error).status === STATUS.DISK_FULL) throw error;
      return false;
    }
    const answer = twin === undefined
      ? [...runtime.readDirSync(folder)].some((entry) => entry.name === name)
      : whatIsAt(inFolder(folder, twin)) !== undefined;
    runtime.removeSync(inFolder(folder, name));
    return answer;
  };
  const windows = OS === "windows" ||
    !['"*<>?|.part', "file.part:stream.part", "dot.part."].every((name) => attempt(name));
  // Where a colon starts the name of a stream, making the stream has also made its file.
  discard(inFolder(folder, "file.part"));
  const longest = ".part".padStart(POSIX_RULES.maxNameBytes, "n");
  return {
    windows,
    foldsCase: attempt("case.part", "CASE.part"),
    normalizes: attempt("\u00e9.part", "e\u0301.part"),
    maxNameBytes: attempt(longest) ? POSIX_RULES.maxNameBytes : SHORT_NAME_BYTES,
  };
}
