import type { DiskOptions } from "../container/disk.ts";
import type { MountOptions } from "../fs/filesystem.ts";

/** How to open an image and read its volumes. It is plain data, since workers get a copy. */
export interface MediaOptions extends DiskOptions, MountOptions {
  /** The paths of further disks of the same machine. */
  readonly disks?: readonly string[];
  /** Makes the volume that starts at this byte of the first disk its only one, whatever the partition table says. */
  readonly volumeOffset?: number;
}
