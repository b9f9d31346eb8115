import type { NtError } from "../../base/error/error.ts";
import { viewOf } from "../../base/layout/bytes.ts";
import type { Entry } from "../filesystem.ts";
import { TYPE } from "./attribute.ts";
import { CatalogRows, NO_ROW } from "./catalog_rows.ts";
import { factsOf, holdsMetafiles, standInDirectory, standInFacts } from "./entry.ts";
import type { NtfsFile } from "./file.ts";
import { IndexTally } from "./index_tally.ts";
import type { Mft } from "./mft.ts";
import { allNames, FILE_NAME, type FileName, linkNames, standardInformation } from "./names.ts";
import type { PlainRecord } from "./plain_record.ts";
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

/** A check that shares the scan. */
interface Checker {
  visit(file: NtfsFile): void;
  visitPlain(record: PlainRecord): void;
}

/** Every name on the volume, from one scan of the MFT. Unlike the indexes, it has deleted and unindexed files. */
export class Catalog {
  readonly damage: NtError[] = [];
  /** How many live files have a torn record. */
  tornCount = 0;
  readonly tally: IndexTally;
  readonly #rows = new CatalogRows();
  readonly #directories = new Map<number, { sequence: number; deleted: boolean; row: number }>();
  readonly #children = new Map<number, { readonly first: number; last: number }>();
  /** One past the last record, so that it is no file's. */
  readonly orphansId: number;

  /** `checker` is shown each live file too. */
  constructor(mft: Mft, deleted: boolean, lostFolders: ReadonlyMap<number, LostFolder>, checker?: Checker) {
    this.orphansId = mft.count;
    this.tally = new IndexTally(mft);
    const visit = (file: NtfsFile): void => {
      this.#addFile(file);
      if (!file.deleted) checker?.visit(file);
    };
    mft.scan(deleted, visit, (error) => this.damage.push(error), (record) => {
      this.#addPlain(record);
      checker?.visitPlain(record);
    });
    for (const [id, folder] of lostFolders) this.#addLostFolder(id, folder);
    const cut = this.#rowsThatCloseLoops();
    this.#rows.forEach((row) =>
      this.#addChild(cut.size > 0 && cut.has(row) ? this.orphansId : this.#checkedParent(row), row)
    );
  }

  #addChild(parent: number, row: number): void {
    const list = this.#children.get(parent);
    if (!list) return void this.#children.set(parent, { first: row, last: row });
    this.#rows.setNext(list.last, row);
    list.last = row;
  }

  #addPlain(record: PlainRecord): void {
    const { id, sequence, view, standardAt, namesAt, linkCount } = record;
    this.tally.addFile(id, view, standardAt);
    for (let link = 0; link < linkCount; link++) {
      this.tally.addName(id, sequence, view, namesAt[link]);
      this.#rows.add(record, view, standardAt, view, namesAt[link]);
    }
  }

  #addFile(file: NtfsFile): void {
    if (file.isDirectory && !file.deleted) this.tally.addIndex(file);
    if (file.id === SYSTEM_RECORD.root) return;
    const names = linkNames(allNames(file));
    const isUnusedSlot = file.id < SYSTEM_RECORD.firstFree || !(file.isDirectory || file.find(TYPE.DATA, ""));
    if (names.length === 0 && isUnusedSlot && !file.damage) return;
    const standard = standardInformation(file);
    const facts = factsOf(file, standard, names.length);
    const { id, deleted, base: { sequence } } = file;
    const times = viewOf(standard.bytes);
    const viewOfName = ({ bytes }: FileName): DataView => bytes === standard.bytes ? times : viewOf(bytes);
    if (!deleted) {
      this.tally.addFile(id, times, standard.valueAt);
      for (const name of names) this.tally.addName(id, sequence, viewOfName(name), name.at);
      if (file.damage) this.damage.push(file.damage);
      if (file.records.salvaged && file.torn) this.tornCount++;
    }
    const add = (name: FileName | undefined): number =>
      this.#rows.add(facts, times, standard.valueAt, name && viewOfName(name), name?.at ?? 0);
    const row = add(names.at(0));
    // Only a directory's first name is used, since with a second it would appear twice in the tree.
    if (file.isDirectory) this.#directories.set(id, { sequence, deleted, row });
    else names.slice(1).forEach(add);
  }

  #addLostFolder(id: number, { sequence, name }: LostFolder): void {
    const view = viewOf(name ?? new Uint8Array(FILE_NAME.size));
    const facts = { ...standInFacts(id), linkCount: name ? 1 : 0 };
    const row = this.#rows.add(facts, view, FILE_NAME.at.created, name && view, 0);
    this.#directories.set(id, { sequence, deleted: false, row });
  }

  #checkedParent(row: number): number {
    const rows = this.#rows;
    const id = rows.parent(row);
    if (id === undefined || id === SYSTEM_RECORD.root) return id ?? this.orphansId;
    const parent = this.#directories.get(id);
    return parent && isStillParent(parent, rows.parentSequence(row), rows.isDeleted(row)) ? id : this.orphansId;
  }

  /** Directories that are their own ancestors would never be reached, so one of each loop becomes an orphan. */
  #rowsThatCloseLoops(): Set<number> {
    const found = new Set<number>();
    const climbOf = new Map<number, number>();
    for (const start of this.#directories.keys()) {
      for (let id = start; this.#directories.has(id) && !climbOf.has(id);) {
        climbOf.set(id, start);
        const { row } = this.#directories.get(id)!;
        id = this.#checkedParent(row);
        if (climbOf.get(id) === start) found.add(row);
      }
    }
    return found;
  }

  #firstIn(directory: number): number {
    return this.#children.get(directory)?.first ?? NO_ROW;
  }

  free(): void {
    this.#rows.free();
  }

  /** How many live files name this directory as their parent. */
  countIn(directory: number): number {
    const rows = this.#rows;
    let count = 0;
    for (let row = this.#firstIn(directory); row !== NO_ROW; row = rows.next(row)) if (!rows.isDeleted(row)) count++;
    return count;
  }

  *list(directory: Entry): Generator<Entry> {
    const [rows, inMetafile] = [this.#rows, holdsMetafiles(directory)];
    for (let row = this.#firstIn(directory.id); row !== NO_ROW; row = rows.next(row)) yield rows.entry(row, inMetafile);
    if (directory.id === SYSTEM_RECORD.root && this.#children.has(this.orphansId)) {
      yield standInDirectory(this.orphansId, ORPHANS);
    }
  }
}
