import type { ReactNode } from "react";
import { humanSize, overlaps } from "../../core/base/mod.ts";
import type { TextRow } from "../model/text_rows.ts";
import { widthOf } from "../model/width.ts";
import { type ContentProps, Heading, Line, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";

function TextLine({ browser: { view, focus }, width, line }: ContentProps & { line: TextRow }): ReactNode {
  const theme = useTheme();
  const styles = { text: "", control: theme.dim, unreadable: theme.unreadable };
  const row = new Row(width).put(overlaps(line, view.cursor, 1) && focus !== "tree" ? "▸" : " ", theme.accent);
  // The model has replaced all that could act on a terminal.
  for (const { text, kind, offset } of line.cells) {
    row.put(text, view.hit && overlaps(view.hit, offset, 1) ? theme.hit : styles[kind], widthOf(text));
  }
  return <Line row={line.isWrapped ? row.padTo(width - 1).put("…", theme.dim) : row} />;
}

export function TextView(props: ContentProps): ReactNode {
  const { browser: { view, text, focus }, width } = props;
  const rows = text.visibleRows;
  const last = rows.at(-1);
  const note = [
    view.file?.info.deleted && "deleted",
    last && text.encoding,
    last && `${Math.floor(100 * (last.offset + last.length) / view.size)}% of ${humanSize(view.size)}`,
  ];
  return (
    <>
      <Heading title={view.title} note={note.filter(Boolean).join(" · ")} width={width} focused={focus === "main"} />
      {rows.map((line, y) => <TextLine key={y} {...props} line={line} />)}
    </>
  );
}
