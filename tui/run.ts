import { type Report, setTracer, Tracer, tracer } from "../core/base/mod.ts";
import type { Session } from "../core/session/mod.ts";
import { Backend } from "./model/backend.ts";
import { stateFolder } from "./model/bookmarks.ts";
import { Browser } from "./model/browser.ts";
import type { Place } from "./model/byte_view.ts";
import { loadView } from "./view/load.ts";

/** How long leaving waits for a cancelled extraction to clean up, and for bookmarks to be written. */
const LEAVING_MILLISECONDS = 2000;
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;

export interface BrowseOptions {
  /** Opens the image, with its findings sent to the browser. */
  readonly open: (onFinding: Report) => Session;
  /** Where to start, if not at the disk. It runs before the screen is taken, so it may throw. */
  readonly start: (session: Session) => Place | undefined | Promise<Place | undefined>;
  /** Shown until the first key. */
  readonly greeting?: string;
}

/** Lets Ink have the terminal until the user quits or a signal comes, and gives the exit status. A crash is thrown. */
async function interact(browser: Browser): Promise<number> {
  const { mount } = await loadView();
  const { promise: interrupted, resolve, reject } = Promise.withResolvers<number>();
  const listening = new AbortController();
  const { signal } = listening;
  for (const [name, number] of Object.entries(SIGNALS)) {
    const onSignal = (): void => resolve(128 + number);
    process.on(name, onSignal);
    signal.addEventListener("abort", () => process.off(name, onSignal));
  }
  const onCrash = (event: Event): void => {
    event.preventDefault();
    reject(event instanceof ErrorEvent ? event.error : (event as PromiseRejectionEvent).reason);
  };
  addEventListener("error", onCrash, { signal });
  addEventListener("unhandledrejection", onCrash, { signal });
  // A terminal that has hung up can be neither read nor written.
  const onHangUp = (): void => resolve(128 + SIGNALS.SIGHUP);
  process.stdin.once("end", onHangUp).on("error", onHangUp);
  process.stdout.on("error", onHangUp);
  const ink = mount(browser, !Deno.noColor, {});
  try {
    return await Promise.race([ink.waitUntilExit() as Promise<number>, interrupted]);
  } finally {
    ink.unmount();
    // The terminal is restored only once this has been written.
    await new Promise((resolve) => process.stdout.write("", resolve));
    listening.abort();
  }
}

/** Runs the browser on the terminal, and gives the exit status. Events also go to the tracer that is set, if any. */
export async function runBrowser({ open, start, greeting }: BrowseOptions): Promise<number> {
  let show: Report | undefined = undefined;
  const session = open((finding) => show?.(finding));
  const outer = tracer;
  const backend = new Backend(session, outer !== undefined);
  session.pool.warmUp(1);
  const place = await start(session);
  const browser = new Browser(backend, stateFolder((name) => Deno.env.get(name)));
  browser.isStarting = true;
  show = (finding) => browser.report(finding);
  session.media.findings.forEach(show);
  const sink: Tracer["sink"] = (event) => {
    outer?.sink(event);
    browser.takeTrace(event);
  };
  setTracer(new Tracer(sink, 0, outer?.origin));
  if (place) browser.visit(place);
  if (greeting) browser.say(greeting);
  try {
    return await interact(browser);
  } finally {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([browser.close(), new Promise((resolve) => timer = setTimeout(resolve, LEAVING_MILLISECONDS))]);
    clearTimeout(timer);
    setTracer(outer);
  }
}
