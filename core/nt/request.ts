import { NtError } from "../base/error/error.ts";
import { type NtStatus, STATUS, statusName } from "../base/error/status.ts";
import { tracer } from "../base/trace/tracer.ts";
import { ACCESS, NOTIFICATION, OPTION } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import type { FileObject } from "./file.ts";
import { EventObject } from "./objects.ts";
import type { ApcRoutine, Handle, IoStatusBlock } from "./types.ts";

/** How a caller wants to hear of completion: the second to fifth parameters of the I/O calls. */
export interface Notify {
  readonly event: Handle | null;
  readonly apcRoutine: ApcRoutine | null;
  readonly apcContext: unknown;
  readonly ioStatus: IoStatusBlock | null;
}

export function isStatusBlock(block: IoStatusBlock | null): block is IoStatusBlock {
  return typeof block === "object" && block !== null;
}

export function noStatusBlock(thread: ThreadContext): NtStatus {
  return thread.fail(STATUS.ACCESS_VIOLATION, "there is no status block");
}

/** Writes the status block of a call that never pends. */
export function succeed(block: IoStatusBlock, information: number, status: NtStatus = STATUS.SUCCESS): NtStatus {
  block.Status = status;
  block.Information = information;
  if (block.Error) block.Error = undefined;
  return status;
}

/** Step 3 of the order of checks in docs/read-contract.md. Gives a failure, or success. */
export function checkApcOrPort(thread: ThreadContext, file: FileObject, notify: Notify): NtStatus {
  if (!file.port || !notify.apcRoutine) return STATUS.SUCCESS;
  return thread.fail(STATUS.INVALID_PARAMETER, "a file that is bound to a completion port cannot take an APC routine");
}

/** Step 6 of the order of checks, which resets the event. If undefined, `thread.lastStatus` says why. */
export function beginRequest(thread: ThreadContext, file: FileObject, notify: Notify): Request | undefined {
  if (!notify.event) return new Request(thread, file, undefined, notify);
  const event = thread.reference(notify.event, EventObject, "event", ACCESS.EVENT_MODIFY_STATE, "EVENT_MODIFY_STATE");
  if (!event) return undefined;
  event.signalled = false;
  return new Request(thread, file, event, notify);
}

/** One I/O call that has passed its checks, and the rules for completing it. */
export class Request {
  /** Tries to end a request that is in flight. */
  cancel: () => void = ignore;
  /** The trace event of the call, which a late completion is placed under. */
  readonly traceParent: number = tracer?.current ?? 0;
  #pended = false;
  /** Ends the wait of a synchronous call that could not finish at once. */
  #unblock: ((status: NtStatus) => void) | undefined;
  #resume: (() => void) | undefined;

  constructor(
    readonly thread: ThreadContext,
    readonly file: FileObject,
    readonly event: EventObject | undefined,
    readonly notify: Notify,
  ) {}

  /** Called when the request reaches the file system, which makes the file handle unsignalled. */
  start(): void {
    this.file.signalled = false;
  }

  /** Leaves the request in flight on an asynchronous open. */
  pend(): NtStatus {
    this.#pended = true;
    this.thread.kernel.requests.add(this);
    return STATUS.PENDING;
  }

  /** Pends a request whose result is known, since an asynchronous open never gets one directly (rule C4). */
  pendThenFinish(status: NtStatus, information: number, cause?: string | NtError): NtStatus {
    queueMicrotask(() => this.finish(status, information, cause));
    return this.pend();
  }

  /** Completes the request at once on a synchronous open, and after pending on an asynchronous one. Gives what the call returns. */
  conclude(status: NtStatus, information: number, cause?: string | NtError): NtStatus {
    return this.file.synchronous
      ? this.finish(status, information, cause)
      : this.pendThenFinish(status, information, cause);
  }

