import { expectNtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { describeTimes } from "../../fs/filesystem.ts";
import { findStream, type Located, resolvePath } from "../../fs/path.ts";
import type { Session } from "../../session/session.ts";
import { chooseVolume } from "../../session/target.ts";
import { ABSENT, findRecord } from "../../session/typed_path.ts";
import type { StreamRef } from "../../volume/media.ts";
import { isInSameBlocks } from "../../volume/shadow/sharing.ts";
import type { Volume } from "../../volume/volume.ts";
import { type FileInfo, fileInfo, rowOf } from "../listing.ts";
import type { Found } from "./file.ts";

/** A file of one state of a volume, to be looked for in another. */
interface Wanted {
  readonly volume: VolumeId;
  readonly names: readonly string[];
  readonly stream: string;
  readonly record: number;
  readonly created: string | null;
  /** The version to compare it with. */
  readonly later?: StreamRef;
}

export interface FileVersion extends Found {
  readonly info: FileInfo;
  /** Whether its content lies in the same blocks as that of `later`. */
  readonly isAsLater: boolean;
}

function byPath({ fs, report }: Volume, { names }: Wanted): Located | undefined {
  try {
    return resolvePath(fs, names, { followLast: false, report });
  } catch (error) {
    if (ABSENT.includes(expectNtError(error).status)) return undefined;
    throw error;
  }
}

/** A record is used again after a delete, but not with the same time of creation. */
function byRecord(volume: Volume, { record, created }: Wanted): Located | undefined {
  try {
    const found = findRecord(volume, record);
    return !found.entry.deleted && describeTimes(found.entry.times).created === created ? found : undefined;
  } catch (error) {
    // An earlier MFT may be too short to have the record at all.
    expectNtError(error);
    return undefined;
  }
}

/** Finds a file by its path, or if it has been moved, by its record. */
export function fileVersion({ media }: Session, wanted: Wanted): FileVersion | undefined {
  const volume = chooseVolume(media, wanted.volume);
  const found = byPath(volume, wanted) ?? byRecord(volume, wanted);
  const stream = found && findStream(volume.fs, found.entry, wanted.stream);
  if (!found || stream === undefined) return undefined;
  const { later } = wanted;
  const { id } = found.entry;
  return {
    ref: { volume: volume.id, id, stream },
    names: found.names,
    info: fileInfo(volume, rowOf({ ...found, stream })),
    isAsLater: later?.id === id && isInSameBlocks(volume, chooseVolume(media, later.volume), id, stream),
  };
}
