import { messageOf } from "../core/base/mod.ts";
import { guardOutput } from "../core/host/mod.ts";
import { NtError, STATUS } from "../core/mod.ts";
import { UsageError } from "./exit.ts";
import { showFinding } from "./findings.ts";
import { Output } from "./output.ts";

/** A report file that is being written. */
export class OutputFile extends Output implements Disposable {
  readonly #file: Deno.FsFile;

  /**
   * Never replaces a file unless it `isOurs` by its first bytes, so a slip in the arguments cannot destroy an image.
   * `inputs` are the images and devices that are being read.
   */
  constructor(path: string, isOurs: (start: string) => boolean, inputs: readonly string[]) {
    guardOutput(inputs, path, showFinding);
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

/** Room for a million long paths in UTF-16. A larger file is an image given in the wrong place. */
const MAX_LIST_BYTES = 256 << 20;

let isStandardInputTaken = false;

/** A second reader would find it empty, and an empty list of paths means every file. */
export function takeStandardInput(): void {
  if (isStandardInputTaken) throw new UsageError("only one flag can read standard input, which - stands for");
  isStandardInputTaken = true;
}

/** Reads to the end, as the list may be a pipe. */
export function readList(path: string): { bytes: Uint8Array; source: string } {
  const source = path === "-" ? "standard input" : path;
  if (path === "-") takeStandardInput();
  try {
    using file = path === "-" ? undefined : Deno.openSync(path, { read: true });
    let bytes = new Uint8Array(1 << 16);
    for (let filled = 0; filled < MAX_LIST_BYTES;) {
      if (filled === bytes.length) bytes = new Uint8Array(bytes.buffer.transfer(filled * 2));
      const count = (file ?? Deno.stdin).readSync(bytes.subarray(filled));
      if (count === null) return { bytes: bytes.subarray(0, filled), source };
      filled += count;
    }
    throw new Error("it is too large to be a list");
  } catch (error) {
    const status = error instanceof Deno.errors.NotFound ? STATUS.OBJECT_NAME_NOT_FOUND : STATUS.UNSUCCESSFUL;
    throw new NtError(status, `cannot read ${source}: ${messageOf(error).replace(/ \(os error.*/s, "")}`);
  }
}
