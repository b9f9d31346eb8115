import { expectNtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { describeTimes, type Detail, type Times } from "../../fs/filesystem.ts";
import { findStream, type Located, resolvePath } from "../../fs/path.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume, findOnOneVolume, readableVolumes } from "../../session/target.ts";
import { ABSENT, findFile, findRecord, type FoundFile } from "../../session/typed_path.ts";
import type { Media, StreamRef } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { type FileInfo, fileInfo, rowOf } from "../listing.ts";

/** What the browser shows of a file or folder. */
export interface FileFacts {
  readonly info: FileInfo;
  readonly names: readonly string[];
  /** NTFS's second set of times, which is kept in `$FILE_NAME`. */
  readonly nameTimes?: Readonly<Record<keyof Times, string | null>>;
  /** From the security descriptor: SIDs, with the names of the well-known ones, and the whole as SDDL. */
  readonly security?: Readonly<Record<string, Detail>>;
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
  const facts = {
    info: fileInfo(volume, rowOf(file)),
    names,
    nameTimes: entry.nameTimes && describeTimes(entry.nameTimes),
  };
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

/** A file as another state of its volume has it: by its path, or if it has been moved, by its record. */
export function fileVersion(
  { media }: Session,
  { volume: id, names, stream, record, created }: {
    volume: VolumeId;
    names: readonly string[];
    stream: string;
    record: number;
    created: string | null;
  },
): (Found & { readonly info: FileInfo }) | undefined {
  const volume = chooseVolume(media, id);
  const { fs, report } = volume;
  const byPath = (): Located => resolvePath(fs, names, { followLast: false, report });
  const byRecord = (): Located | undefined => {
    const found = findRecord(volume, record);
    // A record is used again after a delete, but not with the same time of creation.
    return !found.entry.deleted && describeTimes(found.entry.times).created === created ? found : undefined;
  };
  let found: Located | undefined;
  for (const lookUp of [byPath, byRecord]) {
    try {
      found ??= lookUp();
    } catch (error) {
      // An earlier MFT may be too short to have the record at all.
      if (!ABSENT.includes(expectNtError(error).status) && lookUp === byPath) throw error;
    }
  }
  const ownStream = found && findStream(fs, found.entry, stream);
  if (!found || ownStream === undefined) return undefined;
  const info = fileInfo(volume, rowOf({ ...found, stream: ownStream }));
  return { ref: { volume: volume.id, id: found.entry.id, stream: ownStream }, names: found.names, info };
}

/** The file in `preferred`, or else in the first live volume that has it. */
export function findOnFirstVolume(
  media: Media,
  find: (volume: Volume) => FoundFile,
  preferred?: Volume,
): { volume: Volume; file: FoundFile } {
  for (const volume of new Set([...preferred ? [preferred] : [], ...readableVolumes(media)])) {
    try {
      return { volume, file: find(volume) };
    } catch (error) {
      expectNtError(error);
    }
  }
  // This throws the error of the volume that was most likely meant.
  return findOnOneVolume(media, find);
}

export function find({ media }: Session, wanted: Wanted): Found {
  const here = wanted.volume === undefined ? undefined : chooseVolume(media, wanted.volume);
  // A file that a snapshot lacks must not be answered with the live one.
  const { volume, file: { entry, names, stream } } =
    here && (wanted.only || here.isHistoric || typeof wanted.what !== "string")
      ? { volume: here, file: findIn(here, wanted) }
      : findOnFirstVolume(media, (volume) => findIn(volume, wanted), here);
  return { ref: { volume: volume.id, id: entry.id, stream }, names };
}
