// Sharing the files of a plan among the threads.
import { runJobs } from "../../session/jobs.ts";
import { runLongJobs } from "../../session/long_jobs.ts";
import type { Session } from "../../session/session.ts";
import type { Folder, Plan } from "../plan/plan.ts";
import { COLUMN } from "../plan/rows.ts";
import { type CopyContext, copyLarge, type Placing, type Task } from "./copy.ts";
import { type CopyInput, copyJob } from "./job.ts";
import type { Lines } from "./lines.ts";
import type { OutputFolder } from "./output_folder.ts";
import { packPlainFiles, takesShortWay } from "./plain_files.ts";

/** A job is some tens of milliseconds of work, so that this thread is never long deaf to signals and results. */
const JOB_FILES = 512;
const JOB_BYTES = 8 << 20;
/** A file this large is worth more than one thread. */
export const LARGE_FILE = 32 << 20;
/** A kill loses the work on one sweep, and its lines wait in memory until it ends. */
const SWEEP_FILES = 8192;
const SWEEP_BYTES = 512 << 20;

export interface Work {
  readonly session: Session;
  readonly context: CopyContext;
  readonly plan: Plan;
  readonly output: OutputFolder;
  readonly isToDo: (number: number) => boolean;
  /** With a `number`, for that one file of the folder. */
  readonly placingOf: (folder: Folder, number?: number) => Placing;
  readonly record: (lines: Lines) => void;
  readonly signal: AbortSignal;
  readonly useCaller: boolean;
}

/** The files of some folders, which are read in one pass over the disk. */
interface Sweep {
  readonly files: number[];
  readonly staged: Folder[];
}

function isLarge(plan: Plan, number: number): boolean {
  return plan.sizeOf(number) >= LARGE_FILE;
}

function bytesOf(plan: Plan, numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + plan.sizeOf(number), 0);
}

/** A folder is staged only if one sweep can finish it. */
export function fitsOneSweep(plan: Plan, { files }: Folder): boolean {
  return files.length <= SWEEP_FILES && bytesOf(plan, files.filter((number) => !isLarge(plan, number))) <= SWEEP_BYTES;
}

/**
 * Folders follow each other as the records of their first files do. Files that were made at about the same time mostly lie
 * together, though those of one folder may be spread over the whole volume. Large files are left out.
 */
function* sweepsOf({ plan, output, isToDo }: Work): Generator<Sweep> {
  const folders = plan.folders.filter(({ files }) => files.length > 0);
  const firstRecord = ({ files }: Folder): number => plan.rows.cell(files[0], COLUMN.id);
  folders.sort((a, b) => a.diskStart - b.diskStart || firstRecord(a) - firstRecord(b));
  let sweep: Sweep = { files: [], staged: [] };
  let bytes = 0;
  for (const folder of folders) {
    const isStaged = output.stagingOf(folder) !== undefined;
    const files = folder.files.filter((number) => isToDo(number) && !isLarge(plan, number));
    if (isStaged) sweep.staged.push(folder);
    else plan.sortByLocation(files);
    for (const [i, number] of files.entries()) {
      sweep.files.push(number);
      bytes += plan.sizeOf(number);
      const isFull = sweep.files.length >= SWEEP_FILES || bytes >= SWEEP_BYTES;
      if (!isFull || (isStaged && i < files.length - 1)) continue;
      yield sweep;
      [sweep, bytes] = [{ files: [], staged: [] }, 0];
    }
  }
  if (sweep.files.length + sweep.staged.length > 0) yield sweep;
}

function taskOf({ plan, placingOf }: Work, number: number): Task {
  return { item: plan.item(number), ...placingOf(plan.folderOf(number), number) };
}

/** Cuts files into jobs, in their order. There is always a last job, though it may be empty. */
function* jobsOf(work: Work, numbers: readonly number[]): Generator<CopyInput> {
  const { plan, context, placingOf } = work;
  let [plain, tasks, bytes]: [number[], Task[], number] = [[], [], 0];
  const take = (): CopyInput => {
    const input = { context, tasks, plain: plain.length > 0 ? packPlainFiles(plan, plain, placingOf) : undefined };
    [plain, tasks, bytes] = [[], [], 0];
    return input;
  };
  for (const number of numbers) {
    const [folder, size] = [plan.folderOf(number), plan.sizeOf(number)];
    const isOtherVolume = plain.length > 0 && plan.folderOf(plain[0]).volume !== folder.volume;
    if (isOtherVolume || plain.length + tasks.length >= JOB_FILES || bytes >= JOB_BYTES) yield take();
    if (takesShortWay(plan, number, context.settings) && work.output.stateOf(folder) === "made") plain.push(number);
    else tasks.push(taskOf(work, number));
    bytes += size;
  }
  yield take();
}

/** Runs the jobs of each sweep. The lines of one with staged folders are recorded once those have their names. */
async function runSweeps(work: Work): Promise<void> {
  const { session, plan, output, record, signal, useCaller } = work;
  const sweepOf = new WeakMap<CopyInput, Sweep>();
  function* inputs(): Generator<CopyInput> {
    for (const sweep of sweepsOf(work)) {
      for (const input of jobsOf(work, plan.sortByLocation(sweep.files))) {
        sweepOf.set(input, sweep);
        yield input;
      }
    }
  }
  let open: Sweep | undefined;
  const held: Lines[] = [];
  const close = (): void => {
    for (const folder of open?.staged ?? []) output.publishFolder(folder);
    held.splice(0).forEach(record);
  };
  for await (const done of runJobs(session, { name: "copy", job: copyJob, inputs: inputs(), useCaller, signal })) {
    if (sweepOf.get(done.input) !== open) close();
    open = sweepOf.get(done.input)!;
    if (open.staged.length > 0) held.push(done.output);
    else record(done.output);
  }
  // After a signal too, since every file in a staged folder is whole once its job has ended.
  close();
}

/** Copies the small files in sweeps, and then the large ones. */
export async function copyAll(work: Work): Promise<void> {
  const { session, context, plan, isToDo, record, signal, useCaller } = work;
  await runSweeps(work);
  const large = plan.sortByLocation(
    plan.folders.flatMap(({ files }) => files.filter((each) => isLarge(plan, each) && isToDo(each))),
  );
  // A file with more than a thread's share would keep one worker busy after the others have finished. The pool reads
  // ahead for it instead, and one thread writes, since a host lets only one at a time write to a file.
  const share = useCaller ? bytesOf(plan, large) / Math.max(1.5, session.pool.size - 0.5) : Infinity;
  const files = large.filter((number) => plan.sizeOf(number) <= share).sort((a, b) => plan.sizeOf(b) - plan.sizeOf(a));
  await runLongJobs(session, {
    name: "copy",
    items: files,
    inputOf: (number) => ({ context, plain: undefined, tasks: [taskOf(work, number)] }),
    runHere: useCaller ? (number) => copyLarge(session, context, taskOf(work, number), false) : undefined,
    onDone: (_, lines) => record(lines),
    signal,
  });
  for (const number of large) {
    if (plan.sizeOf(number) <= share || signal.aborted) continue;
    record(await copyLarge(session, context, taskOf(work, number), true));
  }
}
