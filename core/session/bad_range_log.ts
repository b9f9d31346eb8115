import { inContext } from "../base/error/error.ts";
import { loss } from "../base/error/finding.ts";
import { counted, hex } from "../base/text/size.ts";
import type { BadRange } from "./reader.ts";
import type { Session } from "./session.ts";
import { describeTarget, type Target } from "./target.ts";

/** For work that goes on past bytes they cannot read: reports each range once it has ended. */
export class BadRangeLog implements Disposable {
  #open: BadRange | undefined;

  /** `target` may be given by its name. `verb` says what could not be done. */
  constructor(readonly session: Session, readonly target: Target | string, readonly verb = "read") {}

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
    const name = typeof this.target === "string" ? this.target : describeTarget(this.target);
    const what = `cannot ${this.verb} ${counted(length, "byte")} of ${name} at ${hex(offset)}`;
    this.session.media.report(loss(inContext(what, error)));
  }
}
