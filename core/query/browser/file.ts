import { expectNtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { describeTimes, type Times } from "../../fs/filesystem.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume, findOnOneVolume, readableVolumes } from "../../session/target.ts";
import { findFile, findRecord, type FoundFile } from "../../session/typed_path.ts";
import type { Media, StreamRef } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { type FileInfo, fileInfo, rowOf } from "../listing.ts";

/** What the browser shows of a file or folder. */
export interface FileFacts {
  readonly info: FileInfo;
  readonly names: readonly string[];
  /** NTFS's second set of times, which is kept in `$FILE_NAME`. */
  readonly nameTimes?: Readonly<Record<keyof Times, string | null>>;
  /** From the security descriptor. A well-known SID has its name after it. */
  readonly security: { readonly owner?: string; readonly group?: string; readonly sddl?: string };
  /** For a folder or link, which has no bytes of its own: the volume byte of its record or entries. */
  readonly location?: number;
  /** Why its bytes cannot be had. */
  readonly error?: string;
}

function securityOf(volume: Volume, id: number): FileFacts["security"] {
  try {
    const { owner, ownerName, group, groupName, sddl } = volume.fs.describe(id) as Record<string, string | undefined>;
    const named = (sid?: string, name?: string): string | undefined => sid && (name ? `${sid} (${name})` : sid);
    return { owner: named(owner, ownerName), group: named(group, groupName), sddl };
  } catch (error) {
    volume.reportDamage(expectNtError(error));
    return {};
  }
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
    security: securityOf(volume, entry.id),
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
