import type { Host } from "./host.ts";

const PROGRESS_MILLISECONDS = 100;

/** A task replaces one of its own kind. A `move` looks for the next place to go to. */
export type TaskKind = "move" | "search" | "scan" | "save";

/** Long work, with a progress bar. */
export interface Task {
  readonly kind: TaskKind;
  label: string;
  /** In bytes; 0 while it is not known. */
  total: number;
  done: number;
  readonly controller: AbortController;
}

/** The long work that is under way. */
export class Tasks {
  #running: Task[] = [];
  #saving: Promise<unknown> | undefined;
  #progressShown = 0;

  constructor(readonly host: Host) {}

  /** The one that the footer shows, and that Esc cancels. */
  get latest(): Task | undefined {
    return this.#running.at(-1);
  }

  /** Throws while something is being written, which must not be cut short by accident. */
  checkNotSaving(): void {
    if (this.#saving) throw new RangeError("files are still being saved; wait for them, or cancel with Esc");
  }

  /** Runs `work`, whose failure becomes a message unless it was cancelled. */
  start(kind: TaskKind, label: string, total: number, work: (task: Task, signal: AbortSignal) => Promise<void>): Task {
    if (kind === "save") this.checkNotSaving();
    for (const other of this.#running) if (other.kind === kind) this.cancel(other);
    const task = { kind, label, total, done: 0, controller: new AbortController() };
    const { signal } = task.controller;
    this.#running.push(task);
    const done = work(task, signal).catch((error) => signal.aborted || this.host.fail(error)).finally(() => {
      this.hide(task);
      if (kind === "save") this.#saving = undefined;
    });
    if (kind === "save") this.#saving = done;
    this.host.track(done, true);
    return task;
  }

  /** Takes a task off the screen, while it winds down. */
  hide(task: Task): void {
    this.#running = this.#running.filter((each) => each !== task);
  }

  cancel(task: Task): void {
    task.controller.abort();
    this.hide(task);
  }

  /** Notes progress. The screen follows a few times a second, which leaves the cores to the task. */
  advance(task: Task, done: number): void {
    task.done = done;
    if (performance.now() - this.#progressShown < PROGRESS_MILLISECONDS) return;
    this.#progressShown = performance.now();
    this.host.changed();
  }

  /** Ends when nothing is left half written. */
  async cancelAll(): Promise<void> {
    for (const task of this.#running) this.cancel(task);
    await this.#saving;
  }
}
