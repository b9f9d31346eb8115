import type { Media } from "../../volume/media.ts";
import { PARTITION_LAYER, placementOf } from "../../volume/partition/layer.ts";
import type { Volume } from "../../volume/volume.ts";

/** The volume that starts at a byte of the first disk. One that no table lists joins the stack, as `lost-OFFSET`. */
export function volumeAt(media: Media, { offset, size }: { readonly offset: number; readonly size: number }): Volume {
  const [disk] = media.disks;
  const known = media.partitionsOf(disk).find((volume) => placementOf(volume)!.offset === offset);
  if (known) return known;
  const id = `lost-${offset}`;
  const params = { number: 0, offset, size: Math.min(size, disk.size - offset) };
  media.stack.adopt([{ id, layer: PARTITION_LAYER.name, parents: [disk.id], params }]);
  return media.volume(id);
}
