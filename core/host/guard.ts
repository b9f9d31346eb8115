// The checks that come before any file is written: no output may replace an input, or land on a disk that is being read.
import { NtError } from "../base/error/error.ts";
import { notice, type Report } from "../base/error/finding.ts";
import { STATUS } from "../base/error/status.ts";
import { isWindowsDevice } from "./devices.ts";
import { canonical, folderOf, statusIfAny } from "./paths.ts";
import { sharesBytes, storageOfInput, storageOfOutput } from "./storage.ts";
import { type HostSystem, THIS_SYSTEM } from "./system.ts";

/** Whether `path` is one of `files`, or leads to one. */
export function isAnyOf(files: readonly string[], path: string): boolean {
  const output = statusIfAny(path);
  return output !== undefined && files.some((file) => {
    const status = statusIfAny(file);
    if (!status || status.dev !== output.dev) return false;
    return status.ino ? status.ino === output.ino : canonical(file) === canonical(path);
  });
}

/** Throws if `path` is one of `inputs`, or leads to one. */
export function refuseInput(inputs: readonly string[], path: string): void {
  if (isWindowsDevice(path)) throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, `${path} is a device`, "name a file");
  if (isAnyOf(inputs, path)) {
    throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, `${path} is the image that is being read`, "write elsewhere");
  }
}

/** `path` if it exists, or else the nearest folder above it that does. */
function nearestExisting(path: string, system: HostSystem): string {
  while (path !== "" && !statusIfAny(path, system)) path = folderOf(path.slice(0, -1));
  return path || ".";
}

/**
 * Throws if writing at `path` would change any of `inputs`, which are the files and devices that are being read. Where
 * that cannot be told, it says so.
 */
export function guardOutput(
  inputs: readonly string[],
  path: string,
  report: Report,
  system: HostSystem = THIS_SYSTEM,
): void {
  refuseInput(inputs, path);
  const place = nearestExisting(path, system);
  const { isFile, isDirectory } = statusIfAny(place, system) ?? {};
  // A pipe or a terminal stores nothing, and a device is refused by whoever opens the output.
  if (isFile === false && !isDirectory) return;
  const devices = inputs.filter((input) => isWindowsDevice(input) || statusIfAny(input, system)?.isFile === false);
  const output = storageOfOutput(system, canonical(place), devices);
  for (const input of inputs) {
    if (!sharesBytes(output, storageOfInput(system, isWindowsDevice(input) ? input : canonical(input)))) continue;
    const message = `${path} lies on ${input}, the ${devices.includes(input) ? "device" : "image"} that is being read`;
    throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, message, "write to another disk");
  }
  const [doubted] = output.unknown?.mayBeFile ? inputs : devices;
  if (output.unknown && doubted) {
    report(notice(`cannot tell whether ${path} lies on ${doubted}, which is being read: ${output.unknown.reason}`));
  }
}
