// Scanning for lost volumes and lost trees, for the command line and the TUI. It may change in any release.
export type { FoundVolume } from "./found.ts";
export type { ScanOptions, ScanProgress } from "./options.ts";
export { recoverVolumes } from "./recover.ts";
export { findLostVolumesQuickly, scanForVolumes } from "./volumes.ts";
