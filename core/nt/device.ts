import type { PoolMedia } from "../pool/read.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";

/** An image attached to the system. */
export interface Device extends PoolMedia {
  readonly number: number;
  readonly media: Media;
  detached: boolean;
}

export function diskName(device: Device): string {
  return `\\??\\PhysicalDrive${device.number}`;
}

/** Partition0 is the whole disk in Windows, so a volume without a partition is Partition1 there and here. */
export function volumeName(device: Device, { id }: Volume): string {
  return `\\Device\\Harddisk${device.number}\\${typeof id === "number" ? `Partition${id || 1}` : `Volume{${id}}`}`;
}
