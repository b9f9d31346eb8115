// An open image, its volumes and its readers, for the command line and the TUI. It may change in any release.
export { checkMountOptions } from "../fs/fat/fat/options.ts";
export { ATTRIBUTE, describeTimes, type Detail, type Times } from "../fs/filesystem.ts";
export { formatPath } from "../fs/path.ts";
export { fileSystemTitle } from "../fs/title.ts";
export { faultOfVolume, isLocked } from "../volume/fault.ts";
export type { Media, StreamRef } from "../volume/media.ts";
export type { Volume } from "../volume/volume.ts";
export { type Chunk, chunks, chunksSync } from "./chunks.ts";
export { CHUNK_SIZE } from "./read_ahead.ts";
export type { JobInput, JobName, JobOutput } from "./jobs.ts";
export { type BadRange, newEvent, newStatusBlock, openHandle, type Reader } from "./reader.ts";
export { refOf, Session } from "./session.ts";
export {
  AmbiguousVolume,
  chooseVolume,
  describeTarget,
  findOnOneVolume,
  readableVolumes,
  type Target,
} from "./target.ts";
export { findFile, findRecord, type FoundFile, hintForPath, unambiguousPath } from "./typed_path.ts";
export { BadRangeLog } from "./bad_range_log.ts";
export { HASH_NAMES, type HashName } from "./hashes.ts";
export type { Progress as WorkProgress } from "./work.ts";
