import type { ReactNode } from "react";
import { counted, grouped, humanSize } from "../../core/base/mod.ts";
import { ENTRY_FLAG, type FileRow, type SortKey } from "../../core/query/mod.ts";
import { ATTRIBUTE, formatPath } from "../../core/session/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { FileTable } from "../model/file_table.ts";
import { LONG_TIME_WIDTH, type TableColumn, tableColumns } from "../model/table_columns.ts";
import { kindOf } from "../model/tree_node.ts";
import { type ContentProps, Heading, Line, List, Paragraph, useTheme } from "./pane.tsx";
import { Row, shownWidth } from "./row.ts";
import { nameStyle } from "./tree.tsx";

const HEADINGS: Readonly<Record<SortKey, string>> = {
  name: "Name",
  size: "Size",
  modified: "Modified",
  created: "Created",
  changed: "Changed",
  accessed: "Accessed",
  attributes: "Attrs",
};

/** The letters that Explorer's Attributes column uses. */
const LETTERS = {
  R: ATTRIBUTE.readOnly,
  H: ATTRIBUTE.hidden,
  S: ATTRIBUTE.system,
  A: ATTRIBUTE.archive,
  C: ATTRIBUTE.compressed,
  E: ATTRIBUTE.encrypted,
  P: ATTRIBUTE.sparse,
  L: ATTRIBUTE.reparsePoint,
  O: ATTRIBUTE.offline,
} as const;

function cellText({ size, flags, attributes, times }: FileRow, { key, width }: TableColumn): string {
  if (key === "name") return "";
  if (key === "size") return flags & ENTRY_FLAG.folder ? "folder" : flags & ENTRY_FLAG.link ? "link" : humanSize(size);
  if (key === "attributes") {
    return Object.entries(LETTERS).map(([letter, bit]) => attributes & bit ? letter : "").join("");
  }
  return times[key]?.replace("T", " ").slice(0, width >= LONG_TIME_WIDTH ? undefined : 16) ?? "-";
}

/** Sizes stand at the right of their column. */
function putCell(row: Row, { key, x, width }: TableColumn, text: string, style?: string, fill?: string): void {
  row.padTo(key === "size" ? x + width - text.length : x + 2, fill).add(text, style, x + width - row.used);
}

function ColumnHeadings(
  { table, columns, width }: { table: FileTable; columns: TableColumn[]; width: number },
): ReactNode {
  const theme = useTheme();
  const { sort } = table.query;
  const row = new Row(width);
  for (const column of columns) {
    const arrow = sort?.key !== column.key ? "" : sort.descending ? "↓" : "↑";
    putCell(row, column, HEADINGS[column.key] + arrow, arrow ? theme.accent : theme.dim);
  }
  return <Line row={row} />;
}

interface FileLineProps {
  readonly browser: Browser;
  readonly file: FileRow | undefined;
  readonly columns: TableColumn[];
  readonly width: number;
  readonly isChosen: boolean;
}

function FileLine({ browser: { marks, focus, table }, file, columns, width, isChosen }: FileLineProps): ReactNode {
  const theme = useTheme();
  const fill = isChosen && focus !== "tree" ? theme.chosen : undefined;
  const row = new Row(width);
  if (!file) return <Line row={row.put("  …", theme.dim)} />;
  const { flags, label, ref } = file;
  const facts = {
    kind: kindOf(flags),
    deleted: file.deleted,
    metafile: (flags & ENTRY_FLAG.metafile) > 0,
  };
  row.put(marks.has(file) ? "● " : "  ", fill ?? theme.marked);
  if (facts.deleted) row.put("✗ ", fill ?? theme.deleted);
  const { folder, query: { scope } } = table!;
  const nameAt = label.lastIndexOf("/") + 1;
  const root = folder ? "" : scope.folders.length > 1 ? `${ref.volume}:/` : "/";
  const room = (): number => columns[0].width - row.used;
  // The folders give way before the name does.
  const pathRoom = Math.max(Math.floor(room() / 4), room() - shownWidth(label.slice(nameAt)));
  row.add(root + label.slice(0, nameAt), fill ?? theme.dim, pathRoom, "middle");
  row.add(label.slice(nameAt), fill ?? nameStyle(facts, theme), room(), "middle");
  for (const column of columns.slice(1)) putCell(row, column, cellText(file, column), fill, fill);
  return <Line row={fill ? row.padTo(width, fill) : row} />;
}

function titleOf({ stack }: Browser, { folder, query: { pattern, scope } }: FileTable): string {
  const volume = stack.volumeOf(scope.folders[0]);
  const where = volume.isHistoric ? ` in ${volume.id}` : "";
  if (!folder) return `Find${where}: ${pattern}`;
  return formatPath(folder) + where + (scope.recursive ? " and all below" : "") + (pattern && `: ${pattern}`);
}

function noteOf({ progress, isCurrent, query: { pattern, scope } }: FileTable): string {
  if (!progress || !isCurrent) return "reading…";
  const { matched, read, isComplete, damage } = progress;
  const count = pattern ? `${grouped(matched)} of ${grouped(read)}` : counted(read, "name");
  return [count, !isComplete && "reading…", scope.deleted && "with deleted", damage > 0 && "damaged"].filter(Boolean)
    .join(" · ");
}

export function FileTableView({ browser, width, height }: ContentProps): ReactNode {
  const theme = useTheme();
  const table = browser.table!;
  const { problem, progress, count, query } = table;
  const columns = tableColumns(width, query);
  const nothing = query.pattern === ""
    ? "It is empty."
    : `No name matches.${
      query.scope.deleted ? "" : " Deleted files are left out; outside the prompt, d takes them in."
    }`;
  return (
    <>
      <Heading title={titleOf(browser, table)} note={noteOf(table)} width={width} focused={browser.focus === "main"} />
      <ColumnHeadings table={table} columns={columns} width={width} />
      {problem && <Paragraph text={problem} width={width} style={theme.error} />}
      {progress?.isComplete && count === 0 && <Paragraph text={nothing} width={width} style={theme.dim} />}
      <List cursor={table.cursor} count={count} height={height - 1}>
        {(index, isChosen) => (
          <FileLine browser={browser} file={table.rowAt(index)} columns={columns} width={width} isChosen={isChosen} />
        )}
      </List>
    </>
  );
}
