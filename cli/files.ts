import { messageOf } from "../core/base/mod.ts";
import { NtError, STATUS } from "../core/mod.ts";
import { Output } from "./output.ts";

/** A report file that is being written. */
export class OutputFile extends Output implements Disposable {
  readonly #file: Deno.FsFile;

  /** Never replaces a file unless it `isOurs` by its first bytes, so a slip in the arguments cannot destroy an image. */
  constructor(path: string, isOurs: (start: string) => boolean) {
    const file = createReport(path, isOurs);
    super(file, path);
    this.#file = file;
  }

  [Symbol.dispose](): void {
    try {
      this.flush();
    } finally {
      this.#file.close();
    }
  }
}

function createReport(path: string, isOurs: (start: string) => boolean): Deno.FsFile {
  try {
    try {
      return Deno.openSync(path, { write: true, createNew: true });
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    }
    // Any other device could be a disk.
    if (/^\/dev\/(null|stdout|stderr)$/.test(path)) return Deno.openSync(path, { append: true });
    const { isFile, isFifo, size } = Deno.statSync(path);
    if (isFifo || (isFile && (size === 0 || isOurs(startOf(path))))) {
      return Deno.openSync(path, { write: true, truncate: isFile });
    }
  } catch (error) {
    throw new NtError(STATUS.ACCESS_DENIED, `cannot write ${path}: ${messageOf(error)}`);
  }
  throw new NtError(
    STATUS.OBJECT_NAME_COLLISION,
    `${path} exists and is not an earlier report of this kind`,
    "choose another name",
  );
}

function startOf(path: string): string {
  using file = Deno.openSync(path, { read: true });
  const start = new Uint8Array(256);
  return new TextDecoder().decode(start.subarray(0, file.readSync(start) ?? 0));
}
