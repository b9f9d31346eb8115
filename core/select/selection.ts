// Which files are meant, and what a selection gives. `extract`, `find` and `search` share it.
import type { VolumeId } from "../base/error/finding.ts";
import type { Period } from "../base/text/time.ts";
import type { Entry, NamedStream } from "../fs/filesystem.ts";
import { isShadowCopyFile } from "../volume/shadow/sharing.ts";
import type { Volume } from "../volume/volume.ts";
import type { Pattern } from "./lists.ts";

/** A file by its record, deleted or not. A row from `list` or `find` is one. */
export interface RecordLocator {
  /** The MFT record. On FAT and exFAT, the volume byte of the directory entry over 32. */
  readonly record: number;
  /** The default is the unnamed stream. */
  readonly stream?: string;
  /** Says which name is meant, where the file has several. */
  readonly path?: string;
}

/** Which files to take. Without `patterns`, `records` and `targets`, it is every ordinary file and named stream. */
export interface FileSelection extends Period {
  /** The default is every volume whose files can be read. */
  readonly volume?: VolumeId;
  /** Also take the shadow copies of the volumes. */
  readonly shadows?: boolean;
  /** Paths, folders and globs, in any letter case. A glob without a slash matches at any depth. */
  readonly patterns?: readonly string[];
  /** Files and folders by their records. */
  readonly records?: readonly (RecordLocator & { readonly volume?: VolumeId })[];
  /** The paths of KAPE targets, or `triage` for the one that is built in. */
  readonly targets?: readonly string[];
  /** Patterns for what to leave out. */
  readonly exclude?: readonly string[];
  /** No character of a pattern is a wildcard. */
  readonly literal?: boolean;
  /** Whether deleted files are taken too, or `only` they. */
  readonly deleted?: boolean | "only";
  /** In bytes. */
  readonly minSize?: number;
  /** In bytes. */
  readonly maxSize?: number;
  /** Which time `after` and `before` apply to. The default is `modified`. */
  readonly time?: "modified" | "created" | "changed" | "accessed";
  /** Only files whose content is of one of these types, such as `image`, `pdf` or `application/zip`. */
  readonly contentTypes?: readonly string[];
}

/** A selection as the command line and the TUI make it. */
export interface Selection extends Omit<FileSelection, "patterns" | "records"> {
  readonly patterns?: readonly (string | Pattern)[];
  readonly records?: readonly (RecordLocator & { readonly volume?: VolumeId; readonly names?: readonly string[] })[];
  /** Orders each folder by name, which costs time. */
  readonly sorted?: boolean;
  /** Folders are results like files, and pass the time filters by their own times. */
  readonly foldersAsRows?: boolean;
}

/** A folder that has been chosen, or that holds something that has. */
export interface ChosenFolder {
  readonly volume: Volume;
  readonly parent: ChosenFolder | undefined;
  readonly name: string;
  /** With no last slash, so that the root's is empty. */
  readonly path: string;
  /** Undefined for the root, and for a folder that only the path of a deleted file tells of. */
  readonly entry: Entry | undefined;
}

/** A file, link or stream in `folder`, or without a `name` that folder itself. */
export interface Chosen {
  readonly folder: ChosenFolder;
  readonly name: string | undefined;
  readonly entry: Entry;
  readonly stream: NamedStream | undefined;
  /** The name that a KAPE target gives its copy. */
  readonly saveAs: string | undefined;
  /** The media type, where the selection asked for one. */
  readonly contentType?: string;
  /** With `shadows`: a file chosen before, whose content lies in the same blocks and need not be read again. */
  readonly sameAs?: LaterCopy;
}

/** A file on the live volume or in a later shadow copy. */
export interface LaterCopy {
  /** The volume's number or id. */
  readonly volume: VolumeId;
  /** Its path there, which differs if it has been renamed. */
  readonly path: string;
}

/** A pattern, record or target that nothing answered. */
export interface Unmatched {
  readonly type: "unmatched";
  readonly pattern: string;
  readonly reason: string;
}

export function pathOfChosen({ folder, name, stream }: Chosen): string {
  return name === undefined ? folder.path || "/" : `${folder.path}/${name}${stream ? `:${stream.name}` : ""}`;
}

/** Whether it is a file or a stream, and so has bytes. */
export function hasContent({ name, entry, stream }: Chosen): boolean {
  return name !== undefined && (stream !== undefined || !entry.link);
}

/** Whether it is in a shadow copy and not worth reading: the same as a later copy, or itself the store of one. */
export function isOnlyRecorded(chosen: Chosen): boolean {
  return chosen.folder.volume.isHistoric && (chosen.sameAs !== undefined || isShadowCopyFile(pathOfChosen(chosen)));
}

/** The name of a file for messages, which says its volume unless the disk is a bare one. */
export function describeFile(volume: Volume, path: string): string {
  return volume.listedAs === 0 ? path : `${path} on volume ${volume.listedAs}`;
}
