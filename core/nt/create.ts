import { NtError, toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS, statusName } from "../base/error/status.ts";
import { tracer } from "../base/trace/tracer.ts";
import { ATTRIBUTE, type Entry } from "../fs/filesystem.ts";
import { findStream, formatPath, resolvePath } from "../fs/path.ts";
import type { Volume } from "../volume/volume.ts";
import { ACCESS, DISPOSITION, FILE_OPENED, OPTION } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import type { Device } from "./device.ts";
import { FileObject, type OpenedObject } from "./file.ts";
import { entryByFileId } from "./file_id.ts";
import { parseDeviceName, parseFileName } from "./namespace.ts";
import { FILE_RIGHTS, mapGenericRights } from "./objects.ts";
import { isStatusBlock, succeed } from "./request.ts";
import type { Handle, IoStatusBlock, ObjectAttributes, Out } from "./types.ts";

const WRITE_DATA = ACCESS.FILE_WRITE_DATA | ACCESS.FILE_APPEND_DATA;
/** Adding to a directory and deleting from it are writes too. */
const FILE_DELETE_CHILD = 0x40;
const BOTH_SYNCHRONOUS = OPTION.FILE_SYNCHRONOUS_IO_ALERT | OPTION.FILE_SYNCHRONOUS_IO_NONALERT;
const BOTH_KINDS = OPTION.FILE_DIRECTORY_FILE | OPTION.FILE_NON_DIRECTORY_FILE;
const READ_ONLY = "every volume is read-only";

/** The parameters of NtCreateFile that matter where nothing can be created. */
export interface CreateCall {
  readonly handle: Out<Handle> | null;
  readonly access: number;
  readonly attributes: ObjectAttributes | null;
  readonly ioStatus: IoStatusBlock | null;
  readonly share: number;
  readonly disposition: number;
  readonly options: number;
}

export function create(thread: ThreadContext, call: CreateCall): NtStatus {
  const span = tracer?.begin("nt", "NtCreateFile", 0, 0, { name: describeName(call.attributes) });
  let status: NtStatus;
  try {
    checkParameters(call);
    const file = openTarget(findTarget(thread, call), call);
    call.handle!.value = thread.handles.add(file, file.access);
    status = succeed(call.ioStatus!, FILE_OPENED);
  } catch (caught) {
    const error = toNtError(caught);
    status = thread.fail(error.status, error);
    if (span) span.error = error.message;
  }
  tracer?.end(span, { status: statusName(status) });
  return status;
}

function describeName(attributes: ObjectAttributes | null): string {
  const record = attributes?.Record === undefined ? "" : `, record ${attributes.Record}`;
  return `${attributes?.ObjectName}${record}${attributes?.Stream ? `:${attributes.Stream}` : ""}`;
}

function checkParameters({ handle, access, attributes, ioStatus, share, disposition, options }: CreateCall): void {
  if (!handle || !isStatusBlock(ioStatus) || typeof attributes?.ObjectName !== "string") {
    throw new NtError(STATUS.ACCESS_VIOLATION, "the handle, the object attributes or the status block is missing");
  }
  const problem = (options & BOTH_SYNCHRONOUS) === BOTH_SYNCHRONOUS && "both synchronous options are set" ||
    options & BOTH_SYNCHRONOUS && !(access & ACCESS.SYNCHRONIZE) &&
      "a synchronous open needs the SYNCHRONIZE right itself" ||
    (options & BOTH_KINDS) === BOTH_KINDS && "both directory options are set" ||
    options & OPTION.FILE_NO_INTERMEDIATE_BUFFERING && access & ACCESS.FILE_APPEND_DATA &&
      "an unbuffered open cannot append" ||
    options & OPTION.FILE_DELETE_ON_CLOSE && !(mapGenericRights(access, FILE_RIGHTS) & ACCESS.DELETE) &&
      "delete-on-close needs the DELETE right" ||
    attributes.Record !== undefined && !(Number.isSafeInteger(attributes.Record) && attributes.Record >= 0) &&
      "the record is not a whole number" ||
    attributes.Stream && attributes.Record === undefined &&
      "Stream needs Record; a path takes its stream after a colon" ||
    share & ~7 && "the sharing mask has unknown bits" ||
    !(disposition >= DISPOSITION.FILE_SUPERSEDE && disposition <= DISPOSITION.FILE_OVERWRITE_IF) &&
      "the disposition is unknown";
  if (problem) throw new NtError(STATUS.INVALID_PARAMETER, problem);
  if (access === 0) throw new NtError(STATUS.ACCESS_DENIED, "no access was asked for");
}

/** Where a name starts from. */
interface Origin {
  readonly device: Device;
  readonly volume: Volume | undefined;
  readonly names: readonly string[];
  /** Undefined where the name ends at the device. */
  readonly path: string | undefined;
  readonly root?: OpenedObject;
}

function findOrigin(thread: ThreadContext, { ObjectName, RootDirectory }: ObjectAttributes, isById: boolean): Origin {
  if (!RootDirectory) {
    const { device, volume, rest } = parseDeviceName(thread.kernel, ObjectName);
    return { device, volume, names: [], path: rest === "" ? undefined : rest.slice(1) };
  }
  const root = thread.reference(RootDirectory, FileObject, "root directory");
  if (!root) throw thread.lastError;
  const { volume, entry, names } = root.target;
  if (root.stream.device.detached) throw new NtError(STATUS.VOLUME_DISMOUNTED, "the image has been closed");
  // With an id, the handle only says which volume is meant.
  if (isById) return { device: root.stream.device, volume, names: [], path: ObjectName };
  if (!entry) throw new NtError(STATUS.INVALID_PARAMETER, "the root directory handle is one of a disk or volume");
  const base = names ?? volume!.fs.pathOf(entry.id);
  return { device: root.stream.device, volume, names: base, path: ObjectName, root: root.target };
}

