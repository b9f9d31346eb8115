import type { NtError, Range } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Mapper } from "../base/extent/source.ts";
import type { Entry } from "../fs/filesystem.ts";
import { ACCESS, EVENT_TYPE, OPTION, SHARE } from "../nt/constants.ts";
import type { FileObject } from "../nt/file.ts";
import { stateOf } from "../nt/process_state.ts";
import type { NtThread } from "../nt/thread.ts";
import type { Handle, IoStatusBlock, ObjectAttributes } from "../nt/types.ts";

const SHARE_ALL = SHARE.FILE_SHARE_READ | SHARE.FILE_SHARE_WRITE | SHARE.FILE_SHARE_DELETE;

/** Bytes that could not be read, and why. */
export interface BadRange extends Range {
  readonly error: NtError;
}

/** Adds a range to a list in order, joining it to the last one where they touch. */
export function addBadRange(ranges: BadRange[], range: BadRange): void {
  const last = ranges.at(-1);
  if (last && last.offset + last.length === range.offset) {
    ranges[ranges.length - 1] = { ...last, length: last.length + range.length };
  } else ranges.push(range);
}

export function newStatusBlock(): IoStatusBlock {
  return { Status: STATUS.PENDING, Information: 0 };
}

/** Opens a handle for reading, or throws why not. */
export function openHandle(thread: NtThread, attributes: ObjectAttributes, options: number): Handle {
  const handle = { value: 0 };
  const access = ACCESS.FILE_READ_DATA | ACCESS.SYNCHRONIZE;
  if (thread.NtOpenFile(handle, access, attributes, newStatusBlock(), SHARE_ALL, options)) throw thread.lastError;
  return handle.value;
}

export function newEvent(thread: NtThread): Handle {
  const event = { value: 0 };
  thread.NtCreateEvent(event, ACCESS.EVENT_ALL_ACCESS, null, EVENT_TYPE.NotificationEvent, false);
  return event.value;
}

/** To NtReadFile -2 means the position, which would give other bytes where any other negative offset fails. */
function byteOffset(offset: number): bigint {
  return BigInt(Math.max(offset, -1));
}

/** The way every command gets bytes: NtReadFile on a synchronous and an asynchronous handle, with errors thrown. */
export class Reader implements Disposable {
  /** The extents behind the handle. Use them to plan reads, never to get bytes. */
  readonly mapper: Mapper;
  readonly size: number;
  /** Undefined for a disk or volume. */
  readonly entry: Entry | undefined;
  readonly #synchronous: Handle;
  readonly #block = newStatusBlock();
  #asynchronous: Handle | undefined;
  #closed = false;

  constructor(readonly thread: NtThread, readonly attributes: ObjectAttributes, readsOnce = false) {
    this.#synchronous = openHandle(
      thread,
      attributes,
      OPTION.FILE_SYNCHRONOUS_IO_NONALERT | OPTION.FILE_NON_DIRECTORY_FILE,
    );
    const file = stateOf(thread.process).handles.get(this.#synchronous)!.object as FileObject;
    file.readsOnce = readsOnce;
    const { stream, entry } = file.target;
    this.mapper = stream.map().mapper;
    this.entry = entry;
    this.size = this.mapper.size;
  }

  /** Reads on this thread and gives the count, which is short only at the end. */
  readSync(offset: number, target: Uint8Array): number {
    const { thread } = this;
    const status = thread.NtReadFile(
      this.#synchronous,
      null,
      null,
      null,
      this.#block,
      target,
      target.length,
      byteOffset(offset),
    );
    if (status === STATUS.SUCCESS) return this.#block.Information;
    if (status === STATUS.END_OF_FILE) return 0;
    throw thread.lastError;
  }

  /** Reads on the pool. Aborting `signal` cancels the request, which then fails with STATUS_CANCELLED. */
  async read(offset: number, target: Uint8Array, signal?: AbortSignal): Promise<number> {
    const { thread } = this;
    // Once closed, the stale handle gives the error.
    const handle = this.#closed ? this.#synchronous : this.#asynchronous ??= openHandle(thread, this.attributes, 0);
    const block = newStatusBlock();
    const event = newEvent(thread);
    const cancel = (): unknown => thread.NtCancelIoFileEx(handle, block, newStatusBlock());
    try {
      if (
        thread.NtReadFile(handle, event, null, null, block, target, target.length, byteOffset(offset)) !==
          STATUS.PENDING
      ) {
        throw thread.lastError;
      }
      if (signal?.aborted) cancel();
      signal?.addEventListener("abort", cancel);
      await thread.NtWaitForSingleObject(event, false);
    } finally {
      signal?.removeEventListener("abort", cancel);
      thread.NtClose(event);
    }
    if (block.Status === STATUS.SUCCESS || block.Status === STATUS.END_OF_FILE) return block.Information;
    throw block.Error;
  }

  /** Fills `target`, which lies within the size, with zeros wherever it cannot be read, and says where that is. */
  salvageSync(offset: number, target: Uint8Array): BadRange[] {
    const salvage = new Salvage(offset, target, this.size);
    for (let piece: Piece | undefined; (piece = salvage.next());) {
      try {
        this.readSync(piece.offset, piece.target);
      } catch (error) {
        salvage.failed(piece, error as NtError);
      }
    }
    return salvage.bad;
  }

  /** {@linkcode Reader.salvageSync} on the pool. */
  async salvage(offset: number, target: Uint8Array, signal?: AbortSignal): Promise<BadRange[]> {
    const salvage = new Salvage(offset, target, this.size);
    for (let piece: Piece | undefined; (piece = salvage.next());) {
      try {
        await this.read(piece.offset, piece.target, signal);
      } catch (error) {
        salvage.failed(piece, error as NtError);
      }
    }
    return salvage.bad;
  }

  /** Cancels its reads in flight and closes the handles. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.thread.NtClose(this.#synchronous);
    if (this.#asynchronous === undefined) return;
    this.thread.NtCancelIoFileEx(this.#asynchronous, null, this.#block);
    this.thread.NtClose(this.#asynchronous);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

interface Piece {
  readonly offset: number;
  readonly target: Uint8Array;
}

/** Plans reads around the ranges that fail. A failed read promises nothing of its buffer, so both sides are read again. */
class Salvage {
  readonly bad: BadRange[] = [];
  /** The last is next. */
  readonly #todo: (Piece | BadRange)[];

  constructor(offset: number, target: Uint8Array, size: number) {
    // A short read would leave the old content of the buffer to pass for data.
    if (target.length > Math.max(0, size - offset)) {
      throw new RangeError(`${target.length} bytes at ${offset} reach past the size, ${size}`);
    }
    this.#todo = [{ offset, target }];
  }

  next(): Piece | undefined {
    for (let step = this.#todo.pop(); step; step = this.#todo.pop()) {
      if ("error" in step) addBadRange(this.bad, step);
      else if (step.target.length > 0) return step;
    }
    return undefined;
  }

  /** An error without a range is not the medium's: a cancellation, a dead worker or a fault of ours. */
  failed({ offset, target }: Piece, error: NtError): void {
    if (!error.range) throw error;
    const start = Math.max(0, error.range.offset - offset);
    const end = Math.min(target.length, error.range.offset + error.range.length - offset);
    if (end <= start) throw error;
    target.fill(0, start, end);
    this.#todo.push(
      { offset: offset + end, target: target.subarray(end) },
      { offset: offset + start, length: end - start, error },
      { offset, target: target.subarray(0, start) },
    );
  }
}
