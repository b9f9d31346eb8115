// What an extraction will write, and under which names.
import type { VolumeId } from "../../base/error/finding.ts";
import { addIfNew } from "../../base/sets.ts";
import type { Timestamp } from "../../base/text/time.ts";
import type { Entry, Link } from "../../fs/filesystem.ts";
import { OS } from "../../host/runtime.ts";
import { diskPositionOf } from "../../query/translate.ts";
import type { LaterCopy, Unmatched } from "../../select/selection.ts";
import type { Volume } from "../../volume/volume.ts";
import { collisionKey, hostName, type HostRules, marked, mixText, utf8Length } from "./names.ts";
import { COLUMN, Rows } from "./rows.ts";

/** A path may have 4,096 bytes on Linux and 1,024 on macOS, and DIR and the file's own name are part of it. */
const MAX_FOLDER_BYTES = OS === "darwin" ? 512 : 3072;

/** A folder of the output. */
export class Folder {
  readonly id: number | undefined;
  readonly deleted: boolean;
  readonly modified: Timestamp | undefined;
  /** In the image, with no last slash. */
  readonly path: string;
  /** By name, which a live folder and deleted ones may share. */
  readonly children = new Map<string, Folder[]>();
  /** The numbers of its files. */
  readonly files: number[] = [];
  /** Relative to DIR. */
  output: string;
  renamed = false;
  /** Cleared for a folder of a shadow copy in which nothing has changed since. */
  isMade = true;
  /** Where its volume starts on a disk, which puts the files of several volumes in disk order. */
  readonly diskStart: number;
  readonly isHistoric: boolean;

  constructor(
    readonly index: number,
    readonly volume: Volume | undefined,
    readonly parent: Folder | undefined,
    readonly name: string,
    entry?: Entry,
  ) {
    this.id = entry?.id;
    this.deleted = entry?.deleted ?? false;
    this.modified = entry?.times.modified;
    this.path = parent ? `${parent.path}/${name}` : "";
    this.output = name;
    this.diskStart = parent?.diskStart ?? (volume && diskPositionOf(volume.mapper, 0)?.offset) ?? 0;
    this.isHistoric = volume?.isHistoric ?? false;
  }
}

/** What only some files have. */
export interface ItemAttributes {
  readonly stream?: string;
  readonly link?: Link;
  readonly deleted?: boolean;
  /** For a range of the disk or volume: where it starts. */
  readonly start?: number;
  /** The name to give it in place of its own. */
  readonly saveAs?: string;
  /** For a file of a shadow copy that is only recorded. The item's own size is then 0, as it is no work. */
  readonly unwritten?: { readonly size: number; readonly sameAs: LaterCopy | undefined };
}

/** One file of a plan. Plain data, made when it is needed. */
export interface Item extends ItemAttributes {
  readonly number: number;
  readonly volume: VolumeId | undefined;
  /** Undefined for a range. */
  readonly id: number | undefined;
  readonly path: string;
  readonly size: number;
  readonly output: string;
}

/** A file or folder that wants a name in a folder. */
interface Claimant {
  readonly wanted: string;
  readonly original: string;
  readonly deleted: boolean;
  readonly id: number;
  readonly give: (name: string) => void;
}

/** Files are rows of a few columns, since a million objects with their paths would take most of the memory. */
export class Plan {
  /** Each after its parent. */
  readonly folders: Folder[] = [];
  readonly unmatched: Unmatched[] = [];
  bytes = 0;
  readonly rows: Rows = new Rows();
  readonly #attributes = new Map<number, ItemAttributes>();
  readonly #hostNames = new Map<number, string>();

  get count(): number {
    return this.rows.count;
  }

  addFolder(volume: Volume | undefined, parent: Folder | undefined, name: string, entry?: Entry): Folder {
    const folder = new Folder(this.folders.length, volume, parent, name, entry);
    this.folders.push(folder);
    if (parent && !parent.children.get(name)?.push(folder)) parent.children.set(name, [folder]);
    return folder;
  }

  /** `name` is `file:stream` for a stream. `plain` is given for a file whose line needs nothing more than that entry. */
  add(
    folder: Folder,
    name: string,
    id: number,
    size: number,
    location: number,
    attributes?: ItemAttributes,
    plain?: Entry,
  ): void {
    const number = this.rows.add(name, folder.index, id, size, folder.diskStart + location, plain);
    folder.files.push(number);
    if (attributes) this.#attributes.set(number, attributes);
    this.bytes += size;
  }

  folderOf(number: number): Folder {
    return this.folders[this.rows.folder(number)];
  }

  sizeOf(number: number): number {
    return this.rows.cell(number, COLUMN.size);
  }

