import type { TraceEvent } from "../../core/base/mod.ts";
import type { Backend } from "./backend.ts";
import { Bookmarks } from "./bookmarks.ts";
import type { ByteView, Place } from "./byte_view.ts";
import { Disk } from "./disk.ts";
import { explain, type Host } from "./host.ts";
import type { Input } from "./input.ts";
import { type HexColumns, hexColumns, type Layout, layOut, type Pane, type Size } from "./layout.ts";
import { ListCursor } from "./list_cursor.ts";
import { Navigator } from "./navigator.ts";
import type { Prompt } from "./prompt.ts";
import type { SearchState } from "./search.ts";
import { Traces } from "./traces.ts";
import { Tree } from "./tree.ts";

/** An image can give a warning for every record. */
const MAX_WARNINGS = 1000;
const PROGRESS_MILLISECONDS = 100;

export type OverlayKind = "help" | "bookmarks" | "warnings";
export const TEXT_MODES = ["ASCII", "UTF-16", "UTF-16 at odd offsets"] as const;

/** Long work, of which there is one at a time. */
export interface Task {
  readonly label: string;
  readonly total: number;
  done: number;
  readonly controller: AbortController;
}

export interface BrowserOptions {
  readonly size: Size;
  readonly stateFolder: string | undefined;
  /** Puts text on the user's clipboard. */
  readonly copy: (text: string) => void;
}

/** All the state of the TUI. It knows nothing of terminals: input goes in, and `onChange` says when to draw. */
export class Browser implements Host {
  readonly disk: Disk;
  readonly navigator: Navigator;
  readonly tree: Tree;
  readonly bookmarks: Bookmarks;
  readonly traces: Traces = new Traces();
  readonly warnings: string[] = [];
  readonly panes: Set<Pane> = new Set(["tree", "inspector"]);
  readonly search: SearchState = { kind: "text", history: [] };
  readonly goToHistory: string[] = [];
  size: Size;
  focus: Pane = "tree";
  textMode: typeof TEXT_MODES[number] = "ASCII";
  overlay: { readonly kind: OverlayKind; readonly cursor: ListCursor } | undefined;
  prompt: Prompt | undefined;
  message: { readonly text: string; readonly isError: boolean } | undefined;
  task: Task | undefined;
  /** The last jump from a file to the disk, so that the jump back is exact for compressed bytes too. */
  lastCrossing: { readonly from: Place; readonly diskOffset: number } | undefined;
  /** A jump that the last key began and that must first be looked up, and the input that waits for it. */
  arrival: Promise<void> | undefined;
  typedAhead: Input[] | undefined;
  /** The extraction that is under way. */
  saving: Promise<unknown> | undefined;
  /** Set until the first frame, which a worker for owners would hold up by starting. */
  isStarting = false;
  onChange: () => void = () => {};
  onQuit: () => void = () => {};
  readonly #work = new Map<Promise<unknown>, { background: boolean }>();
  #refreshQueued = false;
  #closed = false;
  #isWalking = false;
  #progressShown = 0;

