import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { failedWith, runtime } from "./runtime.ts";
import { type HostSystem, openError, THIS_SYSTEM } from "./system.ts";

/** A device's size and logical sector size, in bytes. */
export interface Geometry {
  readonly size: number;
  readonly sectorSize: number;
}

/** A local disk, as the system describes it. */
export interface Device extends Geometry {
  /** The path to give as IMAGE. */
  readonly path: string;
  /** The model, or for a loop device its file. Empty if the system has none. */
  readonly model: string;
  readonly readOnly: boolean;
  readonly removable: boolean;
}

/** Sysfs counts sizes in these, whatever the sector size. */
export const SYSFS_UNIT = 512;

/** The text of one file of sysfs, or nothing if it cannot be read. */
export function sysfsAttribute(folder: string, name: string): string {
  try {
    return runtime.readTextFileSync(`${folder}/${name}`).trim();
  } catch {
    return "";
  }
}

/** A Linux device number as `major:minor`. In the number, the bits of the minor lie on both sides of the major. */
export function deviceName(number: number): string {
  return `${number >>> 8 & 0xfff}:${number & 0xff | number >>> 12 & 0xfff00}`;
}

function validGeometry(size: unknown, sectorSize: unknown): Geometry | undefined {
  const geometry = { size: Number(size), sectorSize: Number(sectorSize) };
  return geometry.size > 0 && geometry.sectorSize >= 256 ? geometry : undefined;
}

function sysfsGeometry(folder: string): Geometry | undefined {
  // A partition has no queue of its own, and its folder lies inside its disk's.
  const sectorSize = sysfsAttribute(folder, "queue/logical_block_size") ||
    sysfsAttribute(folder, "../queue/logical_block_size");
  return validGeometry(Number(sysfsAttribute(folder, "size")) * SYSFS_UNIT, sectorSize);
}

function linuxDevices({ sysfs }: HostSystem): Device[] {
  let names: string[];
  try {
    names = Array.from(runtime.readDirSync(`${sysfs}/block`), (entry) => entry.name);
  } catch (cause) {
    throw openError(`${sysfs}/block`, cause, failedWith(cause, "NotCapable"), "linux");
  }
  return names.flatMap((name) => {
    const folder = `${sysfs}/block/${name}`;
    const geometry = sysfsGeometry(folder);
    if (!geometry || sysfsAttribute(folder, "hidden") === "1") return [];
    const labels = ["device/model", "device/name", "dm/name", "loop/backing_file"];
    return {
      path: `/dev/${name.replaceAll("!", "/")}`,
      ...geometry,
      model: labels.map((label) => sysfsAttribute(folder, label)).find(Boolean) ?? "",
      readOnly: sysfsAttribute(folder, "ro") === "1",
      removable: sysfsAttribute(folder, "removable") === "1",
    };
  });
}

export const DISKUTIL = "/usr/sbin/diskutil";

