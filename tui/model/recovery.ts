// Scanning for lost volumes, and rebuilding a lost tree. What is found joins the open stack.
import { counted, hex, humanSize } from "../../core/base/mod.ts";
import { volumeAt } from "../../core/query/mod.ts";
import type { FoundVolume, ScanProgress } from "../../core/query/scan/mod.ts";
import { fileSystemTitle, type Volume } from "../../core/session/mod.ts";
import type { Browser } from "./browser.ts";
import { type Choice, Overlay } from "./overlay.ts";
import { Prompt } from "./prompt.ts";
import type { Task } from "./tasks.ts";

/** What the scan for lost volumes has found so far. */
export interface VolumeScan {
  readonly found: FoundVolume[];
  state: "scanning" | "complete" | "stopped";
}

const PHASES: Readonly<Record<ScanProgress["phase"], string>> = {
  alignments: "Trying the usual places",
  sectors: "Scanning every sector",
};

function scanOptions({ tasks }: Browser, task: Task) {
  const onProgress = ({ phase, doneBytes, totalBytes }: ScanProgress): void => {
    [task.label, task.total] = [PHASES[phase], totalBytes];
    tasks.advance(task, doneBytes);
  };
  return { useCaller: false, signal: task.controller.signal, onProgress };
}

/** Without a volume, it takes a disk on which none is known. */
function recover(browser: Browser, volume: Volume | undefined): void {
  const { tasks, backend } = browser;
  tasks.checkNotSaving();
  tasks.start("scan", PHASES.sectors, 0, async (task) => {
    const { recoverVolumes } = await import("../../core/query/scan/mod.ts");
    const [recovered] = await recoverVolumes(backend.bulk, volume, scanOptions(browser, task));
    if (!recovered) return;
    // The old volume's record numbers now lead to the recovered one's files.
    browser.marks.clear();
    await browser.showNewVolume(recovered);
    browser.navigator.forgetHistory();
    browser.say(`Rebuilt the tree of ${recovered.mapper.name} from its records`);
  });
}

function open(browser: Browser, found: FoundVolume): void {
  const volume = volumeAt(browser.stack.media, found);
  browser.track(browser.showNewVolume(volume));
  if (found.needsRecovery) recover(browser, volume);
}

function choiceOf(browser: Browser, found: FoundVolume): Choice {
  const { offset, size, fileSystem, label, confidence, evidence, needsRecovery, storedIn } = found;
  const remarks = [
    `Found by: ${evidence.join(", ")}.`,
    storedIn !== undefined && `It is a disk image in ${storedIn}, and reads rightly only where that is in one piece.`,
    needsRecovery && "Opening it scans it for records, to rebuild its tree.",
  ];
  const kind = storedIn !== undefined ? "in a file" : needsRecovery ? "needs recovery" : "";
  return {
    columns: [hex(offset), humanSize(size), fileSystemTitle(fileSystem), label ?? "", confidence, kind],
    detail: remarks.filter(Boolean).join(" "),
    choose: () => open(browser, found),
  };
}

function startScan(browser: Browser): VolumeScan {
  const scan: VolumeScan = { found: [], state: "scanning" };
  browser.tasks.start("scan", PHASES.alignments, 0, async (task, signal) => {
    try {
      const { scanForVolumes } = await import("../../core/query/scan/mod.ts");
      for await (const found of scanForVolumes(browser.backend.bulk, scanOptions(browser, task))) {
        scan.found.push(found);
        browser.changed();
      }
      if (signal.aborted) return;
      scan.state = "complete";
      browser.say(
        `The scan found ${counted(scan.found.length, "lost volume")}${browser.overlay ? "" : "; S lists them"}`,
      );
    } finally {
      if (scan.state === "scanning") scan.state = "stopped";
    }
  });
  return scan;
}

/** Lists the lost volumes of the first disk as they are found. The scan goes on when the list is closed. */
export function listLostVolumes(browser: Browser): void {
  const scan = browser.scan && browser.scan.state !== "stopped" ? browser.scan : browser.scan = startScan(browser);
  browser.overlay = new Overlay({
    title: "Lost volumes",
    headings: ["Offset", "Size", "Format", "Label", "Confidence", ""],
    rows: () => scan.found.map((found) => choiceOf(browser, found)),
    empty: () => scan.state === "complete" ? "There are none." : "None so far.",
    keys: "Enter open|Esc close",
  });
}

/** Asks first, since the rebuilt tree takes the place of the volume's own until the browser is left. */
export function promptRecover(browser: Browser): void {
  const { stack: { media }, navigator } = browser;
  const volume = media.partitionsOf().length === 0 ? undefined : navigator.volume;
  if (volume?.isDisk()) throw new RangeError("choose the volume whose files are lost; S scans for lost volumes");
  if (volume?.isHistoric) throw new RangeError("a snapshot cannot be recovered; choose its live volume");
  browser.prompt = new Prompt({
    label: () => `Rebuild ${volume?.mapper.name ?? "the disk"} from a scan for NTFS records`,
    hint: "Enter starts",
    accept: () => recover(browser, volume),
  });
}
