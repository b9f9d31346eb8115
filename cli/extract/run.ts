import { counted, escapeText, humanSize } from "../../core/base/mod.ts";
import {
  dryRun,
  type Extraction,
  extractToFolder,
  extractToTar,
  type FileLine,
  isOurDfxml,
  type Outcome,
  type Plan,
  type Settings,
  StagedFile,
  writeDfxml,
} from "../../core/extract/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import { chooseVolume, type Session, unambiguousPath } from "../../core/session/mod.ts";
import { limitFindings } from "../findings.ts";
import { report, stdout } from "../output.ts";
import { VERSION } from "../version.ts";
import { planOf } from "./choose.ts";
import type { ExtractFlags } from "./flags.ts";
import { Interrupt } from "./interrupt.ts";
import { Reporter, statusOfPlan } from "./report.ts";

/** The manifest has them all, and more would push the summary out of sight. */
const MAX_WARNINGS = 50;

/** A path that `--from` leads back to the same file. */
function pathToPrint({ media }: Session, { type, volume, record, path }: FileLine): string {
  if (type !== "file" || !path.includes(":")) return path;
  const holder = chooseVolume(media, volume!);
  return unambiguousPath(holder, path, holder.fs.entry(record!));
}

function listPlan(session: Session, plan: Plan, settings: Settings, flags: ExtractFlags, reporter: Reporter): number {
  for (const line of dryRun(session, plan, settings, flags.tar !== undefined)) {
    if (flags.json) stdout.json(line);
    else stdout.line(escapeText(reporter.nameOf({ ...line, path: pathToPrint(session, line) })));
  }
  stdout.flush();
  report(`dry run: ${counted(plan.count, "file")} (${humanSize(plan.bytes)}) would be extracted`);
  return statusOfPlan(plan, session);
}

function isEarlierReport(path: string): boolean {
  try {
    if (!Deno.lstatSync(path).isFile) return false;
    using file = Deno.openSync(path, { read: true });
    const start = new Uint8Array(512);
    return isOurDfxml(new TextDecoder().decode(start.subarray(0, file.readSync(start) ?? 0)));
  } catch {
    return false;
  }
}

/** Where `file` lies in `directory`, if it does. */
function within(directory: string, file: string): string | undefined {
  const { relative, sep } = process.getBuiltinModule("node:path");
  const parts = relative(directory, file).split(sep);
  return parts[0] === ".." ? undefined : parts.join("/");
}

async function write(extraction: Extraction, flags: ExtractFlags): Promise<Outcome> {
  const { session } = extraction;
  const { output, tar, dfxml, overwrite = false, resume = false } = flags;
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
    if (output) {
      const report = dfxml && within(output, dfxml);
      return await extractToFolder(withReport, { directory: output, overwrite, resume, report });
    }
    if (tar === "-") return await extractToTar(withReport, (bytes) => stdout.bytes(bytes));
    using file = new StagedFile(session.media, tar!, overwrite);
    const outcome = await extractToTar(withReport, (bytes) => file.write(bytes));
    file.publish();
    return outcome;
  } finally {
    dfxmlFile?.[Symbol.dispose]();
  }
}

/** Does what the command line says, and gives the exit status. */
export async function extract(session: Session, flags: ExtractFlags, patterns: readonly string[]): Promise<number> {
  const { hash: hashes = ["sha256"], raw = false, slack = false, skipHoles = false } = flags;
  const settings: Settings = { hashes, raw, slack, skipHoles };
  if (!flags.dryRun) limitFindings(MAX_WARNINGS, "there are more faults, which the manifest lists");
  const plan = await planOf(session, flags, patterns);
  using reporter = new Reporter(session, plan, flags.json ?? false);
  if (flags.dryRun) return listPlan(session, plan, settings, flags, reporter);
  const interrupt = new Interrupt();
  // A stream leaves nothing to clean up, and a handler could not run while a full pipe holds this thread.
  const watchForInterrupt = flags.tar === "-" ? (): AbortSignal => new AbortController().signal : interrupt.watch;
  const { onLines, onProgress } = reporter;
  const invocation = { version: VERSION, arguments: Deno.args };
  try {
    const outcome = await write({
      session,
      plan,
      settings,
      invocation,
      onLines,
      onProgress,
      watchForInterrupt,
    }, flags);
    const status = reporter.finish(outcome, flags.output ?? (flags.tar === "-" ? "standard output" : flags.tar!));
    return interrupt.exitCode ?? status;
  } catch (error) {
    if (!interrupt.exitCode || !(error instanceof NtError) || error.status !== STATUS.CANCELLED) throw error;
    report("interrupted: no tar file was left");
    return interrupt.exitCode;
  }
}
