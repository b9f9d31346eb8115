// The state behind an NtProcess, kept out of its public surface.
import type { Pool } from "../pool/pool.ts";
import type { HandleTable } from "./handles.ts";
import type { Kernel } from "./kernel.ts";

export interface ProcessState {
  readonly kernel: Kernel;
  readonly handles: HandleTable;
  /** Where the asynchronous reads of the threads that it makes go. */
  pool: Pool;
}

export const PROCESS_STATES: WeakMap<object, ProcessState> = new WeakMap();

export function stateOf(process: object): ProcessState {
  return PROCESS_STATES.get(process)!;
}
