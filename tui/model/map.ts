import { roundDown } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { Volume } from "../../core/session/mod.ts";
import { isPartition, type Stack } from "./stack.ts";

/** A volume, or the space between two, as some cells of the map. */
export interface MapPart extends Range {
  readonly volume: Volume | undefined;
  readonly x: number;
  readonly width: number;
}

/** Room for `2 FAT32`, however small a partition is. */
const LEAST_VOLUME_WIDTH = 10;

function partsOf(stack: Stack, disk: Volume): (Range & { volume: Volume | undefined })[] {
  const { size } = disk;
  const starts = stack.volumes.filter((volume) => isPartition(volume) && volume.parents[0] === disk)
    .map((volume) => ({ volume, start: stack.down({ volume, offset: 0 }, disk)?.offset ?? size }));
  const parts = [];
  let at = 0;
  for (const { volume, start } of starts.sort((a, b) => a.start - b.start)) {
    const offset = Math.max(at, start);
    const end = Math.min(size, start + volume.size);
    if (end <= offset) continue;
    if (offset > at) parts.push({ offset: at, length: offset - at, volume: undefined });
    parts.push({ offset, length: end - offset, volume });
    at = end;
  }
  return at < size ? [...parts, { offset: at, length: size - at, volume: undefined }] : parts;
}

/** Shares out a row among the partitions of a disk. Each part gets a least width while there is room, and the rest goes by size. */
export function mapCells(stack: Stack, disk: Volume, width: number): MapPart[] {
  const parts = partsOf(stack, disk);
  const wanted = parts.map(({ volume }) => volume ? LEAST_VOLUME_WIDTH : 1);
  const wantedInAll = wanted.reduce((sum, each) => sum + each, 0);
  const scale = Math.min(1, width * 0.75 / wantedInAll);
  let edge = 0;
  return parts.map((part, i) => {
    const x = Math.round(edge);
    edge += wanted[i] * scale + (width - wantedInAll * scale) * part.length / disk.size;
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
