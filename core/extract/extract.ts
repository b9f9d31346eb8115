// An extraction as its callers see it: the library, the command line and the TUI.
import { type Finding, loss, type Report } from "../base/error/finding.ts";
import { counted, hex } from "../base/text/size.ts";
import { VERSION } from "../base/version.ts";
import type { View } from "../fs/filesystem.ts";
import { absolutePath, isInside, normalised } from "../host/paths.ts";
import { runtime } from "../host/runtime.ts";
import type { Selection } from "../select/selection.ts";
import { checkHashes, type HashName } from "../session/hashes.ts";
import type { Session } from "../session/session.ts";
import type { SessionWorkOptions, WorkOptions } from "../session/work.ts";
import { planFiles } from "./plan/choose.ts";
import type { Plan } from "./plan/plan.ts";
import { isOurDfxml, writeDfxml } from "./report/dfxml.ts";
import type { FileLine, Settings } from "./report/manifest.ts";
import { StagedFile } from "./write/staged_file.ts";
import { type Extraction, extractToFolder, type Outcome } from "./write/run.ts";
import { extractToTar } from "./write/tar.ts";

/** Where and how to write. Give `directory` or `tar`. */
export interface ExtractOptions extends WorkOptions, View {
  /** Gets `manifest.jsonl`, and a folder for each volume. */
  readonly directory?: string;
  /** The same as one tar archive: its path, or a function that takes its bytes, which are valid only during the call. */
  readonly tar?: string | ((bytes: Uint8Array) => void);
  /** The default is SHA-256. */
  readonly hashes?: readonly HashName[];
  /** Writes only the data of sparse files. */
  readonly skipHoles?: boolean;
  /** A path at which the manifest is also written as DFXML. */
  readonly dfxml?: string;
  /** Replaces files that exist. */
  readonly overwrite?: boolean;
  /** Finishes an extraction into `directory` that was cut short, or starts it. */
  readonly resume?: boolean;
}

/** How an extraction ended. The manifest has a line for each file. */
export interface ExtractSummary {
  /** Files that were written whole. */
  readonly ok: number;
  /** Files that were written with zeros for unreadable bytes, or deleted files whose bytes are in doubt. */
  readonly partial: number;
  /** Files that could not be written. */
  readonly failed: number;
  /** What is only recorded: links, and files of shadow copies that are the same as a later copy. */
  readonly skipped: number;
  /** The size of what was written, with holes counted. */
  readonly bytes: number;
  /** How many of the files an earlier run had done. */
  readonly resumed: number;
  /** False if a signal or a full disk left work for `resume`. */
  readonly finished: boolean;
  /** Whether it finished, and nothing has been lost in this run or earlier on this image. */
  readonly complete: boolean;
}

/** What the command line adds. */
export interface PlanOptions extends ExtractOptions, SessionWorkOptions {
  /** For the manifest. */
  readonly arguments?: readonly string[];
  /** In place of `signal`, for a caller who wants to know when there starts to be something to clean up. */
  readonly watchForInterrupt?: () => AbortSignal;
  /** Gets the manifest's lines for files as they are done. */
  readonly onLines?: (encoded: Uint8Array) => void;
  /** Gets the losses that have lines of their own in the manifest. The image's findings would put them there twice. */
  readonly onLoss: Report;
}

export function settingsOf(
  { hashes = ["sha256"], raw = false, slack = false, skipHoles = false }: ExtractOptions,
): Settings {
  return { hashes: checkHashes(hashes), raw, slack, skipHoles };
}

/** A file's path, after its volume's folder if the plan has several. */
export function namerOf({ folders }: Plan): (line: FileLine) => string {
  const severalVolumes = folders.filter((folder) => !folder.parent).length > 1;
  return ({ volume, path }) => severalVolumes ? `p${volume}${path}` : path;
}

export function lossesOfPlan({ unmatched }: Plan): Finding[] {
  return unmatched.map(({ pattern, reason }) => loss(`${pattern}: ${reason}`));
}

function describeFault({ status, reason, ntStatus, unreadable = [], doubt, deleted }: FileLine): string {
  if (status === "failed") return `${reason} (${ntStatus})`;
  const lost = counted(unreadable.reduce((sum, range) => sum + range.length, 0), "byte");
  const [first] = unreadable;
  return [
    first &&
    `${lost} could not be read and are zeros, the first at ${hex(first.offset)}: ${first.reason} (${first.ntStatus})`,
    doubt && `${deleted ? "it is deleted, and " : ""}these bytes may not be its own: ${doubt}`,
  ].filter(Boolean).join("; ");
}

