import { counted, grouped, hex } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { Hit, Query } from "../../core/query/search/mod.ts";
import { formatPath, type StreamRef, type WorkProgress } from "../../core/session/mod.ts";
import type { Backend } from "./backend.ts";
import type { Browser } from "./browser.ts";
import { sameStream } from "./byte_view.ts";
import type { FileTable } from "./file_table.ts";
import { type HitRow, Hits, MAX_HITS } from "./hits.ts";
import { type Marked, selectionOf } from "./marks.ts";
import { Prompt } from "./prompt.ts";
import type { Task } from "./tasks.ts";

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

function unreadNote(bytes: number): string {
  return bytes > 0 ? `; ${grouped(bytes)} bytes could not be read` : "";
}

interface Found {
  readonly hit: Hit;
  /** How many bytes on the way to it could not be read. */
  readonly unreadable: number;
}

/**
 * Gives the hits in the stream on screen from `from` on, going round the end, and returns how many bytes could not be
 * read. Backwards, it gives only the last hit of each window.
 */
async function* hitsFrom(
  browser: Browser,
  query: Query,
  from: number,
  backward: boolean,
  task: Task,
): AsyncGenerator<Found, number> {
  const { backend, tasks, view: { ref, size } } = browser;
  const { signal } = task.controller;
  const { prepareQuery, search } = await import("../../core/query/search/mod.ts");
  const prepared = await prepareQuery(query);
  const halves = [{ offset: from, length: size - from }, { offset: 0, length: from }];
  let unreadable = 0;
  for (const half of backward ? halves.reverse() : halves) {
    for await (const window of windowsOf(backend, ref, half, backward)) {
      const before = task.done;
      const onProgress = (done: number): void => tasks.advance(task, before + done);
      const onUnreadable = (bad: Range): void => void (unreadable += bad.length);
      let hit: Hit | undefined;
      for await (
        hit of search(backend.bulk, ref, [window], prepared, { signal, useCaller: false, onProgress, onUnreadable })
      ) {
        signal.throwIfAborted();
        if (!backward) yield { hit, unreadable };
      }
      signal.throwIfAborted();
      if (hit && backward) yield { hit, unreadable };
      onProgress(window.length);
    }
  }
  return unreadable;
}

export function showHit(browser: Browser, { ref, names, hit }: HitRow): void {
  browser.visit({ ref, names, offset: hit.offset }, () => browser.view.hit = hit);
}

function arrive(browser: Browser, row: HitRow, wentRound: "start" | "end" | false, unreadable = 0): void {
  browser.navigator.remember();
  showHit(browser, row);
  const encoding = row.hit.encoding === "utf-16le" ? " as UTF-16" : "";
  const round = wentRound ? `, after going round the ${wentRound}` : "";
  browser.say(`Found at ${hex(row.hit.offset)}${encoding}${round}${unreadNote(unreadable)}`, unreadable > 0);
}

/** Opens the pane of hits, and has `work` fill it. `add` gives false once the list is full. */
function startListing(
  browser: Browser,
  hits: Hits,
  label: string,
  total: number,
  work: (task: Task, add: (row: HitRow) => boolean) => Promise<void>,
): void {
  browser.hits = hits;
  browser.panes.add("hits");
  browser.tasks.start("search", label, total, async (task) => {
    const add = (row: HitRow): boolean => {
      browser.tasks.advance(task, task.done);
      if (hits.rows.push(row) < MAX_HITS) return true;
      browser.say(`The list stops at ${grouped(MAX_HITS)} hits; ntread search lists any number`, true);
      return false;
    };
    try {
      await work(task, add);
      if (hits.rows.length < MAX_HITS && !task.controller.signal.aborted) hits.state = "complete";
    } finally {
      if (hits.state === "searching") hits.state = "stopped";
      if (hits.rows.length === 0 && browser.hits === hits) closeHits(browser);
    }
  });
}

export function closeHits(browser: Browser): void {
  browser.panes.delete("hits");
  if (browser.focus === "hits") browser.focus = "main";
}

/** Lists all the hits in the stream on screen, from the cursor round to it again, and goes to the first. */
function searchStream(browser: Browser, query: Query): void {
  const { view, view: { ref, size, cursor, title, file } } = browser;
  const hits = new Hits(browser, browser.stack, `${query.pattern} in ${title}`, { ref, offset: cursor, size });
  startListing(browser, hits, `Searching for ${query.pattern}`, size, async (task, add) => {
    const found = hitsFrom(browser, query, cursor, false, task);
    let next;
    while (!(next = await found.next()).done) {
      const { hit, unreadable } = next.value;
      const row = { ref, names: file?.names, hit, owner: file && title };
      if (hits.rows.length === 0 && browser.view === view) {
        arrive(browser, row, hit.offset < cursor && "end", unreadable);
      }
      if (!add(row)) return void await found.return(0);
    }
    const unread = unreadNote(next.value);
    const unseen = file ? "" : "; for compressed and encrypted files, search in a folder";
    if (hits.rows.length === 0) browser.say(`Not found in ${title}: ${query.pattern}${unread}${unseen}`, true);
    else if (unread) browser.say(`${counted(hits.rows.length, "hit")}${unread}`, true);
  });
}

