// The paths of folders as they were at each record of a journal.
//
// Undoing the journal's renames from today's MFT leaves each folder with the name in its first record, or with today's
// name if it has no record. The survey finds that state, so the records can be given oldest first, each rename redone.
import { expectNtError } from "../../base/error/error.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { allNames, extendedInformation, linkNames } from "../../fs/ntfs/names.ts";
import { sequenceMatches, SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { type FileKey, fileKey, keyParts, USN_REASON, type UsnRecord } from "../../fs/ntfs/usn_record.ts";
import { type FolderName, isOfFolder, type Stretch, type Survey } from "./survey.ts";

/** Windows paths end at 32,767 units. */
const MAX_PATH_LENGTH = 32767;

/** A path that cannot be traced to the root starts with this, where every other starts with a slash. */
function unknownFolder(key: FileKey): string {
  return `[unknown folder ${keyParts(key)?.join("-") ?? key}]`;
}

export class FolderHistory {
  #stretchesBegun = 0;
  #stretch: Stretch | undefined;
  readonly #paths = new Map<FileKey, string>();
  #last: { readonly folder: FileKey; readonly path: string } | undefined;
  /** A folder as the MFT has it, with the USN of its last change. */
  readonly #today = new Map<FileKey, (FolderName & { readonly usn: number }) | undefined>();

  constructor(readonly survey: Survey, readonly mft: Mft | undefined) {}

  /** Takes each record in turn. It uses up the survey's names. */
  advance(record: UsnRecord): void {
    if (this.survey.stretches[this.#stretchesBegun]?.offset === record.offset) {
      this.#stretch = this.survey.stretches[this.#stretchesBegun++];
      this.#forgetPaths();
    }
    if (!isOfFolder(record) || !(record.reasons & USN_REASON.renameNewName)) return;
    const [{ key, parentKey: parent }, name] = [record, record.name!];
    const before = this.#stretch?.firstNames.get(key);
    if (before?.name === name && before.parent === parent) return;
    this.#stretch?.firstNames.set(key, { name, parent });
    // Only a folder whose path has been asked for can be part of another's.
    if (this.#paths.has(key)) this.#forgetPaths();
  }

  #readToday(key: FileKey): (FolderName & { readonly usn: number }) | undefined {
    const [record, sequence] = keyParts(key) ?? [];
    try {
      const file = record === undefined ? undefined : this.mft?.file(record);
      // A record that has been used again tells nothing of the folder that had it before.
      if (!file?.isDirectory || file.torn || !sequenceMatches(sequence!, file.base.sequence, file.deleted)) {
        return undefined;
      }
      const [link] = linkNames(allNames(file));
      const usn = extendedInformation(file)?.usn ?? 0;
      return link && { name: link.name, parent: fileKey(link.parent, link.parentSequence), usn };
    } catch (error) {
      // The paths through this folder are marked as unknown.
      expectNtError(error);
      return undefined;
    }
  }

  #nameOf(key: FileKey): FolderName | undefined {
    const logged = this.#stretch?.firstNames.get(key);
    if (logged) return logged;
    if (!this.#today.has(key)) this.#today.set(key, this.#readToday(key));
    const today = this.#today.get(key);
    // The MFT's name holds only if the folder has not changed since this stretch, nor since the MFT was copied.
    const holds = today && today.usn < (this.#stretch?.endUsn ?? 0) &&
      (this.survey.lastUsns.get(key) ?? 0) <= today.usn;
    return holds ? today : undefined;
  }

  /** With no last slash, so that the root's is empty. */
  pathOf(folder: FileKey): string {
    if (this.#last?.folder !== folder) this.#last = { folder, path: this.#paths.get(folder) ?? this.#trace(folder) };
    return this.#last.path;
  }

  #forgetPaths(): void {
    this.#paths.clear();
    this.#last = undefined;
  }

  #trace(folder: FileKey): string {
    const below = new Map<FileKey, string>();
    let path: string | undefined;
    for (let key = folder; (path = this.#paths.get(key)) === undefined;) {
      const isRoot = keyParts(key)?.[0] === SYSTEM_RECORD.root;
      const named = isRoot || below.has(key) ? undefined : this.#nameOf(key);
      if (!named) this.#paths.set(key, isRoot ? "" : unknownFolder(key));
      else {
        below.set(key, named.name);
        key = named.parent;
      }
    }
    for (const [key, name] of [...below].reverse()) {
      this.#paths.set(key, path = path.length < MAX_PATH_LENGTH ? `${path}/${name}` : unknownFolder(key));
    }
    return path;
  }
}
