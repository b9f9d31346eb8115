// What a volume layer is. A new one is a folder beside this file, and a line in `layers.ts`.
import type { NtError, PackedError, Range } from "../base/error/error.ts";
import type { Report, VolumeId } from "../base/error/finding.ts";
import { type Mapper, Slice } from "../base/extent/source.ts";
import type { Annotation } from "../base/layout/struct.ts";
import type { Detail, FileSystem } from "../fs/filesystem.ts";
import type { Key } from "./bitlocker/keys.ts";
import type { MediaOptions } from "./options.ts";
import type { Volume } from "./volume.ts";

/** All that it takes to open a volume, given its parents. It is plain data, so that it crosses to a worker. */
export interface VolumeSpec<Params = unknown> {
  readonly id: VolumeId;
  /** The name of the layer that found it. */
  readonly layer: string;
  readonly parents: readonly VolumeId[];
  /** The layer's own. Large tables belong in a SharedArrayBuffer, since specs are sent with every job. */
  readonly params: Params;
  /** Whoever asks one of these volumes for files gets this one's, as a BitLocker partition leads to its content. */
  readonly standsFor?: readonly VolumeId[];
  /** Volumes that hold only parts of this one, and so have no files of their own. */
  readonly consumes?: readonly VolumeId[];
  /** The partition number under which its files are listed and extracted, in place of its id. */
  readonly alias?: number;
  /** Why its files cannot be read, such as a missing key. */
  readonly error?: PackedError;
  /** Set where a key would end that error. The spec is then replaced once one fits. */
  readonly locked?: boolean;
  /** Where a layer learns more of a volume later, its spec with the higher revision takes the place of the other. */
  readonly revision?: number;
}

/** A span of a volume, with the offset at which a parent stores it. */
export interface StoredSpan extends Range {
  readonly parentOffset: number;
}

/** The bytes of a volume. `extentAt` leads down to its parents, and `spansStoredIn` up from them. */
export interface VolumeMapper extends Mapper {
  /** The spans of this volume that a range of `parent` stores. */
  spansStoredIn(parent: Mapper, range: Range): Iterable<StoredSpan>;
  /** The layer's own structures that overlap a range of `parent`, such as a database or parity. */
  structuresIn?(parent: Mapper, range: Range): Iterable<Range & { readonly name: string }>;
  /** Those structures with their fields labelled, for a small range. Offsets are the parent's. */
  annotate?(parent: Mapper, range: Range): Annotation[];
}

/** A volume that is one range of its parent. */
export class SliceOfParent extends Slice implements VolumeMapper {
  spansStoredIn(_parent: Mapper, range: Range): StoredSpan[] {
    const parentOffset = Math.max(range.offset, this.start);
    const length = Math.min(range.offset + range.length, this.start + this.size) - parentOffset;
    return length > 0 ? [{ offset: parentOffset - this.start, length, parentOffset }] : [];
  }
}

/** What a layer is shown when it looks for volumes. */
export interface Discovery {
  /** The disks and volumes that this layer has not been shown before. */
  readonly fresh: readonly Volume[];
  /** All that are known so far, the fresh ones included. */
  readonly known: readonly Volume[];
  readonly options: MediaOptions;
  /** The user's keys. They stay on the calling thread. */
  readonly keys: readonly Key[];
  readonly report: Report;
}

/** One way in which volumes are made of disks or of other volumes. */
export interface VolumeLayer<Params = unknown> {
  /** `partition`, or the `kind` that `info` gives its volumes. */
  readonly name: string;
  /** Its volumes are earlier states of others. They are looked for and taken only when asked for. */
  readonly historic?: boolean;
  /** A cheap test of whether a volume's files may have to be read through this layer. It keeps discovery lazy. */
  mayHoldFilesOf?(volume: Volume): boolean;
  /** Runs on the calling thread only, and may be slow. What it cannot read is reported, not thrown. */
  discover(discovery: Discovery): VolumeSpec<Params>[];
  /** Tries keys that came after a volume was found locked, and gives its spec anew. */
  unlock?(volume: Volume, keys: readonly Key[]): VolumeSpec<Params>;
  /** Runs on any thread, and must be cheap. `parents` are those of the spec, in order. */
  open(spec: VolumeSpec<Params>, parents: readonly Mapper[], report: Report): VolumeMapper;
  /** For a layer that knows its volumes' file system better than their boot sectors do. */
  readonly fileSystem?: {
    readonly type: string;
    mount(spec: VolumeSpec<Params>, mapper: Mapper, report: Report): FileSystem;
  };
  /** The layer's own fields for `info`. */
  describe?(spec: VolumeSpec<Params>): Record<string, Detail>;
}

/** Whether a volume's bytes belong to one that is built on it, so that no further layer should look into it. */
export function isCovered({ id }: Volume, known: readonly Volume[]): boolean {
  return known.some(({ spec }) => spec.standsFor?.includes(id) || spec.consumes?.includes(id));
}

/** The mapper of a volume that is known to exist, but none of whose bytes can be had. */
export function unreadableVolume(name: string, size: number, error: NtError): VolumeMapper {
  return {
    layer: "partition",
    name,
    size,
    extentAt: (_offset, length) => ({ kind: "unreadable", length, error }),
    spansStoredIn: () => [],
  };
}