/** The files that a table stands for: those that its pattern leaves, or else all below its folders. */
async function filesOf(table: FileTable): Promise<readonly Marked[]> {
  const { folder = [], query: { pattern, scope } } = table;
  if (pattern === "") return scope.folders.map((ref) => ({ ref, names: folder }));
  return await table.allRows();
}

function describeFilesOf({ folder, count, query: { pattern } }: FileTable): string {
  return pattern !== "" ? counted(count, "listed item") : folder ? `the files of ${formatPath(folder)}` : "all files";
}

/** Lists the hits in the content of a table's files, as Windows would give it. */
function searchTable(browser: Browser, query: Query, table: FileTable): void {
  const { stack, backend, tasks } = browser;
  const where = describeFilesOf(table);
  const hits = new Hits(browser, stack, `${query.pattern} in ${where}`, undefined);
  browser.focus = "hits";
  startListing(browser, hits, `Searching for ${query.pattern}`, 0, async (task, add) => {
    const { searchFiles } = await import("../../core/query/search/mod.ts");
    const { signal } = task.controller;
    const selection = selectionOf(stack, await filesOf(table), table.query.scope.deleted);
    const onProgress = ({ doneBytes, totalBytes }: WorkProgress): void => {
      task.total = totalBytes;
      tasks.advance(task, doneBytes);
    };
    for await (const found of searchFiles(backend.bulk, selection, query, { signal, useCaller: false, onProgress })) {
      const { offset, length, encoding, volume, record, path, deleted } = found;
      const stream = found.stream ?? "";
      const names = path!.slice(1, stream ? -stream.length - 1 : undefined).split("/");
      const owner = (table.query.scope.folders.length > 1 ? `${volume}:` : "") + path + (deleted ? " (deleted)" : "");
      if (!add({ ref: { volume: volume!, id: record!, stream }, names, owner, hit: { offset, length, encoding } })) {
        return;
      }
    }
    if (hits.rows.length === 0 && !signal.aborted) browser.say(`Not found in ${where}: ${query.pattern}`, true);
  });
}

export function promptSearch(browser: Browser): void {
  const { search: state, table } = browser;
  const where = table ? ` in ${describeFilesOf(table)}` : "";
  browser.prompt = new Prompt({
    label: () => `Search ${state.kind}${where}`,
    hint: "Tab: text, hex or regex",
    history: state.history,
    onTab: () => state.kind = KINDS[(KINDS.indexOf(state.kind) + 1) % KINDS.length],
    accept: (pattern) => {
      if (pattern === "") return findNext(browser, false);
      // As in less and vim, a capital makes case matter. So does a byte given by its value.
      const caseMatters = { text: /\p{Lu}/u, hex: /./, regex: /(?<!\\)[A-Z]|\\x|[^ -~]/ }[state.kind];
      const ignoreCase = !caseMatters.test(pattern);
      state.query = { kind: state.kind, pattern, ignoreCase };
      if (table) searchTable(browser, state.query, table);
      else searchStream(browser, state.query);
    },
  });
}

/** Goes to the next or previous hit. It is taken from the list where that is known to have it, and else searched for. */
export function findNext(browser: Browser, backward: boolean): void {
  const { search: { query }, view: { ref, cursor, size, title, file }, hits } = browser;
  if (!query || !hits) throw new RangeError("nothing has been searched for yet; / starts a search");
  const count = hits.rows.length;
  if (!hits.from) {
    if (count === 0) throw new RangeError(`there are no hits for ${hits.title}`);
    const isAtChosen = browser.view.hit === hits.rows[hits.cursor.index].hit;
    hits.cursor.index = (hits.cursor.index + count + (isAtChosen ? backward ? -1 : 1 : 0)) % count;
    return arrive(browser, hits.rows[hits.cursor.index], false);
  }
  const round = ({ offset }: Hit): "start" | "end" | false =>
    backward ? offset >= cursor && "start" : offset <= cursor && "end";
  const listed = sameStream(hits.from.ref, ref) ? hits.nearest(cursor, backward) : undefined;
  if (listed !== undefined) {
    hits.cursor.index = listed;
    return arrive(browser, hits.rows[listed], round(hits.rows[listed].hit));
  }
  browser.tasks.start("move", `Searching for ${query.pattern}`, size, async (task) => {
    const found = hitsFrom(browser, query, backward ? cursor : Math.min(size, cursor + 1), backward, task);
    const { done, value } = await found.next();
    if (done) return browser.say(`Not found in ${title}: ${query.pattern}${unreadNote(value)}`, true);
    // Ending the search waits for the jobs that are out, so the hit is shown first.
    browser.tasks.hide(task);
    arrive(browser, { ref, names: file?.names, hit: value.hit }, round(value.hit), value.unreadable);
    await found.return(0);
  });
}
