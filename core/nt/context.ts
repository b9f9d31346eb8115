import { NtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import type { Pool } from "../pool/pool.ts";
import type { HandleTable } from "./handles.ts";
import type { Kernel } from "./kernel.ts";
import type { KernelObject } from "./objects.ts";
import type { ProcessState } from "./process_state.ts";
import type { Handle } from "./types.ts";

/** The current process and the current thread, which are valid handles but not files, events or ports. */
const PSEUDO_HANDLES: readonly (Handle | null)[] = [-1, -2];

/** A thread's state, which every call gets first. */
export class ThreadContext {
  readonly kernel: Kernel;
  readonly handles: HandleTable;
  readonly pool: Pool;
  /** User APCs, oldest first. */
  readonly apcs: (() => void)[] = [];
  /** Called when an APC arrives: the thread's alertable waits, and its blocked calls on alertable handles. */
  readonly alertable = new Set<() => void>();
  /** The result of its latest synchronous call that had to wait. */
  blockedCall: Promise<NtStatus> | undefined;
  exited = false;
  #status: NtStatus = STATUS.SUCCESS;
  /** The cause is kept as a string until it is asked for, because making an Error is slow and END_OF_FILE is common. */
  #cause: string | NtError | undefined;

  constructor({ kernel, handles, pool }: ProcessState) {
    this.kernel = kernel;
    this.handles = handles;
    this.pool = pool;
  }

  /** Records why a call fails, and gives the status for it to return. */
  fail(status: NtStatus, cause: string | NtError): NtStatus {
    this.#status = status;
    this.#cause = cause;
    return status;
  }

  get lastStatus(): NtStatus {
    return this.#status;
  }

  get lastReason(): string | undefined {
    return this.#cause instanceof NtError ? this.#cause.message : this.#cause;
  }

  get lastError(): NtError | undefined {
    return typeof this.#cause === "string" ? this.#cause = new NtError(this.#status, this.#cause) : this.#cause;
  }

  /** The object behind a handle, checked for kind and rights. If undefined, `lastStatus` says why. */
  reference<Kind extends KernelObject>(
    handle: Handle | null,
    kind: abstract new (...args: never[]) => Kind,
    role: string,
    right = 0,
    rightName = "",
  ): Kind | undefined {
    const entry = this.handles.get(handle);
    if (!entry && !PSEUDO_HANDLES.includes(handle)) {
      this.fail(STATUS.INVALID_HANDLE, `the ${role} handle is not open in this process`);
    } else if (!(entry?.object instanceof kind)) {
      this.fail(STATUS.OBJECT_TYPE_MISMATCH, `the ${role} handle refers to another kind of object`);
    } else if (right !== 0 && (entry.access & right) === 0) {
      this.fail(STATUS.ACCESS_DENIED, `the ${role} handle was opened without ${rightName}`);
    } else return entry.object;
    return undefined;
  }

  queueApc(apc: () => void): void {
    if (this.exited) return;
    this.apcs.push(apc);
    for (const alert of this.alertable) alert();
  }

  /** Runs the queued APCs, and those that they queue. */
  deliverApcs(): void {
    while (this.apcs.length > 0) {
      const due = this.apcs.splice(0);
      let next = 0;
      try {
        while (next < due.length) due[next++]();
      } finally {
        // An APC that throws must not take the later ones with it.
        if (next < due.length) this.apcs.splice(0, 0, ...due.slice(next));
      }
    }
  }
}
