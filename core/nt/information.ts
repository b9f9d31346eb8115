import { toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { toFiletime } from "../base/text/time.ts";
import { ATTRIBUTE, type Entry } from "../fs/filesystem.ts";
import { ACCESS, INFO_CLASS } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import type { Reply } from "./controls/control.ts";
import { FileObject } from "./file.ts";
import { isStatusBlock, noStatusBlock, succeed } from "./request.ts";
import { writeStreamInformation } from "./stream_information.ts";
import type { Handle, IoStatusBlock } from "./types.ts";
import { referencePort } from "./wait.ts";

/** The parameters of NtQueryInformationFile and NtSetInformationFile. */
export interface InformationCall {
  readonly handle: Handle;
  readonly ioStatus: IoStatusBlock | null;
  readonly buffer: Uint8Array | null;
  readonly length: number;
  readonly infoClass: number;
}

/** One class, with its least size in 64-bit Windows. `apply` gives a failure, or a reply if the size varies, or nothing. */
interface InformationClass {
  readonly size: number;
  readonly right?: readonly [number, string];
  apply(view: DataView, file: FileObject, thread: ThreadContext, access: number): NtStatus | Reply | void;
}

/** Writes the four times in the order that all the structures have them. */
export function writeTimes(view: DataView, at: number, entry: Entry | undefined): void {
  const times = entry?.times;
  [times?.created, times?.accessed, times?.modified, times?.changed].forEach((time, index) =>
    view.setBigUint64(at + 8 * index, toFiletime(time), true)
  );
}

export function attributesOf(entry: Entry | undefined): number {
  return entry?.attributes || ATTRIBUTE.normal;
}

function sizeOf({ kind, stream, target: { entry }, access }: FileObject): number {
  if (kind === "directory") return 0;
  if (!entry || access & ACCESS.FILE_READ_DATA) return stream.map().mapper.size;
  return entry.streams.find((each) => each.name === stream.ref.stream)?.size ?? entry.size;
}

const QUERIES: Readonly<Record<number, InformationClass>> = {
  [INFO_CLASS.FileBasicInformation]: {
    size: 40,
    right: [ACCESS.FILE_READ_ATTRIBUTES, "FILE_READ_ATTRIBUTES"],
    apply(view, { target: { entry } }): void {
      writeTimes(view, 0, entry);
      view.setBigUint64(32, BigInt(attributesOf(entry)), true);
    },
  },
  [INFO_CLASS.FileStandardInformation]: {
    size: 24,
    apply(view, file): void {
      const { entry } = file.target;
      const size = sizeOf(file);
      view.setBigInt64(0, BigInt(entry && !file.stream.ref.stream ? entry.allocatedSize : size), true);
      view.setBigInt64(8, BigInt(size), true);
      view.setUint32(16, entry?.linkCount ?? 1, true);
      view.setUint32(20, file.kind === "directory" ? 0x100 : 0, true);
    },
  },
  [INFO_CLASS.FileInternalInformation]: {
    size: 8,
    apply: (view, file) => view.setBigInt64(0, BigInt(file.target.entry?.id ?? 0), true),
  },
  [INFO_CLASS.FileAccessInformation]: {
    size: 4,
    apply: (view, _file, _thread, access) => view.setUint32(0, access, true),
  },
  [INFO_CLASS.FilePositionInformation]: { size: 8, apply: (view, file) => view.setBigInt64(0, file.position, true) },
  [INFO_CLASS.FileStreamInformation]: {
    size: 32,
    apply: (view, file) => writeStreamInformation(file, new Uint8Array(view.buffer, view.byteOffset, view.byteLength)),
  },
  [INFO_CLASS.FileIoCompletionNotificationInformation]: {
    size: 4,
    apply: (view, file) => view.setUint32(0, file.notificationFlags, true),
  },
};

const SETTINGS: Readonly<Record<number, InformationClass>> = {
  [INFO_CLASS.FileBasicInformation]: {
    size: 40,
    apply: (_view, _file, thread) => thread.fail(STATUS.MEDIA_WRITE_PROTECTED, "every volume is read-only"),
  },
  [INFO_CLASS.FilePositionInformation]: {
    size: 8,
    apply(view, file, thread): NtStatus | void {
      const position = view.getBigInt64(0, true);
      if (position < 0n) return thread.fail(STATUS.INVALID_PARAMETER, "a position cannot be negative");
      if (file.unbuffered && position % BigInt(file.sectorSize) !== 0n) {
        return thread.fail(STATUS.INVALID_PARAMETER, `an unbuffered position must be a multiple of ${file.sectorSize}`);
      }
      file.position = position;
    },
  },
  [INFO_CLASS.FileCompletionInformation]: {
    size: 16,
    apply(view, file, thread): NtStatus | void {
      if (file.synchronous || file.port) {
        return thread.fail(STATUS.INVALID_PARAMETER, "only an asynchronous open can be bound to a port, and only once");
      }
      const object = referencePort(thread, Number(view.getBigInt64(0, true)));
      if (!object) return thread.lastStatus;
      file.port = { object, key: view.getBigUint64(8, true) };
    },
  },
  [INFO_CLASS.FileIoCompletionNotificationInformation]: {
    size: 4,
    apply(view, file, thread): NtStatus | void {
      if (file.synchronous) {
        return thread.fail(STATUS.INVALID_PARAMETER, "notification modes need an asynchronous open");
      }
      // Once set, a mode stays.
      file.notificationFlags |= view.getUint32(0, true);
    },
  },
};

export function queryInformation(thread: ThreadContext, call: InformationCall): NtStatus {
  return applyClass(thread, call, QUERIES[call.infoClass], true);
}

export function setInformation(thread: ThreadContext, call: InformationCall): NtStatus {
  return applyClass(thread, call, SETTINGS[call.infoClass], false);
}

/** The checks that calls with an information class make before they look at the handle. Gives a failure, or success. */
export function checkInformationCall(thread: ThreadContext, call: InformationCall, size: number | undefined): NtStatus {
  const { ioStatus, buffer, length, infoClass } = call;
  if (size === undefined) return thread.fail(STATUS.INVALID_INFO_CLASS, `class ${infoClass} is not known to this call`);
  if (!(length >= size)) return thread.fail(STATUS.INFO_LENGTH_MISMATCH, `class ${infoClass} needs ${size} bytes`);
  if (!isStatusBlock(ioStatus)) return noStatusBlock(thread);
  if (buffer instanceof Uint8Array && buffer.length >= length) return STATUS.SUCCESS;
  return thread.fail(STATUS.ACCESS_VIOLATION, `the buffer does not hold ${length} bytes`);
}

function applyClass(
  thread: ThreadContext,
  call: InformationCall,
  kind: InformationClass | undefined,
  isQuery: boolean,
): NtStatus {
  if (checkInformationCall(thread, call, kind?.size)) return thread.lastStatus;
  const { size, right = [0, ""], apply } = kind!;
  const file = thread.reference(call.handle, FileObject, "file", ...right);
  if (!file) return thread.lastStatus;
  const view = new DataView(call.buffer!.buffer, call.buffer!.byteOffset, call.length);
  try {
    const reply = apply(view, file, thread, thread.handles.get(call.handle)!.access) ?? { used: isQuery ? size : 0 };
    if (typeof reply === "number") return reply;
    return succeed(call.ioStatus!, reply.used, reply.hasMore ? STATUS.BUFFER_OVERFLOW : STATUS.SUCCESS);
  } catch (caught) {
    const error = toNtError(caught);
    return thread.fail(error.status, error);
  }
}
