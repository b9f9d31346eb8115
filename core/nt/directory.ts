import { toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { roundUp, viewOf } from "../base/layout/bytes.ts";
import type { Entry } from "../fs/filesystem.ts";
import { resolvePath } from "../fs/path.ts";
import { ACCESS, INFO_CLASS } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import { type DirectoryScan, FileObject } from "./file.ts";
import { attributesOf, checkInformationCall, type InformationCall, writeTimes } from "./information.ts";
import { beginRequest, checkApcOrPort, type Notify } from "./request.ts";
import { matchesWildcard } from "./wildcard.ts";

/** The parameters of NtQueryDirectoryFile. */
export interface DirectoryCall extends InformationCall, Notify {
  readonly single: boolean;
  readonly pattern: string | null;
  readonly restart: boolean;
}

/** Where a class has its fields. All but the names class start with the same 64 bytes of times and sizes. */
interface RowLayout {
  readonly nameLength: number;
  readonly name: number;
  readonly shortName?: number;
  readonly fileId?: number;
}

const LAYOUTS: Readonly<Record<number, RowLayout>> = {
  [INFO_CLASS.FileNamesInformation]: { nameLength: 8, name: 12 },
  [INFO_CLASS.FileDirectoryInformation]: { nameLength: 60, name: 64 },
  [INFO_CLASS.FileFullDirectoryInformation]: { nameLength: 60, name: 68 },
  [INFO_CLASS.FileIdFullDirectoryInformation]: { nameLength: 60, fileId: 72, name: 80 },
  [INFO_CLASS.FileBothDirectoryInformation]: { nameLength: 60, shortName: 68, name: 94 },
  [INFO_CLASS.FileIdBothDirectoryInformation]: { nameLength: 60, shortName: 68, fileId: 96, name: 104 },
};

const SHORT_NAME_UNITS = 12;

export function queryDirectory(thread: ThreadContext, call: DirectoryCall): NtStatus {
  const layout: RowLayout | undefined = LAYOUTS[call.infoClass];
  if (checkInformationCall(thread, call, layout?.name)) return thread.lastStatus;
  const file = thread.reference(
    call.handle,
    FileObject,
    "directory",
    ACCESS.FILE_LIST_DIRECTORY,
    "FILE_LIST_DIRECTORY",
  );
  if (!file || checkApcOrPort(thread, file, call)) return thread.lastStatus;
  const request = beginRequest(thread, file, call);
  if (!request) return thread.lastStatus;
  request.start();
  if (file.kind !== "directory") {
    return request.finish(STATUS.INVALID_PARAMETER, 0, "the handle is not one of a directory");
  }
  if (file.stream.device.detached) return request.finish(STATUS.VOLUME_DISMOUNTED, 0, "the image has been closed");
  const isFirst = !file.scan;
  if (!file.scan || call.restart) {
    const pattern = call.pattern || file.scan?.pattern || "*";
    file.scan = { pattern, entries: matchingEntries(file, pattern), held: undefined };
  }
  try {
    const { used, cut } = fillRows(file.scan, layout, call.buffer!.subarray(0, call.length), call.single);
    if (used > 0) return request.conclude(cut ? STATUS.BUFFER_OVERFLOW : STATUS.SUCCESS, used);
    return isFirst
      ? request.conclude(STATUS.NO_SUCH_FILE, 0, "no name matches")
      : request.conclude(STATUS.NO_MORE_FILES, 0);
  } catch (caught) {
    const error = toNtError(caught);
    // Later calls must fail in the same way, or the caller would take the listing for complete.
    file.scan.entries = { next: () => raise(error) };
    return request.conclude(error.status, 0, error);
  }
}

function raise(error: Error): never {
  throw error;
}

function* matchingEntries({ target, stream }: FileObject, pattern: string): Generator<Entry> {
  const { fs } = target.volume!;
  const directory = target.entry!;
  const folded = fs.foldCase(pattern);
  const matches = (name: string | undefined): boolean =>
    name !== undefined && (pattern === "*" || matchesWildcard(folded, fs.foldCase(name)));
  if (directory.id !== fs.rootId && matches(".")) {
    const above = (target.names ?? fs.pathOf(directory.id)).slice(0, -1);
    yield { ...directory, name: ".", shortName: undefined };
    yield {
      ...resolvePath(fs, above, { followLast: false, report: stream.device.report }).entry,
      name: "..",
      shortName: undefined,
    };
  }
  for (const entry of fs.lister({}, false)(directory)) {
    // Windows hides the metafiles.
    if ((!entry.metafile || directory.metafile) && (matches(entry.name) || matches(entry.shortName))) yield entry;
  }
}

/** Writes rows while they fit. A first row that does not is `cut`, and comes again with the next call. */
function fillRows(
  scan: DirectoryScan,
  layout: RowLayout,
  buffer: Uint8Array,
  single: boolean,
): { used: number; cut: boolean } {
  let used = 0;
  let previous = -1;
  while (!(single && used > 0)) {
    const entry: Entry | undefined = scan.held ??= scan.entries.next().value;
    if (!entry) break;
    const at = roundUp(used, 8);
    const end = at + layout.name + 2 * entry.name.length;
    if (end > buffer.length && used > 0) break;
    buffer.fill(0, used, end);
    const view = viewOf(buffer);
    writeRow(view, at, layout, entry);
    if (end > buffer.length) return { used: buffer.length, cut: true };
    if (previous >= 0) view.setUint32(previous, at - previous, true);
    scan.held = undefined;
    previous = at;
    used = end;
  }
  return { used, cut: false };
}

function writeRow(view: DataView, at: number, layout: RowLayout, entry: Entry): void {
  const writeText = (start: number, text: string): void => {
    for (let i = 0; i < text.length && start + 2 * i + 2 <= view.byteLength; i++) {
      view.setUint16(start + 2 * i, text.charCodeAt(i), true);
    }
  };
  view.setUint32(at + layout.nameLength, 2 * entry.name.length, true);
  writeText(at + layout.name, entry.name);
  if (layout === LAYOUTS[INFO_CLASS.FileNamesInformation]) return;
  writeTimes(view, at + 8, entry);
  view.setBigInt64(at + 40, BigInt(entry.size), true);
  view.setBigInt64(at + 48, BigInt(entry.allocatedSize), true);
  view.setUint32(at + 56, attributesOf(entry), true);
  if (layout.fileId) view.setBigInt64(at + layout.fileId, BigInt(entry.id), true);
  if (!layout.shortName) return;
  const shortName = entry.shortName?.slice(0, SHORT_NAME_UNITS) ?? "";
  view.setUint8(at + layout.shortName, 2 * shortName.length);
  writeText(at + layout.shortName + 2, shortName);
}
