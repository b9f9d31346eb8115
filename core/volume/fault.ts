// Telling a volume that is lost from one that never held files.
import type { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Volume } from "./volume.ts";

/** Why a volume's files cannot be read, where that is damage or a missing key, and not a format that we lack. */
export function faultOfVolume(volume: Volume): NtError | undefined {
  if (volume.partition?.typeName === "Microsoft reserved") return undefined;
  if (volume.type !== null && !volume.readable) return undefined;
  const error = volume.mountError;
  return volume.readable || error?.status !== STATUS.UNRECOGNIZED_VOLUME ? error : undefined;
}

/** Whether only a key is missing. */
export function isLocked(volume: Volume): boolean {
  return volume.spec.locked ?? false;
}
