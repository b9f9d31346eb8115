// Reads for recognition and recovery, where a sector that cannot be had is an answer and not a failure.
import { expectNtError, type NtError } from "../error/error.ts";
import type { Mapper } from "./source.ts";
import { readMetadata } from "./walker.ts";

/** The smallest sector, and the size of an MBR or a boot sector whatever the sector size. */
export const BASIC_SECTOR = 512;

/** Reads a structure, or gives undefined, with the reason to `onFailure`. */
export function probe(
  source: Mapper,
  what: string,
  offset: number,
  length: number,
  onFailure?: (error: NtError) => void,
): Uint8Array | undefined {
  if (!onFailure && !(offset >= 0 && offset + length <= source.size)) return undefined;
  try {
    return readMetadata("partition", what, source, offset, new Uint8Array(length));
  } catch (error) {
    const failure = expectNtError(error);
    onFailure?.(failure);
    return undefined;
  }
}

/** Like {@linkcode probe}, with zeros for each sector that cannot be read. Only the first failure goes to `onFailure`. */
export function probeSectors(
  source: Mapper,
  what: string,
  offset: number,
  length: number,
  onFailure?: (error: NtError) => void,
): Uint8Array {
  const whole = probe(source, what, offset, length, onFailure);
  if (whole) return whole;
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length && offset + at < source.size; at += BASIC_SECTOR) {
    const sector = probe(source, what, offset + at, Math.min(BASIC_SECTOR, length - at));
    if (sector) bytes.set(sector, at);
  }
  return bytes;
}
