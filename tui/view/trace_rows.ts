import { describeEvent, formatDuration, LAYERS } from "../../core/base/trace/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { Size } from "../model/layout.ts";
import { filled, Row, wrap } from "./row.ts";
import type { Theme } from "./theme.ts";

/** Under the list, the chosen event is spelt out in full. */
const DETAIL_ROWS = 2;
const LAYER_WIDTH = Math.max(...LAYERS.map((layer) => layer.length)) + 2;

/** The title names the key of each layer, and brackets those that are shown. */
function title({ traces, focus }: Browser, theme: Theme, width: number): string {
  const row = new Row(width).put("─", theme.dim).put(" Trace ", focus === "trace" ? theme.focused : theme.strong);
  for (const [index, layer] of LAYERS.entries()) {
    const hidden = traces.hidden.has(layer);
    row.put(hidden ? ` ${index + 1} ${layer} ` : `[${index + 1} ${layer}]`, hidden ? theme.dim : "");
  }
  return row.padTo(width, theme.dim, "─").end();
}

export function traceRows(browser: Browser, theme: Theme, { width, height }: Size): string[] {
  const { traces, view, focus } = browser;
  const { cursor } = traces;
  const all = traces.rows(view);
  const room = height - 1 - (focus === "trace" && height > 3 * DETAIL_ROWS + 2 ? DETAIL_ROWS : 0);
  cursor.fit(all.length, room);
  const rows = all.slice(cursor.top, cursor.top + room).map(({ event, depth, folded }, y) => {
    const chosen = focus === "trace" && cursor.top + y === cursor.index ? theme.chosen : undefined;
    const duration = ` ${formatDuration(event.duration)}`;
    const row = new Row(width).put(` ${event.layer}`, chosen ?? theme.link).padTo(LAYER_WIDTH + depth, chosen);
    row.put(folded === undefined ? "  " : folded ? "▸ " : "▾ ", chosen ?? theme.dim);
    row.add(describeEvent(event), chosen ?? (event.error ? theme.error : ""), row.room - duration.length);
    return row.padTo(width - duration.length, chosen).put(duration, chosen ?? theme.dim).end();
  });
  if (all.length === 0) rows.push(new Row(width).add(" No reads to show.", theme.dim).end());
  const detail = wrap(all.length > 0 ? describeEvent(all[cursor.index].event) : "", width - 2);
  const detailRows = detail.map((line) => new Row(width).put(" ").add(line, theme.strong).end());
  return [title(browser, theme, width), ...filled(rows, width, room), ...detailRows];
}
