// What a command reads: which volume, and which file on it.
import { expectNtError, inContext, NtError } from "../base/error/error.ts";
import { loss, notice, type VolumeId } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { humanSize } from "../base/text/size.ts";
import type { View } from "../fs/filesystem.ts";
import { formatPath } from "../fs/path.ts";
import { fileSystemTitle } from "../fs/title.ts";
import { faultOfVolume, isLocked } from "../volume/fault.ts";
import { findAtUsualPlaces } from "../volume/lost/usual_places.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";
import { ABSENT, type FoundFile } from "./typed_path.ts";

/** Something that has bytes: the disk, a volume, or a stream of a file on it. */
export interface Target {
  readonly volume?: Volume;
  readonly file?: FoundFile;
  readonly view?: View;
}

/** `/Windows/x:stream`, `partition 2` or `the disk`. */
export function describeTarget({ volume, file }: Target): string {
  return file ? formatPath(file.names, file.stream) : volume?.mapper.name ?? "the disk";
}

/** Several volumes could be meant, and the caller must say which. */
export class AmbiguousVolume extends NtError {}

/** Says that none of a volume's files are read, and why. */
export function reportUnread(volume: Volume, kind: typeof loss, error: NtError): void {
  volume.report({ ...kind(error), wholeVolume: true });
}

/** The volumes whose files can be read. Reports those lost to damage, and throws what the disk holds if none is left. */
export function readableVolumes(media: Media, depth: "live" | "historic" = "live"): Volume[] {
  if (!media.fileVolumes().some((volume) => volume.readable)) media.requestKeys();
  const volumes = media.fileVolumes(depth);
  const readable = volumes.filter((volume) => volume.readable);
  const lost = volumes.filter((volume) => !volume.readable && faultOfVolume(volume));
  const explained = readable.length > 0 ? undefined : lost[0] ?? volumes.find((volume) => volume.type !== null);
  for (const volume of lost) {
    if (volume !== explained && !isLocked(volume)) reportUnread(volume, loss, volume.mountError!);
  }
  if (readable.length > 0) return readable;
  if (explained) throw explained.mountError;
  const what = volumes.length === 0
    ? media.table ? "its partition table is empty" : "its format is unknown: there is no partition table or file system"
    : "none of its volumes holds a known file system";
  throw new NtError(STATUS.UNRECOGNIZED_VOLUME, `${media.spec.path}: ${what}`, nextStep(media));
}

/** What to do about a disk on which no files can be read. */
function nextStep(media: Media): string {
  const scan = "`ntread scan IMAGE` looks for lost volumes";
  if (media.spec.options.volumeOffset !== undefined) {
    return `${option("recover")} looks for NTFS records there, and ${scan}`;
  }
  const [lost] = findAtUsualPlaces(media.disk, []).filter(({ offset }) =>
    !media.table?.partitions.some((each) => each.offset === offset)
  );
  if (!lost) return `${scan}, and hex and cat still read its bytes`;
  return `${option("volumeOffset", lost.offset)} opens the ${
    fileSystemTitle(lost.fileSystem)
  } that lies there, and ${scan}`;
}

/** The volume from which the files of `id` are read, or else the only readable one. */
export function chooseVolume(media: Media, id: VolumeId | undefined): Volume {
  if (id !== undefined) return media.filesOf(media.volume(id));
  const readable = readableVolumes(media);
  if (readable.length > 1) {
    const choices = media.fileVolumes().filter((volume) => volume.readable || isLocked(volume));
    throw ambiguity(`the disk has ${choices.length} volumes`, choices);
  }
  noticeLocked(media);
  return readable[0];
}

function noticeLocked(media: Media): void {
  for (const volume of media.fileVolumes()) {
    if (!volume.readable && isLocked(volume)) reportUnread(volume, notice, volume.mountError!);
  }
}

/** The file that `find` finds on exactly one of the readable volumes. */
export function findOnOneVolume(media: Media, find: (volume: Volume) => FoundFile): Required<Omit<Target, "view">> {
  const found: { volume: Volume; file: FoundFile }[] = [];
  const failures: { volume: Volume; error: NtError }[] = [];
  for (const volume of readableVolumes(media)) {
    try {
      found.push({ volume, file: find(volume) });
    } catch (error) {
      failures.push({ volume, error: expectNtError(error) });
    }
  }
  if (found.length === 0 && media.requestKeys()) return findOnOneVolume(media, find);
  if (found.length > 0) noticeLocked(media);
  const damaged = failures.filter(({ error }) => !ABSENT.includes(error.status));
  if (found.length > 1) throw ambiguity(`${found.length} volumes have this path`, found.map(({ volume }) => volume));
  if (found.length === 1) {
    for (const { volume, error } of damaged) volume.reportDamage(inContext("it may have the same path", error));
    return found[0];
  }
  const locked = media.fileVolumes().find(isLocked);
  if (locked && damaged.length === 0) throw inContext("no readable volume has this path", locked.mountError!);
  const [{ volume, error }] = [...damaged, ...failures.sort((a, b) => depthOf(b.error) - depthOf(a.error))];
  throw failures.length > 1 ? inContext(`no volume has this path; on volume ${volume.listedAs}`, error) : error;
}

/** How far down a lookup got, by the folder that its error names. */
function depthOf({ message }: NtError): number {
  return message.split(/\/(?=.)/).length;
}

function ambiguity(problem: string, volumes: readonly Volume[]): AmbiguousVolume {
  const choices = volumes.map((each) =>
    `${option("volume", each.listedAs)} (${isLocked(each) ? "locked" : fileSystemTitle(each.type)}, ${
      humanSize(each.size)
    })`
  );
  return new AmbiguousVolume(STATUS.INVALID_PARAMETER, problem, `choose ${choices.join(" or ")}`);
}
