import { type NtStatus, STATUS } from "../base/error/status.ts";
import { ACCESS } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { FileObject } from "./file.ts";
import type { Lock, WaitingLock } from "./lock_table.ts";
import {
  beginRequest,
  checkApcOrPort,
  isStatusBlock,
  noStatusBlock,
  type Notify,
  type Request,
  succeed,
} from "./request.ts";
import type { Handle, IoStatusBlock } from "./types.ts";

/** The range and key of NtLockFile and NtUnlockFile. */
export interface LockRange {
  readonly offset: bigint;
  readonly length: bigint;
  readonly key: number;
}

/** If undefined, `thread.lastStatus` says why. */
function referenceLockable(
  thread: ThreadContext,
  handle: Handle,
  block: IoStatusBlock | null,
  range: LockRange,
): FileObject | undefined {
  const right = ACCESS.FILE_READ_DATA | ACCESS.FILE_WRITE_DATA;
  const file = thread.reference(handle, FileObject, "file", right, "read or write access");
  if (!file) return undefined;
  if (!isStatusBlock(block)) noStatusBlock(thread);
  else if (typeof range.offset !== "bigint" || typeof range.length !== "bigint") {
    thread.fail(STATUS.ACCESS_VIOLATION, "the offset and the length must be bigints");
  } else return file;
  return undefined;
}

/** The file system takes both numbers as unsigned. */
function unsigned({ offset, length, key }: LockRange): LockRange {
  return { offset: BigInt.asUintN(64, offset), length: BigInt.asUintN(64, length), key };
}

export function lockFile(
  thread: ThreadContext,
  handle: Handle,
  notify: Notify,
  range: LockRange,
  failImmediately: boolean,
  exclusive: boolean,
): NtStatus {
  const file = referenceLockable(thread, handle, notify.ioStatus, range);
  if (!file || checkApcOrPort(thread, file, notify)) return thread.lastStatus;
  const request = beginRequest(thread, file, notify);
  if (!request) return thread.lastStatus;
  const lock = { ...unsigned(range), exclusive, file, process: thread.handles };
  if (file.blocked.length > 0) return request.block(() => acquire(request, lock, failImmediately));
  return acquire(request, lock, failImmediately);
}

function acquire(request: Request, lock: Lock, failImmediately: boolean): NtStatus {
  const { file } = request;
  request.start();
  if (file.kind !== "file") return request.finish(STATUS.INVALID_PARAMETER, 0, `a ${file.kind} cannot be locked`);
  if (lock.offset + lock.length > 2n ** 64n) {
    return request.finish(STATUS.INVALID_LOCK_RANGE, 0, "the range wraps past 2^64");
  }
  const closed = (): NtStatus =>
    request.finish(STATUS.RANGE_NOT_LOCKED, 0, "the handle was closed before the lock was granted");
  if (file.handleCount === 0) return closed();
  const { locks } = file.stream;
  if (locks.tryLock(lock)) return request.finish(STATUS.SUCCESS, 0);
  if (failImmediately) return request.finish(STATUS.LOCK_NOT_GRANTED, 0, "the range overlaps a lock that is held");
  const waiter: WaitingLock = { lock, granted: () => request.finish(STATUS.SUCCESS, 0), abandoned: closed };
  locks.waiting.add(waiter);
  request.cancel = () =>
    locks.waiting.delete(waiter) && request.finish(STATUS.CANCELLED, 0, "the lock request was cancelled");
  return file.synchronous ? request.block() : request.pend();
}

export function unlockFile(
  thread: ThreadContext,
  handle: Handle,
  block: IoStatusBlock | null,
  range: LockRange,
): NtStatus {
  const file = referenceLockable(thread, handle, block, range);
  if (!file) return thread.lastStatus;
  if (file.kind !== "file") return thread.fail(STATUS.INVALID_PARAMETER, `a ${file.kind} cannot be locked`);
  const { offset, length, key } = unsigned(range);
  if (file.stream.locks.unlock({ file, process: thread.handles, key }, offset, length)) return succeed(block!, 0);
  return thread.fail(STATUS.RANGE_NOT_LOCKED, "this open holds no lock with exactly that range and key");
}
