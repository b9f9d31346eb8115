// The keys that do the same in every pane.
import { roundDown } from "../../core/base/mod.ts";
import { type Browser, TEXT_MODES } from "./browser.ts";
import { crossOver, goToContent, promptGoTo, retrace, toggleStored } from "./go_to.ts";
import { type Pane, PANES } from "./layout.ts";
import { Prompt } from "./prompt.ts";
import { findNext, promptSearch } from "./search.ts";
import { copyAsHex, promptBookmark, promptExtract } from "./take_out.ts";

function cycleFocus(browser: Browser, step: number): void {
  browser.focus = PANES[(PANES.indexOf(browser.focus) + step + PANES.length) % PANES.length];
}

function togglePane(browser: Browser, pane: Pane): void {
  if (browser.layout[pane]) {
    browser.panes.delete(pane);
    if (browser.focus === pane) browser.focus = "hex";
  } else {
    browser.panes.add(pane);
    if (pane === "trace" || !browser.layout[pane]) browser.focus = pane;
  }
}

function promptFilter(browser: Browser): void {
  const { tree } = browser;
  const onEdit = (text: string): void => tree.setFilter(text);
  browser.focus = "tree";
  browser.prompt = new Prompt({
    label: () => "Filter",
    hint: "names in the open folders",
    text: tree.filter,
    onEdit,
    accept: () => {},
    onCancel: () => onEdit(""),
  });
}

/** Undoes the most recent kind of thing that is still in force. */
function escape(browser: Browser): void {
  const { task, view, tree } = browser;
  if (task) {
    task.controller.abort();
    browser.task = undefined;
    browser.say("Cancelled");
  } else if (view.anchor !== undefined) view.anchor = undefined;
  else if (tree.filter !== "") tree.setFilter("");
  else view.hit = undefined;
}

function stepSector(browser: Browser, step: number): void {
  const { view, disk: { info: { sectorSize } } } = browser;
  const start = step > 0 ? roundDown(view.cursor, sectorSize) + sectorSize : roundDown(view.cursor - 1, sectorSize);
  if (start >= view.size || view.cursor + step < 0) return;
  view.top = start;
  view.moveTo(start);
}

function stepField({ view }: Browser, step: number): void {
  view.moveTo(view.fieldStart(step) ?? view.cursor);
}

function toggleSelection(browser: Browser): void {
  const { view } = browser;
  browser.focus = "hex";
  view.anchor = view.anchor === undefined && view.size > 0 ? view.cursor : undefined;
}

function toggleDeleted(browser: Browser): void {
  browser.tree.toggleDeleted();
  browser.say(`Deleted files are ${browser.tree.showDeleted ? "shown" : "hidden"}`);
}

export const COMMANDS: Readonly<Record<string, (browser: Browser) => void>> = {
  "tab": (browser) => cycleFocus(browser, 1),
  "shift-tab": (browser) => cycleFocus(browser, -1),
  "escape": escape,
  "q": (browser) => browser.onQuit(),
  "?": (browser) => browser.openOverlay("help"),
  "f1": (browser) => browser.openOverlay("help"),
  "!": (browser) => browser.openOverlay("warnings"),
  "'": (browser) => browser.openOverlay("bookmarks"),
  "m": promptBookmark,
  ":": promptGoTo,
  "/": promptSearch,
  "n": (browser) => findNext(browser, false),
  "N": (browser) => findNext(browser, true),
  "}": (browser) => goToContent(browser, false),
  "{": (browser) => goToContent(browser, true),
  ">": (browser) => stepSector(browser, 1),
  "<": (browser) => stepSector(browser, -1),
  "w": (browser) => stepField(browser, 1),
  "b": (browser) => stepField(browser, -1),
  "[": (browser) => retrace(browser, true),
  "backspace": (browser) => retrace(browser, true),
  "alt-left": (browser) => retrace(browser, true),
  "]": (browser) => retrace(browser, false),
  "alt-right": (browser) => retrace(browser, false),
  "o": crossOver,
  "r": toggleStored,
  "u": (browser) => browser.textMode = TEXT_MODES[(TEXT_MODES.indexOf(browser.textMode) + 1) % TEXT_MODES.length],
  "v": toggleSelection,
  "y": copyAsHex,
  "x": promptExtract,
  "f": promptFilter,
  "d": toggleDeleted,
  "T": (browser) => togglePane(browser, "tree"),
  "i": (browser) => togglePane(browser, "inspector"),
  "t": (browser) => togglePane(browser, "trace"),
};
