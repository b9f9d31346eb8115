import { expectNtError, type NtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume, readableVolumes } from "../../session/target.ts";
import { findFile, findRecord, type FoundFile } from "../../session/typed_path.ts";
import type { StreamRef } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { type FileInfo, fileInfo, rowOf } from "../listing.ts";

/** What the browser shows of a file or folder. */
export interface FileFacts {
  readonly info: FileInfo;
  readonly names: readonly string[];
  /** For a folder or link, which has no bytes of its own: the volume byte of its record or entries. */
  readonly location?: number;
  /** Why its bytes cannot be had. */
  readonly error?: string;
}

/** Describes a file and maps its stream, which leaves what it takes to open it in the host's cache. */
export function describeFile(session: Session, ref: StreamRef): FileFacts {
  const volume = chooseVolume(session.media, ref.volume);
  const file = findRecord(volume, ref.id!, ref.stream);
  const { entry, names, stream } = file;
  const facts = { info: fileInfo(volume, rowOf(file)), names };
  if (stream === "" && (entry.isDirectory || entry.link)) return { ...facts, location: Math.max(0, entry.location) };
  try {
    session.openStream(ref).close();
    return facts;
  } catch (error) {
    return { ...facts, error: expectNtError(error).describe() };
  }
}

/** A file that was asked for by name or number. */
export interface Found {
  readonly ref: StreamRef;
  readonly names: readonly string[];
}

interface Wanted {
  /** The volume to try first. A record is looked for in no other. */
  readonly volume: VolumeId | undefined;
  /** Whether to try no other volume for a path either. */
  readonly only?: boolean;
  readonly what: string | { readonly id: number; readonly stream: string };
  readonly deleted: boolean;
}

function findIn(volume: Volume, { what, deleted }: Wanted): FoundFile {
  if (typeof what !== "string") return findRecord(volume, what.id, what.stream);
  try {
    return findFile(volume, what, { follow: true });
  } catch (error) {
    if (!deleted) throw error;
    return findFile(volume, what, { follow: true, deleted });
  }
}

export function find({ media }: Session, wanted: Wanted): Found {
  const isFirst = (volume: Volume): number => Number(volume.listedAs === wanted.volume);
  const alone = wanted.volume !== undefined && (wanted.only || typeof wanted.what !== "string");
  const volumes = alone
    ? [chooseVolume(media, wanted.volume)]
    : readableVolumes(media).sort((a, b) => isFirst(b) - isFirst(a));
  let firstError: NtError | undefined;
  for (const volume of volumes) {
    try {
      const { entry, names, stream } = findIn(volume, wanted);
      return { ref: { volume: volume.listedAs, id: entry.id, stream }, names };
    } catch (error) {
      firstError ??= expectNtError(error);
    }
  }
  throw firstError;
}
