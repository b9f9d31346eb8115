import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { FileSystem } from "../../fs/filesystem.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import type { FileObject } from "../file.ts";

/** How much of the output was written, and whether more would have been if it had fitted. */
export interface Reply {
  readonly used: number;
  readonly hasMore?: boolean;
}

/** One control code, with the least that its buffers must hold. It throws its failures. */
export interface Control {
  readonly inputSize: number;
  readonly outputSize: number;
  run(file: FileObject, input: DataView, output: Uint8Array): Reply;
}

export function invalid(reason: string): NtError {
  return new NtError(STATUS.INVALID_PARAMETER, reason);
}

/** The file system behind a handle. Throws if there is none. */
export function fileSystemOf({ target: { volume }, stream }: FileObject): FileSystem {
  if (volume) return stream.device.media.filesOf(volume).fs;
  throw new NtError(STATUS.INVALID_DEVICE_REQUEST, "a whole disk has no file system");
}

export function ntfsOf(file: FileObject): NtfsVolume {
  const fs = fileSystemOf(file);
  if (fs instanceof NtfsVolume) return fs;
  throw new NtError(STATUS.INVALID_DEVICE_REQUEST, "only NTFS knows this control code");
}

/** Like {@linkcode ntfsOf}, for the codes that Windows takes only on a handle of the volume itself. */
export function ntfsVolumeOf(file: FileObject): NtfsVolume {
  const fs = ntfsOf(file);
  if (file.target.entry) throw invalid("this control code needs a handle of the volume");
  return fs;
}

/** Writes whole rows from `start` on, for as long as they fit. */
export function writeRows(output: Uint8Array, start: number, rows: Iterable<Uint8Array>): Reply {
  let used = start;
  for (const row of rows) {
    if (used + row.length > output.length) return { used, hasMore: true };
    output.set(row, used);
    used += row.length;
  }
  return { used };
}
