// What a person sees of an extraction, and its exit status.
import { counted, grouped, humanSize } from "../../core/base/mod.ts";
import type { ExtractSummary, Plan } from "../../core/extract/mod.ts";
import type { Session, WorkProgress } from "../../core/session/mod.ts";
import { ClosedPipe, EXIT } from "../exit.ts";
import { report, stdout } from "../output.ts";
import { Progress } from "../progress.ts";

/** A plan that has come up empty is a failure. Other losses give their status as in every command. */
export function statusOfPlan({ unmatched, count, folders }: Plan, { media }: Session): number {
  if (count === 0 && folders.length === 0 && (unmatched.length > 0 || media.hasLoss)) return EXIT.failed;
  return EXIT.done;
}

export class Reporter implements Disposable {
  readonly #started = performance.now();
  #progress: Progress | undefined;
  #printing: boolean;
  #bytesAtStart: number | undefined;

  constructor(readonly session: Session, readonly plan: Plan, json: boolean) {
    this.#printing = json;
  }

  readonly onLines = (encoded: Uint8Array): void => {
    if (!this.#printing) return;
    try {
      if (Deno.stdout.isTerminal()) this.#progress?.clear();
      stdout.bytes(encoded);
    } catch (error) {
      // The extraction is the job, and it goes on without its listener.
      if (!(error instanceof ClosedPipe)) throw error;
      this.#printing = false;
    }
  };

  /** The first call gives what an earlier run did, which must not count towards the rate. */
  readonly onProgress = ({ doneBytes, doneFiles }: WorkProgress): void => {
    this.#bytesAtStart ??= doneBytes;
    this.#progress ??= new Progress(this.plan.bytes - this.#bytesAtStart);
    if (!this.#onTerminal) return;
    this.#progress.update(
      doneBytes - this.#bytesAtStart,
      `${grouped(doneFiles!)} of ${counted(this.plan.count, "file")}`,
    );
  };

  readonly #onTerminal = Deno.stderr.isTerminal();

  /** Prints the summary and gives the exit status. */
  finish({ ok, partial, failed, skipped, bytes, finished, resumed }: ExtractSummary, place: string): number {
    const seconds = ((performance.now() - this.#started) / 1000).toFixed(1);
    const unmatched = this.plan.unmatched.length;
    const hasShadows = this.plan.folders.some(({ volume }) => volume?.isHistoric);
    const remarks = [
      resumed > 0 && `${grouped(resumed)} from an earlier run`,
      partial > 0 && `${grouped(partial)} partial`,
      failed > 0 && `${grouped(failed)} failed`,
      skipped > 0 && (hasShadows ? `${grouped(skipped)} only recorded` : `${counted(skipped, "link")} skipped`),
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
