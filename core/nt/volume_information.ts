// NtQueryVolumeInformationFile. Source of the structures: [MS-FSCC], "File System Information Classes".
import { toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { FS_INFO_CLASS } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { fileSystemOf } from "./controls/control.ts";
import { freeClustersOf } from "./controls/volume.ts";
import { FileObject } from "./file.ts";
import { checkInformationCall, type InformationCall } from "./information.ts";
import { succeed } from "./request.ts";
import { structure } from "./structure.ts";

/** SSINFO_OFFSET_UNKNOWN. */
const UNKNOWN_OFFSET = 0xffffffff;

/** The longer form gives the free clusters twice: those that the caller's quota allows, and all. */
function sizeInformation(file: FileObject, isFull: boolean): Uint8Array {
  const fs = fileSystemOf(file);
  const free = [8, freeClustersOf(fs)] as const;
  return structure([8, fs.clusters.count], free, ...isFull ? [free] : [], [4, fs.clusterSize / fs.sectorSize], [
    4,
    fs.sectorSize,
  ]);
}

/** An image does not say how large the drive's physical sectors were, so all four sizes are the logical one. */
function sectorSizeInformation({ sectorSize }: FileObject): Uint8Array {
  const size = [4, sectorSize] as const;
  return structure(size, size, size, size, [4, 0], [4, UNKNOWN_OFFSET], [4, UNKNOWN_OFFSET]);
}

const CLASSES: Readonly<Record<number, { readonly size: number; build(file: FileObject): Uint8Array }>> = {
  [FS_INFO_CLASS.FileFsSizeInformation]: { size: 24, build: (file) => sizeInformation(file, false) },
  [FS_INFO_CLASS.FileFsFullSizeInformation]: { size: 32, build: (file) => sizeInformation(file, true) },
  [FS_INFO_CLASS.FileFsSectorSizeInformation]: { size: 28, build: sectorSizeInformation },
};

export function queryVolumeInformation(thread: ThreadContext, call: InformationCall): NtStatus {
  if (checkInformationCall(thread, call, CLASSES[call.infoClass]?.size)) return thread.lastStatus;
  const file = thread.reference(call.handle, FileObject, "file");
  if (!file) return thread.lastStatus;
  if (file.stream.device.detached) return thread.fail(STATUS.VOLUME_DISMOUNTED, "the image has been closed");
  try {
    const bytes = CLASSES[call.infoClass].build(file);
    call.buffer!.set(bytes);
    return succeed(call.ioStatus!, bytes.length);
  } catch (caught) {
    const error = toNtError(caught);
    return thread.fail(error.status, error);
  }
}
