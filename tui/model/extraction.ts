// Marking files and folders, and extracting them with a manifest.
import type { Browser } from "./browser.ts";
import { moveInTable } from "./tables.ts";
import { promptSave } from "./take_out.ts";

/** Marks or unmarks the chosen row, and goes on to the next. */
export function toggleMark(browser: Browser): void {
  const { chosen, table, tree, focus, stack } = browser;
  if (!chosen) return;
  if (chosen.kind === "snapshots" || !stack.hasFiles(stack.volumeOf(chosen.ref))) {
    throw new RangeError("only files, folders and volumes with files can be marked");
  }
  browser.marks.toggle(chosen);
  if (focus === "tree") tree.moveTo(tree.cursor.index + 1);
  else if (table) moveInTable(browser, table, "down");
}

export function promptExtract(browser: Browser): void {
  promptSave(browser);
}
