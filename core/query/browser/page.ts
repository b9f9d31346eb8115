import { expectNtError, type Range } from "../../base/error/error.ts";
import { loss } from "../../base/error/finding.ts";
import type { Mapper, Unit } from "../../base/extent/source.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume } from "../../session/target.ts";
import type { Media, StreamRef } from "../../volume/media.ts";
import { structuresIn } from "../annotate.ts";
import { mapExtents, type MappedExtent } from "../map.ts";

/** No record is smaller. */
export const NOTE_SPAN = 512;

/** A {@linkcode MappedExtent} that can cross threads. */
export interface PageExtent extends Pick<MappedExtent, "offset" | "length" | "kind" | "container" | "diskOffset"> {
  /** For `compressed`: the codec, and for a file's own compression the disk byte where its unit starts. */
  readonly unit?: { readonly codec: string; readonly diskOffset?: number };
  /** Where it starts in a host file. Unless `exact`, that is only the start of a compressed unit that holds it. */
  readonly host?: { readonly file: string; readonly offset: number; readonly exact: boolean };
}

function describeUnit({ codec, pieces: [{ source, offset }] }: Unit): PageExtent["unit"] {
  const [start] = source.layer === "host" ? [] : mapExtents(source, { offset, length: 1 });
  return { codec: codec.name, diskOffset: start?.diskOffset };
}

function hostOf(media: Media, { hostFile, hostOffset, unit }: MappedExtent): PageExtent["host"] {
  if (hostFile !== undefined) return { file: hostFile, offset: hostOffset!, exact: true };
  if (!unit) return undefined;
  const [{ source, offset }] = unit.pieces;
  if (source.layer === "host") return { file: source.name, offset, exact: false };
  const [start] = extentsOf(media, source, { offset, length: 1 });
  return start?.host && { ...start.host, exact: false };
}

function* extentsOf(media: Media, mapper: Mapper, range: Range): Generator<PageExtent> {
  for (const extent of mapExtents(mapper, range)) {
    const { offset, length, kind, container, diskOffset, unit } = extent;
    const plain = { offset, length, kind, container, diskOffset, unit: unit && describeUnit(unit) };
    const stopsAtDisk = diskOffset !== undefined && (kind === "resident" || container === "compressed");
    if (!stopsAtDisk) yield { ...plain, host: hostOf(media, extent) };
    else {
      for (const part of mapExtents(media.volume(extent.disk!).mapper, { offset: diskOffset, length })) {
        const place = { offset: offset + part.offset - diskOffset, length: part.length, diskOffset: part.offset };
        yield { ...plain, ...place, host: hostOf(media, part) };
      }
    }
  }
}

/** All that is known of a small range of a stream, but for its bytes. */
export interface PageFacts {
  readonly extents: readonly PageExtent[];
  readonly structures: readonly Annotation[];
  /** For each {@linkcode NOTE_SPAN} bytes of a metafile, what they are: which record of the MFT. */
  readonly notes: readonly (string | undefined)[];
}

export function describePage(session: Session, { ref, range }: { ref: StreamRef; range: Range }): PageFacts {
  const { media } = session;
  using reader = session.openStream(ref);
  const extents = [...extentsOf(media, reader.mapper, range)];
  try {
    const fs = ref.id === undefined || ref.stream ? undefined : chooseVolume(media, ref.volume).fs;
    const length = Math.ceil(range.length / NOTE_SPAN);
    const notes = Array.from({ length }, (_, i) => fs?.explainOffset?.(ref.id!, range.offset + i * NOTE_SPAN));
    return { extents, notes, structures: structuresIn(media, reader.mapper, range) };
  } catch (error) {
    media.report(loss(expectNtError(error)));
    return { extents, notes: [], structures: [] };
  }
}
