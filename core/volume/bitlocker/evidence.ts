// Judging by content, for the two questions that the metadata cannot answer.
import { probeSectors } from "../../base/extent/probe.ts";
import type { Codec, Mapper } from "../../base/extent/source.ts";
import { isAllZero, roundDown } from "../../base/layout/bytes.ts";
import { bootSectorKind } from "../../fs/signature.ts";
import { BOOT_AREA, type Plan, runAt, STORED, type Stored } from "./plan.ts";

const MAX_SAMPLED_RUNS = 64;
const SAMPLES_PER_RUN = 32;

/** File systems' structures are full of zeros. Noise is never a quarter zeros, nor is it a boot sector. */
function isPlain(sector: Uint8Array): boolean {
  return sector.filter((byte) => byte === 0).length >= sector.length / 4 || bootSectorKind(sector) !== undefined;
}

/** The sectors of a range with their positions, but for those that are unreadable or blank and so show nothing. */
function sample(volume: Mapper, { sectorSize }: Plan, offset: number, length: number): [Uint8Array, number][] {
  const bytes = probeSectors(volume, "sectors to judge by their content", offset, length);
  const sectors: [Uint8Array, number][] = [];
  for (let at = 0; at + sectorSize <= length; at += sectorSize) {
    if (!isAllZero(bytes, at, sectorSize)) sectors.push([bytes.subarray(at, at + sectorSize), offset + at]);
  }
  return sectors;
}

function decryptsToPlain(cipher: Codec, [sector, position]: [Uint8Array, number]): boolean {
  cipher.decode(sector, sector, position);
  return isPlain(sector);
}

/** How the moved boot sectors are stored, where the bitmaps that should say so are lost. */
export function storedFormOfBootArea(volume: Mapper, plan: Plan, cipher: Codec | undefined): Stored {
  const sectors = sample(volume, plan, plan.movedTo, Math.min(plan.movedSize, BOOT_AREA));
  if (sectors.some(([sector]) => isPlain(sector))) return STORED.clear;
  return cipher && sectors.some((each) => decryptsToPlain(cipher, each)) ? STORED.encrypted : STORED.unknown;
}

/** The boot sectors, and places spread over the encrypted runs. Free space among them is noise under any key. */
function* placesToSample(plan: Plan): Generator<[offset: number, length: number]> {
  const { starts, stored, movedTo, movedSize, sectorSize } = plan;
  if (movedSize > 0 && runAt(plan, movedTo).stored !== STORED.clear) yield [movedTo, Math.min(movedSize, BOOT_AREA)];
  const runs = stored.keys().filter((index) => stored[index] === STORED.encrypted).take(MAX_SAMPLED_RUNS);
  for (const index of runs) {
    const start = Math.max(starts[index], movedSize || BOOT_AREA);
    const length = starts[index + 1] - start;
    for (let nth = 0; nth < SAMPLES_PER_RUN && length > 0; nth++) {
      const skip = roundDown(Math.floor(length * nth / SAMPLES_PER_RUN), sectorSize);
      yield [start + skip, Math.min(BOOT_AREA, length - skip)];
    }
  }
}

/** Whether a key is the volume's, or undefined if the image has no encrypted sector to try it on. */
export function decryptsWell(volume: Mapper, plan: Plan, cipher: Codec): boolean | undefined {
  let verdict: false | undefined;
  for (const [offset, length] of placesToSample(plan)) {
    const sectors = sample(volume, plan, offset, length);
    if (sectors.length === 0 || sectors.some(([sector]) => isPlain(sector))) continue;
    if (sectors.some((each) => decryptsToPlain(cipher, each))) return true;
    verdict = false;
  }
  return verdict;
}
