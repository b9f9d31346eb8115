import type { Range } from "../../base/error/error.ts";
import type { Annotation } from "../../base/layout/struct.ts";

/** A partition that can hold a volume. Extended partitions, which only hold others, are not among them. */
export interface Partition {
  /** As Linux and fdisk count: the slot from 1, and logical partitions from 5. */
  readonly number: number;
  /** In bytes from the start of the disk. */
  readonly offset: number;
  /** In bytes, as the table gives it, even where the image ends sooner. */
  readonly size: number;
  /** The MBR type as `0x07`, or the GPT type GUID. */
  readonly type: string;
  /** `Basic data`, `LDM data`, or undefined for a type we do not know. */
  readonly typeName: string | undefined;
  /** The GPT name, which is text from the image. */
  readonly name?: string;
  readonly guid?: string;
}

/** A place where a volume may start. */
export interface Lead {
  readonly offset: number;
  /** The entry that says so, as in "entry 2 of the backup GPT". */
  readonly source?: string;
}

/** A disk's MBR or GPT. */
export interface PartitionTable {
  readonly scheme: "mbr" | "gpt";
  readonly sectorSize: number;
  /** The MBR signature in hexadecimal, or the GPT disk GUID. */
  readonly diskId: string;
  /** In order of number. */
  readonly partitions: readonly Partition[];
  /** Where entries that are not in use point: those of a second table, and those without a type. */
  readonly leads: readonly Lead[];
  /** Where the table's own structures lie: `MBR`, `extended boot record`, `GPT header`, and their backups. */
  readonly structures: readonly (Range & { readonly name: string })[];
  /** The structures that overlap a range of the disk, labelled. Offsets and targets are disk bytes. */
  annotate(range: Range): Annotation[];
}
