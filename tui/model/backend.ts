import type { JobInput, JobName, JobOutput, Session } from "../../core/session/mod.ts";

/** Kinds of work that must not wait for each other, each with the name of its queue. Other jobs serve the screen. */
const QUEUE_OF: Readonly<Partial<Record<JobName, string>>> = {
  listFolder: "folders",
  find: "folders",
  fileRows: "folders",
  ownerAt: "owners",
  nextWindow: "bulk",
  scanForContent: "bulk",
};

/** Runs the browser's metadata work on workers, so that the caller's thread never waits for the disk. */
export class Backend {
  /** `session` serves what is on screen. */
  constructor(readonly session: Session, tracesJobs: boolean = false) {
    session.pool.tracesJobs = tracesJobs;
  }

  /** Starts the worker that the first folder or path will need. */
  warmUp(): void {
    this.#on("folders").pool.warmUp(1);
  }

  /** For searching and extracting. */
  get bulk(): Session {
    return this.#on("bulk");
  }

  #on(queue: string | undefined): Session {
    // What a scan of the volume has learnt stays on its worker, so the next question must go to the same one.
    return queue ? this.session.on(queue, queue === "bulk" ? undefined : 1) : this.session;
  }

  run<Name extends JobName>(name: Name, input: JobInput<Name>, queue = QUEUE_OF[name]): Promise<JobOutput<Name>> {
    return this.#on(queue).runJob(name, input, 1);
  }

  /** Waits for the work that is out, and ends the workers. The image stays open. */
  stop(): Promise<void> {
    return this.session.stopWorkers();
  }
}
