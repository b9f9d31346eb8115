import type { NtError } from "../../../base/error/error.ts";
import type { Dialect, Item } from "./dialect.ts";
import type { Directory } from "./directory.ts";

/** How many names are kept over all directories, apart from the one in use. */
const MAX_NAMES = 1 << 19;

/** Upper case unit by unit, as Windows compares names: `ß` stays, and so do letters outside the basic plane. */
export function simpleUpperCase(name: string): string {
  return name.replace(/[a-z]+|[\x80-\uffff]/g, (part) => {
    const upper = part.toUpperCase();
    return upper.length === part.length ? upper : part;
  });
}

interface Names {
  /** The slots of the live items, by their folded long and short names. */
  readonly slots: Map<string, number[]>;
  readonly damage: NtError | undefined;
}

/** Looks names up. Directories are unsorted, so each is indexed when first searched. */
export class NameIndex {
  readonly #directories = new Map<Directory, Names>();
  #count = 0;

  constructor(readonly dialect: Dialect) {}

  #index(directory: Directory): Names {
    const { dialect } = this;
    const slots = new Map<string, number[]>();
    let damage: NtError | undefined;
    const read = (index: number): [number, Item | undefined] => [index, dialect.itemAt(directory, index)];
    for (const [index, item] of directory.scan(read, (error) => damage ??= error)) {
      if (!item || item.deleted || item.structure) continue;
      for (const name of item.shortName ? [item.name, item.shortName] : [item.name]) {
        const key = dialect.foldCase(name);
        if (!slots.get(key)?.push(index)) slots.set(key, [index]);
      }
    }
    if (this.#count > MAX_NAMES) {
      this.#directories.clear();
      this.#count = 0;
    }
    this.#count += slots.size;
    this.#directories.set(directory, { slots, damage });
    return { slots, damage };
  }

  /** Throws where the name is not found and part of the directory is damaged, as it may have been there. */
  lookup(directory: Directory, name: string): Item | undefined {
    const { slots, damage } = this.#directories.get(directory) ?? this.#index(directory);
    const matches = slots.get(this.dialect.foldCase(name))?.map((index) => this.dialect.itemAt(directory, index)!);
    if (!matches && damage) throw damage;
    return matches?.find((item) => item.name === name) ?? matches?.[0];
  }
}
