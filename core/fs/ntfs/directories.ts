import { expectNtError, inContext, type NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import type { Entry, Lister, ListOptions } from "../filesystem.ts";
import { Catalog, isStillParent, ORPHANS } from "./catalog.ts";
import { entryOf, namelessName, standInDirectory } from "./entry.ts";
import type { NtfsFile } from "./file.ts";
import { DirectoryIndex, INDEX_ENTRY, type IndexedName } from "./index.ts";
import type { Mft } from "./mft.ts";
import { allNames, DOS_NAMESPACE, linkNames } from "./names.ts";
import { sequenceMatches, SYSTEM_RECORD } from "./record.ts";
import { UpCase } from "./upcase.ts";

/** A volume's tree of names: through the indexes as Windows goes, and through the catalog where they fail. */
export class Directories {
  #upcase: UpCase | undefined;
  /** Without and with deleted files. */
  readonly #catalogs: (Catalog | undefined)[] = [];

  constructor(readonly mft: Mft, readonly report: Report) {}

  fold(name: string): string {
    return (this.#upcase ??= new UpCase(this.mft, this.report)).fold(name);
  }

  #catalog(deleted: boolean): Catalog {
    return this.#catalogs[Number(deleted)] ??= new Catalog(this.mft, deleted);
  }

  entry(id: number): Entry {
    if (id === this.mft.count) return standInDirectory(id, ORPHANS);
    try {
      return entryOf(this.mft.file(id));
    } catch (error) {
      if (id !== SYSTEM_RECORD.root) throw error;
      this.report(notice(`root directory: ${expectNtError(error).message}`));
      return standInDirectory(id, "");
    }
  }

  pathOf(id: number): string[] {
    if (id === SYSTEM_RECORD.root) return [];
    if (id === this.mft.count) return [ORPHANS];
    const names: string[] = [];
    const seen = new Set<number>();
    for (let file: NtfsFile | undefined = this.mft.file(id); file && !seen.has(file.id);) {
      seen.add(file.id);
      const [name] = linkNames(allNames(file));
      names.push(name?.name ?? namelessName(file.id));
      if (name?.parent === SYSTEM_RECORD.root) return names.reverse();
      file = name && this.#parent(name.parent, name.parentSequence, file.deleted);
    }
    return [ORPHANS, ...names.reverse()];
  }

  #parent(id: number, sequence: number, childDeleted: boolean): NtfsFile | undefined {
    try {
      const parent = this.mft.file(id);
      const now = { sequence: parent.base.sequence, deleted: parent.deleted };
      return parent.isDirectory && isStillParent(now, sequence, childDeleted) ? parent : undefined;
    } catch (error) {
      expectNtError(error);
      return undefined;
    }
  }

  lookup(directory: Entry, name: string): Entry | undefined {
    const folded = this.fold(name);
    let matches: IndexedName[];
    try {
      if (directory.id === this.mft.count) return this.#lookupInCatalog(directory, name);
      const index = new DirectoryIndex(this.mft.file(directory.id));
      matches = [...index.search((other) => {
        const key = this.fold(other);
        return folded < key ? -1 : folded > key ? 1 : 0;
      })];
    } catch (caught) {
      const error = expectNtError(caught);
      const found = this.#lookupInCatalog(directory, name);
      if (!found) throw error;
      this.report(notice(`${error.message}; found the name by scanning the MFT instead`));
      return found;
    }
    const match = matches.find((each) => each.key.name === name) ?? matches[0];
    if (match) return entryOf(this.#indexedFile(match), directory, match.key);
    const wantsOrphans = directory.id === SYSTEM_RECORD.root && folded === this.fold(ORPHANS);
    return wantsOrphans ? this.entry(this.mft.count) : undefined;
  }

  #lookupInCatalog(directory: Entry, name: string): Entry | undefined {
    const folded = this.fold(name);
    const matches = this.#catalog(false).list(directory).filter((each) => this.fold(each.name) === folded).toArray();
    return matches.find((each) => each.name === name) ?? matches[0];
  }

  /** A stale index entry would otherwise give another file's bytes. */
  #indexedFile({ record, sequence, place }: IndexedName): NtfsFile {
    if (!this.mft.isBaseRecord(record)) {
      throw INDEX_ENTRY.error(place, "record", `is ${record}, which is no file's record`);
    }
    const file = this.mft.file(record);
    if (!file.deleted && sequenceMatches(sequence, file.base.sequence, false)) return file;
    const now = file.deleted ? "is not in use" : `now has ${file.base.sequence}`;
    throw INDEX_ENTRY.error(place, "sequence", `is ${sequence}, but record ${record} ${now}`);
  }

  lister({ deleted = false, onDamage }: ListOptions, wholeVolume: boolean): Lister {
    const report = onDamage ?? ((error: NtError): void => {
      throw error;
    });
    if (!wholeVolume && !deleted) return (directory) => this.#listIndex(directory, report);
    const catalog = this.#catalog(deleted);
    catalog.damage.forEach((error) => report(error));
    return (directory) => catalog.list(directory);
  }

  *#listIndex(directory: Entry, report: (error: NtError) => void): Generator<Entry> {
    if (directory.id === this.mft.count) return yield* this.#catalog(false).list(directory);
    const given = new Set<number>();
    const names = this.#indexedNames(directory);
    while (true) {
      let next: IteratorResult<IndexedName>;
      try {
        next = names.next();
      } catch (error) {
        report(expectNtError(error));
        // The records still say where they belong, so a bad block costs no names.
        return yield* this.#catalog(false).list(directory).filter((entry) => !given.has(entry.id));
      }
      if (next.done) return;
      const { key, record } = next.value;
      if (key.namespace === DOS_NAMESPACE || record === directory.id) continue;
      given.add(record);
      let entry: Entry;
      let damage: NtError | undefined;
      try {
        const file = this.#indexedFile(next.value);
        entry = entryOf(file, directory, key);
        damage = file.damage;
      } catch (error) {
        report(inContext(key.name, expectNtError(error)));
        continue;
      }
      if (damage) report(inContext(key.name, damage));
      yield entry;
    }
  }

  *#indexedNames(directory: Entry): Generator<IndexedName> {
    yield* new DirectoryIndex(this.mft.file(directory.id)).search(() => 0);
  }
}
