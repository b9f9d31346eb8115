import { Box } from "ink";
import type { ReactNode } from "react";
import { describeEvent, formatDuration, LAYERS } from "../../core/base/trace/mod.ts";
import type { TraceRow } from "../model/traces.ts";
import { type ContentProps, Line, List, Paragraph, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";

/** Under the list, the chosen event is spelt out in full. */
const DETAIL_ROWS = 2;
const LAYER_WIDTH = Math.max(...LAYERS.map((layer) => layer.length)) + 2;

/** It names the key of each layer, and brackets those that are shown. */
function TraceHeading({ browser: { traces, focus }, width }: ContentProps): ReactNode {
  const theme = useTheme();
  const row = new Row(width).put("─", theme.dim).put(" Trace ", focus === "trace" ? theme.focused : theme.strong);
  for (const [index, layer] of LAYERS.entries()) {
    const hidden = traces.hidden.has(layer);
    row.put(hidden ? ` ${index + 1} ${layer} ` : `[${index + 1} ${layer}]`, hidden ? theme.dim : "");
  }
  return <Line row={row} />;
}

function Step({ event, depth, folded, width, isChosen }: TraceRow & { width: number; isChosen: boolean }): ReactNode {
  const theme = useTheme();
  const chosen = isChosen ? theme.chosen : undefined;
  const duration = ` ${formatDuration(event.duration)}`;
  const row = new Row(width).put(` ${event.layer}`, chosen ?? theme.link).padTo(LAYER_WIDTH + depth, chosen);
  row.put(folded === undefined ? "  " : folded ? "▸ " : "▾ ", chosen ?? theme.dim);
  row.add(describeEvent(event), chosen ?? (event.error ? theme.error : ""), row.room - duration.length);
  return <Line row={row.padTo(width - duration.length, chosen).put(duration, chosen ?? theme.dim)} />;
}

export function TraceView(props: ContentProps): ReactNode {
  const theme = useTheme();
  const { browser: { traces, view, focus }, width, height } = props;
  const all = traces.rows(view);
  const room = height - (focus === "trace" && height > 3 * DETAIL_ROWS + 1 ? DETAIL_ROWS : 0);
  traces.cursor.fit(all.length, room);
  return (
    <>
      <TraceHeading {...props} />
      <Box flexDirection="column" height={room}>
        <List cursor={traces.cursor} count={all.length} height={room}>
          {(index, isChosen) => <Step {...all[index]} width={width} isChosen={isChosen && focus === "trace"} />}
        </List>
        {all.length === 0 && <Paragraph text="No reads to show." width={width} style={theme.dim} />}
      </Box>
      {all.length > 0 && room < height && (
        <Paragraph text={describeEvent(all[traces.cursor.index].event)} width={width} style={theme.strong} />
      )}
    </>
  );
}
