// Drives the model with no terminal, for tests.
import { setTracer, type TraceEvent, Tracer } from "../../core/base/mod.ts";
import type { ImageOptions } from "../../core/mod.ts";
import { Session } from "../../core/session/mod.ts";
import { Backend } from "../model/backend.ts";
import { Browser } from "../model/browser.ts";
import { handleInput } from "../model/input.ts";

export type DriverOptions = ImageOptions & { readonly stateFolder?: string };

export class Driver implements AsyncDisposable {
  readonly browser: Browser;
  readonly copied: string[] = [];
  readonly events: TraceEvent[] = [];

  constructor(image: string, { stateFolder, ...options }: DriverOptions = {}) {
    const session = Session.open(image, { ...options, workers: 1, onFinding: (each) => this.browser?.report(each) });
    // Starting a worker is most of what a test costs, so all queues share one. The tests on a pty have them apart.
    session.on = () => session;
    this.browser = new Browser(new Backend(session), stateFolder);
    this.browser.onCopy = (text) => this.copied.push(text);
    session.media.findings.forEach((each) => this.browser.report(each));
    setTracer(
      new Tracer((event) => {
        this.events.push(event);
        this.browser.takeTrace(event);
      }),
    );
  }

  /** Presses keys without waiting: each character of `keys`, or a name in angle brackets such as `<enter>`. */
  hit(keys: string): void {
    for (const [whole, name] of keys.matchAll(/<([a-z-]+)>|./gsu)) {
      handleInput(this.browser, { kind: "key", key: name ?? whole });
    }
  }

  /** Presses each group of keys, and waits for all the work that it starts. */
  async press(...groups: string[]): Promise<void> {
    for (const keys of groups) {
      this.hit(keys);
      await this.browser.idle();
    }
  }

  /** The title of the hex pane and the cursor's offset. */
  get at(): [string, number] {
    return [this.browser.view.title, this.browser.view.cursor];
  }

  get said(): string {
    return this.browser.prompt?.problem ?? this.browser.message?.text ?? "";
  }

  /** The bytes from the cursor on, as Latin-1. */
  text(length: number): string {
    const { pages, cursor } = this.browser.view;
    return String.fromCharCode(...pages!.bytesAt(cursor, length));
  }

  get treeLabels(): string[] {
    const { tree } = this.browser;
    return Array.from({ length: tree.count }, (_, row) => tree.nodeAt(row)!.facts.label);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.browser.close();
    await this.browser.idle();
    await this.browser.backend.stop();
    await this.browser.backend.session.close();
    setTracer(undefined);
  }
}