function findTarget(thread: ThreadContext, call: CreateCall): OpenedObject {
  const attributes = call.attributes!;
  const isById = (call.options & OPTION.FILE_OPEN_BY_FILE_ID) !== 0;
  const { device, volume: named, names: base, path, root } = findOrigin(thread, attributes, isById);
  const name = path === undefined || isById ? undefined : parseFileName(path);
  if (call.disposition !== DISPOSITION.FILE_OPEN && call.disposition !== DISPOSITION.FILE_OPEN_IF) {
    throw new NtError(STATUS.MEDIA_WRITE_PROTECTED, `nothing can be created or replaced: ${READ_ONLY}`);
  }
  if (!name && !isById && attributes.Record === undefined) {
    const stream = thread.kernel.stream(device, { volume: named?.id });
    return { kind: attributes.AsFile ? "file" : named ? "volume" : "disk", stream, volume: named };
  }
  if (!named) {
    throw new NtError(STATUS.OBJECT_PATH_NOT_FOUND, "a whole disk has no files", "name one of its partitions");
  }
  const volume = device.media.filesOf(named);
  const fileTarget = (entry: Entry, stream: string, names?: readonly string[]): OpenedObject => {
    const { raw, slack } = attributes.View ?? {};
    const state = thread.kernel.stream(device, { volume: volume.id, id: entry.id, stream, raw, slack });
    return { kind: entry.isDirectory && stream === "" ? "directory" : "file", stream: state, volume, entry, names };
  };
  if (isById) return fileTarget(entryByFileId(volume.fs, path ?? ""), "");
  if (!name || attributes.Record !== undefined) {
    const { Record, Stream = "" } = attributes;
    const entry = volume.fs.entry(Record!);
    if (Stream === "" || entry.streams.some((each) => each.name === Stream)) return fileTarget(entry, Stream);
    throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `record ${Record} has no stream "${Stream}"`);
  }
  if (root && path === "") return fileTarget(root.entry!, root.stream.ref.stream!, root.names);
  // A deleted directory cannot be searched by its path, which may by now lead to another file.
  if (root?.entry?.deleted && name.names.length > 0) {
    throw new NtError(STATUS.OBJECT_PATH_NOT_FOUND, `${formatPath(base)} is deleted`, "open its files by Record");
  }
  try {
    const followLast = (call.options & OPTION.FILE_OPEN_REPARSE_POINT) === 0;
    const { entry, names } = root && name.names.length === 0
      ? { entry: root.entry!, names: base }
      : resolvePath(volume.fs, [...base, ...name.names], { followLast, report: device.report });
    if (name.trailingBackslash && (!entry.isDirectory || name.namesStream)) {
      throw new NtError(STATUS.OBJECT_NAME_INVALID, `a backslash follows ${formatPath(names)}, which is a file`);
    }
    const stream = findStream(volume.fs, entry, name.stream);
    if (stream === undefined) {
      throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, `${formatPath(names)} has no stream "${name.stream}"`);
    }
    if (name.namesStream && stream === "" && entry.isDirectory) {
      throw new NtError(STATUS.FILE_IS_A_DIRECTORY, `${formatPath(names)} is a directory, which has no unnamed stream`);
    }
    return fileTarget(entry, stream, names);
  } catch (error) {
    const wouldCreate = call.disposition === DISPOSITION.FILE_OPEN_IF && error instanceof NtError &&
      error.status === STATUS.OBJECT_NAME_NOT_FOUND;
    throw wouldCreate ? new NtError(STATUS.MEDIA_WRITE_PROTECTED, `${error.message}, and ${READ_ONLY}`) : error;
  }
}

/** Checks kind, access and sharing. Write rights are granted as MS-FSA grants them, but no call can use them. */
function openTarget(target: OpenedObject, { access: desired, share, options }: CreateCall): FileObject {
  const isDirectory = target.kind === "directory";
  if (isDirectory && options & OPTION.FILE_NON_DIRECTORY_FILE) {
    throw new NtError(STATUS.FILE_IS_A_DIRECTORY, "it is a directory");
  }
  if (!isDirectory && options & OPTION.FILE_DIRECTORY_FILE) {
    throw new NtError(STATUS.NOT_A_DIRECTORY, "it is not a directory");
  }
  const access = mapGenericRights(desired, FILE_RIGHTS, FILE_RIGHTS.all & ~(WRITE_DATA | FILE_DELETE_CHILD));
  if (!isDirectory && access & WRITE_DATA && (target.entry?.attributes ?? 0) & ATTRIBUTE.readOnly) {
    throw new NtError(STATUS.ACCESS_DENIED, "the file has the read-only attribute");
  }
  if (options & OPTION.FILE_DELETE_ON_CLOSE) {
    throw new NtError(STATUS.CANNOT_DELETE, `nothing can be deleted: ${READ_ONLY}`);
  }
  if (target.stream.conflictsWith(access, share)) {
    throw new NtError(
      STATUS.SHARING_VIOLATION,
      "another open of the stream does not share this access, or needs more shared",
    );
  }
  // Content that cannot be had fails the open, as in Windows. A handle for attributes alone still opens.
  if (!isDirectory && access & ACCESS.FILE_READ_DATA) target.stream.map();
  return new FileObject(target, access, share, options);
}
