// Lines of the manifest, on their way from the thread that copies to the one that records.
import { STATUS, statusName } from "../../base/error/status.ts";
import { type FileLine, lineText, Tally } from "../report/manifest.ts";

/** Text is encoded this soon, since the collector would otherwise copy its many small pieces about. */
const TEXT_LENGTH = 2 << 10;
const encoder = new TextEncoder();

/** Whole lines, with their totals and those of them that tell of a fault. */
export interface Lines {
  /** As UTF-8, so that they stay out of the heap while they wait for their folders. */
  readonly encoded: ArrayBuffer;
  readonly tally: Tally;
  readonly faults: readonly FileLine[];
  readonly diskFull: boolean;
}

export class LineCollector {
  count = 0;
  #text = "";
  #buffer = new Uint8Array(0);
  #filled = 0;
  #tally = new Tally();
  #faults: FileLine[] = [];

  add(line: FileLine | undefined): this {
    if (!line) return this;
    this.#addText(lineText(line));
    this.#tally.count(line);
    if (line.status === "failed" || line.status === "partial" || line.doubt) this.#faults.push(line);
    return this;
  }

  /** Adds the text of a line for a file that was written whole. */
  addWhole(text: string, size: number): void {
    this.#addText(text);
    this.#tally.ok++;
    this.#tally.bytes += size;
  }

  #addText(text: string): void {
    this.count++;
    if ((this.#text += text).length >= TEXT_LENGTH) this.#encode();
  }

  #encode(): void {
    // No UTF-16 unit takes more than three bytes.
    const room = this.#filled + 3 * this.#text.length;
    if (room > this.#buffer.length) {
      const larger = new Uint8Array(2 * room);
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    this.#filled += encoder.encodeInto(this.#text, this.#buffer.subarray(this.#filled)).written;
    this.#text = "";
  }

  /** Gives what has been added, and starts afresh. */
  take(): Lines {
    this.#encode();
    const faults = this.#faults;
    const diskFull = faults.some(({ ntStatus }) => ntStatus === statusName(STATUS.DISK_FULL));
    const lines = { encoded: this.#buffer.buffer.slice(0, this.#filled), tally: this.#tally, faults, diskFull };
    [this.count, this.#filled, this.#tally, this.#faults] = [0, 0, new Tally(), []];
    return lines;
  }
}
