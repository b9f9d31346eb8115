import type { NtError, Range } from "../error/error.ts";

/** A file on the host, or a device: where every chain of extents ends. */
export interface HostSource {
  readonly layer: "host";
  /** The path. */
  readonly name: string;
  readonly size: number;
  /**
   * Fills `target`, which lies within `size`, or throws an NtError whose `range` is the first span that cannot be read.
   * `direct` asks to bypass the host's cache where that is possible.
   */
  read(offset: number, target: Uint8Array, direct: boolean): void;
  /** The first span of a range that the host knows to be zeros without reading it, as in a sparse file. */
  firstHoleIn?(offset: number, length: number): Range | undefined;
}

/** A file, a volume or a container: anything that maps its ranges to extents. */
export interface Mapper {
  /** All volumes are of the layer `partition`, whatever made them. */
  readonly layer: "fs" | "partition" | "container";
  /** For traces and errors: `partition 2`, `qcow2 base.qcow2`, `record 64`. */
  readonly name: string;
  readonly size: number;
  /** Set on the mapper of a whole disk: `disk0` for the image. */
  readonly diskId?: string;
  /** Why an upper layer may refer to bytes past the end, if not because the image is cut short. */
  readonly pastEnd?: { readonly cause: string; readonly remedy: string };
  /** The extent that starts at `offset`: at least 1 and at most `length` bytes. The range lies within `size`. */
  extentAt(offset: number, length: number): Extent;
}

/** Anything that has bytes. */
export type Source = Mapper | HostSource;

/** A span of a lower layer. */
export interface Piece {
  readonly source: Source;
  readonly offset: number;
  readonly length: number;
}

/** Turns a unit's stored bytes into its content. */
export interface Codec {
  readonly name: string;
  /** It only checks the stored bytes, which are the content as they stand. */
  readonly onlyChecks?: boolean;
  /** Set for a cipher: its units are runs of sectors of this size, each decoded on its own and in place. */
  readonly sectorSize?: number;
  /** Writes every byte of `output`, which is not zeroed beforehand, or throws an NtError. */
  decode(input: Uint8Array, output: Uint8Array, position?: number): void;
}

/** Stored bytes that can only be decoded or checked as a whole. */
export interface Unit {
  readonly codec: Codec;
  /** The size after decoding. */
  readonly size: number;
  /** Where it lies, for a codec whose result depends on that, as a cipher's does. */
  readonly position?: number;
  /** The stored bytes, in order. There is at least one. */
  readonly pieces: readonly Piece[];
}

interface ExtentBase {
  readonly length: number;
  /** How the mapper got here, in a few words. Build it only `if (tracer)`, unless it is a constant. */
  readonly note?: string;
  /** In a shadow copy: the store that has these bytes, or the live volume. */
  readonly suppliedBy?: string;
  /** In a shadow copy: why these may not be the bytes that the volume held then. */
  readonly doubt?: string;
}

/** Bytes that each have their place in a lower layer. */
export interface DataExtent extends ExtentBase, Piece {
  readonly kind: "data";
  /** Set where they must be checked, decrypted or rebuilt: they are then read as `skip` bytes into that unit. */
  readonly through?: { readonly unit: Unit; readonly skip: number };
  /** Another way to the part of them that starts `skip` bytes in, for when this one fails: a mirror, or parity. */
  readonly fallback?: (skip: number, length: number, error: NtError) => Extent;
}

/** Bytes that came with the metadata: content inside an NTFS record, or a sector replayed from a log. */
export interface ResidentExtent extends ExtentBase {
  readonly kind: "resident";
  /** Exactly `length` bytes. */
  readonly bytes: Uint8Array;
  /** Where they are stored, though perhaps not verbatim. */
  readonly source: Source;
  readonly offset: number;
}

/** Bytes that start `skip` bytes into a decoded unit. */
export interface CompressedExtent extends ExtentBase {
  readonly kind: "compressed";
  readonly unit: Unit;
  readonly skip: number;
}

/** Zeros with nothing stored (`hole`), or zeros in place of space that was never written (`uninitialized`). */
export interface ZeroExtent extends ExtentBase {
  readonly kind: "hole" | "uninitialized";
}

/** Bytes that cannot be had. */
export interface UnreadableExtent extends ExtentBase {
  readonly kind: "unreadable";
  readonly error: NtError;
}

/** What stands behind a span of a {@linkcode Mapper}. */
export type Extent = DataExtent | ResidentExtent | CompressedExtent | ZeroExtent | UnreadableExtent;

/** A window on a lower layer. It may reach past that layer's end, as a partition of a cut image does. */
export class Slice implements Mapper {
  constructor(
    readonly layer: Mapper["layer"],
    readonly name: string,
    readonly lower: Source,
    readonly start: number,
    readonly size: number,
  ) {}

  extentAt(offset: number, length: number): Extent {
    return { kind: "data", length, source: this.lower, offset: this.start + offset };
  }
}
