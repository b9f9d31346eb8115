// The volume that a pattern names for itself.
import type { Pattern } from "./lists.ts";

/** `p2/Users/x`, as a dry run prints it, is a path on volume 2. */
export const VOLUME_PREFIX = /^p([^/]+)(\/.*)$/s;

/** The id of the shadow copy that a path or a listing's row names, if it names one. */
export function shadowCopyOf(pattern: string | Pattern): string | undefined {
  const { text, volume = VOLUME_PREFIX.exec(text)?.[1] }: Pattern = typeof pattern === "string"
    ? { text: pattern }
    : pattern;
  return volume && /\.vss\d+$/.test(volume) ? volume : undefined;
}
