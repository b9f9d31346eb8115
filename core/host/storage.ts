// Where the bytes of a path are really stored, so that an output can be kept off the disks that are being read.
import { DISKUTIL, powerShell } from "./devices.ts";
import { linuxStorage } from "./linux_storage.ts";
import { statusIfAny } from "./paths.ts";
import type { HostSystem } from "./system.ts";

/** Bytes of a device or an image file. */
export interface Region {
  readonly holder: string;
  readonly start: number;
  readonly end: number;
  /** False where only some unknown part of the span is meant. */
  readonly exact: boolean;
}

export interface Storage {
  readonly regions: readonly Region[];
  /** Set if the list may lack something. Only a device can be missing from it, unless `mayBeFile`. */
  readonly unknown?: { readonly reason: string; readonly mayBeFile: boolean };
}

/** Two logical volumes use unknown parts of one disk, and never the same parts. */
export function sharesBytes(one: Storage, other: Storage): boolean {
  return one.regions.some((a) =>
    other.regions.some((b) => a.holder === b.holder && a.start < b.end && b.start < a.end && (a.exact || b.exact))
  );
}

function named(holders: readonly string[], reason?: string): Storage {
  return {
    regions: holders.map((holder) => ({ holder: holder.toLowerCase(), start: 0, end: Infinity, exact: true })),
    unknown: reason === undefined ? undefined : { reason, mayBeFile: false },
  };
}

/** A folder is stored on its drive letter, on that volume under its other name, and on the volume's disk. */
function windowsOutput(system: HostSystem, folder: string, inputs: readonly string[]): Storage {
  const letter = /^(?:\\\\[.?]\\)?([a-z]:)/i.exec(folder)?.[1];
  if (!letter) return named([], /^\\\\([^.?]|\?\\UNC\\)/i.test(folder) ? undefined : "it has no drive letter");
  if (statusIfAny(folder, system)?.dev !== statusIfAny(`${letter}\\`, system)?.dev) {
    return named([], "it is on a volume that is mounted in a folder");
  }
  // PowerShell takes a second to start, and is not needed to compare drive letters.
  if (inputs.every((input) => /^.{4}[a-z]:$/i.test(input))) return named([letter]);
  const [partition] =
    powerShell(system, `Get-Partition -DriveLetter ${letter[0]} | Select-Object DiskNumber,AccessPaths`) ??
      [];
  if (typeof partition?.DiskNumber !== "number") {
    return named([letter], `Windows does not say which disk holds ${letter}`);
  }
  const volumes = String(partition.AccessPaths).match(/Volume\{[-0-9a-f]+\}/gi) ?? [];
  const isComparable = inputs.every((input) => /^.{4}([a-z]:|PhysicalDrive|Volume\{|CdRom)/i.test(input));
  const reason = isComparable ? undefined : "the device is named neither by its letter nor by its disk's number";
  return named([letter, `PhysicalDrive${partition.DiskNumber}`, ...volumes], reason);
}

/** A folder is stored on its slice and that slice's disk, and for APFS on the physical stores of the container too. */
function macOutput(system: HostSystem, folder: string): Storage {
  const source = system.run("/bin/df", ["-P", folder])?.split("\n")[1];
  const slice = /^\/dev\/(disk\w+)/.exec(source ?? "")?.[1];
  if (!slice) return named([], /^(\/\/|\S+:\/)/.test(source ?? "") ? undefined : "df names no disk for it");
  const plist = system.run(DISKUTIL, ["info", "-plist", slice]);
  const stores = plist?.match(/(?<=<key>APFSPhysicalStore<\/key>\s*<string>)\w+/g) ?? [];
  const withWholes = [slice, ...stores].flatMap((name) =>
    name.split(/(?<=\d)(?=s)/).map((_, index, parts) => parts.slice(0, index + 1).join(""))
  );
  return named(withWholes, plist === undefined ? `diskutil does not describe ${slice}` : undefined);
}

/** What a file that is made in `folder` may be stored on. `devices` are the inputs that are not plain files. */
export function storageOfOutput(system: HostSystem, folder: string, devices: readonly string[]): Storage {
  if (system.os === "linux") return linuxStorage(system, folder, true);
  if (devices.length === 0) return named([]);
  if (system.os === "windows") return windowsOutput(system, folder, devices);
  return system.os === "darwin" ? macOutput(system, folder) : named([], `${system.os} is not supported`);
}

export function storageOfInput(system: HostSystem, path: string): Storage {
  if (system.os === "linux") return linuxStorage(system, path, false);
  return named([path.replace(/^([\\/]{2}[.?][\\/]|\/dev\/r?)/, "")]);
}
