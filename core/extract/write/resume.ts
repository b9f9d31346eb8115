// Taking up an extraction where an earlier run stopped.
import { NtError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { inFolder } from "../../host/paths.ts";
import type { FileHandle } from "../../host/runtime.ts";
import { whatIsAt } from "../../host/write.ts";
import type { Session } from "../../session/session.ts";
import type { Item, Plan } from "../plan/plan.ts";
import { type FileLine, isFileLine, readLines, type StartLine } from "../report/manifest.ts";
import { LineCollector, type Lines } from "./lines.ts";
import type { OutputFolder } from "./output_folder.ts";
import { PlannedFile } from "./planned_file.ts";

/** What the earlier run did with a file. One that it wrote but that is no longer as it wrote it is `spoilt`. */
export const EARLIER = { nothing: 0, done: 1, spoilt: 2 } as const;

/** FAT keeps times to two seconds. */
const TIME_TOLERANCE_MILLISECONDS = 2000;
const LINES_AT_ONCE = 512;

function refusal(problem: string): NtError {
  const remedy = "resume with the image and options of the first run, or extract to another folder";
  return new NtError(STATUS.INVALID_PARAMETER, `cannot resume: ${problem}`, remedy);
}

function differentImage(earlier: StartLine): NtError {
  return refusal(`the folder was extracted from a different image, ${earlier.image.file} as it was then`);
}

/** Throws unless this run would write what the earlier one set out to. */
export function checkSameWork(earlier: StartLine, now: StartLine): void {
  const differ = (pick: (start: StartLine) => unknown): boolean =>
    JSON.stringify(pick(earlier)) !== JSON.stringify(pick(now));
  if (differ(({ image }) => [image.size, image.fingerprint])) throw differentImage(earlier);
  if (differ(({ settings, image }) => [settings, image.codepage, image.timezone])) {
    const settings = [option("hash"), option("raw"), option("slack"), option("skipHoles"), option("codepage")];
    throw refusal(`${settings.join(", ")} or ${option("timezone")} differs from the first run`);
  }
  if (differ((start) => start.names)) throw refusal("the folder is now on a file system with other rules for names");
  // A later version may find files that an earlier one missed, for the very same command.
  const isSameCommand = !differ((start) => start.arguments.filter((word) => word !== option("resume")));
  if (differ((start) => start.plan) && !(earlier.version !== now.version && isSameCommand)) {
    throw refusal("other files are chosen than in the first run, or it is a different image");
  }
}

function isUntouched(earlier: StartLine, now: StartLine): boolean {
  const stamps = ({ image }: StartLine): string => JSON.stringify(image.files?.map((file) => file.stamp));
  return stamps(earlier) === stamps(now) && now.image.files.every((file) => file.stamp !== null);
}

function isAsWritten(path: string, line: FileLine): boolean {
  const found = whatIsAt(path);
  if (!found?.isFile || found.size !== (line.outputSize ?? line.size)) return false;
  if (!line.modified || !found.mtime) return true;
  const recorded = Date.parse(line.modified.replace(/Z?$/, "Z"));
  return Math.abs(found.mtime.getTime() - recorded) <= TIME_TOLERANCE_MILLISECONDS;
}

export interface Resumption {
  readonly session: Session;
  readonly plan: Plan;
  readonly folder: OutputFolder;
  readonly earlier: StartLine;
  readonly now: StartLine;
  /** Gets the lines that still hold. */
  readonly keep: (lines: Lines) => void;
}

function matchesImage({ session, now }: Resumption, item: Item, path: string): boolean {
  using source = new PlannedFile(session, item, now.settings);
  try {
    return source.equals(path);
  } catch (error) {
    if (error instanceof NtError) return false;
    throw error;
  }
}

function numbersByOutput(plan: Plan): Map<string, number> {
  return new Map(Array.from({ length: plan.count }, (_, number) => [plan.item(number).output, number]));
}

/**
 * Goes through the earlier manifest, and gives an {@linkcode EARLIER} for each file of the plan. Samples cannot prove
 * that a copy, a changed file or a device holds the same disk, so there every finished file is compared with it.
 */
export function carryOver(manifest: FileHandle, resumption: Resumption): Uint8Array {
  const { plan, folder, earlier, now, keep } = resumption;
  const states = new Uint8Array(plan.count);
  const trusted = isUntouched(earlier, now);
  const kept = new LineCollector();
  const numbers = earlier.plan.digest === now.plan.digest ? undefined : numbersByOutput(plan);
  for (const { value } of readLines(manifest)) {
    if (!isFileLine(value) || value.output === null) continue;
    const line = numbers ? { ...value, number: numbers.get(value.output) ?? -1 } : value;
    if (states[line.number] !== EARLIER.nothing) continue;
    const item = plan.item(line.number);
    if (line.path !== item.path || line.output !== item.output) continue;
    const path = inFolder(folder.path, item.output);
    const intact = folder.stateOf(plan.folderOf(item.number)) === "found" && isAsWritten(path, line);
    if (intact && !trusted && !matchesImage(resumption, item, path)) throw differentImage(earlier);
    states[item.number] = intact ? EARLIER.done : EARLIER.spoilt;
    if (intact) kept.add(line);
    if (kept.count >= LINES_AT_ONCE) keep(kept.take());
  }
  keep(kept.take());
  return states;
}
