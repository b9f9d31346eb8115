import { expectNtError, NtError } from "../../../base/error/error.ts";
import { notice, type Report } from "../../../base/error/finding.ts";
import { STATUS } from "../../../base/error/status.ts";
import { describePosition } from "../../../base/extent/position.ts";
import { readMetadata } from "../../../base/extent/walker.ts";
import { roundUp, u16, u32 } from "../../../base/layout/bytes.ts";
import { grouped, hex } from "../../../base/text/size.ts";
import type { Item } from "../common/dialect.ts";
import { FIRST_CLUSTER } from "../common/heap.ts";
import { simpleUpperCase } from "../common/names.ts";
import { PAGE_SIZE, PageCache } from "../common/pages.ts";
import { ClusterStream } from "../common/stream.ts";
import type { Tree } from "../common/tree.ts";
import { sum32 } from "./checksum.ts";
import { structureItem } from "./item.ts";
import { BITMAP, TYPE, UP_CASE } from "./slots.ts";

const UNITS = 0x10000;
/** In an up-case table, this and a count stand for that many units that map to themselves. */
const IDENTITY_RUN = 0xffff;

function findInRoot({ root }: Tree, name: string, isWanted: (slot: Uint8Array) => boolean): [Item, Uint8Array] {
  let damage: NtError | undefined;
  const [index] = root.scan((index, slot) => isWanted(slot) ? index : undefined, (error) => damage ??= error);
  if (index !== undefined) return [structureItem(root, index, name), root.slot(index)];
  const where = describePosition({ source: root.heap.volume, offset: root.heap.offsetOf(root.item.firstCluster) });
  throw damage ?? new NtError(STATUS.DISK_CORRUPT_ERROR, `the root directory at ${where} has no ${name}`);
}

function streamOf(tree: Tree, item: Item): ClusterStream {
  const { heap } = tree;
  return new ClusterStream(`the ${item.structure}`, heap, tree.runsOf(item), roundUp(item.size!, heap.clusterSize));
}

/** Which clusters of an exFAT volume are allocated. */
export interface AllocationBitmap {
  isFree(cluster: number): boolean;
  /** Bad clusters count too, as the bitmap does not tell them apart. */
  countAllocated(): number;
}

/** Opens the allocation bitmap that goes with FAT number `activeFat`. */
export function openBitmap(tree: Tree, activeFat: number): AllocationBitmap {
  const { heap } = tree;
  const isActive = (slot: Uint8Array): boolean => slot[0] === TYPE.bitmap && (slot[BITMAP.at.flags] & 1) === activeFat;
  const [item] = findInRoot(tree, "allocation bitmap", isActive);
  const size = Math.ceil(heap.count / 8);
  if (item.size! < size) {
    const problem = `is ${grouped(item.size!)}, too small for ${grouped(heap.count)} clusters`;
    throw BITMAP.error({ source: heap.volume, offset: item.position }, "size", problem);
  }
  const pages = new PageCache(streamOf(tree, { ...item, size }), "the allocation bitmap");
  return {
    isFree(cluster): boolean {
      const bit = cluster - FIRST_CLUSTER;
      return (pages.pageAt(bit >>> 3)[(bit >>> 3) % PAGE_SIZE] >> (bit & 7) & 1) === 0;
    },
    countAllocated(): number {
      let count = 0;
      for (let at = 0; at < size; at++) {
        // The bits after the last cluster's are reserved.
        let byte = pages.pageAt(at)[at % PAGE_SIZE] & (1 << Math.min(8, heap.count - 8 * at)) - 1;
        if (byte === 0xff) count += 8;
        else for (; byte !== 0; byte &= byte - 1) count++;
      }
      return count;
    },
  };
}

function readUpCase(tree: Tree): Uint16Array {
  const [item, slot] = findInRoot(tree, "up-case table", (slot) => slot[0] === TYPE.upCase);
  const place = { source: tree.heap.volume, offset: item.position };
  const size = item.size!;
  if (size === 0 || size > 2 * UNITS) throw UP_CASE.error(place, "size", `is ${grouped(size)}, expected up to 128 KiB`);
  const bytes = readMetadata("fs", "the up-case table", streamOf(tree, item), 0, new Uint8Array(size));
  const [stored, sum] = [u32(slot, UP_CASE.at.tableChecksum), sum32(bytes)];
  if (stored !== sum) {
    throw UP_CASE.error(place, "tableChecksum", `is ${hex(stored)}, but the table sums to ${hex(sum)}`);
  }
  // Zero stands for a unit that maps to itself.
  const table = new Uint16Array(UNITS);
  for (let at = 0, unit = 0; at + 2 <= size && unit < UNITS; at += 2) {
    const value = u16(bytes, at);
    if (value === IDENTITY_RUN && at + 4 <= size) unit += u16(bytes, at += 2);
    else table[unit++] = value;
  }
  return table;
}

/** Gives the volume's own way to fold case, or the usual one with a warning. */
export function openUpCase(tree: Tree, report: Report): (name: string) => string {
  try {
    const table = readUpCase(tree);
    return (name) => {
      let folded = "";
      for (let i = 0; i < name.length; i++) {
        folded += String.fromCharCode(table[name.charCodeAt(i)] || name.charCodeAt(i));
      }
      return folded;
    };
  } catch (error) {
    report(notice(`${expectNtError(error).message}; names are compared by Unicode's rules instead`));
    return simpleUpperCase;
  }
}
