import type { NtError } from "../../base/error/error.ts";
import type { Entry } from "../filesystem.ts";
import { TYPE } from "./attribute.ts";
import { CatalogRows } from "./catalog_rows.ts";
import { factsOf, standInDirectory } from "./entry.ts";
import type { NtfsFile } from "./file.ts";
import type { Mft } from "./mft.ts";
import { allNames, linkNames, standardInformation } from "./names.ts";
import { sequenceMatches, SYSTEM_RECORD } from "./record.ts";

/** The folder for files whose own folder is gone, named as The Sleuth Kit names it. */
export const ORPHANS = "$OrphanFiles";

/** Whether a directory, as its record is now, is still the one that a name was made in. */
export function isStillParent(
  parent: { readonly sequence: number; readonly deleted: boolean },
  wantedSequence: number,
  childDeleted: boolean,
): boolean {
  return (childDeleted || !parent.deleted) && sequenceMatches(wantedSequence, parent.sequence, parent.deleted);
}

/** Every name on the volume, from one scan of the MFT. Unlike the indexes, it has deleted and unindexed files. */
export class Catalog {
  readonly damage: NtError[] = [];
  readonly #rows = new CatalogRows();
  readonly #directories = new Map<number, { sequence: number; deleted: boolean; row: number }>();
  readonly #children = new Map<number, number[]>();
  /** One past the last record, so that it is no file's. */
  readonly orphansId: number;

  constructor(mft: Mft, deleted: boolean) {
    this.orphansId = mft.count;
    mft.scan(deleted, (file) => this.#addFile(file), (error) => this.damage.push(error));
    const parents = new Float64Array(this.#rows.count).map((_, row) => this.#checkedParent(row));
    this.#breakLoops(parents);
    parents.forEach((parent, row) => {
      const rows = this.#children.get(parent);
      if (rows) rows.push(row);
      else this.#children.set(parent, [row]);
    });
  }

  #addFile(file: NtfsFile): void {
    if (file.id === SYSTEM_RECORD.root) return;
    const names = linkNames(allNames(file));
    const isUnusedSlot = file.id < SYSTEM_RECORD.firstFree || !(file.isDirectory || file.find(TYPE.DATA, ""));
    if (names.length === 0 && isUnusedSlot && !file.damage) return;
    const standard = standardInformation(file);
    const facts = factsOf(file, standard, names.length);
    if (file.damage && !file.deleted) this.damage.push(file.damage);
    if (file.isDirectory) {
      this.#directories.set(file.id, { sequence: file.base.sequence, deleted: file.deleted, row: this.#rows.count });
    }
    if (names.length === 0) this.#rows.add(facts, standard, undefined);
    // A directory has one name. A second would make the tree a graph.
    for (const name of file.isDirectory ? names.slice(0, 1) : names) this.#rows.add(facts, standard, name);
  }

  #checkedParent(row: number): number {
    const name = this.#rows.name(row);
    if (!name) return this.orphansId;
    const id = name.parent;
    if (id === SYSTEM_RECORD.root) return id;
    const parent = this.#directories.get(id);
    return parent && isStillParent(parent, name.parentSequence, this.#rows.isDeleted(row)) ? id : this.orphansId;
  }

  /** Directories that are their own ancestors would never be reached, so one of each ring becomes an orphan. */
  #breakLoops(parents: Float64Array): void {
    const climbOf = new Map<number, number>();
    for (const start of this.#directories.keys()) {
      for (let id = start; this.#directories.has(id) && !climbOf.has(id);) {
        climbOf.set(id, start);
        const { row } = this.#directories.get(id)!;
        if (climbOf.get(parents[row]) === start) parents[row] = this.orphansId;
        id = parents[row];
      }
    }
  }

  *list(directory: Entry): Generator<Entry> {
    for (const row of this.#children.get(directory.id) ?? []) yield this.#rows.entry(row, directory.metafile);
    if (directory.id === SYSTEM_RECORD.root && this.#children.has(this.orphansId)) {
      yield standInDirectory(this.orphansId, ORPHANS);
    }
  }
}
