import { grouped, humanSize } from "../../core/base/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { Size } from "../model/layout.ts";
import type { TreeNode } from "../model/tree_node.ts";
import { Row, shownWidth, titleRow } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

function styleOf({ facts: { kind, deleted, metafile } }: TreeNode, theme: Theme): Style {
  if (deleted) return theme.deleted;
  if (metafile) return theme.dim;
  if (kind === "stream" || kind === "link") return theme[kind];
  return kind === "file" ? "" : theme.folder;
}

function noteOf({ facts: { kind, size }, loading, problem, open, count }: TreeNode): string {
  if (loading) return "reading…";
  if (problem) return "damaged";
  if (kind === "folder") return open && count === 0 ? "empty" : "";
  return kind === "link" ? "link" : humanSize(size);
}

export function treeRows({ tree, focus }: Browser, theme: Theme, { width, height }: Size): string[] {
  const { cursor, filter, count } = tree;
  const position = count >= height ? `${grouped(cursor.index + 1)}/${grouped(count)}` : "";
  const title = filter ? `Filter: ${filter}` : tree.showDeleted ? "Files + deleted" : "Files";
  const rows = [titleRow(theme, width, title, focus === "tree", position)];
  const nodes = Array.from(
    { length: Math.min(height - 1, count - cursor.top) },
    (_, y) => tree.nodeAt(cursor.top + y)!,
  );
  // Deep in the tree, the levels at the left give way to the names.
  const skipped = Math.max(0, tree.selected.depth - Math.floor(width / 4));
  for (const node of nodes) {
    const chosen = node !== tree.selected ? undefined : focus === "tree" ? theme.chosen : theme.chosenAway;
    const fill = focus === "tree" ? chosen : undefined;
    const { label, deleted } = node.facts;
    const row = new Row(width).padTo(Math.max(0, Math.min(width / 2, node.depth - skipped)) | 0, fill);
    row.put(node.canOpen ? node.open ? "▾ " : "▸ " : "  ", fill ?? theme.dim);
    if (deleted) row.put("✗ ", fill ?? theme.deleted);
    let note = noteOf(node);
    // A name matters more than a size.
    if (!node.loading && !node.problem && shownWidth(label) + note.length + 1 > row.room) note = "";
    row.add(label, chosen ?? styleOf(node, theme), row.room - (note && note.length + 1 || 0), "middle");
    rows.push(row.padTo(width - note.length, fill).put(note, fill ?? (node.problem ? theme.error : theme.dim)).end());
  }
  if (count === 0) rows.push(new Row(width).add(" No name matches.", theme.dim).end());
  return rows;
}
