import { expectNtError, NtError } from "../base/error/error.ts";
import { loss, type VolumeId } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import { addIfNew } from "../base/sets.ts";
import { unescapeText } from "../base/text/escape.ts";
import { humanSize } from "../base/text/size.ts";
import { tracer } from "../base/trace/tracer.ts";
import type { Entry, FileSystem, View } from "../fs/filesystem.ts";
import { findStream, formatPath, type Located, resolvePath, splitStream } from "../fs/path.ts";
import { faultOfVolume } from "../volume/fault.ts";
import type { Media } from "../volume/media.ts";
import { fileSystemTitle, type Volume } from "../volume/volume.ts";

/** A stream of a file or directory; "" is the unnamed one. */
export interface FoundFile extends Located {
  readonly stream: string;
}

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

/** The volumes whose files can be read. Reports those that are lost, and throws what the disk holds if none is left. */
export function readableVolumes(media: Media, depth: "live" | "historic" = "live"): Volume[] {
  const volumes = media.fileVolumes(depth);
  const readable = volumes.filter((volume) => volume.readable);
  const lost = volumes.filter((volume) => !volume.readable && faultOfVolume(volume));
  const explained = readable.length > 0 ? undefined : lost[0] ?? volumes.find((volume) => volume.type !== null);
  for (const volume of lost) if (volume !== explained) reportUnread(volume, loss, volume.mountError!);
  if (readable.length > 0) return readable;
  if (explained) throw explained.mountError;
  const what = volumes.length === 0
    ? "its format is unknown: there is no partition table or file system"
    : "none of its volumes holds a known file system";
  throw new NtError(STATUS.UNRECOGNIZED_VOLUME, `${media.spec.path}: ${what}`, "hex and cat still read its bytes");
}

/** The volume from which the files of `id` are read, or else the only readable one. */
export function chooseVolume(media: Media, id: VolumeId | undefined): Volume {
  if (id !== undefined) return media.filesOf(media.volume(id));
  const readable = readableVolumes(media);
  if (readable.length === 1) return readable[0];
  const choices = readable.map((each) =>
    `${option("volume", each.listedAs)} (${fileSystemTitle(each.type)}, ${humanSize(each.size)})`
  );
  throw new AmbiguousVolume(
    STATUS.INVALID_PARAMETER,
    `the disk has ${readable.length} volumes`,
    `choose ${choices.join(" or ")}`,
  );
}

/** A path without the `\\?\`, `\??\` or drive letter that people put before it. */
export function withoutDrive(path: string): string {
  return path.replace(/^(?:[\\/]{2}[?.][\\/]|\\\?\?\\)?[a-z]:(?=[\\/]|$)/i, "");
}

/** One way to take what was typed. */
interface Reading {
  readonly names: readonly string[];
  readonly stream: string;
}

/** The Windows way first. Names written by other systems may hold a backslash or a colon, and listings escape some. */
function* readingsOf(typed: string): Generator<Reading> {
  const path = withoutDrive(typed);
  const tried = new Set<string>();
  for (const [separator, unescape] of [[/[\\/]/, false], ["/", false], ["/", true]] as const) {
    const names = path.split(separator).filter((name) => name !== "").map((name) =>
      unescape ? unescapeText(name) : name
    );
    if (!addIfNew(tried, JSON.stringify(names))) continue;
    const split = splitStream(names.at(-1) ?? "");
    if (split && names.at(-1)?.includes(":")) {
      yield { names: [...names.slice(0, -1), split.name].filter((name) => name !== ""), stream: split.stream };
    }
    yield { names, stream: "" };
  }
}

export interface FindOptions {
  /** Whether a link in the last place is followed. */
  readonly follow: boolean;
  /** Prefer deleted entries. It scans the volume, as they are in no index. */
  readonly deleted?: boolean;
}

/** Finds a path as people type it: with either slash, a drive letter, a stream, 8.3 names, in any letter case. */
export function findFile(volume: Volume, typed: string, { follow, deleted }: FindOptions): FoundFile {
  const span = tracer?.begin("fs", "lookup", 0, 0, { name: typed });
  try {
    const { fs, report } = volume;
    let firstError: NtError | undefined;
    for (const { names, stream } of readingsOf(typed)) {
      try {
        const lookup = deleted ? lookupWithDeleted(fs, names.at(-1)) : undefined;
        return withStream(fs, resolvePath(fs, names, { followLast: follow, report, lookup }), stream);
      } catch (error) {
        firstError ??= expectNtError(error);
      }
    }
    throw firstError;
  } finally {
    tracer?.end(span);
  }
}

function lookupWithDeleted(
  fs: FileSystem,
  last: string | undefined,
): (directory: Entry, name: string) => Entry | undefined {
  const list = fs.lister({ deleted: true, onDamage: () => {} }, true);
  return (directory, name) => {
    const folded = fs.foldCase(name);
    const matches = [...list(directory)].filter((entry) => fs.foldCase(entry.name) === folded);
    const wanted = matches.filter((entry) => entry.deleted === (name === last));
    const best = wanted.length > 0 ? wanted : matches;
    const exact = best.filter((entry) => entry.name === name);
    const found = exact.length > 0 ? exact : best;
    if (found.length <= 1) return found[0] ?? (directory.deleted ? undefined : fs.lookup(directory, name));
    const records = found.map((entry) => entry.id).join(", ");
    throw new NtError(
      STATUS.OBJECT_NAME_COLLISION,
      `${found.length} entries are named "${name}"`,
      `choose with ${option("record")}: ${records}`,
    );
  };
}

/** Finds a file by its record, deleted or not. */
export function findRecord({ fs }: Volume, record: number, stream = ""): FoundFile {
  return withStream(fs, { entry: fs.entry(record), names: fs.pathOf(record) }, stream);
}

function withStream(fs: FileSystem, located: Located, name: string): FoundFile {
  const stream = findStream(fs, located.entry, name);
  if (stream !== undefined) return { ...located, stream };
  throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `${formatPath(located.names)} has no stream "${name}"`);
}
