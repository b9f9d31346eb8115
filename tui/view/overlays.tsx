import { Box, type DOMElement, measureElement } from "ink";
import { type ReactNode, useLayoutEffect, useRef } from "react";
import { describeFinding, type Finding } from "../../core/base/mod.ts";
import type { Choices } from "../model/overlay.ts";
import { Facts } from "./facts.tsx";
import { Help } from "./help.tsx";
import { type ContentProps, Heading, Line, List, Paragraph, useTheme } from "./pane.tsx";
import { Row, shownWidth, wrap } from "./row.ts";

/** Under a list, for the chosen row's detail. */
const DETAIL_ROWS = 3;
const FINDING_TITLES: Readonly<Record<Finding["kind"], string>> = {
  loss: "Losses: something may be missing or wrong",
  notice: "Notices: what is shown is whole",
};

/** Content that scrolls. Its height is known only once Ink has laid it out. */
function Scrolled(
  { browser, width, height, title, children }: ContentProps & { title: string; children: ReactNode },
): ReactNode {
  const overlay = browser.overlay!;
  const content = useRef<DOMElement>(null);
  useLayoutEffect(() => {
    const rows = measureElement(content.current!).height;
    if (rows !== overlay.textRows) browser.changed();
    overlay.textRows = rows;
    overlay.cursor.moveTo(overlay.cursor.index, rows - height + 1);
  });
  const top = overlay.cursor.index;
  return (
    <>
      <Heading title={title} note={top + height < overlay.textRows ? "↓ more" : ""} width={width} focused />
      <Box flexDirection="column" height={height} overflowY="hidden" contentOffsetY={top}>
        <Box ref={content} flexDirection="column" flexShrink={0}>{children}</Box>
      </Box>
    </>
  );
}

/** There may be thousands of lines, so only those on screen are given to Ink. */
function Findings({ browser: { findings, overlay }, width, height }: ContentProps): ReactNode {
  const theme = useTheme();
  const rows = (["loss", "notice"] as const).filter((kind) => findings[kind].length > 0).flatMap((kind) => [
    new Row(width).put(" ").add(` ${FINDING_TITLES[kind]} `, theme[kind]),
    ...findings[kind].flatMap((finding) => {
      const about = finding.volume === undefined || finding.volume === 0 ? "" : `volume ${finding.volume}: `;
      return wrap(about + describeFinding(finding), width - 4).map((line, y) =>
        new Row(width).put(y === 0 ? " ! " : "   ", kind === "loss" ? theme.error : theme.dim).add(line)
      );
    }),
  ]);
  const { cursor } = overlay!;
  overlay!.textRows = rows.length;
  cursor.moveTo(cursor.index, rows.length - height + 1);
  return (
    <>
      <Heading title="Findings" note={cursor.index + height < rows.length ? "↓ more" : ""} width={width} focused />
      {rows.slice(cursor.index, cursor.index + height).map((row, y) => <Line key={y} row={row} />)}
      {rows.length === 0 && <Paragraph text="None." width={width} style={theme.dim} />}
    </>
  );
}

function ChoiceList({ browser, width, height, choices }: ContentProps & { choices: Choices }): ReactNode {
  const theme = useTheme();
  const { cursor } = browser.overlay!;
  const { title, headings } = choices;
  const rows = choices.rows();
  const room = height - (headings ? 1 : 0) - (rows.some((row) => row.detail) ? DETAIL_ROWS : 0);
  cursor.fit(rows.length, room);
  const all = [headings ?? [], ...rows.slice(cursor.top, cursor.top + room).map((row) => row.columns)];
  const widthAt = (x: number): number =>
    Math.min(Math.floor(width * 0.4), Math.max(...all.map((columns) => shownWidth(columns[x] ?? ""))));
  const line = (columns: readonly string[], style?: string): ReactNode => {
    const row = new Row(width).put(" ", style);
    for (const [x, text] of columns.entries()) {
      const [start, limit] = [row.used, x === columns.length - 1 ? row.room : widthAt(x)];
      row.add(text, style, limit, "middle").padTo(start + limit + 2, style);
    }
    return <Line row={row} />;
  };
  return (
    <>
      <Heading title={title} width={width} focused />
      {headings && line(headings, theme.dim)}
      <Box flexDirection="column" height={room}>
        <List cursor={cursor} count={rows.length} height={room}>
          {(index, isChosen) => line(rows[index].columns, isChosen ? theme.chosen : undefined)}
        </List>
        {rows.length === 0 && <Paragraph text={choices.empty()} width={width} style={theme.dim} />}
      </Box>
      <Paragraph text={rows[cursor.index]?.detail ?? ""} width={width} />
    </>
  );
}

export function Overlay(props: ContentProps): ReactNode {
  const { browser, width } = props;
  const { content } = browser.overlay!;
  if (content === "findings") return <Findings {...props} />;
  if (typeof content !== "string") return <ChoiceList {...props} choices={content} />;
  return (
    <Scrolled {...props} title={content === "help" ? "Help" : browser.chosen?.label ?? "Facts"}>
      {content === "help" ? <Help /> : <Facts browser={browser} width={width} />}
    </Scrolled>
  );
}
