import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { splitStream } from "../fs/path.ts";
import type { Volume } from "../volume/volume.ts";
import type { Device } from "./device.ts";
import type { Kernel } from "./kernel.ts";
import { shadowCopiesOf } from "./shadow_names.ts";

/** The device part of a name, and what follows it. */
export interface DeviceName {
  readonly device: Device;
  /** Undefined for the whole disk. */
  readonly volume: Volume | undefined;
  /** Empty, or starting with a backslash. */
  readonly rest: string;
}

const DEVICE_NAME =
  /^\\(?:Device\\Harddisk(\d+)\\(?:Partition(\d+)|Volume\{([^\\}]+)\}|DR\d+)|(?:\?\?|DosDevices|GLOBAL\?\?)\\(?:PhysicalDrive(\d+)|([a-z]):))(?=\\|$)/i;

/** Programs reach a shadow copy from Win32 by way of GLOBALROOT. */
const SHADOW_COPY_NAME = /^\\(?:(?:\?\?\\GLOBALROOT\\)?Device|\?\?|GLOBAL\?\?)\\HarddiskVolumeShadowCopy(\d+)(?=\\|$)/i;

/** Letters go from C: to the volumes that we can read, in the order of attaching. */
function volumeByLetter(kernel: Kernel, letter: string): Omit<DeviceName, "rest"> | undefined {
  const lettered = kernel.devices.flatMap((device) =>
    device.media.fileVolumes().filter((volume) => volume.readable).map((volume) => ({ device, volume }))
  );
  return lettered[letter.toUpperCase().charCodeAt(0) - "C".charCodeAt(0)];
}

export function parseDeviceName(kernel: Kernel, name: string): DeviceName {
  if (!name.startsWith("\\")) {
    throw new NtError(
      STATUS.OBJECT_PATH_SYNTAX_BAD,
      `"${name}" has no leading backslash, and there is no root directory`,
    );
  }
  const [shadowPrefix = "", shadow] = SHADOW_COPY_NAME.exec(name) ?? [];
  const [prefix = shadowPrefix, harddisk, partition = "0", derived, drive, letter] = DEVICE_NAME.exec(name) ?? [];
  const rest = name.slice(prefix.length);
  const named = letter
    ? volumeByLetter(kernel, letter)
    : shadow
    ? shadowCopiesOf(kernel)[Number(shadow) - 1]
    : undefined;
  const device = named?.device ?? kernel.devices[Number(harddisk ?? drive)];
  if (device) {
    if (device.detached) throw new NtError(STATUS.VOLUME_DISMOUNTED, "the image has been closed");
    if (named || (Number(partition) === 0 && !derived)) return { device, volume: named?.volume, rest };
    const volume = derived
      ? device.media.stack.find(derived)
      : device.media.partitionsOf().find((each) => (each.id || 1) === Number(partition));
    if (volume) return { device, volume, rest };
  }
  const status = prefix && !rest ? STATUS.OBJECT_NAME_NOT_FOUND : STATUS.OBJECT_PATH_NOT_FOUND;
  throw new NtError(status, `"${name}" is not on an attached disk or volume`);
}

/** A path within a volume. */
export interface FileName {
  readonly names: string[];
  readonly stream: string;
  /** `dir::$DATA` names a stream although `stream` is empty. */
  readonly namesStream: boolean;
  readonly trailingBackslash: boolean;
}

// deno-lint-ignore no-control-regex
const FORBIDDEN = /[\x00-\x1f"*/:<>?|]/;
const MAX_NAME_LENGTH = 255;

/** Checks the syntax of a path that has no leading backslash. */
export function parseFileName(path: string): FileName {
  const invalid = (why: string): NtError => new NtError(STATUS.OBJECT_NAME_INVALID, `"${path}" ${why}`);
  const trailingBackslash = path.endsWith("\\");
  const names = path === "" ? [] : path.slice(0, trailingBackslash ? -1 : undefined).split("\\");
  const last = names.pop();
  const split = splitStream(last ?? "");
  if (!split || split.stream.length > MAX_NAME_LENGTH) throw invalid("has a bad stream name or type");
  const namesStream = last?.includes(":") ?? false;
  // `:stream` alone is a stream of the directory that the path starts from.
  if (last !== undefined && (split.name !== "" || !namesStream || names.length > 0)) names.push(split.name);
  for (const name of names) {
    if (name === "" || name === "." || name === "..") throw invalid("has an empty or relative component");
    if (FORBIDDEN.test(name)) throw invalid("holds a wildcard or another character that Windows forbids");
    if (name.length > MAX_NAME_LENGTH) throw invalid(`has a component of more than ${MAX_NAME_LENGTH} characters`);
  }
  return { names, stream: split.stream, namesStream, trailingBackslash };
}
