// Jobs that each take so long that none should wait behind another, and that the calling thread must pause in.
import { type JobInput, type JobName, type JobOutput, nextTurn } from "./jobs.ts";
import type { Session } from "./session.ts";

export interface LongJobs<Name extends JobName, Item> {
  readonly name: Name;
  /** The largest should come first, so that the threads end at about the same time. */
  readonly items: readonly Item[];
  inputOf(item: Item): JobInput<Name>;
  /** Does a job on this thread, with a {@linkcode pause} every few milliseconds. Given that, this thread stands in for one worker. */
  readonly runHere?: (item: Item) => Promise<JobOutput<Name>>;
  onDone(item: Item, output: JobOutput<Name>): void;
  /** No more jobs are started once it is aborted. */
  readonly signal?: AbortSignal;
}

/** Lets signals and timers through, and the answers of workers that wait for their next job. */
export async function pause({ pool }: Session): Promise<void> {
  await nextTurn();
  await pool.hearAnswers();
}

/** Each thread takes the next item when it has finished one. A failure is thrown once all have stopped. */
export async function runLongJobs<Name extends JobName, Item>(
  session: Session,
  { name, items, inputOf, runHere, onDone, signal }: LongJobs<Name, Item>,
): Promise<void> {
  let next = 0;
  const work = async (run: (item: Item) => Promise<JobOutput<Name>>): Promise<void> => {
    try {
      while (next < items.length && !signal?.aborted) {
        const item = items[next++];
        onDone(item, await run(item));
      }
    } finally {
      next = items.length;
    }
  };
  const width = session.pool.size - (runHere ? 1 : 0);
  const onWorker = (item: Item): Promise<JobOutput<Name>> => session.runJob(name, inputOf(item), width);
  const threads = [...runHere ? [runHere] : [], ...Array.from({ length: width }, () => onWorker)].map(work);
  for (const outcome of await Promise.allSettled(threads)) if (outcome.status === "rejected") throw outcome.reason;
}
