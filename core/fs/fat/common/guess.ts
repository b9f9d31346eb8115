import type { Heap } from "./heap.ts";
import { Runs } from "./runs.ts";

/** Past this many clusters in use, the next free one is no likelier than any other. */
const MAX_SKIPPED = 1 << 16;

/**
 * The clusters of a deleted file whose chain is lost. Drivers hand out free clusters in rising order, so it is taken
 * to have had the free ones from its first on. If the first is in use now, it is taken to have been contiguous.
 */
export function guessClusters(heap: Heap, first: number, wanted: number, isFree: (cluster: number) => boolean): Runs {
  if (wanted > 1 && isFree(first)) {
    const runs = new Runs();
    const end = Math.min(heap.end, first + wanted + MAX_SKIPPED);
    for (let cluster = first; cluster < end && runs.length < wanted; cluster++) if (isFree(cluster)) runs.add(cluster);
    runs.doubt = runs.list.length > 1 ? "contiguity assumed, skipping clusters now in use" : "contiguity assumed";
    if (runs.length === wanted) return runs;
  }
  const runs = new Runs().add(first, Math.min(wanted, heap.end - first));
  if (wanted > 1) runs.doubt = "contiguity assumed";
  return runs;
}
