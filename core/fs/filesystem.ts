import type { NtError, Range } from "../base/error/error.ts";
import type { Report } from "../base/error/finding.ts";
import type { Mapper } from "../base/extent/source.ts";
import type { Annotation } from "../base/layout/struct.ts";
import { timeOrNull, type Timestamp } from "../base/text/time.ts";

/** The FILE_ATTRIBUTE bits. */
export const ATTRIBUTE = {
  readOnly: 0x1,
  hidden: 0x2,
  system: 0x4,
  directory: 0x10,
  archive: 0x20,
  normal: 0x80,
  temporary: 0x100,
  sparse: 0x200,
  reparsePoint: 0x400,
  compressed: 0x800,
  offline: 0x1000,
  notIndexed: 0x2000,
  encrypted: 0x4000,
  /** Windows reuses this bit as "recall on open" in directory listings, but never stores it with that meaning. */
  extendedAttributes: 0x40000,
  pinned: 0x80000,
  unpinned: 0x100000,
  recallOnDataAccess: 0x400000,
} as const;

/** A file's times. Each is undefined where it was never set or the file system has none. */
export interface Times {
  readonly created: Timestamp | undefined;
  readonly modified: Timestamp | undefined;
  /** When the metadata last changed. NTFS only. */
  readonly changed: Timestamp | undefined;
  readonly accessed: Timestamp | undefined;
}

/** Times as JSON has them. */
export function describeTimes({ created, modified, changed, accessed }: Times): Record<keyof Times, string | null> {
  return {
    created: timeOrNull(created),
    modified: timeOrNull(modified),
    changed: timeOrNull(changed),
    accessed: timeOrNull(accessed),
  };
}

/** A named data stream. */
export interface NamedStream {
  readonly name: string;
  readonly size: number;
}

/** A symbolic link, a junction or mount point, or an app execution alias, which only starts programs. */
export interface Link {
  readonly kind: "symlink" | "junction" | "alias";
  /** As Windows prints it. */
  readonly target: string;
  readonly relative: boolean;
}

/** A file or directory under one of its names. Names are UTF-16 units from the image: escape them for display. */
export interface Entry {
  /** The MFT record. On FAT and exFAT, the volume byte of the directory entry over 32; the root is 0. */
  readonly id: number;
  readonly name: string;
  /** The 8.3 name, where it differs and the listing has it at hand. */
  readonly shortName?: string;
  /** True also for a link to a directory. */
  readonly isDirectory: boolean;
  readonly link?: Link;
  /** Of the unnamed stream; 0 for a directory. */
  readonly size: number;
  readonly allocatedSize: number;
  readonly linkCount: number;
  /** {@linkcode ATTRIBUTE} bits. */
  readonly attributes: number;
  readonly times: Times;
  /** NTFS's second set, kept with the name. */
  readonly nameTimes?: Times;
  readonly streams: readonly NamedStream[];
  readonly deleted: boolean;
  /** True for the file system's own files, such as `$MFT`. Users' files below `$Extend/$Deleted` are not. */
  readonly metafile: boolean;
  /** The volume byte where its content starts, or else where its entry lies. Sorting by it gives disk order. */
  readonly location: number;
  /**
   * Set by a scan of NTFS for a file that can be read without opening it. A `run` is just the `size` bytes of the volume
   * at `location`, and `resident` content lies in the file's own record.
   */
  readonly storedAs?: "run" | "resident";
}

/** Which bytes of a stream to give. With neither set, they are the bytes Windows would give. */
export interface View {
  /** What is stored: ciphertext, compressed clusters, and the bytes past the valid data length. */
  readonly raw?: boolean;
  /** Also the rest of the last cluster, as it is stored. */
  readonly slack?: boolean;
}

/** How to list directories. */
export interface ListOptions {
  /** Also give deleted entries. */
  readonly deleted?: boolean;
  /** Gets each damaged record or block, and the listing goes on. Without it the first one is thrown. */
  readonly onDamage?: (error: NtError) => void;
}

/** Gives the entries of one directory, without `.` and `..`, volume labels, or 8.3 aliases of a long name. */
export type Lister = (directory: Entry) => Iterable<Entry>;

