// What the last row of the screen can hold.
import type { ReactNode } from "react";
import { counted, humanSize } from "../../core/base/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { Prompt } from "../model/prompt.ts";
import type { Task } from "../model/tasks.ts";
import { lockedVolumeAt } from "../model/unlock.ts";
import { Line, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";

/** The most useful first, since those at the end are left out on a narrow screen. */
const KEYS = {
  tree: "Enter open|Tab pane|F find|a text|+ mark|x extract|/ search|d deleted|: go to|f filter|V versions|t trace",
  table: "Enter open|1-7 sort|R flatten|Space mark|x extract|/ search|f filter|← up|Tab pane|L bytes|I facts",
  hex: "Tab pane|: go to|/ search|Enter follow|[ back|a text|o file/disk|F find|v select|t trace|x save|m bookmark",
  text: "a hex|/ search|u encoding|[ back|Tab pane|F find|x save|V versions",
  hits: "↑↓ show|Enter go|n N next, previous|Tab pane|Esc close",
  inspector: "↑↓ field|Enter follow|[ back|] forward|Tab pane|y copy|i hide",
  trace: "Enter go to bytes|←→ fold|1-6 layers|Tab pane|t hide",
  overlay: "↑↓ scroll|Esc close",
} as const;
const ALWAYS = ["? help", "q quit"];

/** The way on from a volume or disk whose files cannot be read. */
function rescueKeys({ stack, view, tree, navigator: { volume } }: Browser): string | undefined {
  if (lockedVolumeAt(stack, view.ref)) return "Enter unlock";
  if (volume.isDisk()) return stack.media.fileVolumes().length === 0 ? "S scan for lost volumes" : undefined;
  if (tree.selected.facts.kind !== "volume" || volume.isHistoric || !stack.media.holdsOwnFiles(volume)) {
    return undefined;
  }
  return volume.mountError ? "U recover|S scan" : tree.selected.problem && "Enter open|U recover";
}

function keysOf(browser: Browser): string {
  const { focus, overlay, mode } = browser;
  if (overlay) return overlay.choices?.keys ?? KEYS.overlay;
  const rescue = focus === "tree" && rescueKeys(browser);
  if (rescue) return `${rescue}|Tab pane|I facts|/ search|: go to`;
  return KEYS[focus === "main" || (focus === "inspector" && mode !== "hex") ? mode : focus];
}

export function KeyHints({ browser, width }: { browser: Browser; width: number }): ReactNode {
  const theme = useTheme();
  const { loss, notice } = browser.findings;
  const row = new Row(width);
  const put = (item: string): void => {
    const [key, ...words] = item.split(" ");
    row.put(` ${key}`, theme.accent).put(` ${words.join(" ")} `, theme.dim);
  };
  const losses = loss.length > 0 ? ` ! ${counted(loss.length, "loss", "losses")} ` : "";
  const notices = notice.length > 0 ? ` ${losses ? "" : "! "}${counted(notice.length, "notice")} ` : "";
  const end = width - ALWAYS.join("  ").length - 2 - losses.length - notices.length;
  for (const item of keysOf(browser).split("|")) if (row.used + item.length + 1 <= end) put(item);
  row.padTo(end).put(losses, theme.loss).put(notices, theme.notice);
  ALWAYS.forEach(put);
  return <Line row={row} />;
}

export function PromptLine({ prompt, width }: { prompt: Prompt; width: number }): ReactNode {
  const theme = useTheme();
  const { caret, placeholder, options: { label, hint = "", isSecret } } = prompt;
  const characters = isSecret ? [] : prompt.characters;
  const row = new Row(width).add(` ${label()}: `, theme.accent, Math.floor(width * 0.7), "middle");
  if (characters.length === 0 && placeholder) {
    return <Line row={row.put(" ", theme.cursor).add(placeholder, theme.dim)} />;
  }
  row.add(characters.slice(0, caret).join(""), "", row.room - 2, "start").add(characters[caret] ?? " ", theme.cursor);
  row.add(characters.slice(caret + 1).join(""));
  return <Line row={hint.length + 2 <= row.room ? row.padTo(width - hint.length - 1).put(hint, theme.dim) : row} />;
}

/** While an overlay covers the panes, Esc closes that first. */
export function TaskLine(
  { task: { label, done, total }, width, isCovered }: { task: Task; width: number; isCovered: boolean },
): ReactNode {
  const theme = useTheme();
  const cells = width >= 70 ? 16 : 0;
  const share = Math.min(1, done / total);
  const figures = total > 0 ? ` ${Math.floor(share * 100)}% of ${humanSize(total)}` : "";
  const row = new Row(width).put(" ").add(label, "", width - cells - figures.length - 16).put(" ");
  const start = row.used;
  if (total > 0) row.padTo(start + Math.round(share * cells), theme.accent, "█").padTo(start + cells, theme.dim, "░");
  return <Line row={row.put(figures).put("  Esc", theme.accent).put(isCovered ? " closes" : " cancels", theme.dim)} />;
}
