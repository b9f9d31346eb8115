import { SHADOW_LAYER } from "../volume/shadow/layer.ts";
import type { Volume } from "../volume/volume.ts";
import type { Device } from "./device.ts";
import type { Kernel } from "./kernel.ts";

/** Windows numbers the shadow copies of all disks together, from 1. Here they go by disk, by volume and then by age. */
export function shadowCopiesOf({ devices }: Kernel): { device: Device; volume: Volume; name: string }[] {
  return devices.flatMap((device) =>
    device.media.derivedVolumes("historic").filter(({ layer }) => layer === SHADOW_LAYER).map((volume) => ({
      device,
      volume,
    }))
  ).map((each, index) => ({ ...each, name: `\\Device\\HarddiskVolumeShadowCopy${index + 1}` }));
}
