import type { NtError } from "../../../base/error/error.ts";
import { u16, u32 } from "../../../base/layout/bytes.ts";
import { fromDosTime } from "../../../base/text/time.ts";
import type { Item } from "../common/dialect.ts";
import { Directory } from "../common/directory.ts";
import { Runs } from "../common/runs.ts";
import type { AllocationTable } from "../common/table.ts";
import { countOddities, dotCount, firstClusterOf, isLongNameSlot, LONG_ENTRY, SHORT_ENTRY } from "./slots.ts";

interface UsedSlots {
  readonly slots: Uint8Array[];
  readonly isFull: boolean;
  readonly damage: NtError | undefined;
}

/** The slots of one cluster before the end mark. */
function usedSlots(item: Item, parent: Directory, cluster: number): UsedSlots {
  const view = new Directory(parent.heap, parent.pages, new Runs().add(cluster), item, parent);
  let damage: NtError | undefined;
  const slots = [...view.scan((_, slot) => slot, (error) => damage ??= error)];
  return { slots, isFull: !damage && slots.length === view.slotCount, damage };
}

/**
 * Finds the clusters of a deleted directory, whose chain is lost. The first must still name itself and its parent.
 * After a full one, the next is looked for right behind it and behind its last file, and must hold only entries.
 */
export function recoverFatDirectory(table: AllocationTable, item: Item, parent: Directory, maxSize: number): Runs {
  const { heap } = table;
  const isFat32 = table.layout.bits === 28;
  const runs = new Runs();
  let cluster = item.firstCluster;
  const first = usedSlots(item, parent, cluster);
  let { slots, isFull } = first;
  if (slots.length < 2 || dotCount(slots[0]) !== 1 || dotCount(slots[1]) !== 2) {
    // The cluster has been used for something else, unless the dots are only missing because they cannot be read.
    runs.damage = first.damage;
    return runs;
  }
  const [self, above] = slots.slice(0, 2).map((slot) => firstClusterOf(slot, isFat32));
  // `..` is 0 for the root, though some writers give FAT32's root by its cluster.
  if (self !== cluster || (above !== parent.item.firstCluster && (above !== 0 || parent.parent))) return runs;

  const isEntry = (slot: Uint8Array): boolean =>
    isLongNameSlot(slot)
      ? u16(slot, LONG_ENTRY.at.firstCluster) === 0
      : dotCount(slot) === 0 && countOddities(slot, heap, isFat32) === 0 &&
        fromDosTime(u16(slot, SHORT_ENTRY.at.modifiedDate), u16(slot, SHORT_ENTRY.at.modifiedTime)) !== undefined;
  const endOfData = (slot: Uint8Array): number =>
    firstClusterOf(slot, isFat32) + Math.max(1, heap.clustersFor(u32(slot, SHORT_ENTRY.at.size)));
  const continues = (next: number): boolean => {
    if (next <= cluster || !heap.has(next) || table.tryEntry(next) !== 0) return false;
    const { slots } = usedSlots(item, parent, next);
    return slots.length > 0 && slots.every(isEntry);
  };

  while (runs.add(cluster).length < heap.clustersFor(maxSize) && isFull) {
    const lastFile = slots.findLast((slot) => !isLongNameSlot(slot) && firstClusterOf(slot, isFat32) !== 0);
    const next = [cluster + 1, lastFile ? endOfData(lastFile) : 0].find(continues);
    runs.doubt = "the chain is lost, so entries past the first cluster are a guess and some may be missing";
    if (next === undefined) break;
    ({ slots, isFull } = usedSlots(item, parent, cluster = next));
  }
  return runs;
}
