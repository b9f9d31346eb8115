import { escapeText, messageOf, safeJson } from "../core/base/mod.ts";
import { NtError, STATUS } from "../core/mod.ts";
import { ClosedPipe } from "./exit.ts";

const BUFFER_SIZE = 64 << 10;
/** Text is encoded this soon, since the collector would otherwise copy its many small pieces about. */
const TEXT_LENGTH = 2 << 10;
const encoder = new TextEncoder();

/** Where bytes can go. */
export interface Sink {
  writeSync(bytes: Uint8Array): number;
}

function writeAll(sink: Sink, name: string, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += sink.writeSync(done === 0 ? bytes : bytes.subarray(done));
    } catch (error) {
      // Windows has a second error for it, "pipe not connected", which has the code and not the class.
      if (error instanceof Deno.errors.BrokenPipe || (error as { code?: string }).code === "EPIPE") {
        throw new ClosedPipe();
      }
      // The parent may have left a shared pipe non-blocking.
      if (error instanceof Deno.errors.WouldBlock) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      else throw new NtError(STATUS.UNSUCCESSFUL, `cannot write to ${name}: ${messageOf(error)}`);
    }
  }
}

/** Buffered text and bytes. Text is written as it is, so what came from an image must be escaped first. */
export class Output {
  #text = "";
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  #filled = 0;

  constructor(readonly sink: Sink, readonly name: string) {}

  write(text: string): void {
    this.#text += text;
    if (this.#text.length >= TEXT_LENGTH) this.#encode();
  }

  line(text = ""): void {
    this.write(`${text}\n`);
  }

  json(value: unknown): void {
    this.line(safeJson(value));
  }

  bytes(bytes: Uint8Array): void {
    this.flush();
    writeAll(this.sink, this.name, bytes);
  }

  flush(): void {
    this.#encode();
    this.#drain();
  }

  /** Never writes part of the text, or a warning on standard error could land inside a line. */
  #encode(): void {
    const text = this.#text;
    this.#text = "";
    // No UTF-16 unit takes more than three bytes.
    const room = 3 * text.length;
    if (this.#filled + room > BUFFER_SIZE) this.#drain();
    if (room > BUFFER_SIZE) writeAll(this.sink, this.name, encoder.encode(text));
    else if (room > 0) this.#filled += encoder.encodeInto(text, this.#buffer.subarray(this.#filled)).written;
  }

  #drain(): void {
    const bytes = this.#buffer.subarray(0, this.#filled);
    this.#filled = 0;
    writeAll(this.sink, this.name, bytes);
  }
}

export const stdout: Output = new Output(Deno.stdout, "standard output");

/** Erases a progress line, where one is showing. */
export const ERASE_LINE = "\r\x1b[K";

export function writeStderr(text: string): void {
  try {
    writeAll(Deno.stderr, "standard error", encoder.encode(text));
  } catch {
    // There is nowhere left to say it.
  }
}

/** One line on standard error, escaped. */
export function report(message: string): void {
  writeStderr(`${Deno.stderr.isTerminal() ? ERASE_LINE : ""}ntread: ${escapeText(message)}\n`);
}

/** The width of the terminal, or the classic 80. */
export function terminalColumns(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}
