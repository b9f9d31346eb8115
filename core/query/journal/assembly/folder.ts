// The folders that a journal speaks of, by their ids.
import { recordNumberOf, sequenceOf } from "./record";

const ROOT_RECORD: u64 = 5;

/** A folder's name and where it was, at some time. */
export class Name {
  constructor(readonly text: string, readonly parent: Folder) {}
}

export class Folder {
  /** The USN of its last record. */
  lastUsn: u64 = 0;
  /** The last stretch in which the survey has met a record of it. */
  surveyedIn: i32 = -1;
  /** Its name at the record that is being replayed, if the stretch `loggedIn` is the one being replayed. */
  logged: Name | null = null;
  loggedIn: i32 = -1;
  /** Its name in the MFT, and the USN of its last change there. */
  today: Name | null = null;
  todayUsn: u64 = 0;
  isLookedUp: bool = false;
  /** The last path that led through it, which shows a loop of parents. */
  lastTrace: u64 = 0;
  private madeMark: string | null = null;

  /** NTFS leaves `high` at 0, and ReFS does not. */
  constructor(readonly low: u64, readonly high: u64, readonly next: Folder | null) {}

  hasId(id: usize, isWide: bool): bool {
    return this.low === load<u64>(id) && this.high === (isWide ? load<u64>(id, 8) : 0);
  }

  get isRoot(): bool {
    return this.high === 0 && recordNumberOf(this.low) === ROOT_RECORD;
  }

  /** A path that cannot be traced past this folder starts with this, where every other starts with a slash. */
  get mark(): string {
    if (this.madeMark) return this.madeMark!;
    const id = this.high === 0
      ? `${recordNumberOf(this.low)}-${sequenceOf(this.low)}`
      : this.high.toString(16).padStart(16, "0") + this.low.toString(16).padStart(16, "0");
    return this.madeMark = `[unknown folder ${id}]`;
  }
}

/** Folders whose ids fold to the same key are chained by `next`. */
const folders = new Map<u64, Folder>();

export function folderAt(id: usize, isWide: bool): Folder {
  const low = load<u64>(id);
  const high = isWide ? load<u64>(id, 8) : 0;
  const key = low ^ high * 0x9e3779b97f4a7c15;
  const first: Folder | null = folders.has(key) ? folders.get(key) : null;
  let folder = first;
  while (folder !== null && !folder!.hasId(id, isWide)) folder = folder!.next;
  if (folder) return folder;
  const added = new Folder(low, high, first);
  folders.set(key, added);
  return added;
}
