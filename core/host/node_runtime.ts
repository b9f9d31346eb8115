// Deno's file calls on top of Node's, for programs that use the library on Node.
import type { Stats } from "node:fs";
import { builtin } from "./builtins.ts";
import type { FileHandle, FileStatus, OpenOptions, Runtime } from "./runtime_types.ts";

function statusOf(stats: Stats): FileStatus {
  return {
    ...stats,
    mtime: stats.mtime,
    ctime: stats.ctime,
    isFile: stats.isFile(),
    isDirectory: stats.isDirectory(),
    isSymlink: stats.isSymbolicLink(),
    isBlockDevice: stats.isBlockDevice(),
    isCharDevice: stats.isCharacterDevice(),
    isFifo: stats.isFIFO(),
    isSocket: stats.isSocket(),
  };
}

/** Node cannot seek, so the position is kept here and passed to each call. */
export function handleOf(descriptor: number): FileHandle {
  const fs = builtin.fs();
  let position = 0;
  const advance = (count: number): number => {
    position += count;
    return count;
  };
  return {
    readSync: (target) => advance(fs.readSync(descriptor, target, 0, target.length, position)) || null,
    writeSync: (bytes) => advance(fs.writeSync(descriptor, bytes, 0, bytes.length, position)),
    seekSync: (offset, whence) => position = offset + (whence === 0 ? 0 : fs.fstatSync(descriptor).size),
    truncateSync: (size) => fs.ftruncateSync(descriptor, size),
    statSync: () => statusOf(fs.fstatSync(descriptor)),
    tryLockSync(): never {
      throw new Error("Node has no file locks");
    },
    close: () => fs.closeSync(descriptor),
    [Symbol.dispose]: () => fs.closeSync(descriptor),
  };
}

function openFlags({ write, create, createNew }: OpenOptions): number {
  const { O_CREAT, O_EXCL, O_RDONLY, O_RDWR } = builtin.fs().constants;
  return (write ? O_RDWR : O_RDONLY) | (create || createNew ? O_CREAT : 0) | (createNew ? O_EXCL : 0);
}

export function nodeRuntime(): Runtime {
  const fs = builtin.fs();
  return {
    build: { os: process.platform === "win32" ? "windows" : process.platform },
    env: { get: (name) => process.env[name] },
    cwd: () => process.cwd(),
    openSync: (path, options) => handleOf(fs.openSync(path, openFlags(options), options.mode)),
    statSync: (path) => statusOf(fs.statSync(path)),
    lstatSync: (path) => statusOf(fs.lstatSync(path)),
    realPathSync: (path) => fs.realpathSync.native(path),
    readDirSync: (path) =>
      fs.readdirSync(path, { withFileTypes: true }).map((entry) => ({
        name: entry.name,
        isFile: entry.isFile(),
        isDirectory: entry.isDirectory(),
        isSymlink: entry.isSymbolicLink(),
      })),
    readFileSync: (path) => new Uint8Array(fs.readFileSync(path)),
    readTextFileSync: (path) => fs.readFileSync(path, "utf8"),
    writeFileSync: (path, bytes) => fs.writeFileSync(path, bytes, { flag: "wx" }),
    mkdirSync: fs.mkdirSync,
    renameSync: fs.renameSync,
    removeSync: (path) => fs.lstatSync(path).isDirectory() ? fs.rmdirSync(path) : fs.unlinkSync(path),
    utimeSync: fs.utimesSync,
  };
}
