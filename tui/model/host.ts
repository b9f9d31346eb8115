import { toNtError } from "../../core/base/mod.ts";
import type { Backend } from "./backend.ts";

/** What the parts of the model need of the whole. */
export interface Host {
  readonly backend: Backend;
  /** Something on screen is now different. */
  changed(): void;
  /** Shows an error as a message. */
  fail(error: unknown): void;
  /** Work that will change the screen. A frame waits a moment for it, unless it is `background`. */
  track(work: Promise<unknown>, background?: boolean): void;
}

/** An error as one line for people. A RangeError is a complaint about what was typed. */
export function explain(error: unknown): string {
  return error instanceof RangeError ? error.message : toNtError(error).describe();
}
