import { expectNtError, type Range } from "../../base/error/error.ts";
import { loss } from "../../base/error/finding.ts";
import { extentsOf } from "../../base/extent/range.ts";
import type { Mapper, Source } from "../../base/extent/source.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume } from "../../session/target.ts";
import type { Media, StreamRef } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { type VolumeStructure, volumeStructuresIn } from "../annotate.ts";
import { mapExtents, type MappedExtent, storedPlaces } from "../map.ts";
import { offsetIn } from "../translate.ts";

/** No record is smaller. */
export const NOTE_SPAN = 512;

/** A {@linkcode MappedExtent} that can cross threads. For compressed bytes of a file, each place is their unit's start. */
export interface PageExtent extends
  Pick<
    MappedExtent,
    "offset" | "length" | "kind" | "container" | "disk" | "diskOffset" | "decodedBy" | "suppliedBy" | "doubt"
  > {
  /** For `compressed`. */
  readonly codec?: string;
  /** For a file: where it starts in the volume. */
  readonly volumeOffset?: number;
  /** Where it starts in a host file. Unless `exact`, that is only the start of a compressed unit that holds it. */
  readonly host?: { readonly file: string; readonly offset: number; readonly exact: boolean };
}

function hostOf(media: Media, { hostFile, hostOffset, unit }: MappedExtent): PageExtent["host"] {
  if (hostFile !== undefined) return { file: hostFile, offset: hostOffset!, exact: true };
  if (!unit) return undefined;
  const [{ source, offset }] = unit.pieces;
  if (source.layer === "host") return { file: source.name, offset, exact: false };
  const [start] = placedExtents(media, source, { offset, length: 1 });
  return start?.host && { ...start.host, exact: false };
}

function* placedExtents(media: Media, mapper: Mapper, range: Range): Generator<PageExtent> {
  for (const extent of mapExtents(mapper, range)) {
    const { offset, length, kind, container, decodedBy, suppliedBy, doubt, unit } = extent;
    const { disk, diskOffset } = extent.diskOffset === undefined && unit ? storedPlaces(unit)[0] : extent;
    const plain = {
      offset,
      length,
      kind,
      container,
      decodedBy,
      suppliedBy,
      doubt,
      disk,
      diskOffset,
      codec: unit?.codec.name,
    };
    const stopsAtDisk = diskOffset !== undefined && (kind === "resident" || container === "compressed");
    if (!stopsAtDisk) yield { ...plain, host: hostOf(media, extent) };
    else {
      for (const part of mapExtents(media.volume(disk!).mapper, { offset: diskOffset, length })) {
        const place = { offset: offset + part.offset - diskOffset, length: part.length, diskOffset: part.offset };
        yield { ...plain, ...place, host: hostOf(media, part) };
      }
    }
  }
}

/** Where a volume stores a byte of a file, or else the start of the unit that holds it. */
function offsetInVolume(volume: Volume, source: Source, offset: number): number | undefined {
  if (source.layer !== "fs") return offsetIn(volume.mapper, source, offset);
  const extent = source.extentAt(offset, 1);
  const stored = extent.kind === "compressed" ? extent.unit.pieces[0] : "source" in extent ? extent : undefined;
  return stored && offsetInVolume(volume, stored.source, stored.offset);
}

function* fileExtents(media: Media, volume: Volume, file: Mapper, range: Range): Generator<PageExtent> {
  for (const { offset, extent: { length } } of extentsOf(file, range.offset, range.length)) {
    for (const extent of placedExtents(media, file, { offset, length })) {
      const isStored = extent.diskOffset !== undefined;
      yield { ...extent, volumeOffset: isStored ? offsetInVolume(volume, file, extent.offset) : undefined };
    }
  }
}

/** All that is known of a small range of a stream, but for its bytes. */
export interface PageFacts {
  readonly extents: readonly PageExtent[];
  readonly structures: readonly VolumeStructure[];
  /** For each {@linkcode NOTE_SPAN} bytes of a metafile, what they are: which record of the MFT. */
  readonly notes: readonly (string | undefined)[];
}

export function describePage(session: Session, { ref, range }: { ref: StreamRef; range: Range }): PageFacts {
  const { media } = session;
  using reader = session.openStream(ref);
  const { mapper } = reader;
  const volume = ref.id === undefined ? undefined : chooseVolume(media, ref.volume);
  const extents = [...volume ? fileExtents(media, volume, mapper, range) : placedExtents(media, mapper, range)];
  try {
    const fs = ref.stream ? undefined : volume?.fs;
    const length = Math.ceil(range.length / NOTE_SPAN);
    const notes = Array.from({ length }, (_, i) => fs?.explainOffset?.(ref.id!, range.offset + i * NOTE_SPAN));
    return { extents, notes, structures: volumeStructuresIn(media, mapper, range) };
  } catch (error) {
    media.report(loss(expectNtError(error)));
    return { extents, notes: [], structures: [] };
  }
}
