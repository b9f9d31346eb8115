import type { Mapper } from "../base/extent/source.ts";

/** How to open an image. Plain data, since workers get a copy. */
export interface DiskOptions {
  /** `raw` skips recognition and reads the one file as it is. */
  readonly format?: "raw";
  /** Parents, backing files or extents that the user allows the image to use, wherever they lie. */
  readonly parents?: readonly string[];
  /** A GNU ddrescue map. Whatever it does not mark as rescued is unreadable. */
  readonly mapfile?: string;
  /** Gives the filler that an E01 stores for sectors its imager could not read, which are otherwise unreadable. */
  readonly keepFiller?: boolean;
}

/** A host file that a disk reads from. */
export interface DiskFile {
  readonly path: string;
  readonly size: number;
}

/** The virtual disk inside an image or device. */
export interface Disk extends Mapper {
  readonly layer: "container";
  /** `raw`, `split`, `vhd`, `vhdx`, `vmdk`, `qcow2` or `ewf`. A device that holds a plain disk is `raw`. */
  readonly format: string;
  /** The logical sector size, where the container or the system states it. */
  readonly sectorSize: number | undefined;
  /** What `info` shows, with camel-case keys: variant, block size, case metadata. Values may be text from the image. */
  readonly details: Readonly<Record<string, string | number>>;
  /** Every host file in use: segments, extents and parents. */
  readonly files: readonly DiskFile[];
  /** Those of the given parents that this disk had no use for. */
  readonly unusedParents: readonly string[];
  /** Hashes of the whole disk that the container holds, in lower-case hexadecimal. */
  readonly storedHashes: { readonly md5?: string; readonly sha1?: string };
  close(): void;
}
