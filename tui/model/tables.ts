// The commands that open file tables and work in them.
import { counted } from "../../core/base/mod.ts";
import { ENTRY_FLAG, type FileRow, type SortKey } from "../../core/query/mod.ts";
import { formatPath } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { FileTable } from "./file_table.ts";
import { goToFile, retrace } from "./go_to.ts";
import { rowsMoved } from "./list_cursor.ts";
import { Prompt } from "./prompt.ts";

/** Moves the table's cursor, if `key` is one that does. */
export function moveInTable(browser: Browser, table: FileTable, key: string): boolean {
  const rows = rowsMoved(key, browser.boxOf("main").height - 1);
  if (rows !== undefined) table.cursor.moveTo(table.cursor.index + rows, table.count);
  return rows !== undefined;
}

/** Acts on the chosen row. If that is still on its way, later keys wait for it. */
export function withChosenRow(browser: Browser, table: FileTable, act: (row: FileRow) => Promise<void> | void): void {
  const acting = async (): Promise<void> => {
    if (!table.chosen) {
      table.demand(browser.boxOf("main").height - 1);
      await table.fetched;
    }
    if (table.chosen && table === browser.table) await act(table.chosen);
  };
  browser.track(browser.arrival = acting().catch((error) => browser.fail(error)));
}

export function openChosenRow(browser: Browser, table: FileTable): void {
  withChosenRow(browser, table, ({ ref, names, flags }) => {
    if (flags & ENTRY_FLAG.link) return goToFile(browser, ref.volume, formatPath(names), true);
    browser.jump({ ref, names, offset: 0 });
    return browser.navigator.opened;
  });
}

/** Shows the table of the folder that holds this one. */
export function goUp(browser: Browser, { folder, query: { scope: { folders: [{ volume }] } } }: FileTable): void {
  if (!folder?.length) browser.focus = "tree";
  else showFolder(browser, volume, folder.slice(0, -1));
}

function showFolder(browser: Browser, volume: string | number, names: readonly string[]): void {
  const isRoot = names.length === 0;
  const known = isRoot ? { volume } : browser.tree.folderRef(volume, names);
  if (known) browser.jump({ ref: known, names, offset: 0, table: browser.newTable(known, names) });
  else browser.arrival = goToFile(browser, volume, formatPath(names), true).then(() => void (browser.focus = "main"));
}

/** Between a folder's table and the bytes of its record. From a file or a volume, it goes to the folder or root. */
export function toggleTable(browser: Browser): void {
  const { navigator, view: { file } } = browser;
  const { folder } = navigator;
  const volume = navigator.inFileSystem?.volume ?? navigator.volume;
  if (navigator.table) navigator.table = undefined;
  else if (folder) navigator.table = browser.newTable(folder.ref, folder.names!);
  else if (browser.stack.hasFiles(volume)) showFolder(browser, volume.id, file?.names.slice(0, -1) ?? []);
  else throw new RangeError("there are no files here; choose a volume or a folder first");
}

export function sortTable(browser: Browser, table: FileTable, key: SortKey): void {
  table.sortBy(key);
  if (table.folder) browser.sort = table.query.sort;
}

/** Between a folder's own entries and all the files below it. */
export function toggleFlattened(browser: Browser): void {
  if (!browser.table) toggleTable(browser);
  const { table } = browser;
  if (!table?.folder) throw new RangeError("choose a folder first");
  const { scope } = table.query;
  table.change({ scope: { ...scope, recursive: !scope.recursive } });
  browser.focus = "main";
}

/** Narrows a table by name, as it is typed. */
export function promptPattern(browser: Browser, table: FileTable): void {
  const isFinding = !table.folder;
  const onEdit = (pattern: string): void => table.change({ pattern });
  browser.prompt = new Prompt({
    label: () => isFinding ? "Find" : "Filter",
    hint: isFinding ? "report  *.evtx  system32/*.dll   Tab keeps the list" : "report  *.evtx",
    text: table.query.pattern,
    onEdit,
    onMove: (key) => moveInTable(browser, table, key),
    onTab: () => browser.prompt = undefined,
    accept: () => isFinding && openChosenRow(browser, table),
    onCancel: () => isFinding ? retrace(browser, true) : onEdit(""),
  });
}

/** Finds by name in all live volumes, or in the snapshot that the user is in. */
export function promptFind(browser: Browser): void {
  const { navigator, stack, tree } = browser;
  if (browser.table && !browser.table.folder) return promptPattern(browser, browser.table);
  const volumes = navigator.volume.isHistoric ? [navigator.volume] : stack.liveFileVolumes;
  if (volumes.length === 0) throw new RangeError("no volume here has files that can be read");
  const scope = { folders: volumes.map(({ id }) => ({ volume: id })), recursive: true, deleted: tree.showDeleted };
  const table = new FileTable(browser, undefined, { scope, pattern: "" });
  navigator.remember();
  navigator.table = table;
  browser.focus = "main";
  promptPattern(browser, table);
}

export function markAllRows(browser: Browser): void {
  const { table, marks } = browser;
  if (!table) throw new RangeError("* marks the rows of a file table; + marks one file or folder");
  browser.arrival = table.allRows().then((rows) => {
    for (const row of rows) marks.add(row);
    browser.say(`Marked ${counted(rows.length, "row")}; x extracts them`);
  }, (error) => browser.fail(error));
  browser.track(browser.arrival);
}
