import type { VolumeId } from "../base/error/finding.ts";
import type { NtError } from "../base/error/error.ts";
import { flagNames } from "../base/layout/field.ts";
import { ATTRIBUTE, describeTimes, type Detail, type Entry, type NamedStream } from "../fs/filesystem.ts";
import { formatPath } from "../fs/path.ts";
import { startOfWalk, walk } from "../fs/walk.ts";
import { type FoundFile, unambiguousPath } from "../session/typed_path.ts";
import { doubtOfStream } from "../volume/doubt.ts";
import type { Volume } from "../volume/volume.ts";

/** One line of a listing: an entry, or one of its named streams. */
export interface Row {
  readonly entry: Entry;
  readonly stream: NamedStream | undefined;
  readonly path: string;
}

/** What a listing takes in. */
export interface ListingOptions {
  /** Go into every directory below, though never through a link. */
  readonly recursive?: boolean;
  /** Also give deleted files. */
  readonly deleted?: boolean;
  /** Gets each damaged record or block, and the listing goes on. Without it, the first is thrown. */
  readonly onDamage?: (error: NtError) => void;
}

/** A file, directory, link or named stream. */
export interface FileInfo {
  /** As `/Windows/x:stream`. It is text from the image, and may hold control characters. */
  readonly path: string;
  /** A link is a symbolic link, a junction or an app execution alias. */
  readonly type: "file" | "directory" | "stream" | "link";
  /** In bytes; 0 for a directory. */
  readonly size: number;
  /** The MFT record. On FAT and exFAT, the volume byte of the directory entry over 32. */
  readonly record: number;
  /** For a named stream: its name. */
  readonly stream?: string;
  /** Whether it has been deleted. */
  readonly deleted: boolean;
  /** ISO 8601 to 100 ns, without a zone where the file system records none; null if never set. */
  readonly modified: string | null;
  /** Like `modified`. */
  readonly created: string | null;
  /** When the metadata last changed, like `modified`. */
  readonly changed: string | null;
  /** Like `modified`. */
  readonly accessed: string | null;
  /** Names of FILE_ATTRIBUTE bits, such as `hidden` and `read only`. */
  readonly attributes: readonly string[];
  /** Where a link points. */
  readonly target?: string;
  /** For a file that is deleted, recovered or in a shadow copy: why its bytes may not be its own. */
  readonly doubt?: string;
  /** For a file of a derived volume or a further disk: that volume's id. */
  readonly volume?: VolumeId;
}

export function typeOfRow({ entry, stream }: Row): FileInfo["type"] {
  return stream ? "stream" : entry.link ? "link" : entry.isDirectory ? "directory" : "file";
}

export function sizeOfRow({ entry, stream }: Row): number {
  return (stream ?? entry).size;
}

export function doubtOfRow(volume: Volume, { entry, stream }: Row): string | undefined {
  if (entry.isDirectory && !stream && (entry.deleted || volume.isHistoric)) return undefined;
  return doubtOfStream(volume, entry.id, stream?.name ?? "", entry.deleted);
}

export function fileInfo(volume: Volume, row: Row): FileInfo {
  const { entry, path } = row;
  const { created, modified, changed, accessed } = describeTimes(entry.times);
  const doubt = doubtOfRow(volume, row);
  const target = row.stream ? undefined : entry.link?.target;
  return {
    path,
    type: typeOfRow(row),
    size: sizeOfRow(row),
    record: entry.id,
    deleted: entry.deleted,
    modified,
    created,
    changed,
    accessed,
    attributes: flagNames(ATTRIBUTE, entry.attributes),
    ...(row.stream && { stream: row.stream.name }),
    ...(target !== undefined && { target }),
    ...(doubt !== undefined && { doubt }),
    // Without it, a row of a shadow copy would lead back to the live file.
    ...(typeof volume.listedAs === "string" && { volume: volume.listedAs }),
  };
}

export function rowOf({ entry, names, stream }: FoundFile): Row {
  return { entry, stream: entry.streams.find((each) => each.name === stream), path: formatPath(names, stream) };
}

/** All that is known of a file. The keys beyond these depend on the file system, and are those of `ntread stat --json`. */
export type FileDetails = FileInfo & {
  /** The owner's SID, on NTFS. */
  readonly owner?: string | null;
  /** The group's SID, on NTFS. */
  readonly group?: string | null;
  /** The security descriptor in SDDL, on NTFS. */
  readonly sddl?: string;
  readonly [key: string]: Detail | undefined;
};

export function fileDetails(volume: Volume, file: FoundFile): FileDetails {
  const { id, allocatedSize, linkCount, shortName, link, streams, nameTimes } = file.entry;
  return {
    ...fileInfo(volume, rowOf(file)),
    volume: volume.listedAs,
    allocatedSize,
    linkCount,
    shortName,
    linkKind: link?.kind,
    streams: streams.map(({ name, size }) => ({ name, size })),
    nameTimes: nameTimes && describeTimes(nameTimes),
    ...volume.fs.describe(id),
  };
}

function streamRows(entry: Entry, path: string): Row[] {
  return entry.streams.map((stream) => ({ entry, stream, path: `${path}:${stream.name}` }));
}

/** What a directory holds, or a file by itself, with a row for each named stream. */
export function* listRows(volume: Volume, start: FoundFile, options: ListingOptions, sorted = true): Generator<Row> {
  const { recursive = false, deleted, onDamage } = options;
  const top = startOfWalk(start);
  if (start.stream !== "") return yield rowOf(start);
  if (!start.entry.isDirectory || start.entry.link) return yield* [rowOf(start), ...streamRows(top.entry, top.path)];
  const isRoot = start.names.length === 0;
  // The root is in no directory, so its own streams would be listed nowhere else.
  if (isRoot) yield* streamRows(top.entry, top.path);
  const walkOptions = { deleted: deleted || start.entry.deleted, onDamage, sorted, wholeVolume: recursive && isRoot };
  for (const { entry, path } of walk(volume.fs, top, { ...walkOptions, descend: () => recursive })) {
    yield { entry, stream: undefined, path: unambiguousPath(volume, path, entry) };
    if (entry.streams.length > 0) yield* streamRows(entry, path);
  }
}
