// Each worker opens an image again by its path, and must find the files that the pool's thread has open.
import { NtError } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { runtime } from "../host/runtime.ts";
import { Media } from "../volume/media.ts";
import type { MediaKey } from "./messages.ts";

function stampOfFile(path: string): string {
  try {
    const info = runtime.statSync(path);
    return info.isFile ? `${info.dev}:${info.ino}:${info.size}:${info.mtime?.getTime()}` : `${info.rdev}`;
  } catch {
    // Windows devices cannot be examined. A file that has gone differs from its earlier stamp, which is enough.
    return "";
  }
}

/** Differs once any file behind the image, or its rescue map, has been changed or replaced. */
export function stampOf({ disks, spec: { options: { mapfile } } }: Media): string {
  const paths = disks.flatMap(({ disk }) => disk.files.map((file) => file.path));
  return [...paths, ...mapfile === undefined ? [] : [mapfile]].map(stampOfFile).join();
}

/** Opens the image that `key` was made for, or throws. */
export function reopen({ spec, stamp }: MediaKey, report: Report): Media {
  const media = new Media(spec, report, false);
  if (stampOf(media) === stamp) return media;
  media.close();
  throw new NtError(
    STATUS.IO_DEVICE_ERROR,
    `${spec.path} was changed or replaced after it was opened`,
    "open it again",
  );
}
