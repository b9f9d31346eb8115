// The mouse.
import type { Browser } from "./browser.ts";
import { columnAt, tableColumns } from "./table_columns.ts";
import { hexColumn, isShown, type PaneName, PANES } from "./layout.ts";
import { mapCells, offsetOfCell } from "./map.ts";
import { chooseHit, IN_PANE, inOverlay } from "./pane_keys.ts";
import { sortTable } from "./tables.ts";

export type PointerKind = "press" | "drag" | "wheel-up" | "wheel-down";

const WHEEL_ROWS = 3;

/** The byte drawn at a column of the hex pane, as an index in its row. */
function byteAtColumn({ columns: { hexAt, textAt, bytesPerRow } }: Browser, x: number): number {
  if (x >= textAt) return Math.min(bytesPerRow - 1, x - textAt);
  let index = 0;
  while (index < bytesPerRow - 1 && hexAt + hexColumn(index + 1) <= x) index++;
  return index;
}

function clickMain(browser: Browser, x: number, row: number, isDrag: boolean): void {
  const { view, table, columns, mode } = browser;
  if (mode === "text") view.moveTo(browser.text.visibleRows[row]?.offset ?? view.cursor);
  else if (!table) {
    if (view.size === 0) return;
    view.anchor = isDrag ? view.anchor ?? view.cursor : undefined;
    view.moveTo(view.top + row * columns.bytesPerRow + byteAtColumn(browser, x));
  } else if (isDrag) return;
  else if (row === 0) sortTable(browser, table, columnAt(tableColumns(browser.boxOf("main").width, table.query), x));
  // The first click chooses a row, and the second opens it.
  else if (browser.focus === "main" && table.cursor.index === table.cursor.top + row - 1) {
    IN_PANE.main(browser, "enter");
  } else table.cursor.moveTo(table.cursor.top + row - 1, table.count);
}

/** `row` is -1 on the heading. */
function click(browser: Browser, pane: PaneName, x: number, row: number, isDrag: boolean): void {
  const { view, tree, traces, hits } = browser;
  if (pane === "main" && row >= 0) clickMain(browser, x, row, isDrag);
  else if (isDrag) return;
  else if (pane === "tree" && row >= 0 && tree.cursor.top + row < tree.count) {
    tree.moveTo(tree.cursor.top + row);
    if (tree.selected.canOpen && tree.selected.facts.kind !== "disk") IN_PANE.tree(browser, "enter");
  } else if (pane === "trace" && row >= 0) traces.cursor.moveTo(traces.cursor.top + row, traces.rows(view).length);
  else if (pane === "hits" && row >= 0) chooseHit(browser, hits!.cursor.top + row);
  browser.focus = pane;
}

function scroll(browser: Browser, pane: PaneName | undefined, sign: number): void {
  const { overlay, mode } = browser;
  if (pane === "main" && !overlay && mode !== "table") {
    return (mode === "text" ? browser.text : browser.view).moveRows(sign * WHEEL_ROWS, true);
  }
  const key = sign < 0 ? "up" : "down";
  for (let i = 0; i < WHEEL_ROWS; i++) {
    if (overlay) inOverlay(browser, key);
    else if (pane) IN_PANE[pane](browser, key);
  }
}

export function point(browser: Browser, kind: PointerKind, x: number, y: number): void {
  const { layout, stack, size, navigator: { disk } } = browser;
  const pane = PANES.find((each) => {
    const box = browser.boxOf(each);
    return isShown(layout, each) && x >= box.x && x < box.x + box.width && y >= box.y - 1 && y < box.y + box.height;
  });
  if (kind === "wheel-up" || kind === "wheel-down") scroll(browser, pane, kind === "wheel-up" ? -1 : 1);
  else if (browser.overlay || browser.prompt) return;
  else if (pane) click(browser, pane, x - browser.boxOf(pane).x, y - browser.boxOf(pane).y, kind === "drag");
  else if (y === 0 && kind === "press") {
    const offset = offsetOfCell(mapCells(stack, disk, size.width), x, browser.sectorSize);
    browser.jump(stack.placeOf({ volume: disk, offset }));
  }
}
