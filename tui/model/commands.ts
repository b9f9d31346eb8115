// The keys that do the same in every pane.
import { roundDown } from "../../core/base/mod.ts";
import { type Browser, TEXT_COLUMNS } from "./browser.ts";
import { promptExtract, toggleMark } from "./extraction.ts";
import { crossOver, goToContent, goToDisk, promptGoTo, retrace, toggleStored } from "./go_to.ts";
import { isShown, type PaneName, PANES } from "./layout.ts";
import { listBookmarks, Overlay } from "./overlay.ts";
import { moveInTree } from "./pane_keys.ts";
import { Prompt } from "./prompt.ts";
import { listLostVolumes, promptRecover } from "./recovery.ts";
import { closeHits, findNext, promptSearch } from "./search.ts";
import { markAllRows, openChosenRow, promptFind, promptPattern, toggleFlattened, toggleTable } from "./tables.ts";
import { copyAsHex, promptBookmark } from "./take_out.ts";
import { ENCODINGS } from "./text_rows.ts";
import { promptKey } from "./unlock.ts";
import { listVersions } from "./versions.ts";

type Command = (browser: Browser) => void;

function next<Item>(items: readonly Item[], item: Item, step = 1): Item {
  return items[(items.indexOf(item) + step + items.length) % items.length];
}

function cycleFocus(browser: Browser, step: number): void {
  browser.focus = next(PANES.filter((pane) => pane !== "hits" || browser.panes.has(pane)), browser.focus, step);
}

function togglePane(browser: Browser, pane: PaneName): void {
  if (pane === "hits" && !browser.hits) throw new RangeError("nothing has been searched for yet; / starts a search");
  if (isShown(browser.layout, pane)) {
    browser.panes.delete(pane);
    if (browser.focus === pane) browser.focus = "main";
  } else {
    browser.panes.add(pane);
    if (pane === "trace" || pane === "hits" || !isShown(browser.layout, pane)) browser.focus = pane;
  }
}

function promptFilter(browser: Browser): void {
  const { tree, table } = browser;
  if (table && browser.focus === "main") return promptPattern(browser, table);
  const onEdit = (text: string): void => tree.setFilter(text);
  browser.focus = "tree";
  browser.prompt = new Prompt({
    label: () => "Filter",
    hint: "names in the open folders; F finds in all",
    text: tree.filter,
    onEdit,
    onMove: (key) => moveInTree(browser, key),
    accept: () => {},
    onCancel: () => onEdit(""),
  });
}

/** Undoes the most recent kind of thing that is still in force. */
function escape(browser: Browser): void {
  const { tasks, view, tree, table } = browser;
  if (tasks.latest) {
    tasks.cancel(tasks.latest);
    browser.say("Cancelled");
  } else if (view.anchor !== undefined) view.anchor = undefined;
  else if (tree.filter !== "") tree.setFilter("");
  else if (table?.folder && table.query.pattern !== "") table.change({ pattern: "" });
  else if (table && !table.folder) retrace(browser, true);
  else {
    view.hit = undefined;
    closeHits(browser);
  }
}

/** For a command that works on bytes: it brings them out from behind a table. */
function onBytes(command: Command): Command {
  return (browser) => {
    browser.navigator.table = undefined;
    command(browser);
  };
}

function toggleText(browser: Browser): void {
  const { table, view } = browser;
  if (table?.chosen && browser.focus === "main") {
    browser.showsText = true;
    return openChosenRow(browser, table);
  }
  if (!view.file && !browser.showsText) throw new RangeError("choose a file to read as text");
  browser.showsText = !browser.showsText;
}

function cycleEncoding(browser: Browser): void {
  if (browser.mode === "text") browser.text.chosenEncoding = next(ENCODINGS, browser.text.encoding);
  else browser.textColumn = next(TEXT_COLUMNS, browser.textColumn);
}

function stepSector(browser: Browser, step: number): void {
  const { view, sectorSize } = browser;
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
  browser.focus = "main";
  browser.showsText = false;
  view.anchor = view.anchor === undefined && view.size > 0 ? view.cursor : undefined;
}

function toggleDeleted(browser: Browser): void {
  const { tree, table } = browser;
  tree.toggleDeleted();
  table?.change({ scope: { ...table.query.scope, deleted: tree.showDeleted } });
  browser.say(`Deleted files are ${tree.showDeleted ? "shown" : "hidden"}`);
}

export const COMMANDS: Readonly<Record<string, Command>> = {
  "tab": (browser) => cycleFocus(browser, 1),
  "shift-tab": (browser) => cycleFocus(browser, -1),
  "escape": escape,
  "q": (browser) => browser.onQuit(),
  "?": (browser) => browser.overlay = new Overlay("help"),
  "f1": (browser) => browser.overlay = new Overlay("help"),
  "!": (browser) => browser.overlay = new Overlay("findings"),
  "I": (browser) => browser.overlay = new Overlay("facts"),
  "'": listBookmarks,
  "m": promptBookmark,
  ":": promptGoTo,
  "F": promptFind,
  "/": promptSearch,
  "n": (browser) => findNext(browser, false),
  "N": (browser) => findNext(browser, true),
  "}": onBytes((browser) => goToContent(browser, false)),
  "{": onBytes((browser) => goToContent(browser, true)),
  ">": onBytes((browser) => stepSector(browser, 1)),
  "<": onBytes((browser) => stepSector(browser, -1)),
  "w": onBytes((browser) => stepField(browser, 1)),
  "b": onBytes((browser) => stepField(browser, -1)),
  "[": (browser) => retrace(browser, true),
  "backspace": (browser) => retrace(browser, true),
  "alt-left": (browser) => retrace(browser, true),
  "]": (browser) => retrace(browser, false),
  "alt-right": (browser) => retrace(browser, false),
  "o": onBytes(crossOver),
  "O": onBytes(goToDisk),
  "r": toggleStored,
  "a": toggleText,
  "u": cycleEncoding,
  "K": promptKey,
  "V": listVersions,
  "S": listLostVolumes,
  "U": promptRecover,
  "L": toggleTable,
  "R": toggleFlattened,
  "v": onBytes(toggleSelection),
  "y": onBytes(copyAsHex),
  "+": toggleMark,
  "*": markAllRows,
  "-": (browser) => browser.marks.clear(),
  "x": promptExtract,
  "f": promptFilter,
  "d": toggleDeleted,
  "T": (browser) => togglePane(browser, "tree"),
  "i": (browser) => togglePane(browser, "inspector"),
  "H": (browser) => togglePane(browser, "hits"),
  "t": (browser) => togglePane(browser, "trace"),
};
