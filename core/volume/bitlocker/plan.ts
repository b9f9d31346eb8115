// Works out how each sector of a BitLocker volume is stored. It needs no key.
import type { Report } from "../../base/error/finding.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore, roundDown, roundUp } from "../../base/layout/bytes.ts";
import { type Area, type KnownRange, readEncryptOnWrite } from "./encrypt_on_write.ts";
import { BLOCK_HEADER, STATE } from "./layout.ts";
import { type Metadata, METADATA_AREA } from "./metadata.ts";

/** Vista leaves this much of the start in clear. Later versions usually move as much. */
export const BOOT_AREA = 8192;

/** How the sectors of a range are stored. BitLocker's own areas are `reserved`, and read as zeros. */
export const STORED = { unknown: 0, clear: 1, encrypted: 2, reserved: 3 } as const;
export type Stored = typeof STORED[keyof typeof STORED];

/** Plain data, for workers. */
export interface Plan {
  readonly size: number;
  readonly sectorSize: number;
  /** Where each run of like sectors starts in the parent, from 0 up, and how they are stored. */
  readonly starts: Float64Array;
  readonly stored: Uint8Array;
  /** The first `movedSize` bytes of the volume are stored at `movedTo`, and the header stands in their place. */
  readonly movedSize: number;
  readonly movedTo: number;
  /** Set on Vista, where the boot sector is put right in place. */
  readonly mftMirrorCluster: number | undefined;
  readonly areas: readonly Area[];
}

/** How the parent's byte at `offset` is stored, and for how many bytes that holds. */
export function runAt({ starts, stored }: Plan, offset: number): { stored: Stored; length: number } {
  const index = lastAtOrBefore(starts.length, (i) => starts[i], offset);
  return { stored: stored[index] as Stored, length: (starts[index + 1] ?? Infinity) - offset };
}

function rangeOf(offset: number, end: number, encrypted: boolean): KnownRange {
  return { offset, length: end - offset, encrypted };
}

/** Without bitmaps, a volume is encrypted up to a border, which moves up as it is encrypted and back down after. */
function rangesByBorder({ header, boot: { sectorSize } }: Metadata, size: number): KnownRange[] {
  const { state, nextState, version, encryptedSize, conversionSize } = header;
  if (state === STATE.encrypted) return [rangeOf(0, size, true)];
  if (state === STATE.decrypted) return [rangeOf(0, size, false)];
  const isKnownState = Object.values<number>(STATE).includes(state);
  if (!isKnownState || encryptedSize % sectorSize !== 0 || (version === 1 && encryptedSize === 0)) return [];
  // The sectors that were being converted may be in either form. On the way down they may lie below the border.
  const window = roundUp(conversionSize, sectorSize);
  const below = nextState === STATE.encrypted ? 0 : Math.min(window, encryptedSize);
  return [rangeOf(0, encryptedSize - below, true), rangeOf(encryptedSize + window, size, false)];
}

/** The start and the kind of each run. A range that nothing describes, or that is described both ways, is unknown. */
function runsOf(ranges: readonly KnownRange[], areas: readonly Area[]): Pick<Plan, "starts" | "stored"> {
  const edges = [...ranges, ...areas].filter(({ length }) => length > 0).flatMap((range) => {
    const kind = "name" in range ? STORED.reserved : range.encrypted ? STORED.encrypted : STORED.clear;
    return [{ at: range.offset, kind, step: 1 }, { at: range.offset + range.length, kind, step: -1 }];
  }).sort((a, b) => a.at - b.at);
  const open = [0, 0, 0, 0];
  const runs: { at: number; kind: Stored }[] = [{ at: 0, kind: STORED.unknown }];
  for (const { at, kind: changed, step } of edges) {
    open[changed] += step;
    const [isClear, isEncrypted] = [open[STORED.clear] > 0, open[STORED.encrypted] > 0];
    const described = isClear === isEncrypted ? STORED.unknown : isClear ? STORED.clear : STORED.encrypted;
    const kind = open[STORED.reserved] > 0 ? STORED.reserved : described;
    if (runs.at(-1)!.at === at) runs.pop();
    if (runs.at(-1)?.kind !== kind) runs.push({ at, kind });
  }
  const starts = new Float64Array(new SharedArrayBuffer(8 * runs.length));
  const stored = new Uint8Array(new SharedArrayBuffer(runs.length));
  runs.forEach(({ at, kind }, index) => [starts[index], stored[index]] = [at, kind]);
  return { starts, stored };
}

/** The size that the metadata states, which a cut image does not reach, or else the parent's. */
function sizeOf(volume: Mapper, { header, boot }: Metadata, described: readonly KnownRange[]): number {
  const stated = header.state === STATE.encrypted && header.encryptedSize > 0
    ? header.encryptedSize
    : described.reduce((end, { offset, length }) => Math.max(end, offset + length), boot.size ?? volume.size);
  return roundDown(Number.isSafeInteger(stated) ? stated : volume.size, boot.sectorSize);
}

/** Throws if the metadata puts something where it cannot be. */
export function planOf(volume: Mapper, metadata: Metadata, report: Report): Plan {
  const { header, boot } = metadata;
  const { sectorSize } = boot;
  const isVista = header.version === 1;
  const bitmaps = boot.eowOffsets.length > 0 ? readEncryptOnWrite(volume, boot, report) : undefined;
  const size = sizeOf(volume, metadata, bitmaps?.ranges ?? []);
  const ranges = bitmaps && header.state !== STATE.decrypted ? bitmaps.ranges : rangesByBorder(metadata, size);
  const metadataSize = roundUp(METADATA_AREA[header.version], isVista ? boot.clusterSize : sectorSize);
  const areas: Area[] = [
    ...[header.metadata1, header.metadata2, header.metadata3]
      .map((offset, index) => ({ name: `${BLOCK_HEADER.name}, copy ${index + 1}`, offset, length: metadataSize })),
    ...bitmaps?.areas ?? [],
  ].map(({ name, offset, length }) => {
    const start = roundDown(offset, sectorSize);
    return { name, offset: start, length: roundUp(offset + length, sectorSize) - start };
  });
  if (!isVista && (header.movedTo % sectorSize !== 0 || header.movedTo >= size)) {
    const place = { source: volume, offset: header.metadata1 };
    throw BLOCK_HEADER.error(place, "movedTo", "is not a sector of the volume");
  }
  return {
    size,
    sectorSize,
    ...runsOf(ranges, areas),
    movedSize: isVista ? 0 : Math.max(1, header.movedSectors) * sectorSize,
    movedTo: isVista ? 0 : header.movedTo,
    mftMirrorCluster: isVista ? header.movedTo : undefined,
    areas,
  };
}
