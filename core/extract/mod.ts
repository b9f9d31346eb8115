// Extraction and verification, for the command line and the TUI. It may change in any release.
export type { Lines } from "./write/copy.ts";
export { isOurDfxml, writeDfxml } from "./report/dfxml.ts";
export { StagedFile } from "./write/host.ts";
export { loadTargets } from "./select/kape.ts";
export type { Pattern } from "./select/lists.ts";
export { faultOf, type FileLine, type Settings } from "./report/manifest.ts";
export { hostName } from "./plan/names.ts";
export type { Plan } from "./plan/plan.ts";
export { dryRun, type Extraction, extractToFolder, type Outcome } from "./write/run.ts";
export { saveRange } from "./write/save.ts";
export { planFiles, planRanges } from "./select/select.ts";
export { extractToTar } from "./write/tar.ts";
export { HASH_NAMES, type HashName } from "./write/transfer.ts";
export { FolderCheck, hashDisk } from "./report/verify.ts";

/** The parsers of lists bring a CSV library with them, so they load only when there is a list. */
export function loadListParsers(): Promise<typeof import("./select/lists.ts")> {
  return import("./select/lists.ts");
}
