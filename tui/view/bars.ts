// The rows that run across the screen: the map, the status and the footer.
import { counted, grouped, hex, humanSize } from "../../core/base/mod.ts";
import type { Browser, Task } from "../model/browser.ts";
import { baseName, volumeLabel } from "../model/disk.ts";
import type { Pane } from "../model/layout.ts";
import { cellOfOffset, mapCells } from "../model/map.ts";
import type { Prompt } from "../model/prompt.ts";
import { Row, shownWidth, wrap } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

export function mapRow({ disk, navigator, size: { width } }: Browser, theme: Theme): string {
  const parts = mapCells(disk.info, width);
  const cursor = cellOfOffset(parts, navigator.diskOffset ?? -1) ?? -1;
  const row = new Row(width);
  let turn = 0;
  for (const { volume, x, width: cells } of parts) {
    const style = volume ? theme.volumes[(turn += Math.min(1, cells)) % theme.volumes.length] : theme.dim;
    const fillTo = (end: number): void => {
      if (cursor >= row.used && cursor < end) row.padTo(cursor, style, volume ? " " : "·").put("◆", theme.mapCursor);
      row.padTo(end, style, volume ? " " : "·");
    };
    if (volume && cells > 0) {
      if (cursor !== x) row.put("▏", style);
      const full = volumeLabel(volume);
      const choices = [`${full} ${humanSize(volume.size)}`, full, full.split(" ", 2).join(" "), String(volume.number)];
      // The label keeps clear of the cursor.
      const before = cursor > x && cursor < x + cells ? cursor - x - 1 : cells - 1;
      const after = cells - before - 2;
      const label = choices.find((each) => shownWidth(each) <= Math.max(before, after)) ?? "";
      fillTo(shownWidth(label) <= before ? x + 1 : cursor + 1);
      row.add(label, style);
    }
    fillTo(x + cells);
  }
  return row.end();
}

function hostPlace({ view: { extent, cursor } }: Browser): string | undefined {
  if (!extent?.host) return undefined;
  const { file, offset, exact } = extent.host;
  return `${baseName(file)} ${exact ? `@${hex(offset + cursor - extent.offset)}` : `~${hex(offset)}`}`;
}

/** How the byte at the cursor is kept, where that is not plainly. */
function storage({ view: { extent, ref } }: Browser): string | undefined {
  if (!extent) return undefined;
  const { kind, container, unit } = extent;
  if (ref.id !== undefined && kind !== "data") {
    if (kind === "compressed") return `compressed (${unit!.codec})`;
    return kind === "resident" ? "resident" : `${kind === "hole" ? "a hole" : kind}, read as zeros`;
  }
  const stored = container ?? kind;
  if (stored === "compressed") return "compressed in the image";
  return stored === "hole" || stored === "uninitialized" ? "not stored in the image" : undefined;
}

function positionRow(browser: Browser, theme: Theme): string {
  const { view, disk, navigator: { diskOffset }, size: { width } } = browser;
  const row = new Row(width);
  if (view.size === 0) return row.put(" no bytes", theme.statusLabel).padTo(width, theme.status).end();
  const cluster = disk.clusterAt(diskOffset ?? -1);
  const sector = diskOffset === undefined ? undefined : Math.floor(diskOffset / disk.info.sectorSize);
  const host = hostPlace(browser);
  const items = (full: boolean): [string, string | undefined][] => [
    ["offset", hex(view.cursor) + (full ? ` (${grouped(view.cursor)})` : "")],
    ["cluster", cluster && String(cluster.number)],
    ["sector", sector?.toString()],
    ["disk", full && diskOffset !== undefined && diskOffset !== view.cursor ? hex(diskOffset) : undefined],
    ["host", host],
  ];
  const needed = items(true).reduce((sum, [label, value]) => sum + (value ? shownWidth(`${label} ${value}  `) : 0), 0);
  for (const [label, value] of items(needed <= width)) {
    if (!value || row.room < label.length + 8) continue;
    row.put(`${row.used > 0 ? "  " : " "}${label} `, theme.statusLabel).add(value, theme.status, row.room, "start");
  }
  return row.padTo(width, theme.status).end();
}

