import { counted, grouped } from "../core/base/mod.ts";
import type { WorkProgress } from "../core/session/mod.ts";
import { stdout } from "./output.ts";
import { Progress } from "./progress.ts";

/** Shows the progress of a command that prints results as it goes, and lets those results out. */
export class WorkMeter implements Disposable {
  #bar: Progress | undefined;

  readonly update = ({ doneBytes, totalBytes, doneFiles, totalFiles }: WorkProgress): void => {
    stdout.flush();
    this.#bar ??= new Progress(totalBytes);
    this.#bar.totalBytes = totalBytes;
    this.#bar.update(doneBytes, totalFiles ? `${grouped(doneFiles!)} of ${counted(totalFiles, "file")}` : "");
  };

  clear(): void {
    this.#bar?.clear();
  }

  [Symbol.dispose](): void {
    this.clear();
  }
}
