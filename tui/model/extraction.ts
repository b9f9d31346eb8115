// Marking files and folders, and extracting them with a manifest.
import { counted, humanSize } from "../../core/base/mod.ts";
import type { ExtractSummary } from "../../core/extract/mod.ts";
import type { Browser } from "./browser.ts";
import { type Marked, selectionOf } from "./marks.ts";
import { Prompt } from "./prompt.ts";
import { moveInTable, withChosenRow } from "./tables.ts";
import { hostPath, promptSave } from "./take_out.ts";

/** Marks or unmarks the chosen row, and goes on to the next. */
export function toggleMark(browser: Browser): void {
  const { chosen, table, tree, focus, stack, marks } = browser;
  if (table && focus !== "tree") {
    return withChosenRow(browser, table, (row) => {
      marks.toggle(row);
      moveInTable(browser, table, "down");
    });
  }
  if (!chosen || chosen.kind === "snapshots" || !stack.hasFiles(stack.volumeOf(chosen.ref))) {
    throw new RangeError("only files, folders and volumes with files can be marked");
  }
  marks.toggle(chosen);
  if (focus === "tree") tree.moveTo(tree.cursor.index + 1);
}

/** A folder that does not exist yet, since an extraction replaces nothing. */
async function unusedFolder(): Promise<string> {
  for (let number = 1;; number++) {
    const name = number === 1 ? "extracted" : `extracted-${number}`;
    if (!await Deno.lstat(name).catch(() => undefined)) return name;
  }
}

function describeSummary(
  { ok, partial, failed, bytes, finished, complete }: ExtractSummary,
  directory: string,
): string {
  return [
    `${finished ? "Extracted" : "Stopped after"} ${counted(ok, "file")} (${
      humanSize(bytes)
    }) to ${directory}, with a manifest`,
    partial > 0 && `${partial} more with bytes missing or in doubt`,
    failed > 0 && `${failed} failed`,
    finished && !complete && "! lists the losses",
  ].filter(Boolean).join("; ");
}

function promptFolder(browser: Browser, files: readonly Marked[], what: string): void {
  const { tasks, marks, tree, stack, backend } = browser;
  tasks.checkNotSaving();
  const suggested = unusedFolder();
  const selection = selectionOf(stack, files, tree.showDeleted);
  const accept = (typed: string): void => {
    tasks.start("save", "Extracting", 0, async (task, signal) => {
      const { extractFiles } = await import("../../core/extract/mod.ts");
      const directory = hostPath(typed) || await suggested;
      const summary = await extractFiles(backend.bulk, selection, {
        directory,
        useCaller: false,
        signal,
        onProgress: ({ doneBytes, totalBytes, doneFiles = 0, totalFiles = 0 }) => {
          task.label = `Extracting ${counted(totalFiles, "file")}, ${doneFiles} done`;
          task.total = totalBytes;
          tasks.advance(task, doneBytes);
        },
      });
      if (summary.finished) files.forEach((file) => marks.remove(file));
      browser.say(describeSummary(summary, directory), !summary.complete);
    });
  };
  const label = `Extract ${what}${selection.deleted ? ", with deleted files," : ""} to`;
  const prompt = browser.prompt = new Prompt({ label: () => label, accept });
  browser.track(suggested.then((name) => prompt.placeholder = name));
}

/** Extracts what is marked, or else a chosen folder or a table's row. Anything else on screen is saved as plain bytes. */
export function promptExtract(browser: Browser): void {
  const { marks, chosen, table, focus, view } = browser;
  if (view.selection && !table) promptSave(browser);
  else if (marks.count > 0) promptFolder(browser, marks.all, counted(marks.count, "marked item"));
  else if (table && focus !== "tree") withChosenRow(browser, table, (row) => promptFolder(browser, [row], row.label));
  else if (focus === "tree" && (chosen?.kind === "folder" || chosen?.kind === "link")) {
    promptFolder(browser, [chosen], chosen.label);
  } else promptSave(browser);
}
