import type { Range } from "../base/error/error.ts";
import { extentsOf } from "../base/extent/range.ts";
import type { Mapper } from "../base/extent/source.ts";
import type { Annotation } from "../base/layout/struct.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";
import { diskPositionOf, type SpanAbove, spansAbove } from "./translate.ts";

/** What a volume's own bytes hold: a partition table, the structures of the layers above, or a file system's. */
function annotateVolume(media: Media, volume: Volume, range: Range): Annotation[] {
  const ofUpper = media.childrenOf(volume).flatMap(({ mapper }) => mapper.annotate?.(volume.mapper, range) ?? []);
  const own = volume.isDisk() ? volume.table : media.holdsOwnFiles(volume) ? volume.fsIfSound : undefined;
  return [...own?.annotate(range) ?? [], ...ofUpper];
}

/** The spans of volumes that hold a range of a stream. Each `parentOffset` counts in the stream. */
function spansOfStream(media: Media, mapper: Mapper, range: Range): SpanAbove[] {
  const volume = media.stack.discover("partitions").find((each) => each.mapper === mapper);
  if (volume) return spansAbove(media, volume, range);
  return [...extentsOf(mapper, range.offset, range.length)].flatMap(({ offset, extent }) => {
    if (extent.kind !== "data" || extent.source.layer === "host") return [];
    return spansOfStream(media, extent.source, { offset: extent.offset, length: extent.length })
      .map((span) => ({ ...span, parentOffset: span.parentOffset + offset - extent.offset }));
  });
}

/** Where a field points, as a byte of the first disk. */
function targetOnDisk(media: Media, volume: Volume, target: number | undefined): number | undefined {
  if (target === undefined || volume === media.disks[0]) return target;
  const position = target >= 0 ? diskPositionOf(volume.mapper, target) : undefined;
  return position?.disk === media.disks[0].id ? position.offset : undefined;
}

/**
 * The structures that overlap a small range of a disk, volume or file, in order. Offsets are the stream's own. Each
 * field's `target` is a byte of the first disk.
 */
export function structuresIn(media: Media, mapper: Mapper, range: Range): Annotation[] {
  const found = new Map<string, Annotation>();
  for (const span of spansOfStream(media, mapper, range)) {
    const { volume } = span;
    const distance = span.parentOffset - span.offset;
    for (const each of annotateVolume(media, volume, span)) {
      const fields = each.fields.map((field) => (
        { ...field, offset: field.offset + distance, target: targetOnDisk(media, volume, field.target) }
      ));
      found.set(`${volume.id} ${each.offset} ${each.name}`, { ...each, offset: each.offset + distance, fields });
    }
  }
  return [...found.values()].sort((a, b) => a.offset - b.offset);
}