  /**
   * A synchronous call must wait, which a JavaScript thread cannot. It returns STATUS_PENDING, and `thread.blockedCall`
   * gives what Windows would have returned. `resume` runs when the calls ahead of it are done.
   */
  block(resume?: () => void): NtStatus {
    this.#resume = resume;
    if (this.#unblock) return STATUS.PENDING;
    const { thread, file } = this;
    const { promise, resolve } = Promise.withResolvers<NtStatus>();
    let alerted = false;
    const alert = (): void => {
      alerted = true;
      this.cancel();
    };
    thread.blockedCall = promise.then((status) => (alerted && thread.deliverApcs(), status));
    this.#unblock = (status) => {
      thread.alertable.delete(alert);
      resolve(status);
    };
    if (resume) this.cancel = () => this.finish(STATUS.CANCELLED, 0, "the call was cancelled while it waited");
    file.blocked.push(this);
    thread.kernel.requests.add(this);
    if (file.options & OPTION.FILE_SYNCHRONOUS_IO_ALERT) {
      thread.alertable.add(alert);
      if (thread.apcs.length > 0) alert();
    }
    return STATUS.PENDING;
  }

  /** Completes the request. An immediate error notifies nobody (rule C1); any other result does (rule C2). Gives the status. */
  finish(status: NtStatus, information: number, cause?: string | NtError): NtStatus {
    this.#unblock?.(status);
    const isError = status >= 0xc0000000;
    if (isError && !this.#pended) this.thread.fail(status, cause ?? statusName(status));
    else this.#complete(status, information, cause);
    this.#leave();
    return status;
  }

  /** Completes a read that the cache answered (rule C3). No APC or packet is queued, and the file handle is left alone. */
  finishByShortcut(status: NtStatus, information: number, cause?: string): NtStatus {
    this.#unblock?.(status);
    if (cause) this.thread.fail(status, cause);
    succeed(this.notify.ioStatus!, information, status);
    this.event?.signal();
    if (tracer) this.#traceCompletion(status, information, ["cached shortcut", this.event && "event set"]);
    this.#leave();
    return status;
  }

  #complete(status: NtStatus, information: number, cause: string | NtError | undefined): void {
    const { file, event, notify: { apcRoutine, apcContext } } = this;
    const block = this.notify.ioStatus!;
    succeed(block, information, status);
    if (cause) block.Error = typeof cause === "string" ? new NtError(status, cause) : cause;
    const skipsHandle = (file.notificationFlags & NOTIFICATION.FILE_SKIP_SET_EVENT_ON_HANDLE) !== 0;
    const signalsHandle = file.synchronous || (!event && !skipsHandle);
    const skipsPort = !this.#pended &&
      (file.notificationFlags & NOTIFICATION.FILE_SKIP_COMPLETION_PORT_ON_SUCCESS) !== 0;
    const port = !apcRoutine && apcContext && !skipsPort ? file.port : undefined;
    event?.signal();
    if (signalsHandle) file.signal();
    if (apcRoutine) this.thread.queueApc(() => apcRoutine(apcContext, block, 0));
    port?.object.post({ KeyContext: port.key, ApcContext: apcContext, Status: status, Information: information });
    if (!tracer) return;
    const ways = [
      event && "event set",
      signalsHandle && "file handle set",
      apcRoutine && "APC queued",
      port && "packet queued",
    ];
    this.#traceCompletion(status, information, ways);
  }

  #traceCompletion(status: NtStatus, information: number, ways: (string | false | null | undefined)[]): void {
    const outer = tracer!.current;
    tracer!.current = this.traceParent || null;
    const note = ["status block written", ...ways].filter(Boolean).join(", ");
    tracer!.mark("nt", "complete", 0, information, { status: statusName(status), information, note });
    tracer!.current = outer;
  }

  #leave(): void {
    if (!this.#pended && !this.#unblock) return;
    const { file } = this;
    this.cancel = ignore;
    this.thread.kernel.requests.delete(this);
    if (!this.#unblock) return;
    file.blocked.splice(file.blocked.indexOf(this), 1);
    // Only the outermost call resumes the waiting ones, in a loop, since recursion would overflow the stack on a long queue.
    if (file.resuming) return;
    file.resuming = true;
    for (let resume; (resume = file.blocked[0] && file.blocked[0].#resume);) {
      file.blocked[0].#resume = undefined;
      resume();
    }
    file.resuming = false;
  }
}

function ignore(): void {}
