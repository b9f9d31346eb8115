import { Box } from "ink";
import type { ReactNode } from "react";
import { type Fact, factsOf } from "../model/facts.ts";
import { type ContentProps, Line, useTheme } from "./pane.tsx";
import { Row, shownWidth, wrap } from "./row.ts";

const LABEL_WIDTH = 13;
/** What a label and a time take. */
const COLUMN_WIDTH = 42;

function FactLines({ fact: { label, value, isBad }, width }: { fact: Fact; width: number }): ReactNode {
  const theme = useTheme();
  // A value that only just fails to fit, as a GUID may, moves left rather than break.
  const [earliest, latest] = [label.length + 2, width - shownWidth(value)];
  const column = Math.max(earliest, latest >= earliest ? Math.min(LABEL_WIDTH, latest) : LABEL_WIDTH);
  const lines = wrap(value, width - column).map((line, y) =>
    new Row(width).add(y === 0 ? ` ${label}` : "", theme.dim).padTo(column).add(line, isBad ? theme.error : "")
  );
  return (
    <Box flexDirection="column" width={width} flexShrink={0}>{lines.map((row, y) => <Line key={y} row={row} />)}</Box>
  );
}

/** The facts of the chosen row. In a pane that is wide and low, they flow into columns. */
export function Facts({ browser, width, height }: Omit<ContentProps, "height"> & { height?: number }): ReactNode {
  const facts = factsOf(browser);
  // A volume's facts are too long for that.
  const columns = height === undefined || facts.length <= height || !browser.chosen?.file
    ? 1
    : Math.max(1, Math.floor(width / COLUMN_WIDTH));
  const perColumn = columns === 1 ? facts.length : Math.max(height!, Math.ceil(facts.length / columns));
  return (
    <Box>
      {Array.from({ length: columns }, (_, x) => (
        <Box key={x} flexDirection="column">
          {facts.slice(x * perColumn, (x + 1) * perColumn).map((fact, y) => (
            <FactLines key={y} fact={fact} width={Math.floor(width / columns)} />
          ))}
        </Box>
      ))}
    </Box>
  );
}
