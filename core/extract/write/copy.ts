// Writing files into the output folder: the work that any thread can do.
import { NtError, type PackedError, unpackError } from "../../base/error/error.ts";
import { notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { humanSize } from "../../base/text/size.ts";
import type { Timestamp } from "../../base/text/time.ts";
import { refuseInput } from "../../host/guard.ts";
import { inFolder } from "../../host/paths.ts";
import { OS, runtime } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { discard, whatIsAt, writeError } from "../../host/write.ts";
import type { Digests } from "../../session/hashes.ts";
import type { BadRange } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { Item } from "../plan/plan.ts";
import type { FileLine, Settings } from "../report/manifest.ts";
import { LineCollector, type Lines } from "./lines.ts";
import { PlannedFile } from "./planned_file.ts";
import { cancelled, readSmall, SparseWriter, Transfer, type Watcher } from "./transfer.ts";

/** Where files are until they are whole. */
export const STAGING = ".incomplete";

const LARGE_HOLES = 256 << 20;
export const NEW_FILE = { write: true, createNew: true } as const;

/** The slots of the memory that all threads share. */
export const SHARED = { stop: 0, bytesDone: 1, slots: 2 } as const;

export interface CopyContext {
  readonly directory: string;
  readonly settings: Settings;
  readonly shared: BigInt64Array;
}

/**
 * What to do about a file that has the name already. With `none` there cannot be one. `adopt` takes it for ours if
 * its bytes are the same, as a killed run leaves files that it had no time to record.
 */
export type Existing = "none" | "refuse" | "adopt" | "replace";

/** How a file comes into its folder. */
export interface Placing {
  readonly existing: Existing;
  /** Why the folder could not be made. */
  readonly blocked?: PackedError;
  /** Where the folder is until it is whole, relative to the output. A file is written there under its own name. */
  readonly stagedIn?: string;
}

export interface Task extends Placing {
  readonly item: Item;
}

export function secondsOf({ seconds, ticks }: Timestamp): number {
  // The runtime cuts the time to whole milliseconds, and would cut 0.123 to 0.122.
  return seconds + (Math.floor(ticks / 10_000) + (ticks === 0 ? 0 : 0.5)) / 1000;
}

export function keepTimes(path: string, modified: Timestamp | undefined, accessed: Timestamp | undefined): void {
  try {
    if (modified) runtime.utimeSync(path, secondsOf(accessed ?? modified), secondsOf(modified));
  } catch {
    // The host cannot hold this time. The manifest has it.
  }
}

function watcherOf({ shared }: CopyContext): Watcher {
  return (bytes) => {
    Atomics.add(shared, SHARED.bytesDone, BigInt(bytes));
    if (Atomics.load(shared, SHARED.stop)) throw cancelled();
  };
}

export function partOf({ directory }: CopyContext, number: number): string {
  return inFolder(directory, `${STAGING}/${number}.part`);
}

/** One file on its way: written under another name, and renamed when it or its folder is whole. */
class Copy implements Disposable {
  readonly source: PlannedFile;
  readonly #part: string;
  readonly #path: string;
  #file: FileHandle | undefined;

  constructor(readonly session: Session, readonly context: CopyContext, readonly task: Task) {
    this.source = new PlannedFile(session, task.item, context.settings);
    const { stagedIn, item: { number, output } } = task;
    this.#path = inFolder(context.directory, stagedIn ? stagedIn + output.slice(output.lastIndexOf("/")) : output);
    this.#part = stagedIn ? this.#path : partOf(context, number);
  }

  #checkPlace(): void {
    const { existing } = this.task;
    const found = existing === "none" ? undefined : whatIsAt(this.#path);
    if (!found) return;
    refuseInput(this.session.media.hostFiles, this.#path);
    if (
      existing === "replace"
        ? !found.isDirectory
        : existing === "adopt" && found.isFile && this.source.equals(this.#path)
    ) return;
    const remedy = found.isDirectory ? "move that folder away" : `${option("overwrite")} replaces it`;
    throw new NtError(STATUS.OBJECT_NAME_COLLISION, `${this.task.item.output} exists`, remedy);
  }

  /** Windows keeps holes only in files that are marked as sparse, and the runtime has no call for that. */
  #warnOfHoles(): void {
    const { layout } = this.source;
    const zeros = layout.size < LARGE_HOLES ? 0 : layout.zeroBytes();
    if (zeros < LARGE_HOLES || this.context.settings.skipHoles) return;
    const message = `${this.task.item.output} has ${humanSize(zeros)} of holes, which on Windows are written as zeros`;
    this.session.media.report({ ...notice(message), remedy: `${option("skipHoles")} leaves them out` });
  }

  /** Makes every check that can be made before the work, and creates the file. */
  begin(): { transfer: Transfer; writer: SparseWriter } {
    if (this.task.blocked) throw unpackError(this.task.blocked);
    const transfer = new Transfer(this.source.layout, this.context.settings.hashes, watcherOf(this.context));
    this.#checkPlace();
    if (OS === "windows") this.#warnOfHoles();
    this.#file = runtime.openSync(this.#part, NEW_FILE);
    return { transfer, writer: new SparseWriter(this.#file) };
  }

  finish(transfer: Transfer, writer: SparseWriter): FileLine {
    writer.endAt(transfer.layout.size);
    this.#close();
    return this.#publish(transfer.bad, transfer.digests());
  }

  /** Does it all on this thread. */
  whole(): FileLine {
    if (this.task.blocked || !this.source.layout.isSmall) {
      const { transfer, writer } = this.begin();
      transfer.runSync(writer.write);
      return this.finish(transfer, writer);
    }
    this.#checkPlace();
    const { bytes, bad, digests } = readSmall(this.source.layout, this.context.settings.hashes);
    // One call to the runtime in place of three, which is much of what a small file costs.
    runtime.writeFileSync(this.#part, bytes, NEW_FILE);
    Atomics.add(this.context.shared, SHARED.bytesDone, BigInt(bytes.length));
    return this.#publish(bad, digests);
  }

  #publish(bad: readonly BadRange[], digests: Digests): FileLine {
    const { modified, accessed } = this.source.times;
    keepTimes(this.#part, modified, accessed);
    const line = this.source.written(bad, digests);
    if (this.task.stagedIn) return line;
    // Another thread may have taken the name since, on a host that folds names in a way we did not foresee.
    if (this.task.existing === "refuse") this.#checkPlace();
    runtime.renameSync(this.#part, this.#path);
    return line;
  }

  /** Gives no line for a file that was interrupted, as it has not failed. */
  fail(cause: unknown): FileLine | undefined {
    this.#close();
    const error = writeError(this.task.item.output, cause);
    // In a staged folder, a name that is taken is another file's.
    if (!this.task.stagedIn || error.status !== STATUS.OBJECT_NAME_COLLISION) discard(this.#part);
    return error.status === STATUS.CANCELLED ? undefined : this.source.failed(error);
  }

  #close(): void {
    const file = this.#file;
    this.#file = undefined;
    file?.close();
  }

  [Symbol.dispose](): void {
    this.#close();
    this.source[Symbol.dispose]();
  }
}

export function copyWhole(session: Session, context: CopyContext, task: Task): FileLine | undefined {
  const copy = new Copy(session, context, task);
  try {
    return task.item.link || task.item.unwritten ? copy.source.skipped() : copy.whole();
  } catch (error) {
    return copy.fail(error);
  } finally {
    copy[Symbol.dispose]();
  }
}

/** Copies one large file, with the help of the workers unless they have files of their own. */
export async function copyLarge(
  session: Session,
  context: CopyContext,
  task: Task,
  isPoolFree: boolean,
): Promise<Lines> {
  using copy = new Copy(session, context, task);
  try {
    const { transfer, writer } = copy.begin();
    // For a bare copy, handing the bytes from one core to another costs more than the second core saves.
    const usesPool = isPoolFree && (context.settings.hashes.length > 0 || transfer.layout.needsDecoding);
    await (usesPool ? transfer.run(writer.write, session) : transfer.runHere(writer.write, session));
    return new LineCollector().add(copy.finish(transfer, writer)).take();
  } catch (error) {
    return new LineCollector().add(copy.fail(error)).take();
  }
}
