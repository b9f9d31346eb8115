import { BITLOCKER_LAYER } from "./bitlocker/layer.ts";
import { DYNAMIC_LAYER } from "./dynamic/layer.ts";
import type { VolumeLayer } from "./layer.ts";
import { RECOVERED_LAYER } from "./lost/layer.ts";
import { PARTITION_LAYER } from "./partition/layer.ts";
import { SHADOW_LAYER } from "./shadow/layer.ts";

/** The volume layers from the bottom up, as Windows stacks them. */
export const LAYERS: readonly VolumeLayer[] = [
  PARTITION_LAYER,
  DYNAMIC_LAYER,
  BITLOCKER_LAYER,
  RECOVERED_LAYER,
  SHADOW_LAYER,
];
