// What a person sees of an extraction, and its exit status.
import { counted, grouped, hex, humanSize, loss } from "../../core/base/mod.ts";
import type { FileLine, Lines, Outcome, Plan } from "../../core/extract/mod.ts";
import type { Session } from "../../core/session/mod.ts";
import { ClosedPipe, EXIT } from "../exit.ts";
import { showFinding } from "../findings.ts";
import { report, stdout } from "../output.ts";
import { Progress } from "../progress.ts";

function describeFault({ status, reason, ntStatus, unreadable = [], doubt }: FileLine): string {
  if (status === "failed") return `${reason} (${ntStatus})`;
  const lost = unreadable.reduce((sum, range) => sum + range.length, 0);
  const [first] = unreadable;
  return [
    first &&
    `${counted(lost, "byte")} could not be read and are zeros, the first at ${
      hex(first.offset)
    }: ${first.reason} (${first.ntStatus})`,
    doubt && `it is deleted, and these bytes may not be its own: ${doubt}`,
  ].filter(Boolean).join("; ");
}

/** A plan that has come up empty is a failure. Other losses give their status as in every command. */
export function statusOfPlan({ unmatched, count, folders }: Plan, { media }: Session): number {
  if (count === 0 && folders.length === 0 && (unmatched.length > 0 || media.hasLoss)) return EXIT.failed;
  return EXIT.done;
}

export class Reporter implements Disposable {
  readonly #started = performance.now();
  readonly #severalVolumes: boolean;
  #progress: Progress | undefined;
  #printing: boolean;
  #files = 0;
  #bytesAtStart: number | undefined;

  constructor(readonly session: Session, readonly plan: Plan, json: boolean) {
    this.#printing = json;
    this.#severalVolumes = plan.folders.filter((folder) => !folder.parent).length > 1;
    for (const { pattern, reason } of plan.unmatched) showFinding(loss(`${pattern}: ${reason}`));
  }

  nameOf({ volume, path }: FileLine): string {
    return this.#severalVolumes ? `p${volume}${path}` : path;
  }

  readonly onLines = ({ text, tally, faults }: Lines): void => {
    this.#files += tally.ok + tally.partial + tally.failed + tally.skipped;
    for (const line of faults) showFinding(loss(`${this.nameOf(line)}: ${describeFault(line)}`));
    if (!this.#printing) return;
    try {
      if (Deno.stdout.isTerminal()) this.#progress?.clear();
      stdout.write(text);
      stdout.flush();
    } catch (error) {
      // The extraction is the job, and it goes on without its listener.
      if (!(error instanceof ClosedPipe)) throw error;
      this.#printing = false;
    }
  };

  /** The first call gives what an earlier run did, which must not count towards the rate. */
  readonly onProgress = (doneBytes: number): void => {
    this.#bytesAtStart ??= doneBytes;
    this.#progress ??= new Progress(this.plan.bytes - this.#bytesAtStart);
    if (!this.#onTerminal) return;
    this.#progress.update(
      doneBytes - this.#bytesAtStart,
      `${grouped(this.#files)} of ${counted(this.plan.count, "file")}`,
    );
  };

  readonly #onTerminal = Deno.stderr.isTerminal();

  /** Prints the summary and gives the exit status. */
  finish({ tally, finished, resumed, lostFolders }: Outcome, place: string): number {
    for (const message of lostFolders) showFinding(loss(message));
    const { ok, partial, failed, skipped, bytes } = tally;
    const seconds = ((performance.now() - this.#started) / 1000).toFixed(1);
    const unmatched = this.plan.unmatched.length;
    const remarks = [
      resumed > 0 && `${grouped(resumed)} from an earlier run`,
      partial > 0 && `${grouped(partial)} partial`,
      failed > 0 && `${grouped(failed)} failed`,
      skipped > 0 && `${counted(skipped, "link")} skipped`,
      unmatched > 0 && `${counted(unmatched, "pattern")} matched nothing`,
      !finished && "not finished: run it again with --resume",
    ].filter(Boolean);
    report(
      [`extracted ${counted(ok + partial, "file")} (${humanSize(bytes)}) to ${place} in ${seconds} s`, ...remarks].join(
        "; ",
      ),
    );
    if (failed > 0 && ok + partial === 0) return EXIT.failed;
    return finished ? statusOfPlan(this.plan, this.session) : EXIT.partial;
  }

  [Symbol.dispose](): void {
    this.#progress?.clear();
  }
}
