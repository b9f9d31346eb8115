import type { Range } from "../base/error/error.ts";
import type { VolumeId } from "../base/error/finding.ts";
import { extentsOf } from "../base/extent/range.ts";
import type { Mapper } from "../base/extent/source.ts";
import type { Annotation } from "../base/layout/struct.ts";
import { annotateNtfsStreams } from "../fs/ntfs/annotate_streams.ts";
import type { Media } from "../volume/media.ts";
import { annotateShadowCopies } from "../volume/shadow/annotate.ts";
import type { Volume } from "../volume/volume.ts";
import { diskPositionOf, type SpanAbove, spansAbove } from "./translate.ts";

/** What a volume's own bytes hold: a partition table, the structures of the layers above, or a file system's. */
function annotateVolume(media: Media, volume: Volume, range: Range): Annotation[] {
  const ofUpper = media.childrenOf(volume).flatMap(({ mapper }) => mapper.annotate?.(volume.mapper, range) ?? []);
  const own = volume.isDisk() ? volume.table : media.holdsOwnFiles(volume) ? volume.fsIfSound : undefined;
  // A file that is no disk image may be a copy of one of NTFS's streams.
  const isLooseFile = volume.isDisk() && !volume.table && media.partitionsOf(volume).every(({ type }) => type === null);
  return [
    ...own?.annotate(range) ?? [],
    ...ofUpper,
    ...isLooseFile ? annotateNtfsStreams(volume.mapper, range) : [],
    ...!volume.isDisk() && volume.type === "ntfs" ? annotateShadowCopies(volume.mapper, range) : [],
  ];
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

/** A structure whose fields' targets are bytes of the disk or volume that it belongs to. */
export interface VolumeStructure extends Annotation {
  readonly volume: VolumeId;
}

/** The structures that overlap a small range of a disk, volume or file, in order. Offsets are the stream's own. */
export function volumeStructuresIn(media: Media, mapper: Mapper, range: Range): VolumeStructure[] {
  const found = new Map<string, VolumeStructure>();
  for (const span of spansOfStream(media, mapper, range)) {
    const volume = span.volume.id;
    const distance = span.parentOffset - span.offset;
    for (const each of annotateVolume(media, span.volume, span)) {
      const fields = each.fields.map((field) => ({ ...field, offset: field.offset + distance }));
      found.set(`${volume} ${each.offset} ${each.name}`, { ...each, offset: each.offset + distance, fields, volume });
    }
  }
  return [...found.values()].sort((a, b) => a.offset - b.offset);
}

/** Like {@linkcode volumeStructuresIn}, but each field's `target` is a byte of the first disk. */
export function structuresIn(media: Media, mapper: Mapper, range: Range): Annotation[] {
  return volumeStructuresIn(media, mapper, range).map(({ volume, ...structure }) => ({
    ...structure,
    fields: structure.fields.map((field) => ({
      ...field,
      target: targetOnDisk(media, media.volume(volume), field.target),
    })),
  }));
}