function isEarlierReport(path: string): boolean {
  try {
    if (!runtime.lstatSync(path).isFile) return false;
    using file = runtime.openSync(path, { read: true });
    const start = new Uint8Array(512);
    return isOurDfxml(new TextDecoder().decode(start.subarray(0, file.readSync(start) ?? 0)));
  } catch {
    return false;
  }
}

/** Where `file` lies in `directory`, if it does. */
function within(directory: string, file: string): string | undefined {
  const [outer, inner] = [directory, file].map(absolutePath);
  return isInside(outer, inner) ? normalised(inner).slice(normalised(outer).length + 1) : undefined;
}

async function write(extraction: Extraction, options: ExtractOptions): Promise<Outcome> {
  const { session } = extraction;
  const { directory, tar, dfxml, overwrite = false, resume = false } = options;
  let dfxmlFile: StagedFile | undefined;
  const withReport: Extraction = dfxml === undefined ? extraction : {
    ...extraction,
    // Made before the work, so that a name that will not do is refused at once.
    onReady: () =>
      void (dfxmlFile = new StagedFile(session.media, dfxml, overwrite || (resume && isEarlierReport(dfxml)))),
    onManifest(manifest): void {
      writeDfxml(session, manifest, (text) => dfxmlFile!.write(new TextEncoder().encode(text)));
      dfxmlFile!.publish();
    },
  };
  try {
    if (directory) {
      const report = dfxml && within(directory, dfxml);
      return await extractToFolder(withReport, { directory, overwrite, resume, report });
    }
    if (typeof tar === "function") return await extractToTar(withReport, tar);
    using file = new StagedFile(session.media, tar!, overwrite);
    const outcome = await extractToTar(withReport, (bytes) => file.write(bytes));
    file.publish();
    return outcome;
  } finally {
    dfxmlFile?.[Symbol.dispose]();
  }
}

/** Writes what a plan holds. */
export async function extractPlan(session: Session, plan: Plan, options: PlanOptions): Promise<ExtractSummary> {
  const { onLoss, onLines, onProgress, signal = new AbortController().signal } = options;
  const nameOf = namerOf(plan);
  let doneFiles = 0;
  lossesOfPlan(plan).forEach((finding) => onLoss(finding));
  const { tally, finished, resumed, lostFolders } = await write({
    session,
    plan,
    settings: settingsOf(options),
    useCaller: options.useCaller ?? true,
    invocation: { version: VERSION, arguments: options.arguments ?? [] },
    watchForInterrupt: options.watchForInterrupt ?? (() => signal),
    onLines({ encoded, tally, faults }): void {
      doneFiles += tally.ok + tally.partial + tally.failed + tally.skipped;
      for (const line of faults) onLoss(loss(`${nameOf(line)}: ${describeFault(line)}`));
      onLines?.(new Uint8Array(encoded));
    },
    onProgress: (doneBytes) => onProgress?.({ doneBytes, totalBytes: plan.bytes, doneFiles, totalFiles: plan.count }),
  }, options);
  for (const message of lostFolders) onLoss(loss(message));
  if (finished) onProgress?.({ doneBytes: plan.bytes, totalBytes: plan.bytes, doneFiles, totalFiles: plan.count });
  const faults = tally.partial + tally.failed + plan.unmatched.length + lostFolders.length;
  return { ...tally, resumed, finished, complete: finished && faults === 0 && !session.media.hasLoss };
}

/** Chooses files and writes them. Its losses become findings of the image once the manifest is closed. */
export async function extractFiles(
  session: Session,
  selection: Selection,
  options: ExtractOptions & SessionWorkOptions,
): Promise<ExtractSummary> {
  const { directory, tar, resume, signal } = options;
  if (!directory === !tar) throw new RangeError("give one of the options `directory` and `tar`");
  if (tar && resume) throw new RangeError("a tar archive cannot be resumed");
  const plan = await planFiles(session, selection, { warmsPool: !tar, signal });
  signal?.throwIfAborted();
  const losses: Finding[] = [];
  try {
    // Workers would resolve a relative path against a folder that the caller may change meanwhile.
    const absolute = directory && absolutePath(directory);
    return await extractPlan(session, plan, {
      ...options,
      directory: absolute,
      onLoss: (finding) => losses.push(finding),
    });
  } finally {
    for (const finding of losses) session.media.report(finding);
  }
}
