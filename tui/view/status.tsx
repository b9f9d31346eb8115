// The three rows at the bottom: where the cursor is, whose byte that is, and the footer.
import { Box } from "ink";
import type { ReactNode } from "react";
import { counted, grouped, hex } from "../../core/base/mod.ts";
import { formatPath } from "../../core/session/mod.ts";
import type { Browser } from "../model/browser.ts";
import { baseName, clusterAt } from "../model/stack.ts";
import { KeyHints, PromptLine, TaskLine } from "./footer.tsx";
import { Line, useTheme } from "./pane.tsx";
import { Row, shownWidth, wrap } from "./row.ts";

const HEIGHT = 3;

interface BarProps {
  readonly browser: Browser;
  readonly width: number;
}

type Item = readonly [label: string, value: string | undefined | false];

function hostPlace({ view: { extent, cursor } }: Browser): string | undefined {
  if (!extent?.host) return undefined;
  const { file, offset, exact } = extent.host;
  return `${baseName(file)} ${exact ? `@${hex(offset + cursor - extent.offset)}` : `~${hex(offset)}`}`;
}

/** How the byte at the cursor is kept, where that is not plainly. */
function storage({ view: { extent, ref } }: Browser): string | undefined {
  if (!extent) return undefined;
  const { kind, container, codec, decodedBy, suppliedBy } = extent;
  if (ref.id !== undefined && kind !== "data") {
    if (kind === "compressed") return `compressed (${codec})`;
    return kind === "resident" ? "resident" : `${kind === "hole" ? "a hole" : kind}, read as zeros`;
  }
  if (decodedBy || suppliedBy) {
    return [suppliedBy && `from ${suppliedBy}`, decodedBy && `through ${decodedBy}`].filter(Boolean).join(", ");
  }
  const stored = container ?? kind;
  if (stored === "compressed") return "compressed in the image";
  return stored === "hole" || stored === "uninitialized" ? "not stored in the image" : undefined;
}

function byteItems(browser: Browser, full: boolean): Item[] {
  const { view, stack, sectorSize, navigator: { onDisk, inFileSystem } } = browser;
  if (view.size === 0) return [["no bytes", " "]];
  const disk = stack.media.disks.length > 1 && onDisk ? String(onDisk.volume.id) : undefined;
  return [
    ["offset", hex(view.cursor) + (full ? ` (${grouped(view.cursor)})` : "")],
    ["cluster", inFileSystem && clusterAt(inFileSystem)?.number.toString()],
    ["sector", onDisk && String(Math.floor(onDisk.offset / sectorSize))],
    [disk ?? "disk", onDisk && (Boolean(disk) || (full && onDisk.offset !== view.cursor)) && hex(onDisk.offset)],
    ["host", hostPlace(browser)],
  ];
}

function Position({ browser, width }: BarProps): ReactNode {
  const theme = useTheme();
  const { table, marks } = browser;
  const items = (full: boolean): Item[] => [
    ["marked", marks.count > 0 && grouped(marks.count)],
    ...table
      ? [["row", `${grouped(Math.min(table.count, table.cursor.index + 1))} of ${grouped(table.count)}`] as const]
      : byteItems(browser, full),
  ];
  const needed = items(true).reduce((sum, [label, value]) => sum + (value ? shownWidth(`${label} ${value}  `) : 0), 0);
  const row = new Row(width);
  for (const [label, value] of items(needed <= width)) {
    if (!value || row.room < label.length + 8) continue;
    row.put(`${row.used > 0 ? "  " : " "}${label} `, theme.statusLabel).add(value, theme.status, row.room, "start");
  }
  return <Line row={row.padTo(width, theme.status)} />;
}

function Owner({ browser, width }: BarProps): ReactNode {
  const theme = useTheme();
  const { view, table, chosen, navigator: { ownership } } = browser;
  const { selection, damage, file } = view;
  const row = new Row(width).put(" ");
  if (table) {
    return <Line row={row.add(chosen ? formatPath(chosen.names, chosen.ref.stream) : "", "", row.room, "middle")} />;
  }
  if (view.size === 0 && !file) return <Line row={row} />;
  if (selection) {
    row.add(` ${counted(selection.length, "byte")} from ${hex(selection.offset)} `, theme.selection).put(" ");
  }
  if (damage) return <Line row={row.add(`unreadable: ${damage}`, theme.error)} />;
  const doubt = file?.info.doubt ?? view.extent?.doubt;
  if (doubt) row.add(`may not be its own bytes: ${doubt}`, theme.error, Math.floor(width * 0.7)).put("  ");
  const owner = view.ref.id === undefined ? ownership?.text : `${view.title} (${view.note ?? `#${view.ref.id}`})`;
  const how = storage(browser);
  const room = row.put("owner ", theme.dim).room;
  const limit = Math.max(Math.floor(room * 0.6), room - (how ? shownWidth(how) + 2 : 0));
  row.add(owner ?? "…", owner ? "" : theme.dim, limit, "middle");
  return <Line row={how ? row.put("  ").add(how, theme.dim) : row} />;
}

/** A long message takes rows from the status rather than be cut. */
export function StatusBar(props: BarProps): ReactNode {
  const theme = useTheme();
  const { browser: { prompt, message, overlay, tasks: { latest: task } }, width } = props;
  const all = wrap((prompt ? prompt.problem : message?.text) ?? "", width - 2);
  const hasFooter = prompt !== undefined || task !== undefined || all.length === 0;
  const most = HEIGHT - Number(hasFooter);
  const said = all.slice(0, most).map((line, y) =>
    new Row(width).put(" ")
      .add(y === most - 1 ? all.slice(y).join(" ") : line, prompt || message?.isError ? theme.error : theme.strong)
  );
  return (
    <Box flexDirection="column" height={HEIGHT} flexShrink={0}>
      {said.length < most && <Position {...props} />}
      {said.length < most - 1 && <Owner {...props} />}
      {said.map((row, y) => <Line key={y} row={row} />)}
      {prompt
        ? <PromptLine prompt={prompt} width={width} />
        : task
        ? <TaskLine task={task} width={width} isCovered={overlay !== undefined} />
        : hasFooter && <KeyHints {...props} />}
    </Box>
  );
}
