import { expectNtError, type NtError, type Range } from "../../../base/error/error.ts";
import { overlaps } from "../../../base/extent/range.ts";
import type { Claim } from "../../filesystem.ts";
import type { Item } from "./dialect.ts";
import { SLOT_SIZE } from "./directory.ts";
import type { Heap } from "./heap.ts";
import { Runs } from "./runs.ts";
import type { Tree } from "./tree.ts";

/** A sound volume needs one FAT lookup for each cluster, and a few more for deleted files. Cross-linked files could need
 * any number, so the work is bounded. */
const LOOKUPS_PER_CLUSTER = 16;
const SPARE_LOOKUPS = 1 << 24;

function* claimsOf(heap: Heap, item: Item, runs: Runs): Generator<Claim> {
  const { deleted, structure } = item;
  const id = item.position / SLOT_SIZE;
  for (const run of runs.list) {
    const [offset, length] = [heap.offsetOf(run.cluster), run.count * heap.clusterSize];
    if (structure) yield { kind: "structure", name: structure, offset, length, deleted };
    else if (item.isDirectory) yield { kind: "structure", name: "directory entries", id, offset, length, deleted };
    else {
      const fileOffset = run.index * heap.clusterSize;
      const used = Math.min(length, item.size! - fileOffset);
      yield { kind: "content", id, stream: "", fileOffset, offset, length: used, deleted };
      if (used === length) continue;
      const slack = { offset: offset + used, length: length - used };
      yield { kind: "slack", id, stream: "", fileOffset: fileOffset + used, ...slack, deleted };
    }
  }
}

/** Reports every claim that overlaps `range`. */
export function visitClaims(
  tree: Tree,
  range: Range,
  visit: (claim: Claim) => void,
  onDamage: (error: NtError) => void,
): void {
  const { heap, dialect } = tree;
  const { table, root } = dialect;
  const offer = (claim: Claim): void => {
    if (claim.length > 0 && overlaps(range, claim.offset, claim.length)) visit(claim);
  };
  const fats = table.layout.offsets.map((offset, i) => ({ name: `FAT ${i + 1}`, offset, length: table.layout.size }));
  for (const region of [...dialect.regions, ...fats]) offer({ kind: "structure", ...region, deleted: false });
  if (typeof root !== "number") offer({ kind: "structure", name: "directory entries", id: 0, ...root, deleted: false });
  if (!overlaps(range, heap.offset, heap.size)) return;

  const lookupLimit = table.lookups + SPARE_LOOKUPS + LOOKUPS_PER_CLUSTER * heap.present;
  for (const { item, contents } of tree.walk(onDamage)) {
    if (table.lookups > lookupLimit) {
      return onDamage(dialect.fieldError(item, "firstCluster", "is not followed, as too many files share clusters"));
    }
    let runs = contents?.storage;
    try {
      if (!item.isDirectory) runs = tree.runsOf(item);
    } catch (error) {
      onDamage(expectNtError(error));
    }
    if (!(runs instanceof Runs)) continue;
    if (runs.damage && !item.isDirectory && !item.deleted) onDamage(runs.damage);
    for (const claim of claimsOf(heap, item, runs)) offer(claim);
  }
}
