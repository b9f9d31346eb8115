// NtFsControlFile: the checks that all control codes share.
import { toNtError } from "../base/error/error.ts";
import { type NtStatus, STATUS } from "../base/error/status.ts";
import { hex } from "../base/text/size.ts";
import { ACCESS, FSCTL } from "./constants.ts";
import type { ThreadContext } from "./context.ts";
import type { Control } from "./controls/control.ts";
import { ALLOCATED_RANGES, REPARSE_POINT, RETRIEVAL_POINTERS } from "./controls/file.ts";
import { QUERY_JOURNAL, READ_JOURNAL } from "./controls/journal.ts";
import { FILE_RECORD, VOLUME_DATA } from "./controls/volume.ts";
import { FileObject } from "./file.ts";
import { beginRequest, checkApcOrPort, isStatusBlock, noStatusBlock, type Notify, type Request } from "./request.ts";
import type { Handle } from "./types.ts";

/** The parameters of NtFsControlFile. */
export interface ControlCall extends Notify {
  readonly handle: Handle;
  readonly code: number;
  readonly input: Uint8Array | null;
  readonly inputLength: number;
  readonly output: Uint8Array | null;
  readonly outputLength: number;
}

const CONTROLS: Readonly<Record<number, Control>> = {
  [FSCTL.FSCTL_GET_NTFS_VOLUME_DATA]: VOLUME_DATA,
  [FSCTL.FSCTL_GET_NTFS_FILE_RECORD]: FILE_RECORD,
  [FSCTL.FSCTL_GET_RETRIEVAL_POINTERS]: RETRIEVAL_POINTERS,
  [FSCTL.FSCTL_GET_REPARSE_POINT]: REPARSE_POINT,
  [FSCTL.FSCTL_READ_USN_JOURNAL]: READ_JOURNAL,
  [FSCTL.FSCTL_QUERY_USN_JOURNAL]: QUERY_JOURNAL,
  [FSCTL.FSCTL_QUERY_ALLOCATED_RANGES]: ALLOCATED_RANGES,
};

/** A control code has this bit if it needs a handle with the right to read. */
const NEEDS_READ_ACCESS = 0x4000;

function bufferOf(buffer: Uint8Array | null, length: number): Uint8Array | undefined {
  if (length === 0) return new Uint8Array(0);
  return buffer instanceof Uint8Array && Number.isInteger(length) && length > 0 && length <= buffer.length
    ? buffer.subarray(0, length)
    : undefined;
}

function run(request: Request, code: number, input: Uint8Array, output: Uint8Array): NtStatus {
  const { file } = request;
  const control: Control | undefined = CONTROLS[code];
  request.start();
  if (file.stream.device.detached) return request.finish(STATUS.VOLUME_DISMOUNTED, 0, "the image has been closed");
  if (!control || !file.target.volume) {
    return request.finish(STATUS.INVALID_DEVICE_REQUEST, 0, `no file system here knows the control code ${hex(code)}`);
  }
  if (input.length < control.inputSize) {
    return request.finish(STATUS.INVALID_PARAMETER, 0, `the input needs ${control.inputSize} bytes`);
  }
  if (output.length < control.outputSize) {
    return request.finish(STATUS.BUFFER_TOO_SMALL, 0, `the output needs ${control.outputSize} bytes`);
  }
  try {
    const { used, hasMore } = control.run(file, new DataView(input.buffer), output);
    return request.conclude(hasMore ? STATUS.BUFFER_OVERFLOW : STATUS.SUCCESS, used);
  } catch (caught) {
    const error = toNtError(caught);
    return request.conclude(error.status, 0, error);
  }
}

export function fsControl(thread: ThreadContext, call: ControlCall): NtStatus {
  const right = call.code & NEEDS_READ_ACCESS ? ACCESS.FILE_READ_DATA : 0;
  const file = thread.reference(call.handle, FileObject, "file", right, "FILE_READ_DATA");
  if (!file) return thread.lastStatus;
  if (!isStatusBlock(call.ioStatus)) return noStatusBlock(thread);
  const [given, output] = [bufferOf(call.input, call.inputLength), bufferOf(call.output, call.outputLength)];
  if (!given || !output) return thread.fail(STATUS.ACCESS_VIOLATION, "a buffer is shorter than its length");
  if (checkApcOrPort(thread, file, call)) return thread.lastStatus;
  const request = beginRequest(thread, file, call);
  if (!request) return thread.lastStatus;
  // Programs often pass one buffer for both.
  const input = Uint8Array.from(given);
  const start = (): NtStatus => run(request, call.code, input, output);
  return file.blocked.length > 0 ? request.block(start) : start();
}
