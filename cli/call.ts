// Literal NT calls, as `read` and `trace` make them.
import { inContext } from "../core/base/mod.ts";
import {
  ACCESS,
  type Handle,
  INFO_CLASS,
  type IoStatusBlock,
  type NtError,
  type NtStatus,
  OPTION,
  SHARE,
  STATUS,
} from "../core/mod.ts";
import { describeTarget, newEvent, newStatusBlock, refOf, type Session, type Target } from "../core/session/mod.ts";
import { count, type Flags, parseCount, parsed, toggle } from "./flags.ts";

export interface CallFlags {
  readonly async?: boolean;
  readonly noBuffering?: boolean;
  readonly key?: number;
  readonly access?: number;
}

const FILE_RIGHTS = Object.entries(ACCESS).filter(([name]) => !/^(EVENT|IO_COMPLETION)_/.test(name));

function parseAccess(input: string): number {
  return input.split(/[|,+\s]+/).reduce((mask, word) => {
    const name = word.toUpperCase().replaceAll("-", "_");
    const right = /^\d/.test(word)
      ? parseCount(word)
      : FILE_RIGHTS.find(([known]) => known === name || known === `FILE_${name}`)?.[1];
    if (right === undefined) {
      throw new RangeError(`"${word}" is not one of ${FILE_RIGHTS.map(([known]) => known).join(", ")}`);
    }
    return (mask | right) >>> 0;
  }, 0);
}

export const CALL_FLAGS: Flags<CallFlags> = {
  async: toggle("Open an asynchronous handle, so that a worker reads"),
  noBuffering: toggle("Open with FILE_NO_INTERMEDIATE_BUFFERING"),
  key: count("The Key parameter"),
  access: parsed(
    "RIGHTS",
    parseAccess,
    "The rights to open with, as names or a mask (default GENERIC_READ); SYNCHRONIZE is added",
  ),
};

/** How one NtReadFile ended. */
export interface Outcome {
  readonly returned: NtStatus;
  /** After completion. */
  readonly status: NtStatus;
  readonly information: number;
  readonly statusBlockWritten: boolean;
  readonly error: NtError | undefined;
}

/** A handle opened as the flags say. */
export class LiteralHandle {
  readonly #handle: Handle;

  /** Unless `asFile`, a disk or volume has the rules of a device. */
  constructor(readonly session: Session, target: Target, readonly flags: CallFlags, asFile: boolean) {
    const { thread } = session;
    const access = (flags.access ?? ACCESS.GENERIC_READ) | ACCESS.SYNCHRONIZE;
    const options = (flags.async ? 0 : OPTION.FILE_SYNCHRONOUS_IO_NONALERT) |
      (flags.noBuffering ? OPTION.FILE_NO_INTERMEDIATE_BUFFERING : 0);
    const share = SHARE.FILE_SHARE_READ | SHARE.FILE_SHARE_WRITE | SHARE.FILE_SHARE_DELETE;
    const handle = { value: 0 };
    if (
      thread.NtOpenFile(
        handle,
        access >>> 0,
        session.attributesOf(refOf(target), asFile),
        newStatusBlock(),
        share,
        options,
      )
    ) {
      throw inContext(`cannot open ${describeTarget(target)}`, thread.lastError!);
    }
    this.#handle = handle.value;
  }

  /** One call for all of `buffer`, waited for if it pends. */
  async read(buffer: Uint8Array, offset: bigint | null): Promise<Outcome> {
    const { thread } = this.session;
    const block: IoStatusBlock = newStatusBlock();
    const event = this.flags.async ? newEvent(thread) : null;
    const returned = thread.NtReadFile(
      this.#handle,
      event,
      null,
      null,
      block,
      buffer,
      buffer.length,
      offset,
      this.flags.key ?? null,
    );
    const directError = returned === STATUS.SUCCESS ? undefined : thread.lastError;
    if (returned === STATUS.PENDING) await thread.NtWaitForSingleObject(event!, false);
    if (event) thread.NtClose(event);
    const statusBlockWritten = block.Status !== STATUS.PENDING;
    const status = statusBlockWritten ? block.Status : returned;
    return {
      returned,
      status,
      information: block.Information,
      statusBlockWritten,
      error: returned === STATUS.PENDING ? block.Error : directError,
    };
  }

  get position(): number {
    return this.#query(INFO_CLASS.FilePositionInformation, 0);
  }

  get size(): number {
    return this.#query(INFO_CLASS.FileStandardInformation, 8);
  }

  /** The 64-bit number at `at` of a class's structure. */
  #query(infoClass: number, at: number): number {
    const { thread } = this.session;
    const bytes = new Uint8Array(24);
    if (thread.NtQueryInformationFile(this.#handle, newStatusBlock(), bytes, bytes.length, infoClass)) {
      throw thread.lastError;
    }
    return Number(new DataView(bytes.buffer).getBigInt64(at, true));
  }
}
