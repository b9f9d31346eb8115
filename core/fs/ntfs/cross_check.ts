// What a scan of the MFT cannot see by itself: files that it has missed, and records that are out of date.
import { expectNtError, inContext, NtError } from "../../base/error/error.ts";
import { notice } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { counted } from "../../base/text/size.ts";
import { TYPE } from "./attribute.ts";
import { Bitmap } from "./bitmap.ts";
import type { Catalog } from "./catalog.ts";
import type { NtfsFile } from "./file.ts";
import { DirectoryIndex, type IndexedName } from "./index.ts";
import { disagreement, indexedFile } from "./index_check.ts";
import type { Mft } from "./mft.ts";
import { DOS_NAMESPACE } from "./names.ts";
import type { PlainRecord } from "./plain_record.ts";
import { SYSTEM_RECORD } from "./record.ts";
import { HOLE } from "./runlist.ts";

/** Further files are only counted, so that a lost MFT does not give a million messages. */
const MAX_NAMED = 1000;

function faultOf(mft: Mft, directory: number, indexed: IndexedName): NtError | undefined {
  try {
    return disagreement(indexedFile(mft, indexed), directory, indexed);
  } catch (error) {
    return expectNtError(error);
  }
}

/**
 * Compares the indexes with a catalog. Gives a fault for each indexed file that the catalog lacks or has wrong, after
 * the catalog's own damage. A damaged record that an index has a name for is given once, with that name.
 */
export function crossCheck(mft: Mft, catalog: Catalog, pathOf: (directory: number) => string[]): NtError[] {
  const faults: NtError[] = [];
  const named = new Set<string>();
  let faultCount = 0;
  for (const id of catalog.tally.suspects()) {
    let path = `record ${id}`;
    let [sound, isWhole] = [0, true];
    const skipBlock = (error: NtError): void => {
      // The scan has found the files of this directory without its index.
      if (isWhole && !mft.salvaged) mft.report(notice(inContext(`the index of ${path || "/"} is not checked`, error)));
      isWhole = false;
    };
    try {
      path = pathOf(id).map((name) => `/${name}`).join("");
      for (const indexed of new DirectoryIndex(mft.file(id), skipBlock).all()) {
        const { key, record } = indexed;
        if (key.namespace === DOS_NAMESPACE || record === id) continue;
        // After a format, the clusters of an old index may hold blocks of the new file system.
        if (mft.salvaged && (key.parent !== id || record < SYSTEM_RECORD.firstFree)) continue;
        const fault = faultOf(mft, id, indexed);
        if (!fault) sound++;
        else if (faultCount++ < MAX_NAMED) {
          named.add(fault.message);
          faults.push(inContext(`${path}/${key.name} is in its directory's index`, fault));
        }
      }
    } catch (error) {
      skipBlock(expectNtError(error));
    }
    const unindexed = catalog.countIn(id) - sound;
    if (isWhole && unindexed > 0 && faultCount === 0 && !mft.salvaged) {
      mft.report(notice(`the index of ${path || "/"} lacks ${counted(unindexed, "name")} that the MFT has`));
    }
  }
  if (faultCount > MAX_NAMED) {
    const message = `${counted(faultCount - MAX_NAMED, "more indexed file")} are missing from the MFT or out of date`;
    faults.push(new NtError(STATUS.FILE_CORRUPT_ERROR, message));
  }
  return [...catalog.damage.filter(({ message }) => !named.has(message)), ...faults];
}

/** Checks $Bitmap against the live files, since it alone tells whether a deleted file's clusters were reused. */
export class AllocationCheck {
  fault: NtError | undefined;
  #bitmap: Bitmap | undefined;

  constructor(mft: Mft) {
    try {
      const file = mft.file(SYSTEM_RECORD.bitmap);
      this.#bitmap = new Bitmap("$Bitmap", file.map(file.require(TYPE.DATA, "")));
    } catch (error) {
      // Each deleted file gets this as its doubt.
      expectNtError(error);
    }
  }

  #check(id: number, lcn: number, count: number): void {
    try {
      const free = this.fault ? undefined : this.#bitmap?.next(false, lcn, lcn + count);
      if (free === undefined || free >= lcn + count) return;
      const message = `$Bitmap marks cluster ${free} of record ${id} as free, so a deleted file's clusters ` +
        "may have been reused without a mark";
      this.fault = new NtError(STATUS.FILE_CORRUPT_ERROR, message);
    } catch (error) {
      expectNtError(error);
      this.#bitmap = undefined;
    }
  }

  visit(file: NtfsFile): void {
    for (const attribute of file.attributes) {
      if (attribute.resident || attribute.firstVcn !== 0) continue;
      for (const { lcn, count } of file.runs(attribute).runs) if (lcn !== HOLE) this.#check(file.id, lcn, count);
    }
  }

  visitPlain({ id, storedAs, location, clusterCount, geometry }: PlainRecord): void {
    if (storedAs === "run") this.#check(id, location / geometry.clusterSize, clusterCount);
  }
}
