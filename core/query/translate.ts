// Positions across the volume stack. Nothing else adds one volume's offset to another's.
import type { Range } from "../base/error/error.ts";
import { type Position, stepDown } from "../base/extent/position.ts";
import { overlaps } from "../base/extent/range.ts";
import type { Mapper, Source } from "../base/extent/source.ts";
import type { StoredSpan } from "../volume/layer.ts";
import type { Media } from "../volume/media.ts";
import { placementOf } from "../volume/partition/layer.ts";
import type { Volume } from "../volume/volume.ts";
import { mapExtents } from "./map.ts";

/** A byte of a disk. */
export interface DiskPosition {
  /** `disk0` is the image. */
  readonly disk: string;
  readonly offset: number;
}

/** Down: the disk byte that stores a byte of a file, volume or disk. Undefined where none does, as in a hole. */
export function diskPositionOf(mapper: Mapper, offset: number): DiskPosition | undefined {
  const [extent] = mapExtents(mapper, { offset, length: 1 });
  return extent?.diskOffset === undefined ? undefined : { disk: extent.disk!, offset: extent.diskOffset };
}

/** Down, as far as `lower`: where that stores a byte of `source`. */
export function offsetIn(lower: Mapper, source: Source, offset: number): number | undefined {
  let position: Position | undefined = { source, offset };
  while (position && position.source !== lower) position = stepDown(position);
  return position?.offset;
}

/** A span of a volume. Its `parentOffset` counts in the volume where the way up began. */
export interface SpanAbove extends StoredSpan {
  readonly volume: Volume;
}

/** Up: the spans that a range of `base` stores, in `base` itself and then in each volume above it. */
export function spansAbove(media: Media, base: Volume, range: Range, depth: "live" | "historic" = "live"): SpanAbove[] {
  const placement = placementOf(base);
  if (placement && !media.holdsOwnFiles(base)) {
    // A dynamic volume is built on the disk, and not on the partition that covers it.
    const onDisk = { offset: placement.offset + range.offset, length: range.length };
    return spansAbove(media, base.parents[0], onDisk, depth).slice(1)
      .map((span) => ({ ...span, parentOffset: span.parentOffset - placement.offset }));
  }
  const spans: SpanAbove[] = [{ volume: base, offset: range.offset, length: range.length, parentOffset: range.offset }];
  for (const volume of media.stack.discover(depth)) {
    if (depth === "live" && volume.isHistoric) continue;
    for (const lower of spans.filter((span) => volume.parents.includes(span.volume))) {
      for (const { offset, length, parentOffset } of volume.mapper.spansStoredIn(lower.volume.mapper, lower)) {
        spans.push({ volume, offset, length, parentOffset: lower.parentOffset + parentOffset - lower.offset });
      }
    }
  }
  return spans;
}

/** The volume layers' own structures that overlap a range of `base`, with offsets in `base`. */
export function layerStructuresIn(media: Media, base: Volume, range: Range): (Range & { readonly name: string })[] {
  return spansAbove(media, base, range).flatMap((span) => {
    const { volume } = span;
    const own = volume.isDisk() ? volume.table?.structures ?? [] : [];
    const ofUpper = media.childrenOf(volume).flatMap(({ mapper }) => [
      ...mapper.structuresIn?.(volume.mapper, span) ?? [],
    ]);
    return [...own, ...ofUpper].filter((each) => overlaps(span, each.offset, each.length))
      .map((each) => ({ ...each, offset: each.offset + span.parentOffset - span.offset }));
  });
}
