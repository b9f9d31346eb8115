import { builtin } from "../host/builtins.ts";
import type { JobInput, JobName, JobOutput } from "../jobs.ts";
import { newTicket, takeTicket, type Ticket } from "../pool/ticket.ts";
import type { Media } from "../volume/media.ts";
import { Session } from "./session.ts";

export type { JobInput, JobName, JobOutput };

/** Work that runs whole on one thread. Its input and output cross threads, so they are plain data. */
export type Job<Input, Output> = (session: Session, input: Input) => Output;

const sessions = new WeakMap<Media, Session>();

/** A job as a worker runs it, with that worker's own session for the image. */
export function onWorker(job: Job<never, unknown>): (media: Media, input: unknown) => unknown {
  return (media, input) => {
    if (!sessions.has(media)) sessions.set(media, new Session(media));
    return job(sessions.get(media)!, input as never);
  };
}

export interface JobPlan<Input, Output> {
  /** The name under which `core/jobs.ts` lists `job`. */
  readonly name: JobName;
  readonly job: Job<Input, Output>;
  /** Asked for as threads come free. */
  readonly inputs: Iterable<Input>;
  /** Whether this thread takes jobs too. It then stands in for one worker, and need not wait for the pool to start. */
  readonly useCaller: boolean;
  /** No more jobs are started once it is aborted. Those that are out are still given. */
  readonly signal?: AbortSignal;
  /** Whether some result may keep this thread busy for the time of many jobs. The workers then get that many ahead. */
  readonly mayHoldUp?: () => boolean;
}

/** A job ahead of the one that runs keeps a worker busy while this thread is not listening. */
const JOBS_PER_WORKER = 3;
/** How many results may wait for an earlier, slower job. */
const MAX_WAITING = 64;
const JOBS_FOR_A_HOLD_UP = 32;
/** Work that is over this soon is not worth starting a worker for. */
const ALONE_MILLISECONDS = 20;

interface Started<Input, Output> {
  readonly input: Input;
  /** Set while the job is left to a worker. Until the worker has begun, this thread can take it back. */
  sent?: { readonly ticket: Ticket; readonly answered: Promise<void> };
  outcome?: { readonly output: Output } | { readonly error: unknown };
}

function takeBack(job: Started<unknown, unknown>): boolean {
  if (!job.sent || job.outcome || !takeTicket(job.sent.ticket)) return false;
  job.sent = undefined;
  return true;
}

/** Lets signals and timers through. A timeout would cost a millisecond or more. */
export function nextTurn(): Promise<undefined> {
  return new Promise((resolve) => builtin.timers().setImmediate(() => resolve(undefined)));
}

/** Runs a job for each input on the pool, and gives the results in the order of the inputs. */
export async function* runJobs<Input, Output>(
  session: Session,
  { name, job, inputs, useCaller, signal, mayHoldUp }: JobPlan<Input, Output>,
): AsyncGenerator<{ readonly input: Input; readonly output: Output }> {
  const { pool, device } = session;
  const width = useCaller ? pool.size - 1 : pool.size;
  const source = inputs[Symbol.iterator]();
  const started: Started<Input, Output>[] = [];
  const out = new Set<Promise<void>>();
  const begun = performance.now();
  let exhausted = false;
  const take = (): Started<Input, Output> | undefined => {
    if (exhausted || signal?.aborted || started.length >= MAX_WAITING) return undefined;
    const next = source.next();
    if (!next.done) started.push({ input: next.value });
    exhausted = next.done === true;
    return exhausted ? undefined : started.at(-1);
  };
  const send = (each: Started<Input, Output>): void => {
    const ticket = newTicket();
    const settle = (outcome: typeof each.outcome): void => {
      out.delete(answered);
      if (each.sent) each.outcome = outcome;
    };
    const answered = pool.runJob(name, device, each.input, width, ticket)
      .then((output) => settle({ output: output as Output }), (error) => settle({ error }));
    each.sent = { ticket, answered };
    out.add(answered);
  };
  try {
    while (true) {
      const usePool = !useCaller || pool.workers.length > 0 || performance.now() - begun > ALONE_MILLISECONDS;
      const own = useCaller ? take() ?? started.find(takeBack) : undefined;
      const room = Math.max(width * JOBS_PER_WORKER, width > 0 && mayHoldUp?.() ? JOBS_FOR_A_HOLD_UP : 0);
      for (let next; usePool && out.size < room && (next = take());) send(next);
      if (own) own.outcome = { output: job(session, own.input) };
      if (started.length === 0) return;
      if (own && usePool) await nextTurn();
      else if (!started[0].outcome) await Promise.race(out);
      // Or the workers would run out of jobs.
      await pool.hearAnswers();
      while (started[0]?.outcome) {
        const { input, outcome } = started.shift()!;
        if ("error" in outcome!) throw outcome.error;
        yield { input, output: outcome!.output };
      }
    }
  } finally {
    started.forEach(takeBack);
    await Promise.all(started.map(({ sent }) => sent?.answered));
  }
}
