// Sharing the files of a plan among the threads.
import { type NtError, type Range, unpackError } from "../../base/error/error.ts";
import { runJobs } from "../../session/jobs.ts";
import { addBadRange, type BadRange } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { Plan } from "../plan/plan.ts";
import { MANY_FILES } from "../plan/choose.ts";
import {
  Copy,
  type CopyContext,
  type CopyInput,
  copyJob,
  copyOverlapped,
  Lines,
  type RangeOutcome,
  type Task,
} from "./copy.ts";
import { cancelled, type Layout, type SparseWriter, type Transfer } from "./transfer.ts";

/** A job is some tens of milliseconds of work, so that this thread is never long deaf to signals and results. */
const JOB_FILES = 256;
const JOB_BYTES = 8 << 20;
/** A file this large is worth more than one thread. */
export const LARGE_FILE = 32 << 20;

/** Cuts a stream into ranges with about a job's worth of data each. */
function* rangesOf(layout: Layout): Generator<Range> {
  let [{ offset }] = layout.ranges;
  const end = offset + layout.size;
  let data = 0;
  for (const step of layout.steps(false)) {
    const reached = step.offset + step.length;
    if (!step.zeros) data += step.length;
    if (data < JOB_BYTES || reached === end) continue;
    yield { offset, length: reached - offset };
    [offset, data] = [reached, 0];
  }
  yield { offset, length: end - offset };
}

/** A large file whose ranges are out with several threads. */
interface Shared {
  readonly copy: Copy;
  readonly transfer: Transfer;
  readonly writer: SparseWriter;
  readonly bad: BadRange[];
  failure?: NtError;
}

export interface Work {
  readonly session: Session;
  readonly context: CopyContext;
  readonly plan: Plan;
  readonly taskOf: (number: number) => Task;
  readonly record: (lines: Lines) => void;
  readonly signal: AbortSignal;
}

class Scheduler {
  readonly #shared = new Map<number, Shared>();

  constructor(readonly work: Work) {}

  *#rangeInputs(task: Task): Generator<CopyInput> {
    const { session, context, record } = this.work;
    const copy = new Copy(session, context, task);
    try {
      this.#shared.set(task.item.number, { copy, ...copy.begin(), bad: [] });
    } catch (error) {
      using failed = copy;
      return record(new Lines().add(failed.fail(error)));
    }
    for (const range of rangesOf(copy.source.layout)) yield { context, item: task.item, range };
  }

  *#inputs(numbers: Uint32Array, cutLarge: boolean): Generator<CopyInput> {
    const { context, taskOf } = this.work;
    let tasks: Task[] = [];
    let bytes = 0;
    for (const number of numbers) {
      const task = taskOf(number);
      const cut = cutLarge && task.item.size >= LARGE_FILE;
      if (!cut) tasks.push(task);
      bytes += task.item.size;
      if (tasks.length < JOB_FILES && bytes < JOB_BYTES) continue;
      if (tasks.length > 0) yield { context, tasks };
      if (cut) yield* this.#rangeInputs(task);
      [tasks, bytes] = [[], 0];
    }
    if (tasks.length > 0) yield { context, tasks };
  }

  /** Results come in order, so the file is whole once its last range is in. */
  #takeRange(number: number, range: Range, { bad, failure }: RangeOutcome): void {
    const shared = this.#shared.get(number)!;
    for (const each of bad) addBadRange(shared.bad, { ...each, error: unpackError(each.error) });
    if (failure) shared.failure ??= unpackError(failure);
    const [whole] = shared.transfer.layout.ranges;
    if (range.offset + range.length < whole.offset + whole.length) return;
    this.#shared.delete(number);
    using copy = shared.copy;
    const lines = new Lines();
    try {
      if (shared.failure) throw shared.failure;
      lines.add(copy.finish(shared.transfer, shared.writer, shared.bad));
    } catch (error) {
      lines.add(copy.fail(error));
    }
    this.work.record(lines);
  }

  async run(numbers: Uint32Array, cutLarge: boolean, useCaller: boolean): Promise<void> {
    const { session, record, signal } = this.work;
    const inputs = this.#inputs(numbers, cutLarge);
    try {
      for await (
        const { input, output } of runJobs(session, { name: "copy", job: copyJob, inputs, useCaller, signal })
      ) {
        if ("range" in input) this.#takeRange(input.item.number, input.range, output as RangeOutcome);
        else record(output as Lines);
      }
    } finally {
      for (const { copy } of this.#shared.values()) {
        using unfinished = copy;
        unfinished.fail(cancelled());
      }
    }
  }
}

/** Copies the files with these numbers, in their order. Large files that must be read from end to end come last. */
export async function copyAll(work: Work, numbers: Uint32Array): Promise<void> {
  const { session, context, plan, taskOf, record, signal } = work;
  const { hashes, skipHoles } = context.settings;
  const scheduler = new Scheduler(work);
  if (numbers.length >= MANY_FILES) session.pool.warmUp(session.pool.size - 1);
  if (hashes.length === 0 && !skipHoles) return await scheduler.run(numbers, true, true);
  const isLarge = (number: number): boolean => plan.sizeOf(number) >= LARGE_FILE;
  await scheduler.run(numbers.filter((number) => !isLarge(number)), false, true);
  const large = numbers.filter(isLarge);
  // A file with more than a thread's share would keep one worker busy after the others have finished.
  const share = large.reduce((sum, number) => sum + plan.sizeOf(number), 0) / Math.max(1.5, session.pool.size - 0.5);
  await scheduler.run(large.filter((number) => plan.sizeOf(number) <= share), false, false);
  for (const number of large) {
    if (plan.sizeOf(number) > share && !signal.aborted) record(await copyOverlapped(session, context, taskOf(number)));
  }
}
