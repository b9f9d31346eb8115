// Runs the whole browser in this process, with Ink writing to a terminal emulator. It is far quicker than a pty.
import assert from "node:assert/strict";
import { PassThrough, Writable } from "node:stream";
import type { Instance } from "ink";
import type { Size } from "../model/layout.ts";
import { loadView } from "../view/load.ts";
import { Driver, type DriverOptions } from "./driver.ts";
import { newTerminal, type Terminal, textOf } from "./terminal.ts";

const PATIENCE_MILLISECONDS = 20_000;

const { mount } = await loadView();

export class Screen extends Driver {
  readonly terminal: Terminal;
  /** All that Ink has written. */
  output = "";
  /** How much of it had been written when keys stopped being echoed. */
  rawAfter: number | undefined;
  readonly #stdout: Writable & { columns: number; rows: number };
  readonly #ink: Instance;

  constructor(image: string, { width, height }: Size, options?: DriverOptions) {
    super(image, options);
    this.terminal = newTerminal(width, height);
    const stdout = new Writable({
      decodeStrings: false,
      write: (text: string, _encoding, done) => {
        this.output += text;
        this.terminal.write(text);
        done();
      },
    });
    this.#stdout = Object.assign(stdout, { isTTY: true, columns: width, rows: height });
    const setRawMode = (): void => void (this.rawAfter ??= this.output.length);
    const stdin = Object.assign(new PassThrough(), { isTTY: true, setRawMode });
    this.#ink = mount(this.browser, true, { stdin, stdout: this.#stdout } as never);
  }

  resize({ width, height }: Size): void {
    this.terminal.resize(width, height);
    Object.assign(this.#stdout, { columns: width, rows: height }).emit("resize");
  }

  /** The text on screen, once nothing more is to come. */
  async settled(): Promise<string> {
    let before;
    while (before !== this.output.length) {
      before = this.output.length;
      await this.browser.idle();
      await this.#ink.waitUntilRenderFlush();
      await this.#ink.waitUntilRenderFlush();
    }
    await new Promise<void>((resolve) => this.terminal.write("", resolve));
    return textOf(this.terminal);
  }

  /** Waits for something to show while work goes on. */
  async until(wanted: RegExp): Promise<void> {
    for (const deadline = performance.now() + PATIENCE_MILLISECONDS; !wanted.test(textOf(this.terminal));) {
      assert(performance.now() < deadline, `never saw ${wanted}:\n${textOf(this.terminal)}`);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }

  /** Presses keys, with a wait at each `|`, and checks that the screen then shows all of `wanted`. Gives its text. */
  async see(keys: string, ...wanted: (string | RegExp)[]): Promise<string> {
    await this.press(...keys.split("|"));
    const text = await this.settled();
    for (const each of wanted) {
      assert(
        typeof each === "string" ? text.includes(each) : each.test(text),
        `${keys} did not show ${each}:\n${text}`,
      );
    }
    return text;
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    this.#ink.unmount();
    this.terminal.dispose();
    await super[Symbol.asyncDispose]();
  }
}

/** Runs a test on a small screen and on a large one. The large one takes twice as long, and is left to CI. */
export function screenTest(name: string, test: (size: Size, isWide: boolean) => Promise<void>): void {
  Deno.test(`${name}, at 80x24`, () => test({ width: 80, height: 24 }, false));
  Deno.test(`${name}, at 200x50`, { ignore: !Deno.env.get("CI_LONG") }, () => test({ width: 200, height: 50 }, true));
}
