import { counted, hex, inContext, loss } from "../core/base/mod.ts";
import { NtError } from "../core/mod.ts";
import { type BadRange, describeTarget, type Session, type Target } from "../core/session/mod.ts";

/** The error that ends a command at bytes it cannot read. */
export function unreadable(target: Target, { offset, error }: BadRange, remedy?: string): NtError {
  const { status, message } = inContext(`cannot read ${describeTarget(target)} at ${hex(offset)}`, error);
  return new NtError(status, message, error.remedy ?? remedy);
}

/** For commands that go on past bytes they cannot read: reports each range once it has ended. */
export class BadRangeLog implements Disposable {
  #open: BadRange | undefined;

  constructor(readonly session: Session, readonly target: Target) {}

  add(range: BadRange): void {
    const open = this.#open;
    if (open && open.offset + open.length === range.offset) {
      this.#open = { ...open, length: open.length + range.length };
    } else {
      this[Symbol.dispose]();
      this.#open = range;
    }
  }

  [Symbol.dispose](): void {
    if (!this.#open) return;
    const { offset, length, error } = this.#open;
    const what = `cannot read ${counted(length, "byte")} of ${describeTarget(this.target)} at ${hex(offset)}`;
    this.session.media.report(loss(inContext(what, error)));
  }
}
