import { humanSize } from "../core/base/mod.ts";
import { ERASE_LINE, terminalColumns, writeStderr } from "./output.ts";

const REDRAW_MILLISECONDS = 100;
const BAR_CELLS = 24;

function clock(seconds: number): string {
  const two = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  const minutes = seconds >= 3600
    ? `${Math.floor(seconds / 3600)}:${two(seconds / 60 % 60)}`
    : Math.floor(seconds / 60);
  return `${minutes}:${two(seconds % 60)}`;
}

/** A bar with the rate and the time left, on standard error if that is a terminal. */
export class Progress implements Disposable {
  readonly #enabled: boolean;
  readonly #start = performance.now();
  #drawnAt = this.#start;
  #showing = false;

  constructor(public totalBytes: number, enabled = true) {
    this.#enabled = enabled && Deno.stderr.isTerminal();
  }

  /** `detail` is our own text, such as a count of files. */
  update(doneBytes: number, detail = ""): void {
    if (!this.#enabled) return;
    const now = performance.now();
    if (now - this.#drawnAt < REDRAW_MILLISECONDS) return;
    this.#drawnAt = now;
    const fraction = Math.min(1, doneBytes / Math.max(1, this.totalBytes));
    const rate = doneBytes / (now - this.#start) * 1000;
    const filled = Math.round(fraction * BAR_CELLS);
    const bar = `${"█".repeat(filled)}${"░".repeat(BAR_CELLS - filled)} ${
      String(Math.floor(fraction * 100)).padStart(3)
    }%`;
    const left = rate > 0 ? `${clock(Math.max(0, this.totalBytes - doneBytes) / rate)} left` : "";
    const line = [bar, `${humanSize(Math.round(rate))}/s`, left, detail].filter(Boolean).join("  ");
    writeStderr(ERASE_LINE + line.slice(0, terminalColumns() - 1));
    this.#showing = true;
  }

  /** Erases the bar, until the next update. */
  clear(): void {
    if (this.#showing) writeStderr(ERASE_LINE);
    this.#showing = false;
  }

  [Symbol.dispose](): void {
    this.clear();
  }
}
