// The calls on handles, events and ports that do no I/O.
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { ACCESS, DUPLICATE, EVENT_TYPE } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { FileObject } from "./file.ts";
import type { HandleTable } from "./handles.ts";
import { EventObject, FILE_RIGHTS, type KernelObject, mapGenericRights, SIGNAL_RIGHTS } from "./objects.ts";
import type { CompletionPacket, Handle, Out } from "./types.ts";
import { referencePort } from "./wait.ts";

export function close(thread: ThreadContext, handle: Handle): NtStatus {
  if (thread.handles.close(handle)) return STATUS.SUCCESS;
  return thread.fail(STATUS.INVALID_HANDLE, "the handle is not open in this process");
}

export function addSignalObject(
  thread: ThreadContext,
  out: Out<Handle>,
  access: number,
  object: KernelObject,
): NtStatus {
  if (!out) return thread.fail(STATUS.ACCESS_VIOLATION, "there is nowhere to put the handle");
  out.value = thread.handles.add(object, mapGenericRights(access, SIGNAL_RIGHTS));
  return STATUS.SUCCESS;
}

export function createEvent(
  thread: ThreadContext,
  out: Out<Handle>,
  access: number,
  type: number,
  initial: boolean,
): NtStatus {
  if (type !== EVENT_TYPE.NotificationEvent && type !== EVENT_TYPE.SynchronizationEvent) {
    return thread.fail(STATUS.INVALID_PARAMETER, `${type} is not a type of event`);
  }
  return addSignalObject(thread, out, access, new EventObject(type === EVENT_TYPE.SynchronizationEvent, initial));
}

export function changeEvent(
  thread: ThreadContext,
  handle: Handle,
  set: boolean,
  previous: Out<number> | null,
): NtStatus {
  const event = thread.reference(handle, EventObject, "event", ACCESS.EVENT_MODIFY_STATE, "EVENT_MODIFY_STATE");
  if (!event) return thread.lastStatus;
  if (previous) previous.value = Number(event.signalled);
  if (set) event.signal();
  else event.signalled = false;
  return STATUS.SUCCESS;
}

export function postPacket(thread: ThreadContext, handle: Handle, packet: CompletionPacket): NtStatus {
  const port = referencePort(thread, handle);
  port?.post(packet);
  return port ? STATUS.SUCCESS : thread.lastStatus;
}

export function duplicate(
  thread: ThreadContext,
  source: HandleTable,
  handle: Handle,
  target: HandleTable,
  out: Out<Handle>,
  desired: number,
  options: number,
): NtStatus {
  const entry = source.get(handle);
  if (!entry) return thread.fail(STATUS.INVALID_HANDLE, "the handle is not open in the source process");
  const isFile = entry.object instanceof FileObject;
  const access = options & DUPLICATE.DUPLICATE_SAME_ACCESS
    ? entry.access
    : mapGenericRights(desired, isFile ? FILE_RIGHTS : SIGNAL_RIGHTS, entry.access);
  let status: NtStatus = STATUS.SUCCESS;
  if (!out) status = thread.fail(STATUS.ACCESS_VIOLATION, "there is nowhere to put the handle");
  // The open was checked for sharing with the rights it had, so a duplicate cannot add to them.
  else if (isFile && access & ~entry.access) {
    status = thread.fail(STATUS.ACCESS_DENIED, "a duplicate cannot gain rights");
  } else out.value = target.add(entry.object, access);
  if (options & DUPLICATE.DUPLICATE_CLOSE_SOURCE) source.close(handle);
  return status;
}
