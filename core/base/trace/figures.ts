// The two pictures of the HTML report, as SVG.
import type { Range } from "../error/error.ts";
import { escapeMarkup } from "../text/escape.ts";
import { hex, humanSize } from "../text/size.ts";
import type { TraceEvent } from "./tracer.ts";
import { describeEvent, formatDuration, inOrder, isPreparation, LAYERS, threadName, type TraceNode } from "./tree.ts";

const WIDTH = 1100;
const LABEL_WIDTH = 80;
const PLOT_WIDTH = WIDTH - LABEL_WIDTH;
const LAYER_HEIGHT = 12;
const STRIP_HEIGHT = 30;
const GAP = 26;

/** Bars in one row of a picture, over an axis from `span.offset`. */
function bars<Item extends Range>(
  items: readonly Item[],
  span: Range,
  y: number,
  height: number,
  look: (item: Item) => [className: string, title: string],
): string {
  const scale = PLOT_WIDTH / Math.max(span.length, 1);
  let drawnTo = -1;
  return items.map((item) => {
    const width = Math.max(1.5, item.length * scale);
    const x = Math.min(PLOT_WIDTH - width, (item.offset - span.offset) * scale);
    // A bar that adds no pixel is left out, which bounds the size of the page.
    if (x + width < drawnTo + 0.5) return "";
    drawnTo = x + width;
    const [className, title] = look(item);
    const box = `x="${(LABEL_WIDTH + x).toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}"`;
    return `<rect class="${className}" ${box}><title>${escapeMarkup(title)}</title></rect>`;
  }).join("");
}

function strip(name: string, y: number, height: number): string {
  return `<text x="0" y="${y + height / 2 + 4}">${name}</text><rect class="panel" x="${LABEL_WIDTH}" y="${y}" width="${
    PLOT_WIDTH - 1
  }" height="${height}"/>`;
}

function axis(y: number, label: (fraction: number) => string): string {
  return [0, 0.25, 0.5, 0.75, 1].map((fraction) => {
    const anchor = fraction === 0 ? "start" : fraction === 1 ? "end" : "middle";
    return `<text x="${LABEL_WIDTH + fraction * PLOT_WIDTH}" y="${y + 13}" text-anchor="${anchor}">${
      label(fraction)
    }</text>`;
  }).join("");
}

function picture(id: string, height: number, description: string, content: string): string {
  return `<svg id="${id}" viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${description}">${content}</svg>`;
}

/** A strip for each thread, with a row for each layer. */
export function timeline(events: readonly TraceEvent[]): string {
  const timed = inOrder(events).map((event) => ({ event, offset: event.start, length: event.duration }));
  const span = enclosing(timed);
  const height = LAYERS.length * LAYER_HEIGHT + 4;
  const threads = [...Map.groupBy(timed, ({ event }) => event.thread)].sort(([a], [b]) => a - b);
  const strips = threads.map(([thread, own], index) => {
    const top = index * (height + 6) + 1;
    const rows = LAYERS.map((layer, row) =>
      bars(
        own.filter(({ event }) => event.layer === layer),
        span,
        top + 3 + row * LAYER_HEIGHT,
        LAYER_HEIGHT - 2,
        ({ event }) => [
          layer,
          `${describeEvent(event)}, ${formatDuration(event.duration)}`,
        ],
      )
    );
    return `<g class="thread">${strip(threadName(thread), top, height)}${rows.join("")}</g>`;
  });
  const bottom = threads.length * (height + 6);
  const scale = axis(bottom, (fraction) => formatDuration(fraction * span.length));
  return picture("timeline", bottom + GAP, "Each thread's steps over time", strips.join("") + scale);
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
  const strips = views.map(([name, span], index) => {
    const top = index * (STRIP_HEIGHT + GAP) + 1;
    const within = reads.filter(({ offset, length }) =>
      offset >= span.offset && offset + length <= span.offset + span.length
    );
    const rows = [false, true].map((metadata, row) =>
      bars(within.filter((read) => read.metadata === metadata), span, top + 2 + row * 14, 12, ({ offset, length }) => [
        metadata ? "partition" : "nt",
        `${humanSize(length)} at disk byte ${hex(offset)}`,
      ])
    );
    const scale = axis(top + STRIP_HEIGHT, (fraction) => hex(span.offset + Math.round(fraction * span.length)));
    return strip(name, top, STRIP_HEIGHT) + rows.join("") + scale;
  });
  return picture("disk", views.length * (STRIP_HEIGHT + GAP), "Where the reads fell on the disk", strips.join(""));
}
