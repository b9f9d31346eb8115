// The volume layer that gives each shadow copy as a volume.
import { expectNtError, inContext, NtError, packError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { hex } from "../../base/text/size.ts";
import { timeOrNull } from "../../base/text/time.ts";
import { traced } from "../../base/trace/tracer.ts";
import type { Detail } from "../../fs/filesystem.ts";
import { isCovered, type VolumeLayer, type VolumeSpec } from "../layer.ts";
import type { Volume } from "../volume.ts";
import { BlockLists } from "./block_list.ts";
import { type Catalog, readCatalog, readStoreInformation, type StoreEntry } from "./catalog.ts";
import { type History, SnapshotMapper, type Store } from "./mapper.ts";

interface Params {
  readonly history: History;
  /** Its place among the stores. */
  readonly index: number;
  readonly size: number;
  readonly facts: Readonly<Record<string, Detail>>;
}

type Catalogs = ReadonlyMap<Volume, Catalog>;

/**
 * Entries are paired by identifier, since a catalog also holds the stores of other volumes. A cloned disk repeats
 * identifiers, so the volume itself is asked first, and then the one that it names for its storage.
 */
function findStore(catalogs: Catalogs, live: Volume, storeId: string): [Volume, StoreEntry] | undefined {
  const { storageVolumeId } = catalogs.get(live)!;
  const named = catalogs.keys().filter((volume) => catalogs.get(volume)!.volumeId === storageVolumeId);
  for (const volume of [live, ...named, ...catalogs.keys()]) {
    const entry = catalogs.get(volume)!.stores.find((each) => each.storeId === storeId);
    if (entry) return [volume, entry];
  }
  return undefined;
}

function absence(id: string, { volumeId, storageVolumeId }: Catalog): NtError {
  if (volumeId === storageVolumeId) {
    return new NtError(STATUS.DISK_CORRUPT_ERROR, `the store of the shadow copy ${id} is missing from the catalog`);
  }
  const remedy = `give the disk that holds it with ${option("disks")}, and its key if it is encrypted`;
  return new NtError(STATUS.NOT_FOUND, `the store of the shadow copy ${id} is on a volume that is not here`, remedy);
}

function snapshotsOf(live: Volume, catalogs: Catalogs): VolumeSpec<Params>[] {
  const catalog = catalogs.get(live)!;
  const parents = [live];
  const lists = new BlockLists();
  const found = catalog.snapshots.map(({ storeId, created }, index) => {
    const id = `${live.id}.vss${index + 1}`;
    const [holder = live, entry] = findStore(catalogs, live, storeId) ?? [];
    if (!parents.includes(holder)) parents.push(holder);
    let error = entry ? undefined : absence(id, catalog);
    try {
      if (entry) lists.read(index, holder.mapper, entry.blockList);
    } catch (caught) {
      error = inContext(`the store of the shadow copy ${id} is damaged`, expectNtError(caught));
    }
    const { bitmap = 0, previousBitmap = 0 } = entry ?? {};
    const store: Store = {
      id,
      parent: parents.indexOf(holder),
      bitmap,
      previousBitmap,
      error: error && packError(error),
    };
    const about = entry && readStoreInformation(holder.mapper, entry, holder.report);
    const facts = {
      created: timeOrNull(created),
      copyId: about?.copyId ?? null,
      copySetId: about?.copySetId ?? null,
      storeId,
      attributes: about ? hex(about.attributes) : null,
      machine: about?.machine ?? null,
    };
    return { store, facts };
  });
  const history = { ...lists.tables(), stores: found.map(({ store }) => store) };
  const revision = catalogs.size;
  return found.map(({ store: { id, error }, facts }, index) => {
    const { volumeSize } = catalog.snapshots[index];
    const size = volumeSize > 0 && Number.isSafeInteger(volumeSize) ? volumeSize : live.size;
    const params = { history, index, size, facts };
    return { id, layer: SHADOW_LAYER.name, parents: parents.map((parent) => parent.id), params, error, revision };
  });
}

/** A volume that cannot be mounted for want of a member is reported as that, which covers its shadow copies too. */
function catalogOf(volume: Volume): Catalog | undefined {
  return readCatalog(volume.mapper, (finding) => {
    const lacksMember = [finding, volume.mountError].every((each) => each?.status === STATUS.FT_MISSING_MEMBER);
    volume.report(lacksMember ? { ...finding, kind: "notice" } : finding);
  });
}

/** The snapshots of volume 2 are `2.vss1`, which is the oldest, and onwards. */
export const SHADOW_LAYER: VolumeLayer<Params> = {
  name: "shadow-copy",
  historic: true,

  discover({ fresh, known }): VolumeSpec<Params>[] {
    const mayHaveCatalog = (volume: Volume): boolean =>
      !volume.isDisk() && !volume.isHistoric && !isCovered(volume, known) && volume.type === "ntfs";
    if (!fresh.some(mayHaveCatalog)) return [];
    const catalogs = new Map(
      known.filter(mayHaveCatalog).flatMap((volume) => {
        const catalog = catalogOf(volume);
        return catalog ? [[volume, catalog] as const] : [];
      }),
    );
    // A volume that has only now been unlocked may hold the stores that these lack.
    const waiting = known.filter(({ layer, spec }) => layer === SHADOW_LAYER && spec.error?.status === STATUS.NOT_FOUND)
      .map(({ parents: [live] }) => live);
    return [...new Set([...fresh, ...waiting])].filter((volume) => catalogs.has(volume)).flatMap((volume) =>
      traced("partition", "index", `the shadow copies of ${volume.mapper.name}`, () => snapshotsOf(volume, catalogs))
    );
  },

  open: ({ id, params: { history, index, size } }, parents) =>
    new SnapshotMapper(`shadow copy ${id}`, size, parents, history, index),

  describe: ({ params }) => params.facts,
};
