import { grouped, hex } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { Hit, Query } from "../../core/query/search/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";
import type { Backend } from "./backend.ts";
import type { Browser } from "./browser.ts";
import { Prompt } from "./prompt.ts";

const KINDS = ["text", "hex", "regex"] as const;
/** A search goes a window at a time, since it runs forwards only. They grow while they hold nothing. */
const FIRST_WINDOW = 64 << 10;
const LARGEST_WINDOW = 512 << 20;

export interface SearchState {
  kind: typeof KINDS[number];
  query?: Query;
  readonly history: string[];
}

async function* windowsOf(backend: Backend, ref: StreamRef, range: Range, backward: boolean): AsyncGenerator<Range> {
  for (let stored = FIRST_WINDOW; range.length > 0; stored = Math.min(stored * 4, LARGEST_WINDOW)) {
    const { window, rest } = await backend.run("nextWindow", { ref, range, backward, stored });
    yield window;
    range = rest;
  }
}

/** Goes to the nearest hit that starts at or after `from`, or else before it, going round the end if it must. */
function find(browser: Browser, query: Query, from: number, backward: boolean): void {
  const { backend, view: { ref, size, place, title } } = browser;
  const halves = [{ offset: from, length: size - from }, { offset: 0, length: from }];
  if (backward) halves.reverse();
  let unreadable = 0;
  const skipped = (): string => unreadable > 0 ? `; ${grouped(unreadable)} bytes could not be read` : "";
  const arrive = (hit: Hit, wrapped: boolean): void => {
    browser.task = undefined;
    browser.jump({ ...place, offset: hit.offset }, () => browser.view.hit = hit);
    const encoding = hit.encoding === "utf-16le" ? " as UTF-16" : "";
    const round = wrapped ? `, after going round the ${backward ? "start" : "end"}` : "";
    browser.say(`Found at ${hex(hit.offset)}${encoding}${round}${skipped()}`, unreadable > 0);
  };
  browser.startTask(`Searching for ${query.pattern}`, size, async (task, signal) => {
    const { checkQuery, search } = await import("../../core/query/search/mod.ts");
    checkQuery(query);
    for (const half of halves) {
      for await (const window of windowsOf(backend, ref, half, backward)) {
        const before = task.done;
        const onProgress = (done: number): void => browser.advance(task, before + done);
        const onUnreadable = (bad: Range): void => void (unreadable += bad.length);
        const options = { signal, useCaller: false, onProgress, onUnreadable };
        let last: Hit | undefined;
        for await (last of search(backend.bulk, ref, [window], query, options)) {
          signal.throwIfAborted();
          // Leaving the loop waits for the jobs that are out, so the hit is shown first.
          if (!backward) return arrive(last, half !== halves[0]);
        }
        signal.throwIfAborted();
        if (last) return arrive(last, half !== halves[0]);
        onProgress(window.length);
      }
    }
    browser.say(`Not found in ${title}: ${query.pattern}${skipped()}`, true);
  });
}

export function promptSearch(browser: Browser): void {
  const state = browser.search;
  browser.prompt = new Prompt({
    label: () => `Search ${state.kind}`,
    hint: "Tab: text, hex or regex",
    history: state.history,
    onTab: () => state.kind = KINDS[(KINDS.indexOf(state.kind) + 1) % KINDS.length],
    accept: (pattern) => {
      if (pattern === "") return findNext(browser, false);
      // As in less and vim, a capital makes case matter. So does a byte given by its value.
      const caseMatters = { text: /\p{Lu}/u, hex: /./, regex: /(?<!\\)[A-Z]|\\x|[^ -~]/ }[state.kind];
      const ignoreCase = !caseMatters.test(pattern);
      find(browser, state.query = { kind: state.kind, pattern, ignoreCase }, browser.view.cursor, false);
    },
  });
}

export function findNext(browser: Browser, backward: boolean): void {
  const { search: { query }, view: { cursor, size } } = browser;
  if (!query) throw new RangeError("nothing has been searched for yet; / starts a search");
  find(browser, query, backward ? cursor : Math.min(size, cursor + 1), backward);
}
