// The parts that all panes are made of.
import { Box, type BoxProps, type DOMElement, measureElement, Text } from "ink";
import { createContext, Fragment, type ReactNode, use, useLayoutEffect, useRef } from "react";
import type { Browser } from "../model/browser.ts";
import type { PaneName, Size } from "../model/layout.ts";
import type { ListCursor } from "../model/list_cursor.ts";
import { Row, shownWidth, wrap } from "./row.ts";
import { COLORED, type Style, type Theme } from "./theme.ts";

export const ThemeContext = createContext(COLORED);

export function useTheme(): Theme {
  return use(ThemeContext);
}

/** One line of the screen. */
export function Line({ row }: { readonly row: Row }): ReactNode {
  return <Text wrap="truncate">{row.toString() || " "}</Text>;
}

/** Text in one style, on as many lines as it takes. */
export function Paragraph({ text, width, style }: { text: string; width: number; style?: Style }): ReactNode {
  return wrap(text, width - 2).map((line, y) => <Line key={y} row={new Row(width).put(" ").add(line, style)} />);
}

interface HeadingProps {
  readonly title: string;
  /** Shown at the right, if there is room. */
  readonly note?: string;
  readonly width: number;
  readonly focused?: boolean;
}

/** A rule with a name on it. */
export function Heading({ title, note = "", width, focused }: HeadingProps): ReactNode {
  const theme = useTheme();
  const row = new Row(width).put("─", theme.dim);
  const style = focused ? theme.focused : theme.strong;
  const noteWidth = note && shownWidth(note) + Math.min(24, shownWidth(title)) + 7 <= width ? shownWidth(note) + 3 : 0;
  row.put(" ", style).add(title, style, row.room - noteWidth - 2, "start").put(" ", style);
  row.padTo(width - noteWidth, theme.dim, "─");
  return <Line row={noteWidth > 0 ? row.add(` ${note} ─`, theme.dim) : row} />;
}

/** What a pane's content is given. `height` is without the heading. */
export interface ContentProps extends Size {
  readonly browser: Browser;
}

interface PaneProps extends BoxProps {
  readonly browser: Browser;
  readonly name: PaneName | "overlay";
  /** The side that has a rule. */
  readonly rule?: "left" | "right";
  /** It starts with a heading. */
  readonly content: (props: ContentProps) => ReactNode;
}

const RULE = {
  top: "─",
  topLeft: "┬",
  topRight: "┬",
  left: "│",
  right: "│",
  bottom: "",
  bottomLeft: "",
  bottomRight: "",
};

/** A box that Ink sizes. The model is told its place, since it pages by the height and finds what a click is on. */
export function Pane({ browser, name, rule, content: Content, ...flex }: PaneProps): ReactNode {
  const inside = useRef<DOMElement>(null);
  useLayoutEffect(() => {
    const { x, y, width, height } = measureElement(inside.current!);
    browser.place(name, { x, y: y + 1, width, height: height - 1 });
  });
  const box = browser.boxes[name];
  return (
    <Box
      {...flex}
      borderStyle={RULE}
      borderDimColor
      borderBottom={false}
      borderLeft={rule === "left"}
      borderRight={rule === "right"}
    >
      {/* The heading takes the place of the top border. */}
      <Box ref={inside} flexGrow={1} marginTop={-1} overflowY="hidden">
        <Box position="absolute" width="100%" flexDirection="column">
          {box && <Content browser={browser} width={box.width} height={box.height} />}
        </Box>
      </Box>
    </Box>
  );
}

interface ListProps {
  readonly cursor: ListCursor;
  readonly count: number;
  readonly height: number;
  readonly children: (index: number, isChosen: boolean) => ReactNode;
}

/** The rows of a list that are on screen. Only those are made, so a list may be of any length. */
export function List({ cursor, count, height, children }: ListProps): ReactNode {
  return Array.from(
    { length: Math.max(0, Math.min(height, count - cursor.top)) },
    (_, y) => <Fragment key={y}>{children(cursor.top + y, cursor.top + y === cursor.index)}</Fragment>,
  );
}
