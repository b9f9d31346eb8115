import { NtError, toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS, statusName } from "../base/error/status.ts";
import { tracer } from "../base/trace/tracer.ts";
import { readPast, readStream } from "../cache/page_cache.ts";
import { PoolRead, SEGMENT_SIZE } from "../pool/read.ts";
import { ACCESS, FILE_USE_FILE_POINTER_POSITION } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { FileObject } from "./file.ts";
import { beginRequest, checkApcOrPort, isStatusBlock, noStatusBlock, type Notify, type Request } from "./request.ts";
import type { Handle } from "./types.ts";

const MAX_OFFSET = 2n ** 63n - 1n;
const MAX_LENGTH = 0xffffffff;
/** Reads that may wait for a worker. It stands for the quota that Windows charges each request to. */
const MAX_BACKLOG = 1 << 20;

/** The parameters of NtReadFile and NtReadFileScatter. */
export interface ReadCall extends Notify {
  readonly handle: Handle | null;
  readonly buffer: Uint8Array | null;
  /** Set for a scatter read, in place of `buffer`. */
  readonly segments: readonly Uint8Array[] | null | undefined;
  readonly length: number;
  readonly byteOffset: bigint | null;
  readonly key: number;
}

/** A read that ends before any byte moves. */
interface Refusal {
  readonly status: NtStatus;
  readonly reason: string;
}

export function read(thread: ThreadContext, call: ReadCall): NtStatus {
  if (!tracer) return checkAndRead(thread, call);
  const { handle, event, length, byteOffset, key } = call;
  const file = thread.handles.get(handle)?.object;
  const atPosition = byteOffset === null || byteOffset === FILE_USE_FILE_POINTER_POSITION;
  const offset = Number(atPosition && file instanceof FileObject ? file.position : byteOffset);
  const span = tracer.begin("nt", call.segments === undefined ? "NtReadFile" : "NtReadFileScatter", offset, length, {
    arguments: {
      FileHandle: handle,
      Event: event,
      ApcRoutine: call.apcRoutine && "given",
      Length: length,
      ByteOffset: byteOffset === null ? null : String(byteOffset),
      Key: key,
    },
  });
  const status = checkAndRead(thread, call);
  if (status === STATUS.SUCCESS) span.information = call.ioStatus!.Information;
  else if (status === STATUS.PENDING) span.note = "it completes later";
  else span.error = thread.lastReason;
  tracer.end(span, { status: statusName(status) });
  return status;
}

/** Steps 1 to 7 of the contract's order of checks: the I/O manager's part. */
function checkAndRead(thread: ThreadContext, call: ReadCall): NtStatus {
  const file = thread.reference(call.handle, FileObject, "file", ACCESS.FILE_READ_DATA, "FILE_READ_DATA");
  if (!file) return thread.lastStatus;
  const { byteOffset } = call;
  const refused = checkPointers(thread, call) || checkApcOrPort(thread, file, call) ||
    (call.segments ? checkScatter(thread, file, call) : STATUS.SUCCESS) ||
    (file.unbuffered ? checkAlignment(thread, file, call) : STATUS.SUCCESS);
  if (refused) return refused;
  if (byteOffset !== null && byteOffset < 0n && byteOffset !== FILE_USE_FILE_POINTER_POSITION) {
    return thread.fail(
      STATUS.INVALID_PARAMETER,
      `the offset ${byteOffset} is negative; only -2 has a meaning, the position`,
    );
  }
  const request = beginRequest(thread, file, call);
  if (!request) return thread.lastStatus;
  if (!file.synchronous) return readAsynchronously(request, call);
  if (file.blocked.length > 0) return request.block(() => readSynchronously(request, call));
  return readSynchronously(request, call);
}

function checkPointers(thread: ThreadContext, call: ReadCall): NtStatus {
  const { buffer, segments, length, byteOffset } = call;
  if (!isStatusBlock(call.ioStatus)) return noStatusBlock(thread);
  if (!Number.isInteger(length) || length < 0 || length > MAX_LENGTH) {
    return thread.fail(STATUS.INVALID_PARAMETER, `the length ${length} is not a 32-bit count`);
  }
  const room = segments ? roomInSegments(segments) : buffer instanceof Uint8Array ? buffer.length : 0;
  if (room < length) return thread.fail(STATUS.ACCESS_VIOLATION, `the buffer holds ${room} bytes, not ${length}`);
  if (byteOffset !== null && (typeof byteOffset !== "bigint" || BigInt.asIntN(64, byteOffset) !== byteOffset)) {
    return thread.fail(STATUS.ACCESS_VIOLATION, "the offset is neither null nor a bigint of 64 bits");
  }
  return STATUS.SUCCESS;
}

function roomInSegments(segments: readonly Uint8Array[]): number {
  const firstShort = segments.findIndex((segment) => !(segment instanceof Uint8Array) || segment.length < SEGMENT_SIZE);
  return (firstShort < 0 ? segments.length : firstShort) * SEGMENT_SIZE;
}

function checkScatter(thread: ThreadContext, file: FileObject, { segments, length }: ReadCall): NtStatus {
  if (file.synchronous || !file.unbuffered) {
    return thread.fail(STATUS.INVALID_PARAMETER, "a scatter read needs an asynchronous, unbuffered handle");
  }
  const used = segments!.slice(0, Math.ceil(length / SEGMENT_SIZE));
  if (used.every((segment) => segment.byteOffset % SEGMENT_SIZE === 0)) return STATUS.SUCCESS;
  return thread.fail(STATUS.INVALID_PARAMETER, `each segment must start on a page of ${SEGMENT_SIZE} bytes`);
}