  item(number: number): Item {
    const folder = this.folderOf(number);
    const name = this.rows.name(number);
    const attributes = this.#attributes.get(number);
    const isRange = attributes?.start !== undefined;
    const item: Item = {
      number,
      volume: isRange ? folder.volume?.id : folder.volume?.listedAs,
      id: isRange ? undefined : this.rows.cell(number, COLUMN.id),
      path: isRange ? name : `${folder.path}/${name}`,
      size: this.rows.cell(number, COLUMN.size),
      output: `${folder.output}/${this.#hostNames.get(number) ?? name}`,
    };
    return attributes ? { ...item, ...attributes } : item;
  }

  /** Where its content starts on the disk. */
  locationOf(number: number): number {
    return this.rows.cell(number, COLUMN.location);
  }

  sortByLocation<Numbers extends number[] | Uint32Array>(numbers: Numbers): Numbers {
    return numbers.sort((a, b) => this.locationOf(a) - this.locationOf(b)) as Numbers;
  }

  /** Whether its row says all there is to know of it, so that it can be copied without opening it. */
  isPlain(number: number): boolean {
    return this.rows.hasTimes(number) && !this.#hostNames.has(number);
  }

  /** Differs, all but surely, between plans that hold other files. */
  digest(): string {
    let hash = mixText("");
    for (const folder of this.folders) hash = mixText(folder.output, hash);
    for (let number = 0; number < this.count; number++) {
      hash = mixText(this.#hostNames.get(number) ?? this.rows.name(number), hash ^ this.rows.cell(number, COLUMN.id));
      hash = Math.imul(hash ^ this.rows.cell(number, COLUMN.size), 0x9e3779b1) ^
        this.rows.cell(number, COLUMN.location);
    }
    return (hash >>> 0).toString(16).padStart(8, "0");
  }

  /** Gives every file and folder a name that the host can hold and that no other has. */
  assignNames(rules: HostRules): void {
    let relocated = 0;
    for (const folder of this.folders) {
      if (folder.parent) {
        const own = folder.output;
        folder.output = `${folder.parent.output}/${own}`;
        if (folder.output.length * 3 > MAX_FOLDER_BYTES && utf8Length(folder.output) > MAX_FOLDER_BYTES) {
          folder.output = `p${folder.volume!.listedAs}-deep-${folder.id ?? `x${++relocated}`}`;
          folder.renamed = true;
        }
      }
      if (!this.#keepNames(folder, rules)) this.#settleNames(folder, rules);
    }
  }

  /** The usual case, which costs no object a file: every name can stay. */
  #keepNames(folder: Folder, rules: HostRules): boolean {
    // Numbers are cheaper to keep than names. If two are the same by chance, the long way still gives the right answer.
    const keys = new Set<number>();
    const stays = (name: string): boolean =>
      hostName(name, rules) === name && addIfNew(keys, mixText(collisionKey(name, rules)) | 0);
    for (const [name, twins] of folder.children) if (twins.length > 1 || !stays(name)) return false;
    return folder.files.every((number) => !this.#attributes.get(number)?.saveAs && stays(this.rows.name(number)));
  }

  #settleNames(folder: Folder, rules: HostRules): void {
    const claimants: Claimant[] = [...folder.children.values()].flat().map((child) => ({
      wanted: hostName(child.name, rules),
      original: child.name,
      deleted: child.deleted,
      id: child.id ?? 0,
      give(name): void {
        child.output = name;
        child.renamed = name !== child.name;
      },
    }));
    for (const number of folder.files) {
      const { saveAs, deleted = false, link } = this.#attributes.get(number) ?? {};
      const original = this.rows.name(number);
      const give = (name: string): void => void (name !== original && this.#hostNames.set(number, name));
      if (!link) {
        claimants.push({
          wanted: hostName(saveAs ?? original, rules),
          original,
          deleted,
          id: this.rows.cell(number, COLUMN.id),
          give,
        });
      }
    }
    settle(claimants, rules);
  }
}

/** A name goes to a live file before a deleted one, to its rightful owner before a respelling, then to the lower record. */
function settle(claimants: Claimant[], rules: HostRules): void {
  const rank = ({ deleted, wanted, original }: Claimant): number => Number(deleted) * 2 + Number(wanted !== original);
  claimants.sort((a, b) => rank(a) - rank(b) || a.id - b.id);
  const taken = new Set<string>();
  const take = (name: string): boolean => addIfNew(taken, collisionKey(name, rules));
  const losers: Claimant[] = [];
  for (const claimant of claimants) {
    if (take(claimant.wanted)) claimant.give(claimant.wanted);
    else losers.push(claimant);
  }
  let repeats = 1;
  for (const { wanted, id, give } of losers) {
    let name = marked(wanted, String(id), rules);
    while (!take(name)) name = marked(wanted, `${id}-${++repeats}`, rules);
    give(name);
  }
}
