import { expectNtError } from "../base/error/error.ts";
import type { Detail } from "../fs/filesystem.ts";
import { faultOfVolume } from "../volume/fault.ts";
import type { Media } from "../volume/media.ts";
import { placementOf } from "../volume/partition/layer.ts";
import type { DiskVolume, Volume } from "../volume/volume.ts";

/** What a volume of any kind holds. */
export interface VolumeContent {
  /** In bytes. */
  readonly size: number;
  /** In lower case (`ntfs`, `fat32`, `bitlocker`), or null if it is not recognised. */
  readonly fileSystem: string | null;
  /** Whether its files can be read. */
  readonly readable: boolean;
  /** The volume's label. */
  readonly label: string | null;
  /** In bytes, where it is readable. */
  readonly clusterSize: number | null;
  /** What else the file system says of itself. The keys depend on the format. */
  readonly details: Readonly<Record<string, Detail>>;
  /** Why its files cannot be read, where damage or a missing key is the cause. */
  readonly error: string | null;
}

/** A volume that is built on disks or other volumes. Its kind adds fields of its own. */
export interface DerivedVolumeInfo extends VolumeContent {
  /** What `-p` and `Image.volume` take: `ldm.Volume1`, `3.bitlocker`, `2.vss1`. */
  readonly id: string;
  /** `dynamic`, `bitlocker` or `shadow-copy`. */
  readonly kind: string;
  /** The ids of the disks and volumes that it is built on. */
  readonly parents: readonly string[];
  /** The fields of its kind, such as `name`, `cipher` or `created`. */
  readonly [field: string]: unknown;
}

/** A partition, or a volume that has none. */
export interface VolumeInfo extends VolumeContent {
  /** The partition's number, or 0 for a bare volume. */
  readonly number: number;
  /** Where it starts on the disk, in bytes. */
  readonly offset: number;
  /** Its entry in the partition table. */
  readonly partition: {
    readonly type: string;
    readonly typeName: string | null;
    readonly name: string | null;
    readonly guid: string | null;
  } | null;
}

/** What a disk is and holds. */
export interface DiskInfo {
  /** `raw`, `split`, `vhd`, `vhdx`, `vmdk`, `qcow2` or `ewf`. */
  readonly container: string;
  /** Of the virtual disk, in bytes. */
  readonly size: number;
  /** The logical sector size. */
  readonly sectorSize: number;
  /** `mbr`, `gpt`, or null where there is no partition table. */
  readonly scheme: string | null;
  /** The MBR's signature or the GPT's disk GUID. */
  readonly diskId: string | null;
  /** What the container says of itself, case metadata among it. The keys depend on the format. */
  readonly details: Readonly<Record<string, string | number>>;
  /** The hashes of the disk that the container stores. */
  readonly storedHashes: { readonly md5?: string; readonly sha1?: string };
  /** The host files in use. */
  readonly files: readonly { readonly path: string; readonly size: number }[];
  /** In order of number. */
  readonly volumes: readonly VolumeInfo[];
}

/** What an image and its further disks are and hold. */
export interface ImageInfo extends DiskInfo {
  /** Present where further disks were given. The volume numbered 2 of `disk1` has the id `disk1.2`. */
  readonly furtherDisks?: readonly (DiskInfo & { readonly id: string; readonly path: string })[];
  /** Dynamic volumes, BitLocker volumes and shadow copies, each after its parents. */
  readonly derivedVolumes: readonly DerivedVolumeInfo[];
}

function contentInfo(volume: Volume): VolumeContent {
  const { size, type: fileSystem } = volume;
  const unread = { size, fileSystem, readable: false, label: null, clusterSize: null, details: {}, error: null };
  if (!volume.readable) return { ...unread, error: faultOfVolume(volume)?.describe() ?? null };
  try {
    const { label, ...details } = volume.fs.details();
    const { clusterSize } = volume.fs;
    return { ...unread, readable: true, label: label ? String(label) : null, clusterSize, details };
  } catch (error) {
    return { ...unread, error: expectNtError(error).describe() };
  }
}

/** For a derived volume, the number and offset are those of the first partition or disk below it. */
export function volumeInfo(volume: Volume, content: VolumeContent = contentInfo(volume)): VolumeInfo {
  let lowest = volume;
  while (!placementOf(lowest) && lowest.parents.length > 0) lowest = lowest.parents[0];
  const { number = 0, offset = 0, partition: entry } = placementOf(lowest) ?? {};
  const partition = entry
    ? { type: entry.type, typeName: entry.typeName ?? null, name: entry.name || null, guid: entry.guid ?? null }
    : null;
  const { size, fileSystem, readable, label, clusterSize, details, error } = content;
  return { number, offset, size, fileSystem, readable, label, clusterSize, partition, details, error };
}

export function derivedVolumeInfo(volume: Volume): DerivedVolumeInfo {
  const { id, layer, spec } = volume;
  const parents = spec.parents.map(String);
  return { id: String(id), kind: layer.name, parents, ...contentInfo(volume), ...layer.describe?.(spec) };
}

/** A partition that only leads to a dynamic volume is described by that volume's files. */
function partitionInfo(media: Media, volume: Volume): VolumeInfo {
  const standIn = media.stack.standInFor(volume);
  // The first piece of a spanned or striped volume has its boot sector, but must not be mounted by itself.
  if (standIn && (standIn.spec.alias !== undefined || volume.readable)) {
    return volumeInfo(volume, { ...contentInfo(standIn), size: volume.size });
  }
  const own = volumeInfo(volume);
  return media.holdsOwnFiles(volume) ? own : { ...own, readable: false, error: null };
}

function diskInfo(media: Media, volume: DiskVolume): DiskInfo {
  const { disk: { format, size, details, storedHashes, files }, table } = volume;
  return {
    container: format,
    size,
    sectorSize: media.sectorSizeOf(volume),
    scheme: table?.scheme ?? null,
    diskId: table?.diskId ?? null,
    details,
    storedHashes,
    files,
    volumes: media.partitionsOf(volume).map((each) => partitionInfo(media, each)),
  };
}

export function imageInfo(media: Media): ImageInfo {
  const [first, ...further] = media.disks;
  const furtherDisks = further.map((disk) => ({ id: String(disk.id), path: disk.path, ...diskInfo(media, disk) }));
  return {
    ...diskInfo(media, first),
    ...(furtherDisks.length > 0 && { furtherDisks }),
    derivedVolumes: media.derivedVolumes("historic").map(derivedVolumeInfo),
  };
}