function ownerRow(browser: Browser, theme: Theme): string {
  const { view, navigator: { ownership }, size: { width } } = browser;
  const { selection, damage, file } = view;
  const row = new Row(width).put(" ");
  if (selection) {
    row.add(` ${counted(selection.length, "byte")} from ${hex(selection.offset)} `, theme.selection).put(" ");
  }
  if (damage) return row.add(`unreadable: ${damage}`, theme.error).end();
  if (file?.info.doubt) {
    row.add(`may not be its own bytes: ${file.info.doubt}`, theme.error, Math.floor(width * 0.7)).put("  ");
  }
  const owner = view.ref.id === undefined ? ownership?.text : `${view.title} (${view.note ?? `#${view.ref.id}`})`;
  const how = storage(browser);
  const room = row.put("owner ", theme.dim).room;
  row.add(
    owner ?? "…",
    owner ? "" : theme.dim,
    Math.max(Math.floor(room * 0.6), room - (how ? shownWidth(how) + 2 : 0)),
    "middle",
  );
  return (how ? row.put("  ").add(how, theme.dim) : row).end();
}

const KEYS: Readonly<Record<Pane | "bookmarks" | "help" | "warnings", string>> = {
  tree: "Enter open|Tab pane|f filter|d deleted|: go to|/ search|x extract|t trace|' bookmarks",
  hex: "Tab pane|: go to|/ search|Enter follow|[ back|o file/disk|v select|t trace|} non-empty|m mark|x extract|u text",
  inspector: "↑↓ field|Enter follow|[ back|] forward|Tab pane|y copy|i hide",
  trace: "Enter go to bytes|←→ fold|1-6 layers|Tab pane|t hide",
  bookmarks: "Enter go|d delete|Esc close",
  help: "↑↓ scroll|Esc close",
  warnings: "↑↓ scroll|Esc close",
};

function keysRow({ focus, overlay, warnings, size: { width } }: Browser, theme: Theme): string {
  const row = new Row(width);
  const put = (item: string): void => {
    const [key, ...words] = item.split(" ");
    row.put(` ${key}`, theme.accent).put(` ${words.join(" ")} `, theme.dim);
  };
  const always = ["? help", "q quit"];
  const badge = warnings.length > 0 ? ` ! ${counted(warnings.length, "warning")} ` : "";
  const end = width - always.join("  ").length - 2 - badge.length;
  for (const item of KEYS[overlay?.kind ?? focus].split("|")) if (row.used + item.length + 1 <= end) put(item);
  row.padTo(end).put(badge, theme.warning);
  always.forEach(put);
  return row.end();
}

function promptRow({ characters, caret, placeholder, options }: Prompt, theme: Theme, width: number): string {
  const row = new Row(width).add(` ${options.label()}: `, theme.accent);
  if (characters.length === 0 && placeholder) return row.put(" ", theme.cursor).add(placeholder, theme.dim).end();
  row.add(characters.slice(0, caret).join(""), "", row.room - 2, "start").add(characters[caret] ?? " ", theme.cursor);
  row.add(characters.slice(caret + 1).join(""));
  const hint = options.hint ?? "";
  return (hint.length + 2 <= row.room ? row.padTo(width - hint.length - 1).put(hint, theme.dim) : row).end();
}

function taskRow({ label, done, total }: Task, theme: Theme, width: number): string {
  const cells = width >= 70 ? 16 : 0;
  const share = Math.min(1, done / total);
  const figures = total > 0 ? ` ${Math.floor(share * 100)}% of ${humanSize(total)}` : "";
  const row = new Row(width).put(" ").add(label, "", width - cells - figures.length - 16).put(" ");
  const start = row.used;
  if (total > 0) row.padTo(start + Math.round(share * cells), theme.accent, "█").padTo(start + cells, theme.dim, "░");
  return row.put(figures).put("  Esc", theme.accent).put(" cancels", theme.dim).end();
}

/** Two rows of status and the footer. A long message takes rows from the status rather than be cut. */
export function bottomRows(browser: Browser, theme: Theme): string[] {
  const { prompt, message, task, size: { width } } = browser;
  const lines = (text: string, style: Style, most: number): string[] => {
    const all = wrap(text, width - 2);
    return all.slice(0, most).map((line, y) =>
      new Row(width).put(" ").add(y === most - 1 ? all.slice(y).join(" ") : line, style).end()
    );
  };
  const footer = prompt
    ? [...lines(prompt.problem ?? "", theme.error, 2), promptRow(prompt, theme, width)]
    : message
    ? lines(message.text, message.isError ? theme.error : theme.strong, 3)
    : [task ? taskRow(task, theme, width) : keysRow(browser, theme)];
  return [...[positionRow(browser, theme), ownerRow(browser, theme)].slice(0, 3 - footer.length), ...footer];
}
