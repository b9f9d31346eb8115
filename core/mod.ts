/**
 * Reads disks and disk images the way Windows does, and never writes to them.
 *
 * {@linkcode openImage} is the short way to list, read, search and extract files. {@linkcode NtSystem} offers NtReadFile and its
 * companions, which the short way is built on.
 *
 * @module
 */
export { NtError, type Range } from "./base/error/error.ts";
export type { Finding, VolumeId } from "./base/error/finding.ts";
export { NT_SUCCESS, type NtStatus, STATUS, statusName } from "./base/error/status.ts";
export type { Detail, View } from "./fs/filesystem.ts";
export type { DerivedVolumeInfo, DiskInfo, ImageInfo, VolumeContent, VolumeInfo } from "./query/info.ts";
export type { ExtentInfo, StoredBytes } from "./query/extent_info.ts";
export type { FindResult } from "./query/find/find.ts";
export type { Change, Difference } from "./query/diff.ts";
export type { JournalRecord } from "./query/journal/changes.ts";
export type { JournalOptions } from "./query/journal/journal.ts";
export type { Holder, Owner } from "./query/owner.ts";
export type { SearchHit } from "./query/search/hit.ts";
export type { Encoding, Hit } from "./query/search/literal.ts";
export type { Query } from "./query/search/query.ts";
export type { ExtractOptions, ExtractSummary } from "./extract/extract.ts";
export type { FileSelection, RecordLocator } from "./select/selection.ts";
export type { HashName } from "./session/hashes.ts";
export type { Progress, WorkOptions } from "./session/work.ts";
export type { Period } from "./base/text/time.ts";
export type { TraceDetails, TraceEvent, TraceLayer } from "./base/trace/tracer.ts";
export type { FindOptions, ImageQueries, SearchOptions } from "./library/queries.ts";
export type { FileDetails, FileInfo, ListingOptions } from "./query/listing.ts";
export type { FoundVolume } from "./query/scan/found.ts";
export type { ScanOptions, ScanProgress } from "./query/scan/options.ts";
export type { OpenFile } from "./library/file.ts";
export { type FileLocator, type Image, type ImageVolume, openImage } from "./library/image.ts";
export {
  ACCESS,
  DISPOSITION,
  DUPLICATE,
  EVENT_TYPE,
  FILE_OPENED,
  FILE_USE_FILE_POINTER_POSITION,
  FS_INFO_CLASS,
  FSCTL,
  INFO_CLASS,
  NOTIFICATION,
  OPTION,
  SHARE,
  WAIT_TYPE,
} from "./nt/constants.ts";
export { type AttachedDisk, type ImageOptions, NtProcess, NtSystem, type SystemOptions } from "./nt/system.ts";
export { NtThread } from "./nt/thread.ts";
export type {
  ApcRoutine,
  CompletionPacket,
  Handle,
  IoStatusBlock,
  ObjectAttributes,
  Out,
  Timeout,
} from "./nt/types.ts";
