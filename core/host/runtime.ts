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

/** Linux's lseek(2). A failure gives the negative of its error number. */
type Seek = (descriptor: number, offset: number, whence: number) => number;

let seek: Seek | null | undefined;

function isGranted(name: "ffi" | "run"): boolean {
  return "Deno" in globalThis && Deno.permissions.querySync({ name }).state === "granted";
}

function bindSeek(): Seek | null {
  if (OS !== "linux" || !isGranted("ffi")) return null;
  try {
    // The runtime has loaded this library already, so no folder is searched for it.
    const { lseek, __errno_location } = Deno.dlopen("libc.so.6", {
      lseek: { parameters: ["i32", "i64", "i32"], result: "i64" },
      __errno_location: { parameters: [], result: "pointer" },
    }).symbols;
    const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(__errno_location()!, 4));
    return (descriptor, offset, whence) => {
      const result = lseek(descriptor, BigInt(offset), whence);
      return result < 0n ? -errno[0] : Number(result);
    };
  } catch {
    return null;
  }
}

/** The one foreign function that the core calls. It takes Linux and Deno's `--allow-ffi`, which is never asked for. */
export function foreignSeek(): Seek | null {
  return seek === undefined ? seek = bindSeek() : seek;
}

/**
 * Gives up the permission to load native code, for this thread and the workers that it starts. With `keepSeek`,
 * {@linkcode foreignSeek} stays usable. A process that may run programs has no sandbox to keep, and is left as it is,
 * because Deno opens a device only while it has every permission.
 */
export function revokeNativeCode(keepSeek: boolean): void {
  if (isGranted("run") || !isGranted("ffi")) return;
  if (keepSeek) foreignSeek();
  Deno.permissions.revokeSync({ name: "ffi" });
}
