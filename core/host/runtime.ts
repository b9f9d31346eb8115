// The file calls of the JavaScript runtime. They have Deno's names and meanings, so on Deno no code of ours lies between.
import { nodeRuntime } from "./node_runtime.ts";
import type { Runtime } from "./runtime_types.ts";

export type { FileHandle, FileStatus, FolderEntry, OpenOptions } from "./runtime_types.ts";

export const runtime: Runtime = "Deno" in globalThis ? Deno : nodeRuntime();

/** `linux`, `darwin`, `windows` or another name. */
export const OS: string = runtime.build.os;

/** Where `FileHandle.seekSync` counts from. */
export const SEEK = { start: 0, end: 2 } as const;

/** Node's code for each of Deno's classes of error. */
const ERROR_CODES = {
  AlreadyExists: /^EEXIST$/,
  Busy: /^EBUSY$/,
  /** Deno gives this for a path that is not UTF-8. */
  InvalidData: /^EILSEQ$/,
  /** No file can have such a name. Windows gives the second for one with a wildcard in it. */
  InvalidName: /^(ENAMETOOLONG|EINVAL)$/,
  NotADirectory: /^ENOTDIR$/,
  /** The runtime's own sandbox refused, and not the operating system. */
  NotCapable: /^ERR_ACCESS_DENIED$/,
  NotFound: /^ENOENT$/,
  PermissionDenied: /^(EACCES|EPERM)$/,
} as const;

/** Whether a call of the runtime failed in one of these ways. */
export function failedWith(error: unknown, ...kinds: (keyof typeof ERROR_CODES)[]): boolean {
  const { name, code = "" } = (error ?? {}) as { name?: string; code?: string };
  return kinds.some((kind) => name === kind || ERROR_CODES[kind].test(code));
}
