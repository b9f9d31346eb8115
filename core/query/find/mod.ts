// Finding files on all volumes, for the command line. It may change in any release.
export { findFiles, findResultOf, type VolumeRow } from "./find.ts";