function checkAlignment(thread: ThreadContext, file: FileObject, { buffer, length, byteOffset }: ReadCall): NtStatus {
  const { sectorSize } = file;
  let misaligned: string;
  if (length % sectorSize !== 0) misaligned = `the length ${length}`;
  // JavaScript has no addresses, so a view's place in its ArrayBuffer stands for one.
  else if (buffer && buffer.byteOffset % sectorSize !== 0) misaligned = `the buffer's byteOffset ${buffer.byteOffset}`;
  else if (
    byteOffset !== null && byteOffset !== FILE_USE_FILE_POINTER_POSITION && byteOffset % BigInt(sectorSize) !== 0n
  ) {
    misaligned = `the offset ${byteOffset}`;
  } else return STATUS.SUCCESS;
  const handle = file.kind === "file" ? "an unbuffered handle" : `a ${file.kind} handle`;
  const reason = `${misaligned} is not a multiple of the sector size, ${sectorSize}, as ${handle} demands`;
  return thread.fail(STATUS.INVALID_PARAMETER, reason);
}

/** Steps 8 to 12: the file system's part. Gives the number of bytes to move. */
function plan({ thread, file }: Request, offset: bigint, length: number, key: number): number | Refusal {
  const start = Number(offset);
  if (start > Number.MAX_SAFE_INTEGER && offset + BigInt(length) > MAX_OFFSET) {
    return { status: STATUS.INVALID_PARAMETER, reason: "the offset plus the length is above 2^63 - 1" };
  }
  if (length === 0) return 0;
  if (file.kind === "directory") {
    return { status: STATUS.INVALID_DEVICE_REQUEST, reason: "a directory has no data to read" };
  }
  if (file.stream.device.detached) return { status: STATUS.VOLUME_DISMOUNTED, reason: "the image has been closed" };
  const lock = file.stream.locksIfAny?.blockerOfRead({ file, process: thread.handles, key }, offset, BigInt(length));
  if (lock) {
    const reason = `${lock.length} bytes at ${lock.offset} are locked by another open or under another key`;
    return { status: STATUS.FILE_LOCK_CONFLICT, reason };
  }
  const { size } = file.stream.map().mapper;
  if (file.kind === "disk" && start + length > size) {
    return {
      status: STATUS.NONEXISTENT_SECTOR,
      reason: `the disk ends at byte ${size}, and a disk read is never shortened`,
    };
  }
  if (start >= size) {
    return { status: STATUS.END_OF_FILE, reason: `the read starts at ${offset}, and the size is ${size}` };
  }
  return Math.min(length, size - start);
}

function readSynchronously(request: Request, { buffer, length, byteOffset, key }: ReadCall): NtStatus {
  const { file, thread } = request;
  const offset = byteOffset === null || byteOffset < 0n ? file.position : byteOffset;
  const shortcut = file.warm;
  const count = plan(request, offset, length, key);
  if (typeof count !== "number") {
    if (shortcut && count.status === STATUS.END_OF_FILE) return request.finishByShortcut(count.status, 0, count.reason);
    request.start();
    return request.finish(count.status, 0, count.reason);
  }
  if (count > 0) {
    try {
      const target = buffer!.length === count ? buffer! : buffer!.subarray(0, count);
      if (file.readsOnce) readPast(file.stream.map(), Number(offset), target, "these bytes are read only once");
      else readStream(thread.kernel.cache, file.stream.map(), Number(offset), target, file.unbuffered);
    } catch (caught) {
      const error = toNtError(caught);
      request.start();
      return request.finish(error.status, 0, error);
    }
    file.position = offset + BigInt(count);
    file.warm = !file.unbuffered;
  }
  if (shortcut) return request.finishByShortcut(STATUS.SUCCESS, count);
  request.start();
  return request.finish(STATUS.SUCCESS, count);
}

function readAsynchronously(request: Request, { buffer, segments, length, byteOffset, key }: ReadCall): NtStatus {
  const { file, thread } = request;
  const { pool } = thread;
  // The I/O manager refuses a missing offset; -2 gets as far as the file system.
  if (byteOffset !== null) request.start();
  if (byteOffset === null || byteOffset < 0n) {
    return request.finish(
      STATUS.INVALID_PARAMETER,
      0,
      "an asynchronous handle has no position, so the read needs an offset",
    );
  }
  if (pool.backlog >= MAX_BACKLOG) {
    const error = new NtError(
      STATUS.INSUFFICIENT_RESOURCES,
      `${MAX_BACKLOG} reads are waiting`,
      "let some complete first",
    );
    return request.finish(error.status, 0, error);
  }
  const count = plan(request, byteOffset, length, key);
  if (typeof count !== "number") return request.pendThenFinish(count.status, 0, count.reason);
  if (count === 0) return request.pendThenFinish(STATUS.SUCCESS, 0);
  const poolRead = new PoolRead(
    file.stream.definition,
    Number(byteOffset),
    count,
    segments ? [...segments] : [buffer!],
    file.unbuffered,
    request.traceParent,
    (error) => error ? request.finish(error.status, 0, error) : request.finish(STATUS.SUCCESS, count),
  );
  request.cancel = () => pool.cancel(poolRead);
  pool.submit(poolRead);
  return request.pend();
}
