import { type Finding, notice, type TraceEvent } from "../../core/base/mod.ts";
import type { FileFacts, FileQuery } from "../../core/query/mod.ts";
import type { StreamRef, Volume } from "../../core/session/mod.ts";
import type { Backend } from "./backend.ts";
import { Bookmarks } from "./bookmarks.ts";
import type { ByteView } from "./byte_view.ts";
import { FileTable } from "./file_table.ts";
import type { Hits } from "./hits.ts";
import { explain, type Host } from "./host.ts";
import type { Input } from "./input.ts";
import {
  type Box,
  type HexColumns,
  hexColumns,
  isShown,
  type Layout,
  layOut,
  type PaneName,
  type Size,
} from "./layout.ts";
import { Marks } from "./marks.ts";
import { Navigator, type Stop } from "./navigator.ts";
import type { Overlay } from "./overlay.ts";
import type { Prompt } from "./prompt.ts";
import type { VolumeScan } from "./recovery.ts";
import type { SearchState } from "./search.ts";
import { Stack } from "./stack.ts";
import { Tasks } from "./tasks.ts";
import { TextView } from "./text_view.ts";
import { Traces } from "./traces.ts";
import { Tree } from "./tree.ts";
import { kindOf, type NodeFacts } from "./tree_node.ts";

/** An image can give a finding for every record. */
const MAX_FINDINGS_OF_A_KIND = 1000;
/** Until a pane has been drawn. */
const DEFAULT_BOX: Box = { x: 0, y: 0, width: 80, height: 20 };

export const TEXT_COLUMNS = ["ASCII", "UTF-16", "UTF-16 at odd offsets"] as const;

/** All the state of the TUI. It knows nothing of terminals: input goes in, and `onChange` says when to draw. */
export class Browser implements Host {
  readonly stack: Stack;
  readonly navigator: Navigator;
  readonly tree: Tree;
  readonly bookmarks: Bookmarks;
  readonly traces: Traces;
  readonly tasks: Tasks = new Tasks(this);
  readonly marks: Marks = new Marks();
  readonly findings: Readonly<Record<Finding["kind"], Finding[]>> = { loss: [], notice: [] };
  /** The panes that the user wants. The layout says which of them there is room for. */
  readonly panes: Set<PaneName> = new Set(["tree", "inspector"]);
  /** Where each pane was last drawn. */
  readonly boxes: Partial<Record<PaneName | "overlay", Box>> = {};
  readonly search: SearchState = { kind: "text", history: [] };
  readonly goToHistory: string[] = [];
  size: Size = { width: 120, height: 40 };
  focus: PaneName = "tree";
  textColumn: typeof TEXT_COLUMNS[number] = "ASCII";
  showsText = false;
  /** A new folder's table keeps the order of the last. */
  sort: FileQuery["sort"] = { key: "name", descending: false };
  hits: Hits | undefined;
  scan: VolumeScan | undefined;
  overlay: Overlay | undefined;
  prompt: Prompt | undefined;
  message: { readonly text: string; readonly isError: boolean } | undefined;
  /** The last jump from a file to its volume or disk, so that the jump back is exact for compressed bytes too. */
  lastCrossing: { readonly from: Stop; readonly to: Stop } | undefined;
  /** Something that the last key began and that must first be looked up, and the input that waits for it. */
  arrival: Promise<void> | undefined;
  typedAhead: Input[] | undefined;
  /** Set until the first frame, which a worker for owners would hold up by starting. */
  isStarting = false;
  onChange: () => void = () => {};
  onQuit: () => void = () => {};
  /** Puts text on the user's clipboard. */
  onCopy: (text: string) => void = () => {};
  readonly #work = new Map<Promise<unknown>, { background: boolean }>();
  #text: TextView | undefined;
  #refreshQueued = false;
  #closed = false;
  #isWalking = false;

