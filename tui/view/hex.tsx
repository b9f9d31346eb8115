import { Box } from "ink";
import type { ReactNode } from "react";
import { byteCharacter, byteClass, grouped, humanSize, overlaps } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { isLocked } from "../../core/session/mod.ts";
import type { Browser } from "../model/browser.ts";
import { sameStream } from "../model/byte_view.ts";
import { widthOf } from "../model/width.ts";
import { type ContentProps, Heading, Line, Paragraph, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

/** Bytes that are not shown as numbers. Each has its own shape, so that they differ without colour too. */
export const ABSENT_BYTES = {
  hole: { digits: "--", text: " " },
  uninitialized: { digits: "~~", text: "~" },
  unreadable: { digits: "??", text: "?" },
} as const;

/** A longer field, such as boot code, is content: the classes of its bytes say more than a block of one colour. */
const LONGEST_TINTED = 128;

interface Cell {
  digits: string;
  text: string;
  style: Style;
  /** Undefined where there is no byte to show. */
  byte?: number;
  /** Neighbours with the same mark are joined across the space between them. */
  mark?: Range;
  cursor?: Style;
}

function cellsOnScreen({ view }: Browser, theme: Theme): Cell[] {
  const { offset, length } = view.visible;
  const isFile = view.ref.id !== undefined;
  return Array.from({ length }, (_, index): Cell => {
    const at = offset + index;
    const page = view.pages!.at(at);
    if (!page) return { digits: "  ", text: " ", style: "" };
    const extent = page.extents.find((each) => overlaps(each, at, 1));
    // A file's zeros are its own, however the container stores them, and stored zeros do not decrypt to zeros.
    const stored = isFile || extent?.decodedBy ? extent?.kind : extent?.container ?? extent?.kind;
    const kind = page.bad.some((each) => overlaps(each, at, 1))
      ? "unreadable"
      : stored === "unreadable"
      ? "data"
      : stored;
    if (kind === "hole" || kind === "uninitialized" || kind === "unreadable") {
      return { ...ABSENT_BYTES[kind], style: theme[kind] };
    }
    const byte = page.bytes[at - page.offset];
    return {
      digits: byte.toString(16).padStart(2, "0"),
      text: byteCharacter(byte),
      style: theme[byteClass(byte)],
      byte,
    };
  });
}

function markCells({ view, focus }: Browser, theme: Theme, cells: Cell[]): void {
  const mark = (range: Range | undefined, style: Style): void => {
    if (!range) return;
    const from = range.offset - view.top;
    for (const cell of cells.slice(Math.max(0, from), Math.max(0, from + range.length))) {
      cell.style = style;
      cell.mark = range;
    }
  };
  const { field: current } = view;
  view.fields.forEach((field, index) => {
    const style = theme.fields[index % theme.fields.length];
    if (focus !== "tree" && field.length <= LONGEST_TINTED) {
      mark(field, field === current ? `${style};${theme.currentField}` : style);
    }
  });
  mark(view.hit, theme.hit);
  mark(view.selection, theme.selection);
  const cell = cells[view.cursor - view.top];
  if (cell) cell.cursor = focus === "main" || focus === "inspector" ? theme.cursor : theme.cursorAway;
}

/** Two columns for a UTF-16 unit, which is just what a wide character takes. */
function unitText(low: number, high: number): string {
  const character = String.fromCharCode(low | high << 8);
  // Letters that are written from right to left would turn the row round.
  const isShown = /[\p{L}\p{N}\p{P}\p{S} ]/u.test(character) &&
    !/[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff]/.test(character);
  const width = isShown ? widthOf(character) : 0;
  return width === 0 ? ". " : width === 1 ? `${character} ` : character;
}

function putText(row: Row, { textColumn }: Browser, cells: readonly Cell[], from: number, to: number): void {
  let index = from;
  if (textColumn === "UTF-16 at odd offsets") row.put(" ", cells[index++].cursor);
  for (; index < to; index += textColumn === "ASCII" ? 1 : 2) {
    const { byte, text, style, cursor } = cells[index];
    const high = cells[index + 1]?.byte;
    if (textColumn === "ASCII") row.put(text, cursor ?? style);
    else {
      const shown = byte === undefined || high === undefined
        ? `${byte === undefined ? text : "."} `
        : unitText(byte, high);
      row.add(shown, cursor ?? cells[index + 1]?.cursor ?? style);
    }
  }
}

function NoBytes({ browser: { view, navigator }, width }: ContentProps): ReactNode {
  const theme = useTheme();
  return (
    <Box flexDirection="column" marginTop={1}>
      <Paragraph text={view.problem ?? "It is empty."} width={width} style={view.problem ? theme.error : theme.dim} />
      {isLocked(navigator.volume) && <Paragraph text="K asks for its key." width={width} style={theme.strong} />}
      {view.problem && view.file && !view.ref.raw && (
        <Paragraph text="r shows what is stored on the disk." width={width} style={theme.dim} />
      )}
    </Box>
  );
}

/** The row that starts with `cells[from]`. */
function HexRow({ browser, width, cells, from }: ContentProps & { cells: readonly Cell[]; from: number }): ReactNode {
  const theme = useTheme();
  const { view, stack, bookmarks, columns: { digits, bytesPerRow, textAt } } = browser;
  const range = { offset: view.top + from, length: bytesPerRow };
  const to = Math.min(cells.length, from + bytesPerRow);
  const boundary = stack.boundaryAt(view.ref, range.offset);
  const row = new Row(width);
  const addressStyle = overlaps(range, view.cursor, 1) ? theme.accent : boundary ? theme.strong : theme.dim;
  row.put(range.offset.toString(16).padStart(digits, "0"), addressStyle);
  if (bookmarks.all.some(({ ref, offset }) => overlaps(range, offset, 1) && sameStream(ref, view.ref))) {
    row.put("◆ ", theme.bookmark);
  } else row.put(boundary ? boundary.unit === "cluster" ? "╞═" : "├─" : "│ ", boundary ? "" : theme.dim);
  for (let index = from; index < to; index++) {
    const { digits, style, mark, cursor } = cells[index];
    // A space shows no colour of its own, so it keeps that of the byte and saves a colour code.
    const keepsStyle = !mark || (index + 1 < to && cells[index + 1].mark === mark);
    row.put(digits, cursor ?? style).put((index - from) % 8 === 7 ? "  " : " ", keepsStyle ? style : "");
  }
  putText(row.padTo(textAt), browser, cells, from, to);
  if (boundary) {
    const labels = [`${boundary.unit} ${grouped(boundary.number)}`, `${boundary.unit[0]} ${boundary.number}`];
    row.padTo(textAt + bytesPerRow + 1).put(labels.find((label) => label.length <= row.room) ?? "", theme.dim);
  }
  return <Line row={row} />;
}

export function HexView(props: ContentProps): ReactNode {
  const theme = useTheme();
  const { browser, browser: { view, focus, textColumn, columns: { bytesPerRow } }, width } = props;
  const note = [
    view.file?.info.deleted && "deleted",
    view.pages && humanSize(view.size),
    textColumn !== "ASCII" && textColumn,
  ];
  const cells = cellsOnScreen(browser, theme);
  markCells(browser, theme, cells);
  return (
    <>
      <Heading title={view.title} note={note.filter(Boolean).join(" · ")} width={width} focused={focus === "main"} />
      {view.size === 0 && <NoBytes {...props} />}
      {Array.from(
        { length: Math.ceil(cells.length / bytesPerRow) },
        (_, y) => <HexRow key={y} {...props} cells={cells} from={y * bytesPerRow} />,
      )}
    </>
  );
}