  constructor(readonly backend: Backend, readonly options: BrowserOptions) {
    this.size = options.size;
    this.disk = new Disk(backend.session.media);
    this.navigator = new Navigator(this, this.disk, (view) => this.#shape(view));
    this.tree = new Tree(this, this.disk, () => this.#preview());
    this.bookmarks = new Bookmarks(this.disk, options.stateFolder);
    this.track(this.bookmarks.load().catch((error) => this.warn(explain(error))), true);
    const volumes = [...this.tree.root.children.values()];
    if (volumes.length === 1) this.tree.setOpen(volumes[0], true);
  }

  get view(): ByteView {
    return this.navigator.view;
  }

  get layout(): Layout {
    return layOut(this.size, this.focus, this.panes);
  }

  get columns(): HexColumns {
    return hexColumns(this.layout.hex.width, this.view.size);
  }

  /** Whether something that belongs on screen is about to arrive. */
  get isSettling(): boolean {
    return this.#refreshQueued || this.#work.values().some(({ background }) => !background);
  }

  #shape(view: ByteView): void {
    const { width, height } = this.layout.hex;
    view.fit(hexColumns(width, view.size).bytesPerRow, Math.max(1, height - 1));
  }

  /** Fits every pane to its room. */
  fit(): void {
    this.#isWalking &&= this.focus === "tree";
    this.#shape(this.view);
    this.tree.cursor.fit(this.tree.count, this.layout.body.height - 1);
  }

  /** Reads start once all the keys at hand are dealt with, so places that were only passed through cost nothing. */
  changed(): void {
    if (this.#refreshQueued || this.#closed) return;
    this.#refreshQueued = true;
    queueMicrotask(() => {
      this.#refreshQueued = false;
      if (this.#closed) return;
      this.fit();
      const { pages, visible } = this.view;
      // The inspector reads a little past the cursor.
      pages?.demand({ offset: visible.offset, length: visible.length + 16 });
      if (!this.isStarting) this.navigator.askOwner();
      this.onChange();
    });
  }

  track(work: Promise<unknown>, background = false): void {
    const known = this.#work.get(work);
    if (known) return void (known.background &&= background);
    this.#work.set(work, { background });
    work.catch((error) => this.fail(error)).finally(() => {
      this.#work.delete(work);
      this.changed();
    });
  }

  /** Ends when nothing is left to wait for. */
  async idle(): Promise<void> {
    do {
      await Promise.allSettled(this.#work.keys());
      await new Promise((resolve) => setTimeout(resolve));
    } while (this.#work.size > 0);
  }

  say(text: string, isError = false): void {
    this.message = { text, isError };
    this.changed();
  }

  fail(error: unknown): void {
    this.say(explain(error), true);
  }

  warn(text: string): void {
    if (this.warnings.length < MAX_WARNINGS) this.warnings.push(text);
    this.changed();
  }

  takeTrace(event: TraceEvent): void {
    this.traces.take(event, this.view);
  }

  resize(size: Size): void {
    this.size = size;
    this.changed();
  }

  openOverlay(kind: OverlayKind): void {
    this.overlay = { kind, cursor: new ListCursor() };
  }

  /** Goes to a place, leaving a way back, and brings the tree along. */
  jump(place: Place, then?: () => void): void {
    this.navigator.remember();
    this.visit(place, then);
  }

  visit(place: Place, then?: () => void): void {
    const before = this.view;
    if (this.focus === "tree") this.focus = "hex";
    this.navigator.show(place, () => {
      const { subject } = this.navigator;
      // A folder has no bytes of its own to look at, so what is in it is shown.
      const open = subject?.info.type === "directory";
      if (open) this.focus = "tree";
      if (open || this.view !== before) {
        this.track(
          this.tree.reveal({ ...place, names: subject?.names }, { deleted: subject?.info.deleted, open }),
          true,
        );
      }
      then?.();
    });
  }

  /** Shows the row chosen in the tree. A walk through the tree is one step of the history. */
  #preview(): void {
    if (!this.#isWalking) this.navigator.remember();
    this.#isWalking = true;
    const { ref, names } = this.tree.selected.facts;
    this.navigator.show({ ref, offset: 0, names });
  }

  /** Runs long work with progress, in place of any other. Its outcome is a message. */
  startTask(label: string, total: number, work: (task: Task, signal: AbortSignal) => Promise<void>): void {
    if (this.saving) throw new RangeError("a file is still being saved; wait for it, or cancel it with Esc");
    this.task?.controller.abort();
    const task = this.task = { label, total, done: 0, controller: new AbortController() };
    const { signal } = task.controller;
    const done = work(task, signal).catch((error) => signal.aborted || this.fail(error)).finally(() => {
      if (this.task === task) this.task = undefined;
    });
    this.track(done, true);
  }

  /** Notes a task's progress. The screen follows a few times a second, which leaves the cores to the task. */
  advance(task: Task, done: number): void {
    task.done = done;
    if (performance.now() - this.#progressShown < PROGRESS_MILLISECONDS) return;
    this.#progressShown = performance.now();
    this.changed();
  }

  /** Cancels all that is in flight, and ends when nothing is left half written. */
  async close(): Promise<void> {
    this.#closed = true;
    this.task?.controller.abort();
    this.view.pages?.close();
    await Promise.allSettled([this.bookmarks.written, this.saving]);
  }
}
