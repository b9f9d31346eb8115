// The pictures of the HTML report. Only the bars are SVG, placed in percent, so labels keep their size in any window.
import type { Range } from "../error/error.ts";
import { escapeMarkup } from "../text/escape.ts";
import { hex, humanSize } from "../text/size.ts";
import type { TraceEvent } from "./tracer.ts";
import { describeEvent, formatDuration, inOrder, isPreparation, LAYERS, threadName, type TraceNode } from "./tree.ts";

const ROW_HEIGHT = 12;
/** In percent of the width. */
const LEAST_BAR = 0.25;
const LEAST_STEP = 0.05;

/** Bars in one row of a strip, over an axis from `span.offset`. */
function bars<Item extends Range>(
  items: readonly Item[],
  span: Range,
  row: number,
  look: (item: Item) => [className: string, title: string],
): string {
  const scale = 100 / Math.max(span.length, 1);
  let drawnTo = -1;
  return items.map((item) => {
    const width = Math.max(LEAST_BAR, item.length * scale);
    const x = Math.min(100 - width, (item.offset - span.offset) * scale);
    // A bar that adds no pixel is left out, which bounds the size of the page.
    if (x + width < drawnTo + LEAST_STEP) return "";
    drawnTo = x + width;
    const [className, title] = look(item);
    const box = `x="${x.toFixed(2)}%" y="${3 + row * ROW_HEIGHT}" width="${width.toFixed(2)}%" height="${
      ROW_HEIGHT - 2
    }"`;
    return `<rect class="${className}" ${box}><title>${escapeMarkup(title)}</title></rect>`;
  }).join("");
}

function strip(className: string, name: string, rows: readonly string[]): string {
  const picture = `<svg height="${rows.length * ROW_HEIGHT + 4}">${rows.join("")}</svg>`;
  return `<div class="strip ${className}"><span>${name}</span>${picture}</div>`;
}

function axis(label: (fraction: number) => string): string {
  return `<div class="axis">${[0, 0.25, 0.5, 0.75, 1].map((each) => `<span>${label(each)}</span>`).join("")}</div>`;
}

function figure(id: string, description: string, content: string): string {
  return `<div id="${id}" role="img" aria-label="${description}">${content}</div>`;
}

/** A strip for each thread, with a row for each layer. `clock` turns a time of the trace into one of the axis. */
export function timeline(id: string, events: readonly TraceEvent[], clock = (time: number): number => time): string {
  const timed = inOrder(events).map((event) => {
    const offset = clock(event.start);
    return { event, offset, length: clock(event.start + event.duration) - offset };
  });
  const span = enclosing(timed);
  const threads = [...Map.groupBy(timed, ({ event }) => event.thread)].sort(([a], [b]) => a - b);
  const strips = threads.map(([thread, own]) => {
    const rows = LAYERS.map((layer, row) =>
      bars(
        own.filter(({ event }) => event.layer === layer),
        span,
        row,
        ({ event }) => [layer, `${describeEvent(event)}, ${formatDuration(event.duration)}`],
      )
    );
    return strip("thread", threadName(thread), rows);
  });
  const scale = axis((fraction) => formatDuration(fraction * span.length));
  return figure(id, "Each thread's steps over time", strips.join("") + scale);
}

function enclosing(ranges: readonly Range[]): Range {
  const offset = ranges.reduce((least, each) => Math.min(least, each.offset), ranges[0]?.offset ?? 0);
  return { offset, length: ranges.reduce((most, each) => Math.max(most, each.offset + each.length), offset) - offset };
}

interface DiskRead extends Range {
  readonly metadata: boolean;
}

/** The topmost steps of the container layer are in disk bytes. Those below are in a parent's or a host file's. */
function diskReads(nodes: readonly TraceNode[], metadata: boolean, found: DiskRead[]): DiskRead[] {
  for (const { event, children } of nodes) {
    if (event.layer !== "container") diskReads(children, metadata || isPreparation(event), found);
    else if (!isPreparation(event)) found.push({ offset: event.offset, length: event.length, metadata });
  }
  return found;
}

/** The whole disk, and a closer look at the part that content came from. */
export function diskPicture(roots: readonly TraceNode[]): string {
  const reads = diskReads(roots, false, []).sort((a, b) => a.offset - b.offset);
  const opened = roots.find(({ event }) => event.layer === "container" && event.op === "open")?.event;
  const content = reads.filter((read) => !read.metadata);
  const views: [string, Range][] = [["whole disk", enclosing([{ offset: 0, length: opened?.length ?? 0 }, ...reads])]];
  if (content.length > 0) views.push(["closer", enclosing(content)]);
  const strips = views.map(([name, span]) => {
    const within = reads.filter(({ offset, length }) =>
      offset >= span.offset && offset + length <= span.offset + span.length
    );
    const rows = [false, true].map((metadata, row) =>
      bars(within.filter((read) => read.metadata === metadata), span, row, ({ offset, length }) => [
        metadata ? "partition" : "nt",
        `${humanSize(length)} at disk byte ${hex(offset)}`,
      ])
    );
    const scale = axis((fraction) => hex(span.offset + Math.round(fraction * span.length)));
    return strip("place", name, rows) + scale;
  });
  return figure("disk", "Where the reads fell on the disk", strips.join(""));
}
