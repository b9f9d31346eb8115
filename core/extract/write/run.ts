// An extraction into a folder, from start to end.
import { NtError, unpackError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { runtime } from "../../host/runtime.ts";
import type { FileHandle } from "../../host/runtime_types.ts";
import { whatIsAt, writing } from "../../host/write.ts";
import type { Session } from "../../session/session.ts";
import { type HostRules, POSIX_RULES, usualRules } from "../plan/names.ts";
import type { Folder, Plan } from "../plan/plan.ts";
import { type Invocation, startLine } from "../report/identity.ts";
import {
  type EndLine,
  faultOf,
  type FileLine,
  findingLine,
  lineText,
  planLines,
  readStart,
  type Settings,
  type StartLine,
  Tally,
} from "../report/manifest.ts";
import { type Placing, SHARED } from "./copy.ts";
import type { Lines } from "./lines.ts";
import { OutputFolder } from "./output_folder.ts";
import { PlannedFile } from "./planned_file.ts";
import { carryOver, checkSameWork, EARLIER } from "./resume.ts";
import { copyAll, fitsOneSweep } from "./schedule.ts";

const PROGRESS_MILLISECONDS = 100;

/** What every kind of extraction is given. */
export interface Extraction {
  readonly session: Session;
  readonly plan: Plan;
  readonly settings: Settings;
  readonly invocation: Invocation;
  /** Called when there starts to be something to clean up. Aborting what it gives ends the run, which is unfinished. */
  readonly watchForInterrupt: () => AbortSignal;
  /** Whether this thread copies too. */
  readonly useCaller: boolean;
  /** Gets the lines of files as they are done. */
  readonly onLines: (lines: Lines) => void;
  readonly onProgress: (doneBytes: number) => void;
  /** Called once the output folder exists, before anything is written to it. It may throw to refuse the run. */
  readonly onReady?: () => void;
  /** Gets the whole manifest of a finished run. */
  readonly onManifest?: (manifest: FileHandle) => void;
}

export interface FolderOptions {
  readonly directory: string;
  readonly overwrite: boolean;
  readonly resume: boolean;
  /** A report that will be written into the folder, relative to it. */
  readonly report?: string;
}

export interface Outcome {
  readonly tally: Tally;
  readonly finished: boolean;
  /** How many of the files an earlier run had done. */
  readonly resumed: number;
  /** Folders that could not be made, though no file failed for it. */
  readonly lostFolders: readonly string[];
}

/** The manifest's last lines: every finding, from any thread, and the totals. */
export function endLines({ media }: Session, tally: Tally, finished: boolean, report?: string): string {
  return media.findings.map(findingLine).join("") +
    lineText({ type: "end", ended: new Date().toISOString(), finished, ...tally, report } satisfies EndLine);
}

/** The manifest of an earlier run that this one continues. Throws if there is one that must be left alone. */
function earlierManifest(path: string, { resume, overwrite }: FolderOptions): FileHandle | undefined {
  const found = whatIsAt(path);
  if (!found || (overwrite && !resume && !found.isDirectory)) return undefined;
  if (!found.isFile) throw new NtError(STATUS.OBJECT_NAME_COLLISION, `${path} exists and is not a plain file`);
  const file = runtime.openSync(path, { read: true });
  let handedOver = false;
  try {
    // After a mistyped pattern, there is nothing to lose.
    if (readStart(file, path).plan.files === 0) return undefined;
    const remedy = `${option("resume")} finishes that extraction, and ${option("overwrite")} replaces it`;
    if (!resume) throw new NtError(STATUS.OBJECT_NAME_COLLISION, `${path} exists`, remedy);
    handedOver = true;
    return file;
  } finally {
    if (!handedOver) file.close();
  }
}

class FolderRun {
  readonly tally = new Tally();
  #diskFull = false;
  #earlier: Uint8Array | undefined;

  constructor(
    readonly extraction: Extraction,
    readonly options: FolderOptions,
    readonly folder: OutputFolder,
    readonly rules: HostRules,
  ) {}

  readonly #record = (lines: Lines): void => {
    this.folder.append(new Uint8Array(lines.encoded));
    this.tally.add(lines.tally);
    this.#diskFull ||= lines.diskFull;
    this.extraction.onLines(lines);
  };

  get isResumed(): boolean {
    return this.#earlier !== undefined;
  }

  /** Writes the manifest up to the first file that this run copies. */
  begin(now: StartLine, earlierFile: FileHandle | undefined): void {
    const { folder, extraction: { session, plan } } = this;
    const earlier = earlierFile && readStart(earlierFile, folder.manifestPath);
    if (earlier) checkSameWork(earlier, now);
    folder.beginManifest();
    const { version, started, image: { file } } = now;
    const resumed = lineText({ type: "resume", version, started, arguments: now.arguments, image: { file } });
    folder.append((earlier ? lineText({ ...earlier, plan: now.plan }) + resumed : lineText(now)) + planLines(plan));
    if (!earlier) folder.publishManifest();
    folder.makeFolders(plan.folders.filter(({ isMade }) => isMade), (each) => fitsOneSweep(plan, each));
    if (!earlier) return;
    this.#earlier = carryOver(earlierFile, { session, plan, folder, earlier, now, keep: this.#record });
  }

  readonly #placingOf = (folder: Folder, number = -1): Placing => {
    const { rules, options } = this;
    const state = this.folder.stateOf(folder);
    if (typeof state === "object") return { existing: "refuse", blocked: state };
    const stagedIn = this.folder.stagingOf(folder);
    if (stagedIn) return { existing: "none", stagedIn };
    // In a new folder, only another of our files can be in the way, and only if the host folds names.
    if (state === "made") return { existing: rules.foldsCase || rules.normalizes || rules.windows ? "refuse" : "none" };
    if (options.overwrite || this.#earlier?.[number] === EARLIER.spoilt) return { existing: "replace" };
    return { existing: this.#earlier ? "adopt" : "refuse" };
  };

  async copy(): Promise<Outcome> {
    const { folder, tally, extraction: { session, plan, settings, onProgress, watchForInterrupt, useCaller } } = this;
    const resumed = tally.ok + tally.partial;
    const isToDo = (number: number): boolean => this.#earlier?.[number] !== EARLIER.done;
    const shared = new BigInt64Array(new SharedArrayBuffer(SHARED.slots * 8));
    const stop = (): void => void Atomics.store(shared, SHARED.stop, 1n);
    const signal = watchForInterrupt();
    signal.addEventListener("abort", stop);
    const resumedBytes = tally.bytes;
    const showProgress = (): void => onProgress(resumedBytes + Number(Atomics.load(shared, SHARED.bytesDone)));
    showProgress();
    const timer = setInterval(showProgress, PROGRESS_MILLISECONDS);
    const record = (lines: Lines): void => {
      try {
        this.#record(lines);
      } catch (error) {
        stop();
        throw error;
      }
    };
    try {
      const context = { directory: folder.path, settings, shared };
      await copyAll({
        session,
        context,
        plan,
        output: folder,
        isToDo,
        placingOf: this.#placingOf,
        record,
        signal,
        useCaller,
      });
    } finally {
      clearInterval(timer);
      signal.removeEventListener("abort", stop);
    }
    folder.keepFolderTimes();
    const lostFolders = plan.folders.flatMap((each) => {
      const state = folder.stateOf(each);
      if (typeof state !== "object") return [];
      this.#diskFull ||= state.status === STATUS.DISK_FULL;
      if (each.files.length > 0 || each.children.size > 0) return [];
      const place = { volume: each.volume?.listedAs, directory: each.path, record: each.id, output: null };
      folder.append(lineText({ type: "directory", ...place, ...faultOf(unpackError(state)) }));
      return [state.message];
    });
    const finished = !this.#diskFull && tally.ok + tally.partial + tally.failed + tally.skipped === plan.count;
    folder.append(endLines(session, tally, finished, this.options.report));
    return { tally, finished, resumed, lostFolders };
  }
}

/** Writes the files of a plan and their manifest into a folder. */
export async function extractToFolder(extraction: Extraction, options: FolderOptions): Promise<Outcome> {
  const { session, plan, settings, invocation, onManifest } = extraction;
  using folder = new OutputFolder(session.media, options.directory);
  let run: FolderRun;
  {
    using earlier = writing(folder.manifestPath, () => earlierManifest(folder.manifestPath, options));
    extraction.onReady?.();
    const rules = folder.prepare();
    plan.assignNames(rules);
    const start = await startLine(session, plan, rules, settings, invocation);
    run = new FolderRun(extraction, options, folder, rules);
    writing(folder.path, () => run.begin(start, earlier));
  }
  // Windows cannot replace the earlier manifest until it has been closed.
  if (run.isResumed) folder.publishManifest();
  const outcome = await run.copy();
  if (outcome.finished && onManifest) {
    using manifest = runtime.openSync(folder.manifestPath, { read: true });
    onManifest(manifest);
  }
  return outcome;
}

/** The lines that a run would start from, each `skipped`. It touches nothing on the host. */
export function* dryRun(session: Session, plan: Plan, settings: Settings, forTar: boolean): Generator<FileLine> {
  plan.assignNames(forTar ? POSIX_RULES : usualRules());
  for (let number = 0; number < plan.count; number++) {
    yield new PlannedFile(session, plan.item(number), settings).skipped();
  }
}
