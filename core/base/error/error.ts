import { type NtStatus, STATUS, statusName } from "./status.ts";

/** A span of bytes. */
export interface Range {
  /** Its first byte. */
  readonly offset: number;
  /** In bytes. */
  readonly length: number;
}

/** A failure with a known cause. The message names what failed and where, and may hold text from the image. */
export class NtError extends Error {
  /** Always `NtError`. */
  override readonly name = "NtError";
  /** The status that an NT call returns for this failure. */
  readonly status: NtStatus;
  /** What the user can do about it, as a sentence without a full stop. */
  readonly remedy: string | undefined;
  /** For a failed read: the first span that could not be read, as offsets into what was being read. */
  range: Range | undefined;

  /** Makes an error that NT calls report as `status`. */
  constructor(status: NtStatus, message: string, remedy?: string) {
    super(message);
    this.status = status;
    this.remedy = remedy;
  }

  /** One line: the message, the status and the remedy. */
  describe(): string {
    return `${this.message} (${statusName(this.status)})${this.remedy ? `; ${this.remedy}` : ""}`;
  }
}

/** An {@linkcode NtError} in a form that crosses threads. */
export interface PackedError {
  readonly status: NtStatus;
  readonly message: string;
  readonly remedy?: string;
  readonly range?: Range;
}

/** Anything but an NtError is a fault of ours, and is reported as that rather than blamed on the image. */
export function toNtError(error: unknown): NtError {
  if (error instanceof NtError) return error;
  const wrapped = new NtError(STATUS.INTERNAL_ERROR, `internal error: ${messageOf(error)}`, "please report this");
  wrapped.cause = error;
  return wrapped;
}

/** For `catch` blocks that carry on past damage in the image, but must not hide a fault of ours. */
export function expectNtError(error: unknown): NtError {
  if (error instanceof NtError) return error;
  throw error;
}

/** The same failure, with what was being done put in front. */
export function inContext(context: string, error: NtError): NtError {
  const outer = new NtError(error.status, `${context}: ${error.message}`, error.remedy);
  outer.range = error.range;
  outer.cause = error.cause;
  return outer;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function packError(error: unknown): PackedError {
  const { status, message, remedy, range } = toNtError(error);
  return { status, message, remedy, range };
}

export function unpackError(packed: PackedError): NtError {
  const error = new NtError(packed.status, packed.message, packed.remedy);
  error.range = packed.range;
  return error;
}
