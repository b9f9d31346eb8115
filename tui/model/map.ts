import { roundDown } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { Disk, VolumeInfo } from "./disk.ts";

/** A volume, or the space between two, as some cells of the map. */
export interface MapPart extends Range {
  readonly volume: VolumeInfo | undefined;
  readonly x: number;
  readonly width: number;
}

/** Room for `2 FAT32`, however small a partition is. */
const LEAST_VOLUME_WIDTH = 10;

function partsOf({ size, volumes }: Disk["info"]): (Range & { volume: VolumeInfo | undefined })[] {
  const parts = [];
  let at = 0;
  for (const volume of volumes.toSorted((a, b) => a.offset - b.offset)) {
    const offset = Math.max(at, volume.offset);
    const end = Math.min(size, volume.offset + volume.size);
    if (end <= offset) continue;
    if (offset > at) parts.push({ offset: at, length: offset - at, volume: undefined });
    parts.push({ offset, length: end - offset, volume });
    at = end;
  }
  return at < size ? [...parts, { offset: at, length: size - at, volume: undefined }] : parts;
}

/** Shares out a row. Each part gets a least width while there is room, and the rest goes by size. */
export function mapCells(info: Disk["info"], width: number): MapPart[] {
  const parts = partsOf(info);
  const wanted = parts.map(({ volume }) => volume ? LEAST_VOLUME_WIDTH : 1);
  const wantedInAll = wanted.reduce((sum, each) => sum + each, 0);
  const scale = Math.min(1, width * 0.75 / wantedInAll);
  let edge = 0;
  return parts.map((part, i) => {
    const x = Math.round(edge);
    edge += wanted[i] * scale + (width - wantedInAll * scale) * part.length / info.size;
    return { ...part, x, width: Math.round(edge) - x };
  });
}

export function cellOfOffset(parts: readonly MapPart[], diskOffset: number): number | undefined {
  const part = parts.find(({ offset, length }) => diskOffset >= offset && diskOffset < offset + length);
  if (!part) return undefined;
  const last = parts.at(-1)!;
  return Math.min(last.x + last.width - 1, part.x + Math.floor((diskOffset - part.offset) / part.length * part.width));
}

export function offsetOfCell(parts: readonly MapPart[], x: number, sectorSize: number): number {
  const part = parts.find((each) => x < each.x + each.width);
  return part ? part.offset + roundDown(Math.floor((x - part.x) / part.width * part.length), sectorSize) : 0;
}
