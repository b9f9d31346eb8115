// Folders whose own records are gone. Their files still name them as parent, and an index may still have their names.
import type { Range } from "../../base/error/error.ts";
import { probeSectors } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { checkedExtentAt } from "../../base/extent/walker.ts";
import { u32, u64 } from "../../base/layout/bytes.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import type { LostFolder } from "../../fs/ntfs/catalog.ts";
import type { NtfsFile } from "../../fs/ntfs/file.ts";
import { hasFixupArray, restoreFixups } from "../../fs/ntfs/fixup.ts";
import { FILE_NAME_INDEX, INDEX_BLOCK, INDEX_ROOT, slotsOf } from "../../fs/ntfs/index.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { allNames, DOS_NAMESPACE, FILE_NAME, FileName } from "../../fs/ntfs/names.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { attempt } from "./boot_sectors.ts";
import { sharedNumbers } from "./range_set.ts";

/** In a $FILE_NAME, this attribute bit marks a directory. */
const HAS_INDEX = 0x10000000;
/** A row has the folder's record, its sequence number, and where its name starts and ends. */
const COLUMNS = 4;

/** Lost folders in shared memory. */
export interface PackedFolders {
  readonly rows: Float64Array;
  readonly names: Uint8Array;
}

export function unpackFolders({ rows, names }: PackedFolders): Map<number, LostFolder> {
  const folders = new Map<number, LostFolder>();
  for (let row = 0; row < rows.length; row += COLUMNS) {
    const [id, sequence, from, to] = rows.subarray(row, row + COLUMNS);
    folders.set(id, { sequence, name: to > from ? names.slice(from, to) : undefined });
  }
  return folders;
}

/** Is shown the files of a rebuilt MFT, then index blocks, and finds the folders that lack a record. */
export class LostFolderFinder {
  /** The sequence number of each missing parent, by its record. */
  readonly #wanted = new Map<number, number>();
  /** The newest name of each missing directory that an index has, by record and sequence number. */
  readonly #names = new Map<string, Uint8Array>();

  /** No record of the volume can have a number of `limit` or more. */
  constructor(readonly mft: Mft, readonly limit: number) {}

  #isMissing(id: number): boolean {
    const { data, count, recordSize } = this.mft;
    if (id === SYSTEM_RECORD.root || id >= this.limit) return false;
    return id >= count || checkedExtentAt(data, id * recordSize, 1).kind !== "data";
  }

  #want({ parent, parentSequence }: FileName): void {
    if (this.#isMissing(parent)) this.#wanted.set(parent, Math.max(parentSequence, this.#wanted.get(parent) ?? 0));
  }

  #addNode(bytes: Uint8Array, start: number, source: Mapper): void {
    attempt(() => {
      for (const { name } of slotsOf(bytes, start, { source, offset: 0 })) {
        if (!name || name.key.namespace === DOS_NAMESPACE || !this.#isMissing(name.record)) continue;
        const key = bytes.slice(name.key.at, name.key.at + name.key.size);
        const reference = `${name.record} ${name.sequence}`;
        const known = this.#names.get(reference);
        const isNewer = !known || u64(key, FILE_NAME.at.changed) > u64(known, FILE_NAME.at.changed);
        if (isNewer && u32(key, FILE_NAME.at.attributes) & HAS_INDEX) this.#names.set(reference, key);
      }
    });
  }

  addFile(file: NtfsFile): void {
    if (file.deleted) return;
    for (const name of allNames(file)) this.#want(name);
    const root = file.find(TYPE.INDEX_ROOT, FILE_NAME_INDEX);
    if (root?.resident) this.#addNode(file.value(root, root.size), INDEX_ROOT.size, this.mft.data);
  }

  /** Reads the index blocks only if a folder is missing. */
  finish(volume: Mapper, blocks: Iterable<Range>): PackedFolders {
    for (const { offset, length } of this.#wanted.size > 0 ? blocks : []) {
      const bytes = probeSectors(volume, "an index block", offset, length);
      if (hasFixupArray(bytes, 0, length) && restoreFixups(bytes, 0, length) === 0) {
        this.#addNode(bytes, INDEX_BLOCK.size, volume);
      }
    }
    const rows: number[] = [];
    const parts: [at: number, name: Uint8Array][] = [];
    let size = 0;
    // The loop also reaches the parents that it adds.
    for (const [id, sequence] of this.#wanted) {
      const name = this.#names.get(`${id} ${sequence}`);
      if (name) {
        this.#want(new FileName(name, 0));
        parts.push([size, name]);
      }
      rows.push(id, sequence, size, size += name?.length ?? 0);
    }
    const names = new Uint8Array(new SharedArrayBuffer(size));
    for (const [at, name] of parts) names.set(name, at);
    return { rows: sharedNumbers(rows), names };
  }
}
