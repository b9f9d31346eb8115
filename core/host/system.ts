import { messageOf, NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { builtin } from "./builtins.ts";
import { failedWith, type FileHandle, type FileStatus, OS, runtime } from "./runtime.ts";

/** The part of an open file that reading needs. */
export type OpenFile = Pick<FileHandle, "seekSync" | "readSync" | "close">;

/** What the host layer asks of the operating system. Tests stand in for other systems and for failing disks. */
export interface HostSystem {
  readonly os: string;
  /** Where Linux's sysfs is mounted. */
  readonly sysfs: string;
  /** The file that lists Linux's mounts. */
  readonly mountTable: string;
  stat(path: string): FileStatus;
  open(path: string): OpenFile;
  /** The output of one of the system's own programs, or undefined if it fails. */
  run(program: string, args: string[]): string | undefined;
}

export const THIS_SYSTEM: HostSystem = {
  os: OS,
  sysfs: "/sys",
  mountTable: "/proc/self/mountinfo",
  stat: (path) => runtime.statSync(path),
  open: (path) => runtime.openSync(path, { read: true }),
  run(program, args): string | undefined {
    try {
      // Windows would look in the current folder first, and that may be the evidence.
      if (this.os === "windows") program = `${runtime.env.get("SystemRoot") ?? "C:\\Windows"}\\System32\\${program}`;
      return builtin.childProcess().execFileSync(program, args, {
        stdio: ["ignore", "pipe", "ignore"],
        encoding: "utf8",
      });
    } catch {
      return undefined;
    }
  },
};

/** The system's reason for a failure, without the call and the path that the runtime adds. */
export function reasonOf(cause: unknown): string {
  return messageOf(cause).replace(/ \(os error \d+\).*/s, "").replace(/^E[A-Z]+: ([^,]+),.*/s, "$1");
}

function accessRemedy(isDevice: boolean, os: string): string {
  if (!isDevice) return "check the permissions of the file and of its folders";
  if (os === "windows") return "run ntread from a terminal started as Administrator";
  if (os === "darwin") return "run ntread with sudo, from a terminal that has Full Disk Access";
  return "run ntread with sudo, or join the group that owns the device (usually disk)";
}

/** JavaScript has no way to spell such a path: the runtime puts U+FFFD in place of each stray byte. */
export function notUtf8(path: string): NtError {
  const message = `cannot use ${path}: its name, or that of a folder above it, is not valid UTF-8`;
  return new NtError(STATUS.OBJECT_NAME_INVALID, message, "rename it, for example with convmv");
}

/** Says in one line why `path` cannot be opened, and what to do. */
export function openError(path: string, cause: unknown, isDevice: boolean, os: string = THIS_SYSTEM.os): NtError {
  if (cause instanceof NtError) return cause;
  const failed = (status: number, reason: string, remedy?: string): NtError =>
    new NtError(status, `cannot open ${path}: ${reason}`, remedy);
  if (failedWith(cause, "InvalidData") || (failedWith(cause, "NotFound") && path.includes("\ufffd"))) {
    return notUtf8(path);
  }
  if (failedWith(cause, "NotFound", "NotADirectory")) {
    return isDevice
      ? failed(STATUS.OBJECT_NAME_NOT_FOUND, "no such device", "`ntread devices` lists them")
      : failed(STATUS.OBJECT_NAME_NOT_FOUND, "no such file");
  }
  if (failedWith(cause, "NotCapable")) {
    const remedy = isDevice ? "devices need `deno run --allow-all`" : "it needs `deno run --allow-read`";
    return failed(STATUS.ACCESS_DENIED, "Deno has not been given permission", remedy);
  }
  if (failedWith(cause, "PermissionDenied")) {
    return failed(STATUS.ACCESS_DENIED, "permission denied", accessRemedy(isDevice, os));
  }
  if (failedWith(cause, "Busy") || (os === "windows" && /os error 32\b/.test(messageOf(cause)))) {
    return failed(STATUS.SHARING_VIOLATION, "it is in use", "unmount it, or stop the program that holds it");
  }
  return failed(STATUS.IO_DEVICE_ERROR, reasonOf(cause));
}

/** Refuses whatever cannot be read at an offset. It comes before opening, which on a FIFO would wait for a writer. */
export function requireSeekable(path: string, info: FileStatus, os: string): void {
  if (info.isDirectory) {
    throw new NtError(STATUS.FILE_IS_A_DIRECTORY, `cannot open ${path}: it is a directory`, "name a file inside it");
  }
  // On Linux, no disk is a character device.
  if (info.isFile || info.isBlockDevice || (info.isCharDevice && os !== "linux" && /disk|da\d|nvd\d/.test(path))) {
    return;
  }
  const kind = info.isFifo ? "a pipe" : info.isSocket ? "a socket" : "a character device";
  const message = `cannot open ${path}: it is ${kind}, which cannot be read at an offset`;
  throw new NtError(STATUS.INVALID_DEVICE_REQUEST, message, "save its content to a file first");
}

/** Reads a small file that a user names, such as a rescue map. */
export function readSmallFile(path: string, limit: number): Uint8Array {
  try {
    const info = runtime.statSync(path);
    requireSeekable(path, info, THIS_SYSTEM.os);
    if (info.isFile && info.size <= limit) return runtime.readFileSync(path);
  } catch (cause) {
    throw openError(path, cause, false);
  }
  throw new NtError(STATUS.INVALID_PARAMETER, `${path} is not a text file of at most ${limit >> 20} MiB`);
}
