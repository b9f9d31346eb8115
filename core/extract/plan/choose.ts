// From a selection to a plan.
import type { NamedRange } from "../../select/lists.ts";
import { select } from "../../select/select.ts";
import { type Chosen, type ChosenFolder, isOnlyRecorded, type Selection } from "../../select/selection.ts";
import type { Session } from "../../session/session.ts";
import type { Volume } from "../../volume/volume.ts";
import { type Folder, Plan } from "./plan.ts";

/** This many files take longer than a worker takes to start. */
export const MANY_FILES = 2000;

class Planner {
  readonly plan = new Plan();
  readonly #folders = new Map<ChosenFolder, Folder>();

  constructor(readonly takesShadows: boolean) {}

  #folderOf(chosen: ChosenFolder): Folder {
    const known = this.#folders.get(chosen);
    if (known) return known;
    const missing: ChosenFolder[] = [];
    for (let each: ChosenFolder | undefined = chosen; each && !this.#folders.has(each); each = each.parent) {
      missing.push(each);
    }
    for (const each of missing.reverse()) {
      const { volume, parent, name, entry } = each;
      const folder = this.plan.addFolder(
        volume,
        parent && this.#folders.get(parent),
        parent ? name : `p${volume.listedAs}`,
        entry,
      );
      folder.isMade = !(this.takesShadows && folder.isHistoric);
      this.#folders.set(each, folder);
    }
    return this.#folders.get(chosen)!;
  }

  add(chosen: Chosen): void {
    const { name, entry, stream, saveAs, sameAs } = chosen;
    const folder = this.#folderOf(chosen.folder);
    if (name === undefined) return;
    const link = stream ? undefined : entry.link;
    const { id, deleted, location } = entry;
    const unwritten = isOnlyRecorded(chosen) ? { size: (stream ?? entry).size, sameAs } : undefined;
    for (let each: Folder | undefined = folder; each && !each.isMade && !unwritten && !link; each = each.parent) {
      each.isMade = true;
    }
    const attributes = stream || link || deleted || saveAs || unwritten
      ? { stream: stream?.name, link, deleted, saveAs, unwritten }
      : undefined;
    this.plan.add(
      folder,
      stream ? `${name}:${stream.name}` : name,
      id,
      link || unwritten ? 0 : (stream ?? entry).size,
      location,
      attributes,
      // The bytes of a shadow copy may be in doubt, which only opening the file tells.
      attributes || folder.isHistoric ? undefined : entry,
    );
  }
}

/** Finds the files. With `warmsPool`, workers are started if the plan is worth them. */
export async function planFiles(
  session: Session,
  selection: Selection,
  { warmsPool, signal }: { readonly warmsPool?: boolean; readonly signal?: AbortSignal } = {},
): Promise<Plan> {
  const planner = new Planner(selection.shadows ?? false);
  const { plan } = planner;
  for await (const batch of select(session, selection, (unmatched) => plan.unmatched.push(unmatched))) {
    signal?.throwIfAborted();
    for (const chosen of batch) planner.add(chosen);
  }
  // No sooner, since memory peaks while the scan of a volume is held beside the plan.
  if (warmsPool && plan.count >= MANY_FILES) session.pool.warmUp(session.pool.size - 1);
  return plan;
}

/** A plan for ranges of a volume, or of the disk. */
export function planRanges(volume: Volume | undefined, ranges: readonly NamedRange[]): Plan {
  const plan = new Plan();
  const folder = plan.addFolder(volume, undefined, "ranges");
  for (const { offset, length, name } of ranges) plan.add(folder, name, offset, length, offset, { start: offset });
  return plan;
}
