// Telling a volume that is lost from one that never held files.
import { NtError } from "../base/error/error.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { BASIC_SECTOR, probe } from "../base/extent/probe.ts";
import { isAllZero } from "../base/layout/bytes.ts";
import { fileSystemTitle } from "../fs/title.ts";
import { promisesFileSystem } from "./partition/types.ts";
import type { Volume } from "./volume.ts";

/** Formatting writes within this much of the start, whatever the file system. */
const BLANK_BYTES = 1 << 20;

function recoverHint(): string {
  return `${option("recover")} looks for the records of an NTFS that was there`;
}

function whyUnrecognised({ mapper, partition }: Volume): NtError | undefined {
  let failure: NtError | undefined;
  const what = `the start of ${mapper.name}`;
  probe(mapper, what, 0, BASIC_SECTOR, (error) => failure = error);
  if (failure || !partition || !promisesFileSystem(partition.type)) return failure;
  const start = probe(mapper, what, 0, Math.min(BLANK_BYTES, mapper.size), (error) => failure = error);
  if (!start || isAllZero(start)) return failure;
  const message = `${mapper.name} has the type ${partition.typeName} and is not blank, but holds no known file system`;
  return new NtError(
    STATUS.DISK_CORRUPT_ERROR,
    message,
    `it may be encrypted, or have lost its boot sector; ${recoverHint()}`,
  );
}

/** Why a volume has no file system that we read. The status is STATUS_UNRECOGNIZED_VOLUME unless damage is the cause. */
export function whyUnreadable(volume: Volume): NtError {
  const { type, mapper } = volume;
  const what = type === null
    ? "holds no known file system"
    : type === "bitlocker"
    ? "is BitLocker, whose content is a volume of its own"
    : type === "ldm"
    ? "is space of a dynamic disk (LDM) in which no volume can be found"
    : `is ${fileSystemTitle(type)}, which is not supported`;
  const remedy = `${type === null ? `${recoverHint()}, and ` : ""}hex and cat still read its sectors`;
  return (type === null ? whyUnrecognised(volume) : undefined) ??
    new NtError(STATUS.UNRECOGNIZED_VOLUME, `${mapper.name} ${what}`, remedy);
}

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
