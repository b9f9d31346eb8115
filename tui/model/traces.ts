import { overlaps, type TraceEvent, type TraceLayer } from "../../core/base/mod.ts";
import { buildTree, LAYERS, type TraceNode } from "../../core/base/trace/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { ByteView, Place } from "./byte_view.ts";
import { ListCursor } from "./list_cursor.ts";
import type { Stack } from "./stack.ts";

/** With the next two, this bounds the memory of a session of any length. */
const KEPT_READS = 256;
const MAX_EVENTS_PER_READ = 1000;
const MAX_WAITING_EVENTS = 10_000;

/** One NtReadFile for the screen, and all that it led to. */
interface Read {
  readonly call: TraceEvent;
  readonly view: Place["ref"];
  readonly events: TraceEvent[];
  /** What it brought into the cache, which later reads only hit. */
  readonly filled: Range[];
}

export interface TraceRow {
  readonly event: TraceEvent;
  readonly depth: number;
  /** Undefined where it has nothing to fold. */
  readonly folded: boolean | undefined;
  /** The bytes that it is about. */
  readonly place: Place;
}

/** The traces of the reads behind what is on screen. */
export class Traces {
  readonly cursor: ListCursor = new ListCursor();
  readonly hidden: Set<TraceLayer> = new Set();
  readonly #reads = new Map<number, Read>();
  /** What the user has folded or unfolded. Otherwise only the opening of the image on a worker is folded. */
  readonly #folded = new WeakMap<TraceEvent, boolean>();
  /** A worker's events, which come before the request that holds them. */
  #waiting: TraceEvent[] = [];

  constructor(readonly stack: Stack) {}

  /** Keeps an event if it is part of a read for `view`. */
  take(event: TraceEvent, view: ByteView): void {
    const read = this.#reads.get(event.parent!);
    if (event.op === "NtReadFile" && event.thread === 0 && view.pages?.isLoading(event.offset)) {
      this.#reads.set(event.id, { call: event, view: view.ref, events: [event], filled: [] });
      if (this.#reads.size > KEPT_READS) this.#reads.delete(this.#reads.keys().next().value!);
    } else if (event.op === "request") {
      const inside = this.#waiting.filter((each) => each.thread === event.thread && each.id > event.id);
      this.#waiting = [];
      read?.events.push(event, ...inside.slice(-MAX_EVENTS_PER_READ));
      read?.filled.push(...inside.filter(({ op }) => op === "miss" || op === "read-ahead"));
    } else if (read) read.events.push(event);
    else if (event.thread !== 0 && this.#waiting.push(event) > MAX_WAITING_EVENTS) this.#waiting = [];
  }

  toggleLayer(index: number): void {
    if (!this.hidden.delete(LAYERS[index])) this.hidden.add(LAYERS[index]);
  }

  setFolded(event: TraceEvent, folded: boolean): void {
    this.#folded.set(event, folded);
  }

  rows(view: ByteView): TraceRow[] {
    const { offset, length } = view.visible;
    const onScreen = (range: Range): boolean => overlaps(range, offset, length);
    const rows: TraceRow[] = [];
    const visit = (node: TraceNode, depth: number, outer: Place, settled: boolean): void => {
      const { event, children } = node;
      const place = settled ? outer : placeOf(this.stack, node, view, outer);
      const shown = !this.hidden.has(event.layer);
      const folded = shown && (this.#folded.get(event) ?? event.op === "open");
      if (shown) rows.push({ event, depth, place, folded: children.length > 0 ? folded : undefined });
      // Below the disk, offsets are those of host files, which the browser does not show.
      const below = settled || event.layer === "container";
      if (!folded) { for (const child of children) visit(child, depth + Number(shown), place, below); }
    };
    for (const { call, view: ref, events, filled } of this.#reads.values()) {
      if (ref !== view.ref || !(onScreen(call) || filled.some(onScreen))) continue;
      for (const root of buildTree(events)) visit(root, 0, view.place, false);
    }
    return rows;
  }
}

/** Each layer counts offsets in its own way. A step that has none that can be shown takes its parent's place. */
function placeOf(stack: Stack, { event, children }: TraceNode, view: ByteView, outer: Place): Place {
  const { layer, op, offset, name } = event;
  if (op === "metadata" || op === "decode") return children[0] ? placeOf(stack, children[0], view, outer) : outer;
  if (layer === "container" || layer === "partition") {
    const volume = stack.volumes.find((each) => each.isDisk() === (layer === "container") && each.mapper.name === name);
    return volume ? stack.placeOf({ volume, offset }) : outer;
  }
  const ownBytes = layer === "fs"
    ? name === view.pages?.reader.mapper.name
    : op !== "complete" && outer.ref === view.ref;
  return ownBytes && layer !== "host" && !event.note?.includes("already decoded") ? { ...view.place, offset } : outer;
}
