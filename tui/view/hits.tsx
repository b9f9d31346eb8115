import type { ReactNode } from "react";
import { counted, hex } from "../../core/base/mod.ts";
import type { HitRow } from "../model/hits.ts";
import { type ContentProps, Heading, Line, List, useTheme } from "./pane.tsx";
import { Row, shownWidth } from "./row.ts";

const STATES = { searching: " so far…", complete: "", stopped: ", stopped early" } as const;

interface HitLineProps extends HitRow {
  readonly width: number;
  readonly offsetWidth: number;
  readonly ownerWidth: number;
  readonly isChosen: boolean;
  readonly hasFocus: boolean;
}

function HitLine({ hit, owner, context, width, offsetWidth, ownerWidth, isChosen, hasFocus }: HitLineProps): ReactNode {
  const theme = useTheme();
  const fill = isChosen && hasFocus ? theme.chosen : undefined;
  const row = new Row(width).put(isChosen ? "▸" : " ", fill ?? theme.accent);
  row.put(`${hex(hit.offset).padStart(offsetWidth)}  `, fill ?? theme.dim);
  const contextAt = row.used + ownerWidth + 2;
  row.add(owner ?? "…", fill ?? theme.link, ownerWidth, "start").padTo(contextAt, fill);
  if (context) {
    const lead = Math.floor((row.room - shownWidth(context.match)) / 3);
    row.add(context.before, fill ?? theme.dim, lead, "start").padTo(contextAt + lead, fill);
    row.add(context.match, theme.hit).add(context.after, fill ?? theme.dim);
  }
  return <Line row={fill ? row.padTo(width, fill) : row} />;
}

export function HitsView({ browser: { hits, focus }, width, height }: ContentProps): ReactNode {
  const { rows, cursor, title, state } = hits!;
  const shown = rows.slice(cursor.top, cursor.top + height);
  const offsetWidth = Math.max(...shown.map(({ hit }) => hex(hit.offset).length));
  const ownerWidth = Math.min(
    Math.floor(width * 0.45),
    Math.max(...shown.map(({ owner }) => shownWidth(owner ?? "…"))),
  );
  const hasFocus = focus === "hits";
  return (
    <>
      <Heading title={title} note={counted(rows.length, "hit") + STATES[state]} width={width} focused={hasFocus} />
      <List cursor={cursor} count={rows.length} height={height}>
        {(index, isChosen) => <HitLine {...rows[index]} {...{ width, offsetWidth, ownerWidth, isChosen, hasFocus }} />}
      </List>
    </>
  );
}
