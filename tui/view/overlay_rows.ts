import { hex } from "../../core/base/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { Size } from "../model/layout.ts";
import { STAND_INS } from "./hex_rows.ts";
import { Row, titleRow, wrap } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

type Section = readonly [title: string, ...(readonly [keys: string, meaning: string, style?: keyof Theme])[]];

const HELP: readonly Section[] = [
  [
    "Move",
    ["←↓↑→ hjkl", "a byte or a row"],
    ["PgUp PgDn", "a page; ^U ^D half"],
    ["Home End g G", "the start, the end"],
    ["0 $", "the row's start, end"],
    ["b w", "previous, next field"],
    ["< >", "previous, next sector"],
    ["{ }", "non-empty sector"],
    ["Tab", "the next pane"],
  ],
  [
    "Jump",
    [":", "go to a place"],
    ["/ n N", "search, next, previous"],
    ["Enter", "follow a pointer (→)"],
    ["[ ]", "back, forward"],
    ["o", "file byte ↔ disk byte"],
    ["m '", "bookmark, list them"],
    ["Esc", "close, cancel, unselect"],
    ["q ^C", "quit"],
  ],
  [
    "Show",
    ["f", "filter the tree"],
    ["d", "deleted files (✗)"],
    ["u", "ASCII or UTF-16 text"],
    ["r", "a file as stored, slack"],
    ["T i t", "tree, inspector, trace"],
    ["1-6", "layers of the trace"],
    ["!", "warnings"],
  ],
  [
    "Take out",
    ["v Shift-→", "select; or drag"],
    ["y", "copy as hex"],
    ["x", "save file or selection"],
    [STAND_INS.hole.digits, "hole: nothing is stored", "hole"],
    [STAND_INS.uninitialized.digits, "uninitialized", "uninitialized"],
    [STAND_INS.unreadable.digits, "unreadable", "unreadable"],
    ["├─ ╞═", "sector, cluster start", "strong"],
  ],
  [
    "Go to",
    ["4096 0x1000", "an offset; also 4K, 1000h"],
    ["8s 2c", "in sectors, clusters"],
    ["+1s -16", "from the cursor"],
    ["end-512", "from the end"],
  ],
  [
    "Go to",
    ["sector 63", "of the disk; cluster 4"],
    ["/Users/x:ads", "a path"],
    ["#5", "a record"],
    ["p2 disk", "a partition, the disk"],
  ],
];
const SECTION_WIDTH = 40;
const KEYS_WIDTH = 14;

function helpRows(theme: Theme, width: number): string[] {
  const columns = Math.max(1, Math.min(3, Math.floor(width / SECTION_WIDTH)));
  const rows: string[] = [];
  for (let first = 0; first < HELP.length; first += columns) {
    const sections = HELP.slice(first, first + columns);
    for (let y = 0; y <= Math.max(...sections.map(({ length }) => length)); y++) {
      const row = new Row(width);
      for (const [column, { [y]: line }] of sections.entries()) {
        const x = column * SECTION_WIDTH + 1;
        row.padTo(x);
        if (typeof line === "string") row.add(line, theme.strong);
        else if (line) row.add(line[0], theme[line[2] ?? "accent"] as Style).padTo(x + KEYS_WIDTH).add(line[1]);
      }
      rows.push(row.end());
    }
  }
  return rows.slice(0, -1);
}

function bookmarkRows({ bookmarks: { all }, overlay }: Browser, theme: Theme, { width, height }: Size): string[] {
  const { cursor } = overlay!;
  cursor.fit(all.length, height);
  if (all.length === 0) return [new Row(width).add(" None yet. m marks the byte at the cursor.", theme.dim).end()];
  return all.slice(cursor.top, cursor.top + height).map(({ name, title, offset }, y) => {
    const chosen = cursor.top + y === cursor.index ? theme.chosen : undefined;
    const column = Math.min(48, Math.floor(width * 0.4));
    return new Row(width).put(" ◆ ", chosen ?? theme.bookmark).add(name, chosen, column - 4).padTo(column, chosen)
      .put(hex(offset).padEnd(15), chosen).add(title, chosen ?? theme.dim, width, "start").padTo(width, chosen).end();
  });
}

function warningRows({ warnings }: Browser, theme: Theme, width: number): string[] {
  if (warnings.length === 0) return [new Row(width).add(" None.", theme.dim).end()];
  return warnings.flatMap((text) =>
    wrap(text, width - 4).map((line, y) => new Row(width).put(y === 0 ? " ! " : "   ", theme.error).add(line).end())
  );
}

export function overlayRows(browser: Browser, theme: Theme, { width, height }: Size): string[] {
  const { kind, cursor } = browser.overlay!;
  const room = height - 1;
  if (kind === "bookmarks") {
    return [titleRow(theme, width, "Bookmarks", true), ...bookmarkRows(browser, theme, { width, height: room })];
  }
  const rows = kind === "help" ? helpRows(theme, width) : warningRows(browser, theme, width);
  cursor.moveTo(cursor.index, rows.length - room + 1);
  const note = cursor.index + room < rows.length ? "↓ more" : "";
  return [titleRow(theme, width, kind === "help" ? "Help" : "Warnings", true, note), ...rows.slice(cursor.index)];
}
