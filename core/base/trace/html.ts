import { escapeMarkup } from "../text/escape.ts";
import { diskPicture, timeline } from "./figures.ts";
import { describeRepeats, fold, type FoldedNode } from "./fold.ts";
import { readAlone } from "./read_alone.ts";
import type { TraceEvent } from "./tracer.ts";
import {
  buildTree,
  describeEvent,
  describeSummary,
  formatDuration,
  isPreparation,
  LAYERS,
  summarize,
  threadName,
  type TraceNode,
} from "./tree.ts";

const START = '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="ntread">';
/** A browser is slow with many more elements than this. */
const MAX_UNFOLDED_EVENTS = 5000;

const STYLE = `
:root { color-scheme: light dark; --back: #fff; --ink: #1c2128; --soft: #5b6470; --line: #d5dae0; --panel: #f3f5f7;
  --nt: #0b62c4; --cache: #8a4fd3; --fs: #17803d; --partition: #9a6700; --container: #c2410c; --host: #be185d; }
@media (prefers-color-scheme: dark) { :root { --back: #11151a; --ink: #e2e7ed; --soft: #98a2ae; --line: #333b45; --panel: #1a2028;
  --nt: #62a8ff; --cache: #bf98f7; --fs: #56c97d; --partition: #e0b341; --container: #fb8f57; --host: #f777b0; } }
body { background: var(--back); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.4em; overflow-wrap: anywhere; } h2 { font-size: 1.05em; margin: 1.8em 0 .4em; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1.5em; } dt, small, .note { color: var(--soft); } dd { margin: 0; }
.strip { display: flex; align-items: center; margin-top: 6px; } .strip, .axis { color: var(--soft); font-size: 13px; }
.strip span { flex: 0 0 6em; } svg { flex: 1; min-width: 0; background: var(--panel); outline: 1px solid var(--line); }
rect { fill: var(--layer); } .axis { display: grid; grid-template-columns: 1fr 2fr 2fr 2fr 1fr; margin-left: 6em; }
.axis span { text-align: center; white-space: nowrap; } .axis :first-child { text-align: left; } .axis :last-child { text-align: right; }
@media (max-width: 700px) { .axis { display: flex; justify-content: space-between; } .axis :nth-child(even) { display: none; }
  .strip { display: block; } svg { display: block; width: 100%; } .axis { margin-left: 0; } }
${LAYERS.map((layer) => `.${layer} { --layer: var(--${layer}); }`).join(" ")}
b { color: var(--layer); margin-right: .6em; white-space: nowrap; }
#tree { font: 13px/1.7 ui-monospace, monospace; overflow-wrap: anywhere; } summary { cursor: pointer; }
#tree details > :not(summary) { margin-left: .3em; padding-left: 1em; border-left: 1px solid var(--line); }
.leaf { text-indent: 1.1em; } .failed { text-decoration: underline wavy var(--host); }`;

export function isHtmlReport(start: string): boolean {
  return start.startsWith(START);
}

function* treeOf(nodes: readonly FoldedNode[], openCount: number): Generator<string> {
  let opened = 0;
  for (const { node: { event }, children, repeats } of nodes) {
    const where = event.thread === 0 ? "" : `, ${threadName(event.thread)}`;
    const text = `<b class="${event.layer}">${event.layer}</b><span${event.error ? ' class="failed"' : ""}>${
      escapeMarkup(describeEvent(event))
    }</span> <small>${formatDuration(event.duration)}${where}</small>`;
    if (children.length === 0) yield `<div class="leaf">${text}</div>`;
    else {
      yield `<details${!isPreparation(event) && opened++ < openCount ? " open" : ""}><summary>${text}</summary>`;
      yield* treeOf(children, openCount);
      yield "</details>";
    }
    if (repeats.length > 0) yield `<div class="leaf note">… ${describeRepeats(repeats)}</div>`;
  }
}

/** Opening the image takes far longer than most reads, so the read has a timeline of its own. */
function timelines(roots: readonly TraceNode[], events: readonly TraceEvent[]): string {
  const read = readAlone(roots);
  if (read.events.length === 0) return timeline("timeline", events);
  return `${timeline("timeline", read.events, read.clock)}
<p class="note">This is the read alone. Opening the image and the file, starting workers and waiting are cut out.</p>
<details><summary>The whole run</summary>${timeline("whole-run", events)}</details>`;
}

/** One page that needs no network and runs no script. */
export function* htmlReport(title: string, events: readonly TraceEvent[]): Generator<string> {
  const roots = buildTree(events);
  const heading = escapeMarkup(title);
  const summary = describeSummary(summarize(events)).map(([label, text]) => `<dt>${label}</dt><dd>${text}</dd>`);
  yield `${START}
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>${heading}</title><style>${STYLE}</style></head>
<body><h1>${heading}</h1><dl id="summary">${summary.join("")}</dl>
<h2>Timeline</h2><p>${LAYERS.map((layer) => `<b class="${layer}">■ ${layer}</b>`).join(" ")}</p>${
    timelines(roots, events)
  }
<h2>Where on the disk</h2><p><b class="nt">■ content</b> <b class="partition">■ metadata</b></p>${diskPicture(roots)}
<h2>Steps</h2><div id="tree">`;
  yield* treeOf(events.length > MAX_UNFOLDED_EVENTS ? fold(roots, 3, 3) : fold(roots, Infinity, 0), 2);
  yield "</div></body></html>\n";
}