/** A string, integer or boolean of a property list in XML, as text. */
function plistValue(plist: string, key: string): string | undefined {
  const found = new RegExp(`<key>${key}</key>\\s*(?:<(true|false)/>|<(?:string|integer)>([^<]*)<)`).exec(plist);
  return found?.[1] ?? found?.[2].replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

function macDevice(system: HostSystem, name: string): Device | undefined {
  const plist = system.run(DISKUTIL, ["info", "-plist", name]) ?? "";
  const value = (key: string): string | undefined => plistValue(plist, key);
  // For a mounted volume, TotalSize is that of the file system, which may be less.
  const geometry = validGeometry(value("IOKitSize") ?? value("Size") ?? value("TotalSize"), value("DeviceBlockSize"));
  return geometry && {
    path: `/dev/r${name}`,
    ...geometry,
    model: value("MediaName") ?? "",
    readOnly: value("WritableMedia") === "false",
    removable: value("RemovableMedia") === "true",
  };
}

function macDevices(system: HostSystem): Device[] | undefined {
  const plist = system.run(DISKUTIL, ["list", "-plist"]);
  const whole = /<key>WholeDisks<\/key>\s*<array>(.*?)<\/array>/s.exec(plist ?? "")?.[1];
  return whole?.match(/disk\d+/g)?.flatMap((name) => macDevice(system, name) ?? []);
}

/** The objects that a PowerShell pipeline gives. */
export function powerShell(system: HostSystem, pipeline: string): Record<string, unknown>[] | undefined {
  const args = ["-NoProfile", "-NonInteractive", "-Command", `ConvertTo-Json -Compress -InputObject @(${pipeline})`];
  try {
    return [JSON.parse(system.run("WindowsPowerShell\\v1.0\\powershell.exe", args)?.trim() ?? "")].flat();
  } catch {
    return undefined;
  }
}

/** Get-Disk has the exact size, where Win32_DiskDrive rounds it down to whole cylinders. */
function windowsDevices(system: HostSystem): Device[] | undefined {
  const columns = "Number,Size,LogicalSectorSize,FriendlyName,IsReadOnly,BusType";
  return powerShell(system, `Get-Disk | Select-Object ${columns}`)?.flatMap((disk) => {
    const geometry = validGeometry(disk.Size, disk.LogicalSectorSize);
    if (!geometry || typeof disk.Number !== "number") return [];
    return {
      path: `\\\\.\\PhysicalDrive${disk.Number}`,
      ...geometry,
      model: String(disk.FriendlyName ?? ""),
      readOnly: disk.IsReadOnly === true,
      // The bus comes as a name or as its number, by PowerShell version.
      removable: /^(USB|SD|MMC|7|12|13)$/.test(String(disk.BusType)),
    };
  });
}

function windowsGeometry(system: HostSystem, path: string): Geometry | undefined {
  const letter = /^.{4}([a-z]):$/i.exec(path)?.[1];
  if (!letter) {
    return windowsDevices(system)?.find((disk) => disk.path.slice(4).toLowerCase() === path.slice(4).toLowerCase());
  }
  const sectorSize = "@{n='LogicalSectorSize';e={(Get-Disk -Number $_.DiskNumber).LogicalSectorSize}}";
  const [volume] = powerShell(system, `Get-Partition -DriveLetter ${letter} | Select-Object Size,${sectorSize}`) ?? [];
  return validGeometry(volume?.Size, volume?.LogicalSectorSize);
}

/** Whether `path` names a disk or volume on Windows, where a device cannot be asked what it is. */
export function isWindowsDevice(path: string): boolean {
  const names = /^([a-z]:|(PhysicalDrive|CdRom)\d+|(GLOBALROOT\\Device\\)?Harddisk\w+\d|Volume\{[-0-9a-f]+\})$/i;
  return /^[\\/]{2}[.?][\\/]/.test(path) && names.test(path.slice(4));
}

/** What the system's metadata says of a device or partition. `deviceNumber` is its `st_rdev`. */
export function systemGeometry(system: HostSystem, path: string, deviceNumber: number): Geometry | undefined {
  if (system.os === "windows") return windowsGeometry(system, path);
  if (system.os === "darwin") {
    const name = /^\/dev\/r?(disk\d+(s\d+)*)$/.exec(path)?.[1];
    return name ? macDevice(system, name) : undefined;
  }
  // The number finds the device under any name or link.
  return sysfsGeometry(`${system.sysfs}/dev/block/${deviceName(deviceNumber)}`);
}

/** The local disks that hold a medium, from the system's metadata. No disk is opened. */
export function listDevices(system: HostSystem = THIS_SYSTEM): Device[] {
  const listers: Record<string, (system: HostSystem) => Device[] | undefined> = {
    linux: linuxDevices,
    darwin: macDevices,
    windows: windowsDevices,
  };
  const devices = listers[system.os]?.(system);
  if (!devices) {
    const remedy = "use `deno run --allow-all`, or name a device by its path";
    throw new NtError(STATUS.NOT_SUPPORTED, `cannot get the list of disks from this system (${system.os})`, remedy);
  }
  const sortKey = ({ path }: Device): string => path.replace(/\d+/g, (digits) => digits.padStart(8, "0"));
  return devices.sort((a, b) => sortKey(a) < sortKey(b) ? -1 : 1);
}
