import type { NtError } from "../base/error/error.ts";
import type { NtStatus } from "../base/error/status.ts";

/** An entry of a process's handle table. */
export type Handle = number;

/** Stands for a pointer through which a call gives a result. */
export interface Out<Value> {
  /** The result. A call that fails leaves it as it was. */
  value: Value;
}

/** IO_STATUS_BLOCK. Calls leave it untouched wherever Windows does. */
export interface IoStatusBlock {
  /** How the request ended. */
  Status: NtStatus;
  /** For a read, the number of bytes. */
  Information: number;
  /** Not in Windows: why a request failed, set together with `Status`. */
  Error?: NtError;
}

/** Runs in an alertable wait of the thread that issued the request. */
export type ApcRoutine = (ApcContext: unknown, IoStatusBlock: IoStatusBlock, Reserved: 0) => void;

/** OBJECT_ATTRIBUTES, with four fields of our own that Windows lacks. Names never depend on letter case. */
export interface ObjectAttributes {
  /** `\??\C:\dir\file:stream`, `\Device\Harddisk0\Partition1`, or a name relative to `RootDirectory`. */
  readonly ObjectName: string;
  /** An open directory, or a file when `ObjectName` is one of its streams. */
  readonly RootDirectory?: Handle | null;
  /** Opens this record, deleted or not, of the volume that `ObjectName` names. */
  readonly Record?: number;
  /** With `Record`: the exact name of a stream. */
  readonly Stream?: string;
  /** Which bytes of a file to give, if not those that Windows would: as stored (`raw`), or with the last cluster's end. */
  readonly View?: { readonly raw?: boolean; readonly slack?: boolean };
  /** Reads a disk or volume by the rules of a file: cached, at any alignment, and to its last byte. */
  readonly AsFile?: boolean;
}

/** What a completion port hands out. */
export interface CompletionPacket {
  /** The key that the file was bound with. */
  readonly KeyContext: bigint;
  /** What the call was given as `ApcContext`. */
  readonly ApcContext: unknown;
  /** As in the status block. */
  readonly Status: NtStatus;
  /** As in the status block. */
  readonly Information: number;
}

/** A time limit in units of 100 ns: negative for an interval, positive for a FILETIME, 0 to poll, null for none. */
export type Timeout = bigint | null;