/** A span of the volume and whom it belongs to. */
export type Claim =
  & Range
  & (
    | {
      /** `content` is stored bytes of a stream; `slack` is allocated to it but lies past its end. */
      readonly kind: "content" | "slack";
      readonly id: number;
      /** "" for the unnamed stream. */
      readonly stream: string;
      /** Where the span starts in the stream. For a compressed stream, in its stored form. */
      readonly fileOffset: number;
      readonly compressed?: boolean;
      readonly deleted: boolean;
    }
    | {
      readonly kind: "structure";
      /** `boot sector`, `FAT 1`, `directory entries`, `$I30 index`. */
      readonly name: string;
      /** The file or directory that it is part of, if any. */
      readonly id?: number;
      readonly deleted: boolean;
    }
  );

/** Plain data for `stat` and `info`, with camel-case keys. Shown as it is in JSON and as an outline in text. */
export type Detail = string | number | boolean | null | readonly Detail[] | { readonly [key: string]: Detail };

/** How to mount a volume. Plain data, since workers get a copy. */
export interface MountOptions {
  /** The OEM code page of FAT's short names. The default is 437. */
  readonly codepage?: number;
  /** The zone of FAT's local times: an IANA name, `UTC`, or an offset such as `+02:00`. */
  readonly timezone?: string;
}

/** A mounted volume. All offsets are bytes from the start of the volume, and failures are NtErrors. */
export interface FileSystem {
  /** `ntfs`, `fat12`, `fat16`, `fat32` or `exfat`. */
  readonly type: string;
  readonly sectorSize: number;
  readonly clusterSize: number;
  /** The number of the first cluster (0 on NTFS, 2 on FAT), where it lies, and how many there are. */
  readonly clusters: { readonly first: number; readonly offset: number; readonly count: number };
  readonly rootId: number;
  /** Its records were gathered by a scan or come from a loose $MFT, so that live files can have a doubt too. */
  readonly salvaged?: boolean;

  /** For `info`: `label` and `serial`, and whatever else the volume says of itself. */
  details(): Record<string, Detail>;
  /** The entry with this id, deleted or not. It must work on a fresh mount, as workers know only the id. */
  entry(id: number): Entry;
  /** The names from the root down to this entry. */
  pathOf(id: number): string[];
  /** Finds a live entry by its long or 8.3 name in any letter case, preferring an exact match. */
  lookup(directory: Entry, name: string): Entry | undefined;
  /** A name as this volume compares it. */
  foldCase(name: string): string;
  /** `wholeVolume` says that most directories will be asked for, which may make one scan the cheaper way. */
  lister(options: ListOptions, wholeVolume: boolean): Lister;
  /** Frees what listers have kept, which must not be used again. The collector might take its time. */
  freeScans?(): void;
  /** Maps a stream; "" is the unnamed one. Throws where Windows could not give its bytes and `view` is not raw. */
  open(id: number, stream: string, view: View): Mapper;
  /** For `stat`: what is known of an entry beyond the fields of {@linkcode Entry}. */
  describe(id: number): Record<string, Detail>;
  /** For a deleted or salvaged entry: why a stream's recovered bytes may not be its own, such as `clusters reused`. */
  recoveryDoubt(id: number, stream: string): string | undefined;
  /** Reports every claim, of deleted files too, that overlaps `range`. Claims come whole and in any order. */
  claims(range: Range, visit: (claim: Claim) => void, onDamage: (error: NtError) => void): void;
  /** What lies at an offset of a metafile, such as which record of the MFT. */
  explainOffset?(id: number, fileOffset: number): string | undefined;
  /** The spans of free clusters that overlap `range`, clipped to it, in order. */
  freeRanges(range: Range): Iterable<Range>;
  /** The structures that overlap a small `range`, labelled. It gives what it can of damaged ones. */
  annotate(range: Range): Annotation[];
}

/** Mounts a volume that was recognised as this file system. */
export type Mount = (volume: Mapper, options: MountOptions, report: Report) => FileSystem;
