// Volumes that are on a disk although the table in use does not list them. A sound disk costs a few dozen small reads.
import { NtError, type Range } from "../../base/error/error.ts";
import { type Finding, loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { addIfNew } from "../../base/sets.ts";
import { hex } from "../../base/text/size.ts";
import { readGpt } from "./gpt.ts";
import type { Lead, PartitionTable } from "./table.ts";
import { volumeStartAt } from "./volume_start.ts";

const MIB = 1 << 20;
/** Smaller gaps are alignment, and hold no volume worth the name. */
const SMALLEST_GAP = 64 << 10;
/** Partitioners of DOS's time left a track before each volume. */
const TRACK_SECTORS = 63;

/** Writing an image over a GPT disk leaves the backup GPT at the far end, and the volumes that it lists. */
function leadsOfLeftoverGpt(disk: Mapper): Lead[] {
  const partitions = readGpt(disk, undefined, [512, 4096], () => {})?.partitions ?? [];
  return partitions.map(({ offset, number }) => ({
    offset,
    source: `entry ${number} of a primary or backup GPT that is left over`,
  }));
}

/** Where a partitioner would have put the next volume in each stretch of free space. */
function* leadsInGaps(disk: Mapper, used: readonly Range[], sectorSize: number): Generator<Lead> {
  let start = 0;
  for (
    const { offset, length } of [...used.toSorted((a, b) => a.offset - b.offset), { offset: disk.size, length: 0 }]
  ) {
    const aligned = roundUp(start + 1, MIB);
    const places = [start || sectorSize, start + TRACK_SECTORS * sectorSize, roundUp(start + 1, SMALLEST_GAP), aligned];
    // A logical partition lies a step further, behind its extended boot record.
    if (start > 0) places.push(aligned + MIB);
    for (const place of places) if (place + SMALLEST_GAP <= offset) yield { offset: place };
    start = Math.max(start, offset + length);
  }
}

function* leadsAtOtherSectorSize(disk: Mapper, { partitions, sectorSize }: PartitionTable): Generator<Lead> {
  const other = sectorSize === 4096 ? 512 : 4096;
  for (const { number, offset } of partitions) {
    if (volumeStartAt(disk, offset)) continue;
    yield { offset: offset / sectorSize * other, source: `entry ${number}, if sectors have ${other} bytes` };
  }
}

/** A finding for each such volume. It is a loss, unless a listed volume has since been made over it. */
export function findStrayVolumes(disk: Mapper, table: PartitionTable | undefined): Finding[] {
  const listed: Range[] = table?.partitions.map(({ offset, size }) => ({ offset, length: size })) ?? [];
  const bare = table ? undefined : volumeStartAt(disk, 0);
  if (bare) listed.push({ offset: 0, length: bare.size ?? disk.size });
  if (!table && !bare) return [];
  const leads = [
    ...table?.leads ?? [],
    ...table?.scheme === "gpt" ? [] : leadsOfLeftoverGpt(disk),
    ...table ? leadsAtOtherSectorSize(disk, table) : [],
    ...leadsInGaps(disk, listed, table?.sectorSize ?? 512),
  ];
  const seen = new Set(listed.map(({ offset }) => offset));
  return leads.flatMap(({ offset, source }) => {
    const found = addIfNew(seen, offset) && volumeStartAt(disk, offset, true);
    // The database of a dynamic disk lies outside its partitions by design.
    if (!found || found.kind === "ldm") return [];
    const what = `a volume (${found.kind}) at disk byte ${hex(offset)} is not in the partition table`;
    const message = source ? `${what}, but is named by ${source}` : what;
    const error = new NtError(STATUS.DISK_CORRUPT_ERROR, message, `${option("volumeOffset", offset)} reads it`);
    const isReplaced = listed.some((range) => overlaps(range, offset, 1) && volumeStartAt(disk, range.offset));
    return [isReplaced ? notice(error) : loss(error)];
  });
}
