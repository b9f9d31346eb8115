// Traces for the command line and the TUI: shaping, and the stored formats.
export { chromeTrace, isChromeTrace } from "./chrome.ts";
export { describeRepeats, fold, type FoldedNode, hostReadsUnder } from "./fold.ts";
export { htmlReport, isHtmlReport } from "./html.ts";
export { isTraceFile, parseTrace, storedEvent } from "./stored.ts";
export {
  buildTree,
  describeEvent,
  describeSummary,
  formatDuration,
  inOrder,
  isPreparation,
  LAYERS,
  summarize,
  type TraceNode,
} from "./tree.ts";
