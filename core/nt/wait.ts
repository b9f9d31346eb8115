import { type NtStatus, STATUS } from "../base/error/status.ts";
import { ACCESS, WAIT_TYPE } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { KernelObject, PortObject } from "./objects.ts";
import type { CompletionPacket, Handle, Timeout } from "./types.ts";

const MAXIMUM_WAIT_OBJECTS = 64;
const FILETIME_OF_1970 = 116444736000000000n;
/** setTimeout fires at once if it is given more milliseconds than this. */
const MAX_TIMER = 2 ** 31 - 1;

function millisecondsOf(timeout: bigint): number {
  return timeout <= 0n ? Number(-timeout) / 1e4 : Number(timeout - FILETIME_OF_1970) / 1e4 - Date.now();
}

/** Waits until `attempt` gives a status, which it is asked for whenever one of `objects` is signalled. */
function wait(
  thread: ThreadContext,
  objects: readonly KernelObject[],
  attempt: () => NtStatus | undefined,
  alertable: boolean,
  timeout: Timeout,
): Promise<NtStatus> {
  const deliver = (): NtStatus => {
    thread.deliverApcs();
    return STATUS.USER_APC;
  };
  // An object that is already signalled wins over a queued APC.
  const immediate = attempt();
  if (immediate !== undefined) return Promise.resolve(immediate);
  if (alertable && thread.apcs.length > 0) return Promise.resolve().then(deliver);
  const deadline = timeout === null ? Infinity : performance.now() + millisecondsOf(timeout);
  return new Promise((resolve) => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const end = (status: NtStatus | Promise<NtStatus>): void => {
      for (const object of objects) object.waiters?.delete(retry);
      thread.alertable.delete(alert);
      if (timer !== undefined) clearTimeout(timer);
      resolve(status);
    };
    const retry = (): void => {
      const status = attempt();
      if (status !== undefined) end(status);
    };
    // The APCs run in a later microtask, so that they cannot run inside the call that queued one.
    const alert = (): void => end(Promise.resolve().then(deliver));
    // Even a poll goes through a timer: a loop of polls would otherwise starve the completions it waits for.
    const arm = (): void => {
      const left = Math.min(MAX_TIMER, Math.max(0, Math.ceil(deadline - performance.now())));
      timer = setTimeout(() => performance.now() >= deadline ? end(STATUS.TIMEOUT) : arm(), left);
    };
    for (const object of objects) (object.waiters ??= new Set()).add(retry);
    if (alertable) thread.alertable.add(alert);
    if (timeout !== null) arm();
  });
}

export function waitForObjects(
  thread: ThreadContext,
  count: number,
  handles: readonly Handle[],
  waitType: number,
  alertable: boolean,
  timeout: Timeout,
): Promise<NtStatus> {
  if (!(count >= 1 && count <= MAXIMUM_WAIT_OBJECTS)) {
    return Promise.resolve(thread.fail(STATUS.INVALID_PARAMETER, `a wait takes 1 to ${MAXIMUM_WAIT_OBJECTS} handles`));
  }
  if (waitType !== WAIT_TYPE.WaitAll && waitType !== WAIT_TYPE.WaitAny) {
    return Promise.resolve(thread.fail(STATUS.INVALID_PARAMETER, `${waitType} is not a type of wait`));
  }
  const objects: KernelObject[] = [];
  for (let index = 0; index < count; index++) {
    const object = thread.reference(handles[index], KernelObject, "awaited", ACCESS.SYNCHRONIZE, "SYNCHRONIZE");
    if (!object) return Promise.resolve(thread.lastStatus);
    objects.push(object);
  }
  const attempt = (): NtStatus | undefined => {
    if (waitType === WAIT_TYPE.WaitAll) {
      if (!objects.every((object) => object.signalled)) return undefined;
      for (const object of objects) object.acquire();
      return STATUS.SUCCESS;
    }
    // STATUS_WAIT_0 is 0, so the index is the status.
    const index = objects.findIndex((object) => object.signalled);
    objects[index]?.acquire();
    return index < 0 ? undefined : index;
  };
  return wait(thread, objects, attempt, alertable, timeout);
}

export async function delay(thread: ThreadContext, alertable: boolean, interval: Timeout): Promise<NtStatus> {
  const status = await wait(thread, [], () => undefined, alertable, interval);
  return status === STATUS.TIMEOUT ? STATUS.SUCCESS : status;
}

/** Waits for packets, and hands `receive` up to `count` of them. */
export function removePackets(
  thread: ThreadContext,
  handle: Handle,
  count: number,
  alertable: boolean,
  timeout: Timeout,
  receive: (packet: CompletionPacket, index: number) => void,
): Promise<NtStatus> {
  const port = referencePort(thread, handle);
  if (!port) return Promise.resolve(thread.lastStatus);
  if (!(count >= 1)) return Promise.resolve(thread.fail(STATUS.INVALID_PARAMETER, "the count must be at least 1"));
  const attempt = (): NtStatus | undefined => {
    if (!port.signalled) return undefined;
    for (let index = 0; index < count && port.signalled; index++) receive(port.take(), index);
    return STATUS.SUCCESS;
  };
  return wait(thread, [port], attempt, alertable, timeout);
}

export function referencePort(thread: ThreadContext, handle: Handle): PortObject | undefined {
  return thread.reference(handle, PortObject, "port", ACCESS.IO_COMPLETION_MODIFY_STATE, "IO_COMPLETION_MODIFY_STATE");
}
