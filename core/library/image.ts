import type { Finding, VolumeId } from "../base/error/finding.ts";
import type { View } from "../fs/filesystem.ts";
import { type ImageOptions, type SystemOptions, withAbsolutePaths } from "../nt/system.ts";
import { type ImageInfo, imageInfo, type VolumeInfo, volumeInfo } from "../query/info.ts";
import {
  type FileDetails,
  fileDetails,
  type FileInfo,
  fileInfo,
  type ListingOptions,
  listRows,
  rowOf,
} from "../query/listing.ts";
import type { FoundVolume, ScanOptions } from "../query/scan/mod.ts";
import type { RecordLocator } from "../select/selection.ts";
import { Session } from "../session/session.ts";
import { chooseVolume } from "../session/target.ts";
import { findFile, findRow, type FoundFile } from "../session/typed_path.ts";
import { parseKey } from "../volume/bitlocker/keys.ts";
import { isLocked } from "../volume/fault.ts";
import type { Volume } from "../volume/volume.ts";
import { type OpenFile, openFileOf } from "./file.ts";
import { type ImageQueries, queriesOf } from "./queries.ts";

/** A path as people type it (`C:\Windows\x`, `/windows/X:stream`), or a record or a listing's row. */
export type FileLocator = string | RecordLocator;

/** A partition or bare volume of an {@linkcode Image}. */
export interface ImageVolume {
  /** What it is and where it lies. */
  info(): VolumeInfo;
  /** What a directory holds, in order of name, with a row for each named stream. The default is the root. */
  list(directory?: FileLocator, options?: ListingOptions): IteratorObject<FileInfo, undefined>;
  /** Describes a file. A link in the last place is not followed. */
  stat(file: FileLocator): FileInfo;
  /** Like `stat`, with all else that is known of the file: its owner and permissions, names, attributes and runs. */
  describe(file: FileLocator): FileDetails;
  /** Opens a file, following links. Without one, it opens the volume's own bytes. */
  open(file?: FileLocator, view?: View): OpenFile;
}

/** An open image or device. */
export interface Image extends ImageQueries, AsyncDisposable {
  /** The container, the partitions and their file systems. */
  info(): ImageInfo;
  /** The volume with this number or id. Without one, the only volume whose files can be read. */
  volume(id?: VolumeId): ImageVolume;
  /** Tries one more BitLocker key, in any form that the option `keys` takes. Gives the ids of the volumes it opened. */
  unlock(key: string | Uint8Array): string[];
  /** Looks for volumes that no partition table lists, and gives each as it is found. `volumeOffset` opens one. */
  scan(options?: ScanOptions): AsyncGenerator<FoundVolume, void>;
  /**
   * Rebuilds the NTFS tree of a volume, or of all volumes, from a scan for records. From then on the rebuilt volumes
   * stand in for the damaged ones in every call. Gives their ids.
   */
  recover(volume?: VolumeId, options?: Omit<ScanOptions, "quick">): Promise<string[]>;
  /** Every notice and loss so far. After a loss, what has been listed or read may be incomplete or wrong. */
  findings(): readonly Finding[];
  /** Opens the bytes of the whole disk. */
  open(): OpenFile;
  /** Cancels the reads in flight, ends the workers and closes the host files. */
  close(): Promise<void>;
}

/**
 * Opens an image or device read-only; its format comes from its content. Failures are thrown as `NtError`.
 *
 * ```ts
 * import { openImage } from "ntread";
 * import assert from "node:assert/strict";
 *
 * await using image = openImage("fixtures/demo/demo.qcow2");
 * const volume = image.volume(2);
 * assert.ok(volume.list("/").some((file) => file.path === "/README.txt"));
 *
 * using file = volume.open("C:\\readme.txt");
 * const start = await file.read(0, 16);
 * const whole = await new Response(file.stream()).bytes();
 * assert.deepEqual(whole.subarray(0, 16), start);
 * ```
 */
export function openImage(path: string, options: ImageOptions & SystemOptions = {}): Image {
  const session = Session.open(...withAbsolutePaths(path, options));
  const { media } = session;
  return {
    ...queriesOf(session),
    info: () => imageInfo(media),
    volume: (id) => imageVolume(session, id === undefined ? chooseVolume(media, undefined) : media.volume(id)),
    unlock(key): string[] {
      const locked = media.derivedVolumes("live").filter(isLocked);
      media.stack.addKeys([parseKey(key)]);
      return locked.filter((volume) => !isLocked(volume)).map(({ id }) => String(id));
    },
    async *scan(options = {}): AsyncGenerator<FoundVolume, void> {
      yield* (await import("../query/scan/mod.ts")).scanForVolumes(session, options);
      options.signal?.throwIfAborted();
    },
    async recover(id, options = {}): Promise<string[]> {
      const { recoverVolumes } = await import("../query/scan/mod.ts");
      const volumes = await recoverVolumes(session, id === undefined ? undefined : media.volume(id), options);
      options.signal?.throwIfAborted();
      return volumes.map((volume) => String(volume.id));
    },
    findings: () => [...media.findings],
    open: () => openFileOf(session.open({}), media.disks.length > 1),
    close: () => session.close(),
    [Symbol.asyncDispose]: () => session.close(),
  };
}

function imageVolume(session: Session, stored: Volume): ImageVolume {
  const files = (): Volume => session.media.filesOf(stored);
  const find = (file: FileLocator, follow: boolean): FoundFile =>
    typeof file === "string" ? findFile(files(), file, { follow, escaped: false }) : findRow(files(), file);
  return {
    info: () => volumeInfo(stored),
    list(directory = "/", options = {}): IteratorObject<FileInfo, undefined> {
      const volume = files();
      return listRows(volume, find(directory, true), options).map((row) => fileInfo(volume, row));
    },
    stat: (file) => fileInfo(files(), rowOf(find(file, false))),
    describe: (file) => fileDetails(files(), find(file, false)),
    open: (file, view) =>
      openFileOf(
        session.open(file === undefined ? { volume: stored } : { volume: files(), file: find(file, true), view }),
        session.media.disks.length > 1,
      ),
  };
}
