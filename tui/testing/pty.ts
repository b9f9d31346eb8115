// Runs a program in a pseudo-terminal and keeps its screen, for tests, the benchmark and the screenshot.
import { newTerminal, type Terminal, textOf } from "./terminal.ts";

/** What to pass to `testNeeding`. */
export const PTY_NEEDS: string[] = ["script", "stty", "tty"];

export const KEY = {
  up: "\x1b[A",
  down: "\x1b[B",
  right: "\x1b[C",
  left: "\x1b[D",
  home: "\x1b[H",
  end: "\x1b[F",
  pageUp: "\x1b[5~",
  pageDown: "\x1b[6~",
  escape: "\x1b",
} as const;

/** Ink ends each frame with this, which lets a terminal show it all at once. */
const END_FRAME = "\x1b[?2026l";
const PATIENCE_MILLISECONDS = 30_000;

export interface PtyOptions {
  readonly columns?: number;
  readonly rows?: number;
  readonly env?: Readonly<Record<string, string>>;
}

function quoted(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export class Pty implements AsyncDisposable {
  readonly terminal: Terminal;
  /** The program's working folder, which also holds its state. */
  readonly folder: string = Deno.makeTempDirSync({ prefix: "ntread-pty-" });
  /** All that the program has written. */
  output = "";
  /** When the last byte of each frame arrived, and what was then on the screen. */
  readonly frames: { readonly time: number; readonly screen: string }[] = [];
  readonly startTime: number = performance.now();
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #drained: Promise<void>;
  #isOver = false;
  #wake: () => void = () => {};

  constructor(command: readonly string[], { columns = 80, rows = 24, env }: PtyOptions = {}) {
    this.terminal = newTerminal(columns, rows);
    const program = `sh -c 'echo $$ >.pid; exec "$@"' sh ${command.map(quoted).join(" ")}`;
    const line =
      `stty cols ${columns} rows ${rows}; tty >.tty; stty -g >.before; ${program}; s=$?; stty -g >.after; exit $s`;
    const { NO_COLOR: _, ...inherited } = Deno.env.toObject();
    this.#child = new Deno.Command("script", {
      args: ["--quiet", "--return", "--flush", "--command", line, "/dev/null"],
      cwd: this.folder,
      clearEnv: true,
      env: { ...inherited, SHELL: "/bin/sh", TERM: "xterm-256color", NTREAD_STATE_DIR: `${this.folder}/state`, ...env },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#drained = this.#drain();
  }

  async #drain(): Promise<void> {
    let parsed = Promise.resolve();
    for await (const text of this.#child.stdout.pipeThrough(new TextDecoderStream())) {
      const time = performance.now();
      const tail = this.output.slice(1 - END_FRAME.length);
      this.output += text;
      const endsFrame = (tail + text).includes(END_FRAME);
      parsed = new Promise((resolve) =>
        this.terminal.write(text, () => {
          if (endsFrame) this.frames.push({ time, screen: this.screen });
          this.#wake();
          resolve();
        })
      );
    }
    await parsed;
    this.#isOver = true;
    this.#wake();
  }

  get screen(): string {
    return textOf(this.terminal);
  }

  #note(name: string): string {
    return Deno.readTextFileSync(`${this.folder}/.${name}`).trim();
  }

  get pid(): number {
    return Number(this.#note("pid"));
  }

  /** Whether the terminal's line settings ended as they began. */
  get settingsRestored(): boolean {
    return this.#note("before") === this.#note("after");
  }

  send(keys: string): Promise<void> {
    return this.#input.write(new TextEncoder().encode(keys));
  }

  /** Waits until `test` holds, and throws the screen if it never does. */
  async until(test: () => boolean, what: string = String(test)): Promise<void> {
    const deadline = performance.now() + PATIENCE_MILLISECONDS;
    while (!test()) {
      if (this.#isOver || performance.now() > deadline) throw new Error(`never saw ${what}:\n${this.screen}`);
      const { promise, resolve } = Promise.withResolvers<void>();
      const timer = setTimeout(this.#wake = resolve, 100);
      await promise;
      clearTimeout(timer);
    }
  }

  /** Sends keys, and waits for a whole frame that shows all of `wanted`. Gives its text. */
  async press(keys: string, ...wanted: (string | RegExp)[]): Promise<string> {
    if (keys !== "") await this.send(keys);
    const screen = (): string => this.frames.at(-1)?.screen ?? "";
    const shows = (each: string | RegExp): boolean =>
      typeof each === "string" ? screen().includes(each) : each.test(screen());
    await this.until(() => wanted.every(shows), wanted.join(" and "));
    return screen();
  }

  resize(columns: number, rows: number): void {
    this.terminal.resize(columns, rows);
    new Deno.Command("stty", { args: ["-F", this.#note("tty"), "cols", `${columns}`, "rows", `${rows}`] }).outputSync();
  }

  /** Waits for the program to end, and gives its exit status. */
  async exit(): Promise<number> {
    await this.until(() => this.#isOver, "the program end");
    return (await this.#child.status).code;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      if (!this.#isOver) Deno.kill(this.pid, "SIGKILL");
    } catch {
      // It has just ended by itself.
    }
    await Promise.allSettled([this.#drained, this.#child.status]);
    await this.#input.close().catch(() => {});
    this.terminal.dispose();
    Deno.removeSync(this.folder, { recursive: true });
  }
}
