import { hex, inContext } from "../core/base/mod.ts";
import { NtError } from "../core/mod.ts";
import { type BadRange, describeTarget, type Target } from "../core/session/mod.ts";

/** The error that ends a command at bytes it cannot read. */
export function unreadable(target: Target, { offset, error }: BadRange, remedy?: string): NtError {
  const { status, message } = inContext(`cannot read ${describeTarget(target)} at ${hex(offset)}`, error);
  return new NtError(status, message, error.remedy ?? remedy);
}
