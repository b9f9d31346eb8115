import { counted, escapeText, humanSize } from "../../core/base/mod.ts";
import {
  dryRun,
  extractPlan,
  type FileLine,
  lossesOfPlan,
  namerOf,
  type Plan,
  planFiles,
  planRanges,
  settingsOf,
} from "../../core/extract/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import { loadListParsers } from "../../core/select/mod.ts";
import { chooseVolume, type Session, unambiguousPath } from "../../core/session/mod.ts";
import { readList } from "../files.ts";
import { limitFindings, showFinding } from "../findings.ts";
import { namedVolume, unitsOf } from "../image.ts";
import { report, stdout } from "../output.ts";
import { selectionOf } from "../selection.ts";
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

async function planOf(session: Session, flags: ExtractFlags, patterns: readonly string[]): Promise<Plan> {
  if (!flags.ranges) {
    const selection = await selectionOf(session, flags, patterns, flags.record);
    return planFiles(session, selection, { warmsPool: !flags.dryRun && !flags.tar });
  }
  const volume = namedVolume(session, flags);
  const [units, { parseRangeList }] = [unitsOf(session, { volume }), await loadListParsers()];
  const lists = flags.from!.map(readList);
  return planRanges(
    volume,
    lists.flatMap(({ bytes, source }) => parseRangeList(bytes, source, units, session.media.report)),
  );
}

function listPlan(session: Session, plan: Plan, flags: ExtractFlags): number {
  const nameOf = namerOf(plan);
  lossesOfPlan(plan).forEach(showFinding);
  const settings = settingsOf({ ...flags, hashes: flags.hash });
  for (const line of dryRun(session, plan, settings, flags.tar !== undefined)) {
    if (flags.json) stdout.json(line);
    else if (!line.sameAs) stdout.line(escapeText(nameOf({ ...line, path: pathToPrint(session, line) })));
  }
  stdout.flush();
  report(`dry run: ${counted(plan.count, "file")} (${humanSize(plan.bytes)}) would be extracted`);
  return statusOfPlan(plan, session);
}

/** Does what the command line says, and gives the exit status. */
export async function extract(session: Session, flags: ExtractFlags, patterns: readonly string[]): Promise<number> {
  if (!flags.dryRun) limitFindings(MAX_WARNINGS, "there are more faults, which the manifest lists");
  const plan = await planOf(session, flags, patterns);
  if (flags.dryRun) return listPlan(session, plan, flags);
  using reporter = new Reporter(session, plan, flags.json ?? false);
  const interrupt = new Interrupt();
  try {
    const outcome = await extractPlan(session, plan, {
      ...flags,
      directory: flags.output,
      tar: flags.tar === "-" ? (bytes) => stdout.bytes(bytes) : flags.tar,
      hashes: flags.hash,
      arguments: Deno.args,
      // A stream leaves nothing to clean up, and a handler could not run while a full pipe holds this thread.
      watchForInterrupt: flags.tar === "-" ? undefined : interrupt.watch,
      onLines: reporter.onLines,
      onProgress: reporter.onProgress,
      onLoss: showFinding,
    });
    const status = reporter.finish(outcome, flags.output ?? (flags.tar === "-" ? "standard output" : flags.tar!));
    return interrupt.exitCode ?? status;
  } catch (error) {
    if (!interrupt.exitCode || !(error instanceof NtError) || error.status !== STATUS.CANCELLED) throw error;
    report("interrupted: no tar file was left");
    return interrupt.exitCode;
  }
}