  constructor(readonly backend: Backend, stateFolder: string | undefined) {
    const { media } = backend.session;
    this.stack = new Stack(media);
    this.traces = new Traces(this.stack);
    this.navigator = new Navigator(this, this.stack, (view) => this.#shape(view), this.newTable);
    this.tree = new Tree(this, this.stack, () => this.#preview());
    this.bookmarks = new Bookmarks(media, stateFolder);
    this.track(this.bookmarks.load().catch((error) => this.report(notice(explain(error)))), true);
  }

  readonly newTable = ({ volume, id }: StreamRef, names: readonly string[]): FileTable => {
    const scope = { folders: [{ volume: volume!, id }], recursive: false, deleted: this.tree.showDeleted };
    return new FileTable(this, names, { scope, pattern: "", sort: this.sort });
  };

  get view(): ByteView {
    return this.navigator.view;
  }

  get table(): FileTable | undefined {
    return this.navigator.table;
  }

  get text(): TextView {
    return this.#text?.view === this.view ? this.#text : this.#text = new TextView(this.view);
  }

  /** What the main pane shows. */
  get mode(): "table" | "text" | "hex" {
    return this.table ? "table" : this.showsText && this.view.file && this.view.size > 0 ? "text" : "hex";
  }

  /** The row of the tree or table, or else the file on screen: what facts, marks and extraction are about. */
  get chosen():
    | (Pick<NodeFacts, "kind" | "label" | "ref" | "names" | "deleted"> & { readonly file?: FileFacts })
    | undefined {
    const { table, view, focus, tree: { selected: { facts } }, navigator: { subject } } = this;
    if (focus !== "tree" && table) {
      const row = table.chosen;
      return row && { ...row, kind: kindOf(row.flags), file: table.facts };
    }
    if (focus !== "tree" && view.file) {
      const { file, ref: { volume, id, stream } } = view;
      return {
        kind: stream ? "stream" : "file",
        label: view.title,
        ref: { volume, id, stream },
        names: file.names,
        file,
      };
    }
    return { ...facts, file: subject?.info.record === facts.ref.id ? subject : undefined };
  }

  get sectorSize(): number {
    return this.stack.sectorSizeOf(this.navigator.disk.id);
  }

  get layout(): Layout {
    return layOut(this.size, this.focus, this.panes, this.mode !== "hex" && this.focus === "main");
  }

  boxOf(pane: PaneName | "overlay"): Box {
    return this.boxes[pane] ?? DEFAULT_BOX;
  }

  get columns(): HexColumns {
    return hexColumns(this.boxOf("main").width, this.view.size);
  }

  /** Whether something that belongs on screen is about to arrive. */
  get isSettling(): boolean {
    return this.#refreshQueued || this.#work.values().some(({ background }) => !background);
  }

  #shape(view: ByteView): void {
    const { width, height } = this.boxOf("main");
    view.fit(hexColumns(width, view.size).bytesPerRow, Math.max(1, height));
  }

  /** Fits every pane to its room. */
  fit(): void {
    const { width, height } = this.boxOf("main");
    this.#isWalking &&= this.focus === "tree" || this.focus === "hits";
    this.#shape(this.view);
    if (this.mode === "text") this.text.fit(width - 2, height);
    this.tree.cursor.fit(this.tree.count, this.boxOf("tree").height);
  }

  /** Reads start once all the keys at hand are dealt with, so places that were only passed through cost nothing. */
  changed(): void {
    if (this.#refreshQueued || this.#closed) return;
    this.#refreshQueued = true;
    queueMicrotask(() => {
      this.#refreshQueued = false;
      if (this.#closed) return;
      this.fit();
      this.#demand();
      this.onChange();
    });
  }

  #demand(): void {
    const { view: { pages, visible }, table, mode } = this;
    // The inspector reads a little past the cursor.
    pages?.demand(mode === "text" ? this.text.wanted : { offset: visible.offset, length: visible.length + 16 });
    // The first row holds the headings.
    table?.demand(this.boxOf("main").height - 1);
    if (isShown(this.layout, "hits")) this.hits?.demand(this.boxOf("hits").height);
    if (!this.isStarting && !table) this.navigator.askOwner();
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

  report(finding: Finding): void {
    const kept = this.findings[finding.kind];
    if (kept.length < MAX_FINDINGS_OF_A_KIND) kept.push(finding);
    this.changed();
  }

  /** Starts the work that would have held up the first frame. */
  finishStarting(): void {
    if (this.isStarting) this.backend.warmUp();
    this.isStarting = false;
    this.changed();
  }

  takeTrace(event: TraceEvent): void {
    this.traces.take(event, this.view);
  }

  resize(size: Size): void {
    this.size = size;
    this.changed();
  }

  /** Notes where a pane has been drawn. */
  place(pane: PaneName | "overlay", box: Box): void {
    if (JSON.stringify(box) === JSON.stringify(this.boxes[pane])) return;
    this.boxes[pane] = box;
    this.changed();
  }

  /** Goes to a place, leaving a way back, and brings the tree along. */
  jump(place: Stop, then?: () => void): void {
    this.navigator.remember();
    this.visit(place, then);
  }

  visit(place: Stop, then?: () => void): void {
    const { view: before, table: tableBefore, focus } = this;
    if (focus === "tree") this.focus = "main";
    this.navigator.show(place, () => {
      const { subject, table } = this.navigator;
      // A folder is opened in the tree, unless the user is working in tables.
      if (table && !place.table && !(tableBefore && focus === "main")) this.focus = "tree";
      const open = table?.folder !== undefined;
      if (open || this.view !== before) {
        const revealed = { ...place, names: subject?.names };
        this.track(this.tree.reveal(revealed, { deleted: subject?.info.deleted, open }), true);
      }
      then?.();
    });
  }

  /** Takes in all that has changed in the stack, and opens a volume in the tree. */
  async showNewVolume(volume: Volume): Promise<void> {
    this.stack.discover();
    this.tree.refreshVolumes();
    const place = this.stack.placeOf({ volume, offset: 0 });
    this.jump(place);
    this.focus = "tree";
    await this.tree.reveal(place, { open: true });
    await this.tree.selected.loading;
    // At the bottom of the pane, its files would be out of sight.
    this.tree.cursor.top = Math.max(this.tree.cursor.top, this.tree.cursor.index - 2);
  }

  /** A walk through the tree or the hits is one step of the history. */
  startWalk(): void {
    if (!this.#isWalking) this.navigator.remember();
    this.#isWalking = true;
  }

  /** Shows the row chosen in the tree. */
  #preview(): void {
    this.startWalk();
    const { ref, names } = this.tree.selected.facts;
    this.navigator.show({ ref, offset: 0, names });
  }

  /** Cancels all that is in flight, and ends when nothing is left half written. */
  async close(): Promise<void> {
    this.#closed = true;
    this.view.pages?.close();
    await Promise.allSettled([this.bookmarks.written, this.tasks.cancelAll()]);
  }
}
