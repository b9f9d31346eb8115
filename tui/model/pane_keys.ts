// The keys whose meaning depends on the pane in focus. Each function says whether it took the key.
import type { Browser } from "./browser.ts";
import { toggleMark } from "./extraction.ts";
import { type FileTable, SORT_KEYS } from "./file_table.ts";
import { followLink, followPointer } from "./go_to.ts";
import type { PaneName } from "./layout.ts";
import { rowsMoved } from "./list_cursor.ts";
import { showHit } from "./search.ts";
import { lockedVolumeAt, promptKey } from "./unlock.ts";
import { goUp, moveInTable, openChosenRow, sortTable } from "./tables.ts";

export function moveInTree(browser: Browser, key: string): boolean {
  const rows = rowsMoved(key, browser.boxOf("tree").height);
  if (rows !== undefined) browser.tree.moveTo(browser.tree.cursor.index + rows);
  return rows !== undefined;
}

function inTree(browser: Browser, key: string): boolean {
  const { tree } = browser;
  const { selected } = tree;
  if (moveInTree(browser, key)) return true;
  if (key === "left") tree.leave();
  else if (key !== "right" && key !== "enter" && key !== " ") return false;
  else if (lockedVolumeAt(browser.stack, selected.facts.ref)) promptKey(browser);
  else if (selected.facts.kind === "link") followLink(browser);
  else if (!selected.canOpen || (selected.facts.kind === "disk" && key !== "right")) browser.focus = "main";
  else if (key === "right" && selected.open) tree.moveTo(tree.cursor.index + Math.min(1, selected.count));
  else {
    // A folder that was found by filtering would otherwise open on nothing.
    tree.filter = "";
    tree.setOpen(selected, !selected.open);
  }
  return true;
}

function inHex(browser: Browser, typed: string): boolean {
  const { view } = browser;
  const key = typed.replace(/^shift-(?!tab)/, "");
  const rows = rowsMoved(key, browser.boxOf("main").height);
  if (key !== typed && view.size > 0) view.anchor ??= view.cursor;
  if (key === "home" || key === "end") {
    browser.navigator.remember();
    view.moveTo(rows!);
  } else if (rows !== undefined) view.moveRows(rows, key !== "up" && key !== "down");
  else if (key === " ") return inHex(browser, "pagedown");
  else if (key === "left" || key === "right") view.moveTo(view.cursor + (key === "left" ? -1 : 1));
  else if (key === "0" || key === "^" || key === "$") view.moveInRow(key === "$");
  else if (key === "enter") followPointer(browser);
  else return false;
  return true;
}

function inText(browser: Browser, key: string): boolean {
  const rows = rowsMoved(key === " " ? "pagedown" : key, browser.boxOf("main").height);
  if (rows === undefined || !Number.isFinite(rows)) {
    return key !== "enter" && inHex(browser, key.replace(/^shift-(?!tab)/, ""));
  }
  browser.text.moveRows(rows, key !== "up" && key !== "down");
  return true;
}

function inTable(browser: Browser, table: FileTable, key: string): boolean {
  const { sort } = table.query;
  if (moveInTable(browser, table, key)) return true;
  if (key === "enter" || key === "right") openChosenRow(browser, table);
  else if (key === "left") goUp(browser, table);
  else if (key === " ") toggleMark(browser);
  else if (key === "s") {
    sortTable(browser, table, SORT_KEYS[(sort ? SORT_KEYS.indexOf(sort.key) + 1 : 0) % SORT_KEYS.length]);
  } else if (/^[1-7]$/.test(key)) sortTable(browser, table, SORT_KEYS[Number(key) - 1]);
  else return false;
  return true;
}

function inMain(browser: Browser, key: string): boolean {
  const { table, mode } = browser;
  return table ? inTable(browser, table, key) : mode === "text" ? inText(browser, key) : inHex(browser, key);
}

/** Each hit is shown as it is chosen. */
export function chooseHit(browser: Browser, index: number): void {
  const { cursor, rows } = browser.hits!;
  cursor.moveTo(index, rows.length);
  if (rows.length === 0) return;
  browser.startWalk();
  showHit(browser, rows[cursor.index]);
}

function inHits(browser: Browser, key: string): boolean {
  const rows = key === "enter" ? 0 : rowsMoved(key, browser.boxOf("hits").height);
  if (rows === undefined) return false;
  chooseHit(browser, browser.hits!.cursor.index + rows);
  if (key === "enter") browser.focus = "main";
  return true;
}

/** The inspector has no cursor of its own: it moves the hex pane's, by fields. */
function inInspector(browser: Browser, key: string): boolean {
  const { view } = browser;
  if (browser.mode !== "hex") return inMain(browser, key);
  const rows = rowsMoved(key, browser.boxOf("inspector").height);
  if (rows === undefined) return inHex(browser, key);
  const start = Number.isFinite(rows) ? view.fieldStart(rows) : view.fields.at(rows > 0 ? -1 : 0)?.offset;
  view.moveTo(start ?? view.cursor);
  return true;
}

function inTrace(browser: Browser, key: string): boolean {
  const { traces, view } = browser;
  const all = traces.rows(view);
  traces.cursor.moveTo(traces.cursor.index, all.length);
  const { index } = traces.cursor;
  const row = all.at(index);
  const rows = rowsMoved(key, browser.boxOf("trace").height);
  if (rows !== undefined) traces.cursor.moveTo(index + rows, all.length);
  else if (/^[1-6]$/.test(key)) traces.toggleLayer(Number(key) - 1);
  else if (!row) return false;
  else if (key === "left" && row.folded !== false) {
    traces.cursor.moveTo(
      all.findLastIndex(({ depth }, at) => at <= index && depth === Math.max(0, row.depth - 1)),
      all.length,
    );
  } else if (key === "left" || key === "right" || key === " ") {
    traces.setFolded(row.event, key === " " ? !row.folded : key === "left");
  } else if (key === "enter") {
    browser.panes.add("trace");
    browser.focus = "main";
    browser.jump(row.place);
  } else return false;
  return true;
}

export const IN_PANE: Readonly<Record<PaneName, (browser: Browser, key: string) => boolean>> = {
  tree: inTree,
  main: inMain,
  hits: inHits,
  inspector: inInspector,
  trace: inTrace,
};

export function inOverlay(browser: Browser, key: string): void {
  const { cursor, choices, textRows } = browser.overlay!;
  const { height } = browser.boxOf("overlay");
  const rows = rowsMoved(key === " " ? "pagedown" : key, height);
  const all = choices?.rows();
  const chosen = all?.[cursor.index];
  if (rows !== undefined) cursor.moveTo(cursor.index + rows, all?.length ?? Math.min(2 ** 31, textRows - height + 1));
  else if (chosen?.remove && (key === "d" || key === "delete")) {
    chosen.remove();
    cursor.moveTo(cursor.index, all!.length - 1);
  } else if (key === "q") browser.onQuit();
  else if (["escape", "enter", "?", "!", "'", "I"].includes(key)) {
    browser.overlay = undefined;
    if (key === "enter") chosen?.choose?.();
  }
}
