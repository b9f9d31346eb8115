import { expectNtError, inContext, type NtError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { counted } from "../../base/text/size.ts";
import type { Entry, Lister, ListOptions } from "../filesystem.ts";
import { Catalog, isStillParent, type LostFolder, ORPHANS } from "./catalog.ts";
import { AllocationCheck, crossCheck } from "./cross_check.ts";
import { entryOf, namelessName, standInDirectory } from "./entry.ts";
import { DirectoryIndex, type IndexedName } from "./index.ts";
import { disagreement, indexedFile } from "./index_check.ts";
import type { Mft } from "./mft.ts";
import { extendPastStatedEnd } from "./mft_extent.ts";
import { allNames, DOS_NAMESPACE, FileName, linkNames } from "./names.ts";
import { SYSTEM_RECORD } from "./record.ts";
import { UpCase } from "./upcase.ts";

/** What it takes to climb from a file or directory to its parent. */
interface PathStep {
  readonly id: number;
  readonly name: FileName | undefined;
  readonly sequence: number;
  readonly deleted: boolean;
  readonly isDirectory: boolean;
}

/** A scan of the MFT, with what the other structures have to say against it. */
interface Scan {
  readonly catalog: Catalog;
  readonly allocation: AllocationCheck | undefined;
  faults?: NtError[];
}

/** How many directories of the catalog keep a table of their names for lookups. */
const MAX_NAME_TABLES = 64;

/** A volume's tree of names. It goes through the indexes as Windows does, and through the catalog where they fail. */
export class Directories {
  #upcase: UpCase | undefined;
  /** Without and with deleted files. */
  readonly #scans: (Scan | undefined)[] = [];
  readonly #nameTables = new Map<number, Map<string, Entry[]>>();
  #hasLookedPastEnd = false;

  constructor(readonly mft: Mft, readonly lostFolders: ReadonlyMap<number, LostFolder>) {}

  fold(name: string): string {
    return (this.#upcase ??= new UpCase(this.mft, this.mft.report)).fold(name);
  }

  /** Call it before using a record's number. One past the MFT's stated end may show that end to be out of date. */
  reach(id: number): void {
    if (id < this.mft.count || this.#hasLookedPastEnd) return;
    this.#hasLookedPastEnd = true;
    extendPastStatedEnd(this.mft);
  }

  /** One past the last record, so that it is no file's. */
  get #orphansId(): number {
    this.reach(this.mft.count);
    return this.mft.count;
  }

  #isOrphans(id: number): boolean {
    return id >= this.mft.count && id === this.#orphansId;
  }

  /** Whether this is a directory that has no record behind it. */
  isStandIn(id: number): boolean {
    return this.#isOrphans(id) || this.lostFolders.has(id);
  }

  #scan(deleted: boolean): Scan {
    const { mft } = this;
    this.reach(mft.count);
    const known = this.#scans[Number(deleted)];
    if (known) return known;
    const allocation = deleted && !mft.salvaged ? new AllocationCheck(mft) : undefined;
    const catalog = new Catalog(mft, deleted, this.lostFolders, allocation);
    return this.#scans[Number(deleted)] = { catalog, allocation };
  }

  freeScans(): void {
    for (const scan of this.#scans.splice(0)) scan?.catalog.free();
  }

  entry(id: number): Entry {
    if (this.#isOrphans(id)) return standInDirectory(id, ORPHANS);
    if (this.lostFolders.has(id)) {
      const { name } = this.#step(id);
      return standInDirectory(id, name?.name ?? namelessName(id), name?.times);
    }
    try {
      return entryOf(this.mft.file(id));
    } catch (error) {
      if (id !== SYSTEM_RECORD.root) throw error;
      const { message } = expectNtError(error);
      if (!this.mft.salvaged) this.mft.report(notice(`root directory: ${message}`));
      return standInDirectory(id, "");
    }
  }

  #step(id: number): PathStep {
    const lost = this.lostFolders.get(id);
    if (lost) {
      return {
        id,
        name: lost.name && new FileName(lost.name, 0),
        sequence: lost.sequence,
        deleted: false,
        isDirectory: true,
      };
    }
    const file = this.mft.file(id);
    const { deleted, isDirectory, base: { sequence } } = file;
    return { id, name: linkNames(allNames(file))[0], sequence, deleted, isDirectory };
  }

  pathOf(id: number): string[] {
    if (id === SYSTEM_RECORD.root) return [];
    if (this.#isOrphans(id)) return [ORPHANS];
    const names: string[] = [];
    const seen = new Set<number>();
    for (let step: PathStep | undefined = this.#step(id); step && !seen.has(step.id); step = this.#parentOf(step)) {
      seen.add(step.id);
      names.push(step.name?.name ?? namelessName(step.id));
      if (step.name?.parent === SYSTEM_RECORD.root) return names.reverse();
    }
    return [ORPHANS, ...names.reverse()];
  }

  #parentOf({ name, deleted }: PathStep): PathStep | undefined {
    if (!name) return undefined;
    try {
      this.reach(name.parent);
      const parent = this.#step(name.parent);
      return parent.isDirectory && isStillParent(parent, name.parentSequence, deleted) ? parent : undefined;
    } catch (error) {
      // The path then starts with the folder of orphans, which says that a parent is lost.
      expectNtError(error);
      return undefined;
    }
  }

  #hasIndex({ id }: Entry): boolean {
    return !this.mft.salvaged && !this.#isOrphans(id);
  }

  lookup(directory: Entry, name: string): Entry | undefined {
    const found = this.#hasIndex(directory)
      ? this.#lookupInIndex(directory, name)
      : this.#lookupInCatalog(directory, name);
    const wantsOrphans = !found && directory.id === SYSTEM_RECORD.root && this.fold(name) === this.fold(ORPHANS);
    return wantsOrphans ? this.entry(this.#orphansId) : found;
  }

  #lookupInIndex(directory: Entry, name: string): Entry | undefined {
    const folded = this.fold(name);
    let matches: IndexedName[];
    try {
      const index = new DirectoryIndex(this.mft.file(directory.id));
      matches = [...index.search((other) => {
        const key = this.fold(other);
        return folded < key ? -1 : folded > key ? 1 : 0;
      })];
    } catch (caught) {
      const error = expectNtError(caught);
      const found = this.#lookupInCatalog(directory, name);
      if (!found) throw error;
      this.mft.report(notice(`${error.message}; found the name by scanning the MFT instead`));
      return found;
    }
    const match = matches.find((each) => each.key.name === name) ?? matches[0];
    if (!match) return undefined;
    const { entry, damage } = this.#indexedEntry(directory, match);
    // Some of the file's streams may be missing from its entry. A directory's damage shows when its index is read.
    if (damage && !entry.isDirectory) this.mft.report(loss(inContext(entry.name, damage)));
    return entry;
  }

  #indexedEntry(directory: Entry, indexed: IndexedName): { entry: Entry; damage: NtError | undefined } {
    this.reach(indexed.record);
    const file = indexedFile(this.mft, indexed);
    const entry = entryOf(file, directory, indexed.key);
    const fault = disagreement(file, directory.id, indexed);
    if (fault) this.mft.report(loss(inContext(indexed.key.name, fault)));
    return { entry, damage: file.damage };
  }

  #lookupInCatalog(directory: Entry, name: string): Entry | undefined {
    let table = this.#nameTables.get(directory.id);
    if (!table) {
      if (this.#nameTables.size >= MAX_NAME_TABLES) this.#nameTables.clear();
      table = Map.groupBy(this.#scan(false).catalog.list(directory), (entry) => this.fold(entry.name));
      this.#nameTables.set(directory.id, table);
    }
    const folded = this.fold(name);
    const matches = table.get(folded);
    if (matches) return matches.find((each) => each.name === name) ?? matches[0];
    // The catalog keeps no 8.3 names, so the records are asked for what looks like one.
    const hasAlias = ({ id }: Entry): boolean =>
      !this.isStandIn(id) &&
      allNames(this.mft.file(id)).some((each) => each.parent === directory.id && this.fold(each.name) === folded);
    return name.includes("~") ? [...table.values()].flat().find(hasAlias) : undefined;
  }

  lister({ deleted = false, onDamage }: ListOptions, wholeVolume: boolean): Lister {
    const { mft } = this;
    const fail = onDamage ?? ((error: NtError): void => {
      throw error;
    });
    if (!wholeVolume && !deleted && !mft.salvaged) return (directory) => this.#listIndex(directory, fail);
    // These faults leave the listing usable, so they do not end it even for a caller that gave no `onDamage`.
    const warn = onDamage ?? ((error: NtError): void => mft.report(loss(error)));
    const scan = this.#scan(deleted);
    const { catalog, allocation } = scan;
    if (!onDamage && !mft.salvaged && catalog.damage.length > 0) throw catalog.damage[0];
    for (const error of scan.faults ??= crossCheck(mft, catalog, (id) => this.pathOf(id))) warn(error);
    if (allocation?.fault) warn(allocation.fault);
    if (catalog.tornCount > 0) {
      mft.report(loss(`${counted(catalog.tornCount, "file")} with a torn record may be listed wrongly`));
    }
    return (directory) => catalog.list(directory);
  }

  *#listIndex(directory: Entry, onDamage: (error: NtError) => void): Generator<Entry> {
    if (!this.#hasIndex(directory)) return yield* this.#scan(false).catalog.list(directory);
    const given = new Set<number>();
    const names = this.#indexedNames(directory);
    while (true) {
      let next: IteratorResult<IndexedName>;
      try {
        next = names.next();
      } catch (error) {
        onDamage(expectNtError(error));
        // Each record names its own directory, so the scan finds the names that the bad block held.
        return yield* this.#scan(false).catalog.list(directory).filter((entry) => !given.has(entry.id));
      }
      if (next.done) return;
      const { key, record } = next.value;
      if (key.namespace === DOS_NAMESPACE || record === directory.id) continue;
      given.add(record);
      let found: { entry?: Entry; damage: NtError | undefined };
      try {
        found = this.#indexedEntry(directory, next.value);
      } catch (error) {
        found = { damage: expectNtError(error) };
      }
      if (found.damage) onDamage(inContext(key.name, found.damage));
      if (found.entry) yield found.entry;
    }
  }

  /** A generator, so that a bad directory record fails in the same place as a bad block. */
  *#indexedNames(directory: Entry): Generator<IndexedName> {
    yield* new DirectoryIndex(this.mft.file(directory.id)).all();
  }
}
