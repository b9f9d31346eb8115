// Each worker opens an image again by its path, and must find the files that the pool's thread has open.
import { NtError } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { statusIfAny } from "../host/paths.ts";
import { type FileStamp, isSameFile, stampOf as stampOfFile } from "../host/stamp.ts";
import { Media } from "../volume/media.ts";
import type { MediaKey } from "./messages.ts";

/** A device on Windows cannot be examined. A file that has gone gets this too, which differs from its earlier stamp. */
const NO_STAMP: FileStamp = { content: "", inode: "", changed: undefined };

/** A stamp for each file behind the image, and for its rescue map. */
export function stampOf(media: Media): FileStamp[] {
  return media.hostFiles.map((path) => statusIfAny(path)).map((status) => status ? stampOfFile(status) : NO_STAMP);
}

/** Opens the image that `key` was made for, or throws. */
export function reopen({ spec, stamp }: MediaKey, report: Report): Media {
  const media = new Media(spec, report, false);
  const now = stampOf(media);
  if (now.length === stamp.length && stamp.every((before, index) => isSameFile(before, now[index]))) return media;
  media.close();
  const message = `${spec.path} was changed or replaced after it was opened`;
  throw new NtError(STATUS.IO_DEVICE_ERROR, message, "open it again");
}
