import type { NtError, Range } from "../../../base/error/error.ts";
import type { Annotation } from "../../../base/layout/struct.ts";
import type { Detail, Times } from "../../filesystem.ts";
import type { Directory } from "./directory.ts";
import type { Runs } from "./runs.ts";
import type { AllocationTable } from "./table.ts";

/** What a group of directory slots says of one file. */
export interface Item {
  /** The volume byte of the slot that identifies it: FAT's 8.3 entry, or the first of an exFAT set. 0 for the root. */
  readonly position: number;
  /** The volume byte of the slot that holds its first cluster and size. */
  readonly allocationPosition: number;
  readonly name: string;
  readonly shortName?: string;
  readonly isDirectory: boolean;
  readonly attributes: number;
  readonly times: Times;
  readonly firstCluster: number;
  /** Undefined for a directory that ends where its chain does. */
  readonly size: number | undefined;
  readonly validSize?: number;
  /** True where the clusters are adjacent and the FAT says nothing of them. */
  readonly contiguous?: boolean;
  /** Marked as deleted, or found in a deleted directory. */
  readonly deleted: boolean;
  /** Set for what owns clusters but is no file, such as the allocation bitmap. */
  readonly structure?: string;
  /** Something amiss that does not stop the reading. */
  readonly remark?: string;
}

/** What sets FAT and exFAT apart. */
export interface Dialect {
  readonly type: string;
  readonly sectorSize: number;
  readonly table: AllocationTable;
  /** The root's first cluster, or the region that it has to itself. */
  readonly root: number | Range;
  readonly maxDirectorySize: number;
  /** What lies before the clusters, apart from the FATs and the root. */
  readonly regions: readonly (Range & { readonly name: string })[];

  /** The item that this slot identifies, if any. Throws for a damaged one that is not deleted. */
  itemAt(directory: Directory, index: number): Item | undefined;
  /** The error for a field of an item. `problem` reads like "is 3, expected 1 or 2". */
  fieldError(item: Item, field: "firstCluster" | "size", problem: string): NtError;
  isFree(cluster: number): boolean;
  /** How many clusters are allocated: first by the table that counts, then by any other way of counting them. */
  countsInUse(): Iterable<number>;
  /** The likeliest clusters of a deleted file, whose first cluster is in the heap. */
  recoverFile(item: Item, wanted: number): Runs;
  /** The clusters that still hold the slots of a deleted directory, whose first cluster is free. */
  recoverDirectory(item: Item, parent: Directory): Runs;
  /** Why a deleted entry may itself be wrong, whatever became of its clusters. */
  entryDoubt(item: Item): string | undefined;
  foldCase(name: string): string;
  details(root: Directory): Record<string, Detail>;
  /** Labels the boot sectors and their like. It may give some that lie outside the range of interest. */
  annotateBoot(): Annotation[];
  annotateSlot(slot: Uint8Array, position: number): Annotation;
}
