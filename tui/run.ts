import { describeFinding, type Report, setTracer, Tracer, tracer } from "../core/base/mod.ts";
import type { Session } from "../core/session/mod.ts";
import { Backend } from "./model/backend.ts";
import { stateFolder } from "./model/bookmarks.ts";
import { Browser } from "./model/browser.ts";
import type { Place } from "./model/byte_view.ts";
import { handleInput, type Input } from "./model/input.ts";
import { Terminal, terminalSize } from "./terminal/terminal.ts";
import type { Renderer } from "./view/renderer.ts";
import { COLORED, PLAIN } from "./view/theme.ts";

/** How long a frame waits for bytes that are on their way. Drawing without them first would be a flicker. */
const PATIENCE_MILLISECONDS = 16;
/** How long leaving waits for a cancelled extraction to clean up, and for bookmarks to be written. */
const LEAVING_MILLISECONDS = 2000;
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;

export interface BrowseOptions {
  /** Opens the image, with its warnings sent to the browser. */
  readonly open: (onFinding: Report) => Session;
  /** Where to start, if not at the disk. It runs before the screen is taken, so it may throw. */
  readonly start: (session: Session) => Place | undefined;
}

async function loadRenderer(browser: Browser): Promise<Renderer> {
  // React picks its build as it loads, and Ink would look for React's developer tools.
  Deno.env.set("NODE_ENV", "production");
  Deno.env.delete("DEV");
  const { Renderer } = await import("./view/renderer.ts");
  return new Renderer(browser, Deno.noColor ? PLAIN : COLORED);
}

/** Draws after each change: once for all the keys at hand, so a held key leaves no backlog. */
function drawOnChange(browser: Browser, draw: () => void): void {
  const { setImmediate } = process.getBuiltinModule("node:timers");
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isQueued = false;
  const drawSoon = (): void => {
    clearTimeout(timer);
    timer = undefined;
    if (isQueued) return;
    isQueued = true;
    setImmediate(() => {
      isQueued = false;
      draw();
    });
  };
  browser.onChange = () => {
    if (!browser.isSettling) drawSoon();
    else timer ??= setTimeout(drawSoon, PATIENCE_MILLISECONDS);
  };
}

/** Has the terminal until the user quits or a signal comes, and gives the exit status. A crash is thrown. */
async function interact(browser: Browser, terminal: Terminal): Promise<number> {
  const renderer = await loadRenderer(browser);
  const { promise: ended, resolve, reject } = Promise.withResolvers<number>();
  const listening = new AbortController();
  const { signal } = listening;
  const onSignal = (name: string, handler: () => void): void => {
    process.on(name, handler);
    signal.addEventListener("abort", () => process.off(name, handler));
  };
  const redraw = (): void => {
    terminal.forget();
    browser.resize(terminalSize());
  };
  const onInputs = (inputs: Input[]): void => {
    for (const input of inputs) {
      if (input.kind === "key" && input.key === "ctrl-c") return resolve(128 + SIGNALS.SIGINT);
      if (input.kind === "key" && input.key === "ctrl-l") redraw();
      else handleInput(browser, input);
    }
  };
  const onCrash = (event: Event): void => {
    event.preventDefault();
    reject(event instanceof ErrorEvent ? event.error : (event as PromiseRejectionEvent).reason);
  };
  try {
    for (const [name, number] of Object.entries(SIGNALS)) onSignal(name, () => resolve(128 + number));
    onSignal("SIGWINCH", redraw);
    addEventListener("error", onCrash, { signal });
    addEventListener("unhandledrejection", onCrash, { signal });
    addEventListener("unload", () => terminal.restore(), { signal });
    browser.onQuit = () => resolve(0);
    terminal.take();
    drawOnChange(browser, () => {
      try {
        if (!signal.aborted) terminal.draw(renderer.frame());
        if (!browser.isStarting) return;
        browser.isStarting = false;
        browser.backend.warmUp();
        browser.changed();
      } catch (error) {
        reject(error);
      }
    });
    redraw();
    terminal.listen(onInputs).then(() => resolve(128 + SIGNALS.SIGHUP), reject);
    return await ended;
  } finally {
    terminal.restore();
    renderer.close();
    listening.abort();
  }
}

/** Runs the browser on the terminal, and gives the exit status. Events also go to the tracer that is set, if any. */
export async function runBrowser({ open, start }: BrowseOptions): Promise<number> {
  let show: Report | undefined = undefined;
  const session = open((finding) => show?.(finding));
  const outer = tracer;
  const backend = new Backend(session, outer !== undefined);
  session.pool.warmUp(1);
  const place = start(session);
  const terminal = new Terminal();
  const browser = new Browser(backend, {
    size: terminalSize(),
    stateFolder: stateFolder((name) => Deno.env.get(name)),
    copy: (text) => terminal.copy(text),
  });
  browser.isStarting = true;
  show = (finding) => browser.warn(describeFinding(finding));
  session.media.findings.forEach(show);
  const sink: Tracer["sink"] = (event) => {
    outer?.sink(event);
    browser.takeTrace(event);
  };
  setTracer(new Tracer(sink, 0, outer?.origin));
  if (place) browser.visit(place);
  try {
    return await interact(browser, terminal);
  } finally {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([browser.close(), new Promise((resolve) => timer = setTimeout(resolve, LEAVING_MILLISECONDS))]);
    clearTimeout(timer);
    setTracer(outer);
  }
}
