import type { NtError } from "../../base/error/error.ts";
import type { Entry } from "../filesystem.ts";
import { TYPE } from "./attribute.ts";
import { CatalogRows } from "./catalog_rows.ts";
import { factsOf, holdsMetafiles, standInDirectory, standInFacts } from "./entry.ts";
import type { NtfsFile } from "./file.ts";
import { IndexTally } from "./index_tally.ts";
import type { Mft } from "./mft.ts";
import { allNames, FILE_NAME, FileName, linkNames, standardInformation } from "./names.ts";
import { sequenceMatches, SYSTEM_RECORD } from "./record.ts";

/** The folder for files whose own folder is gone, named as The Sleuth Kit names it. */
export const ORPHANS = "$OrphanFiles";

/** A directory whose record is gone, though other records still name it as their parent. */
export interface LostFolder {
  readonly sequence: number;
  /** Its $FILE_NAME, where an index entry has kept a copy. */
  readonly name?: Uint8Array;
}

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
  /** How many live files have a torn record. */
  tornCount = 0;
  readonly tally: IndexTally;
  readonly #rows = new CatalogRows();
  readonly #directories = new Map<number, { sequence: number; deleted: boolean; row: number }>();
  readonly #children = new Map<number, number[]>();
  /** One past the last record, so that it is no file's. */
  readonly orphansId: number;

  /** `visit` is shown each live file too, for checks that share the scan. */
  constructor(
    mft: Mft,
    deleted: boolean,
    lostFolders: ReadonlyMap<number, LostFolder>,
    visit?: (file: NtfsFile) => void,
  ) {
    this.orphansId = mft.count;
    this.tally = new IndexTally(mft);
    mft.scan(deleted, (file) => {
      this.#addFile(file);
      if (!file.deleted) visit?.(file);
    }, (error) => this.damage.push(error));
    for (const [id, folder] of lostFolders) this.#addLostFolder(id, folder);
    const parents = new Float64Array(this.#rows.count).map((_, row) => this.#checkedParent(row));
    this.#breakLoops(parents);
    parents.forEach((parent, row) => {
      const rows = this.#children.get(parent);
      if (rows) rows.push(row);
      else this.#children.set(parent, [row]);
    });
  }

  #addFile(file: NtfsFile): void {
    if (file.isDirectory && !file.deleted) this.tally.addIndex(file);
    if (file.id === SYSTEM_RECORD.root) return;
    const names = linkNames(allNames(file));
    const isUnusedSlot = file.id < SYSTEM_RECORD.firstFree || !(file.isDirectory || file.find(TYPE.DATA, ""));
    if (names.length === 0 && isUnusedSlot && !file.damage) return;
    const standard = standardInformation(file);
    const facts = factsOf(file, standard, names.length);
    if (!file.deleted) {
      this.tally.addFile(file, standard, names);
      if (file.damage) this.damage.push(file.damage);
      if (file.records.salvaged && file.torn) this.tornCount++;
    }
    if (file.isDirectory) {
      this.#directories.set(file.id, { sequence: file.base.sequence, deleted: file.deleted, row: this.#rows.count });
    }
    if (names.length === 0) this.#rows.add(facts, standard, undefined);
    // Only a directory's first name is used, since with a second it would appear twice in the tree.
    for (const name of file.isDirectory ? names.slice(0, 1) : names) this.#rows.add(facts, standard, name);
  }

  #addLostFolder(id: number, { sequence, name }: LostFolder): void {
    this.#directories.set(id, { sequence, deleted: false, row: this.#rows.count });
    const times = { bytes: name ?? new Uint8Array(FILE_NAME.size), valueAt: FILE_NAME.at.created };
    this.#rows.add({ ...standInFacts(id), linkCount: name ? 1 : 0 }, times, name && new FileName(name, 0));
  }

  #checkedParent(row: number): number {
    const name = this.#rows.name(row);
    if (!name) return this.orphansId;
    const id = name.parent;
    if (id === SYSTEM_RECORD.root) return id;
    const parent = this.#directories.get(id);
    return parent && isStillParent(parent, name.parentSequence, this.#rows.isDeleted(row)) ? id : this.orphansId;
  }

  /** Directories that are their own ancestors would never be reached, so one of each loop becomes an orphan. */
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

  /** How many live files name this directory as their parent. */
  countIn(directory: number): number {
    return this.#children.get(directory)?.filter((row) => !this.#rows.isDeleted(row)).length ?? 0;
  }

  *list(directory: Entry): Generator<Entry> {
    for (const row of this.#children.get(directory.id) ?? []) yield this.#rows.entry(row, holdsMetafiles(directory));
    if (directory.id === SYSTEM_RECORD.root && this.#children.has(this.orphansId)) {
      yield standInDirectory(this.orphansId, ORPHANS);
    }
  }
}
