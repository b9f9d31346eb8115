import type { ReactNode } from "react";
import { humanSize } from "../../core/base/mod.ts";
import type { Browser } from "../model/browser.ts";
import { cellOfOffset, mapCells } from "../model/map.ts";
import { Line, useTheme } from "./pane.tsx";
import { Row, shownWidth } from "./row.ts";

/** The partitions of the disk at the cursor, in one row. */
export function DiskMap({ browser: { stack, navigator }, width }: { browser: Browser; width: number }): ReactNode {
  const theme = useTheme();
  const parts = mapCells(stack, navigator.disk, width);
  const cursor = cellOfOffset(parts, navigator.onDisk?.offset ?? -1) ?? -1;
  const row = new Row(width);
  let turn = 0;
  for (const { volume, x, width: cells } of parts) {
    const style = volume ? theme.volumes[(turn += Math.min(1, cells)) % theme.volumes.length] : theme.dim;
    const fillTo = (end: number): void => {
      if (cursor >= row.used && cursor < end) row.padTo(cursor, style, volume ? " " : "·").put("◆", theme.mapCursor);
      row.padTo(end, style, volume ? " " : "·");
    };
    if (volume && cells > 0) {
      // Next to the cursor the edge is left out, since many fonts draw ◆ wider than its cell.
      if (cursor !== x) row.put(x > 0 && cursor === x - 1 ? " " : "▏", style);
      const full = stack.labelOf(volume);
      const choices = [`${full} ${humanSize(volume.size)}`, full, full.split(" ", 2).join(" "), String(volume.id)];
      // The label keeps a cell clear after the cursor, for the same reason.
      const isInside = cursor >= x && cursor < x + cells;
      const before = isInside ? cursor - x - 1 : cells - 1;
      const after = isInside ? x + cells - cursor - 2 : 0;
      const label = choices.find((each) => shownWidth(each) <= Math.max(before, after)) ?? "";
      fillTo(label === "" || shownWidth(label) <= before ? x + 1 : cursor + 2);
      row.add(label, style);
    }
    fillTo(x + cells);
  }
  return <Line row={row} />;
}
