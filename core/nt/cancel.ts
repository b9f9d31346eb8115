import { type NtStatus, STATUS } from "../base/error/status.ts";
import type { ThreadContext } from "./context.ts";
import { FileObject } from "./file.ts";
import { isStatusBlock, noStatusBlock, type Request, succeed } from "./request.ts";
import type { Handle, IoStatusBlock } from "./types.ts";

/** Newest first, since ending a blocked call lets the one behind it run. */
export function cancelAll(requests: Iterable<Request>): void {
  for (const request of [...requests].reverse()) request.cancel();
}

/** Cancels a thread's requests on a file. */
export function cancelOwnIo(thread: ThreadContext, handle: Handle, block: IoStatusBlock | null): NtStatus {
  if (!isStatusBlock(block)) return noStatusBlock(thread);
  const file = thread.reference(handle, FileObject, "file");
  if (!file) return thread.lastStatus;
  cancelAll(
    thread.kernel.requests.all.values().filter((request) => request.file === file && request.thread === thread),
  );
  return succeed(block, 0);
}

/** Cancels a process's requests on a file: all, or the one with the status block `only`. */
export function cancelProcessIo(
  thread: ThreadContext,
  handle: Handle,
  only: IoStatusBlock | null,
  block: IoStatusBlock | null,
): NtStatus {
  if (!isStatusBlock(block)) return noStatusBlock(thread);
  const file = thread.reference(handle, FileObject, "file");
  if (!file) return thread.lastStatus;
  const { requests } = thread.kernel;
  const chosen = (only ? requests.withBlock(only) : [...requests.all])
    .filter((request) => request.file === file && request.thread.handles === thread.handles);
  if (chosen.length === 0) return thread.fail(STATUS.NOT_FOUND, "no such request is in flight");
  cancelAll(chosen);
  return succeed(block, 0);
}

/** A request on a file with a completion port outlives its thread. */
export function exitThread(thread: ThreadContext): void {
  thread.exited = true;
  thread.apcs.length = 0;
  cancelAll(thread.kernel.requests.all.values().filter((request) => request.thread === thread && !request.file.port));
}
