// The paths of folders as they were at each record of a journal, in AssemblyScript. `../folders.ts` calls it.
//
// Undoing the journal's renames from today's MFT leaves each folder with the name in its first record, or with today's
// name if it has no record. The survey finds that state, so the records can be given oldest first, each rename redone.
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no imports of types.
import { Folder, folderAt, Name } from "./folder";
import * as usn from "./record";

const DIRECTORY: u32 = 0x10;
const RENAME_NEW_NAME: u32 = 0x2000;
const SLASH: u16 = 0x2f;
/** Windows paths end at 32,767 units. */
const MAX_PATH_BYTES: usize = 2 * 32767;
/** What a path may take with the name that passes that limit, and a mark. */
const PATH_ROOM: usize = MAX_PATH_BYTES + 1024;
const PATHS_SIZE: usize = 1 << 20;

/** Writes the folder's reference to its parent, its USN and its name at TODAY. Gives the name's units, or 0. */
declare function readToday(record: f64, sequence: u32): u32;

export const TODAY: usize = heap.alloc(16 + 2 * 255);
/** Paths in UTF-16. Each is built from its end, so they fill this from the top. */
export const PATHS: usize = heap.alloc(PATHS_SIZE);
export const FREE_MEMORY: usize = __heap_base;

/** Memory for the caller, which the folders then stay out of. */
export function allocate(size: usize): usize {
  return heap.alloc(size);
}

class FirstName {
  next: FirstName | null = null;

  constructor(readonly stretch: i32, readonly folder: Folder, readonly name: Name) {}
}

/** What the first record of each folder in each stretch calls it, in the journal's order. */
let firstNames: FirstName | null = null;
let lastFirstName: FirstName | null = null;

function isOfFolder(record: usize): bool {
  return !usn.listsRanges(record) && (usn.attributesOf(record) & DIRECTORY) !== 0;
}

function folderOf(record: usize): Folder {
  return folderAt(usn.idAt(record), usn.hasWideIds(record));
}

function parentOf(record: usize): Folder {
  return folderAt(usn.parentIdAt(record), usn.hasWideIds(record));
}

function nameIn(record: usize): Name {
  return new Name(String.UTF16.decodeUnsafe(usn.nameAt(record), usn.nameLengthOf(record)), parentOf(record));
}

/** The first pass. `starts` holds `count` offsets into `chunk`, of records of one stretch. */
export function survey(chunk: usize, starts: usize, count: i32, stretch: i32): void {
  for (let i = 0; i < count; i++) {
    const record = chunk + load<u32>(starts + 4 * i);
    if (!isOfFolder(record)) continue;
    const folder = folderOf(record);
    folder.lastUsn = max(folder.lastUsn, usn.usnOf(record));
    if (folder.surveyedIn === stretch) continue;
    folder.surveyedIn = stretch;
    const first = new FirstName(stretch, folder, nameIn(record));
    if (lastFirstName) lastFirstName!.next = first;
    else firstNames = first;
    lastFirstName = first;
  }
}

let stretch: i32 = -1;
/** The USN that follows the stretch's last record. */
let endUsn: u64 = 0;
let hasMft = false;
let traces: u64 = 0;

export function beginStretch(index: i32, end: f64, mftIsAtHand: bool): void {
  stretch = index;
  endUsn = u64(end);
  hasMft = mftIsAtHand;
  while (firstNames !== null && firstNames!.stretch === index) {
    const first = firstNames!;
    first.folder.logged = first.name;
    first.folder.loggedIn = index;
    firstNames = first.next;
  }
}

function lookUp(folder: Folder): void {
  folder.isLookedUp = true;
  const units = readToday(f64(usn.recordNumberOf(folder.low)), usn.sequenceOf(folder.low));
  if (units === 0) return;
  folder.today = new Name(String.UTF16.decodeUnsafe(TODAY + 16, 2 * units), folderAt(TODAY, false));
  folder.todayUsn = u64(load<f64>(TODAY, 8));
}

function nameOf(folder: Folder): Name | null {
  if (folder.loggedIn === stretch) return folder.logged;
  if (hasMft && folder.high === 0 && !folder.isLookedUp) lookUp(folder);
  // The MFT's name holds only if the folder has not changed since this stretch, nor since the MFT was copied.
  return folder.todayUsn < endUsn && folder.lastUsn <= folder.todayUsn ? folder.today : null;
}

function prepend(text: string, at: usize): usize {
  const size = usize(text.length) * 2;
  memory.copy(at - size, changetype<usize>(text), size);
  return at - size;
}

/** Writes a folder's path so that it ends at `end`, and gives its start. It has no last slash. */
function trace(folder: Folder, end: usize): usize {
  let at = end;
  for (traces++; !folder.isRoot;) {
    const name = nameOf(folder);
    if (!name || folder.lastTrace === traces || end - at > MAX_PATH_BYTES) return prepend(folder.mark, at);
    folder.lastTrace = traces;
    at = prepend(name.text, at) - 2;
    store<u16>(at, SLASH);
    folder = name.parent;
  }
  return at;
}

/**
 * The second pass. For each record it puts two words at `spans`: where its folder's path starts and ends in PATHS. Gives
 * how many records it has done, which is less than `count` if PATHS is full.
 */
export function replay(chunk: usize, starts: usize, count: i32, spans: usize): i32 {
  let start = PATHS_SIZE, end = PATHS_SIZE;
  let traced: Folder | null = null;
  for (let i = 0; i < count; i++) {
    if (start < PATH_ROOM) return i;
    const record = chunk + load<u32>(starts + 4 * i);
    if (isOfFolder(record) && (usn.reasonsOf(record) & RENAME_NEW_NAME) !== 0) {
      folderOf(record).logged = nameIn(record);
      traced = null;
    }
    const isSameParent = traced !== null && traced!.hasId(usn.parentIdAt(record), usn.hasWideIds(record));
    if (!isSameParent) {
      end = start;
      start = trace(traced = parentOf(record), PATHS + end) - PATHS;
    }
    store<u32>(spans + 8 * i, start);
    store<u32>(spans + 8 * i, end, 4);
  }
  return count;
}
