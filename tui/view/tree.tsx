import type { ReactNode } from "react";
import { grouped, humanSize } from "../../core/base/mod.ts";
import type { NodeFacts, TreeNode } from "../model/tree_node.ts";
import { type ContentProps, Heading, Line, List, Paragraph, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

/** With less than this left for the name, the size gives way. */
const LEAST_NAME_WIDTH = 8;

export function nameStyle(
  { kind, deleted, metafile }: Pick<NodeFacts, "kind" | "deleted" | "metafile">,
  theme: Theme,
): Style {
  if (deleted) return theme.deleted;
  if (metafile) return theme.dim;
  if (kind === "stream" || kind === "link") return theme[kind];
  return kind === "file" ? "" : theme.folder;
}

function noteOf({ facts: { kind, size }, loading, problem, open, count }: TreeNode): string {
  if (loading) return "reading…";
  if (problem) return "damaged";
  if (kind === "folder") return open && count === 0 ? "empty" : "";
  return kind === "link" ? "link" : kind === "snapshots" ? String(count) : humanSize(size);
}

function TreeRow({ browser: { tree, focus, marks }, width, node }: ContentProps & { node: TreeNode }): ReactNode {
  const theme = useTheme();
  const chosen = node !== tree.selected ? undefined : focus === "tree" ? theme.chosen : theme.chosenAway;
  const fill = focus === "tree" ? chosen : undefined;
  const { facts } = node;
  // Deep in the tree, the levels at the left give way to the names.
  const skipped = Math.max(0, tree.selected.depth - Math.floor(width / 4));
  const row = new Row(width).padTo(Math.max(0, Math.min(width / 2, node.depth - skipped)) | 0, fill);
  row.put(node.canOpen ? node.open ? "▾ " : "▸ " : "  ", fill ?? theme.dim);
  if (facts.kind !== "snapshots" && marks.has(facts)) row.put("● ", fill ?? theme.marked);
  if (facts.deleted) row.put("✗ ", fill ?? theme.deleted);
  const note = row.room - noteOf(node).length > LEAST_NAME_WIDTH ? noteOf(node) : "";
  row.add(facts.label, chosen ?? nameStyle(facts, theme), row.room - (note ? note.length + 1 : 0), "middle");
  return (
    <Line
      row={row.padTo(width - note.length, fill).put(note, fill ?? (node.problem ? theme.error : theme.dim))}
    />
  );
}

export function TreeView(props: ContentProps): ReactNode {
  const theme = useTheme();
  const { browser: { tree, focus }, width, height } = props;
  const { cursor, filter, count } = tree;
  const position = count > height ? `${grouped(cursor.index + 1)}/${grouped(count)}` : "";
  const title = filter ? `Filter: ${filter}` : tree.showDeleted ? "Files + deleted" : "Files";
  return (
    <>
      <Heading title={title} note={position} width={width} focused={focus === "tree"} />
      <List cursor={cursor} count={count} height={height}>
        {(index) => <TreeRow {...props} node={tree.nodeAt(index)!} />}
      </List>
      {count === 0 && <Paragraph text="No name matches in the open folders." width={width} style={theme.dim} />}
    </>
  );
}
