// Extraction and verification, for the command line and the TUI. It may change in any release.
export { extractFiles, extractPlan, type ExtractSummary, lossesOfPlan, namerOf, settingsOf } from "./extract.ts";
export { planFiles, planRanges } from "./plan/choose.ts";
export { hostName } from "./plan/names.ts";
export type { Plan } from "./plan/plan.ts";
export { faultOf, type FileLine } from "./report/manifest.ts";
export { FolderCheck, hashDisk } from "./report/verify.ts";
export { dryRun } from "./write/run.ts";
export { saveRange } from "./write/save.ts";
