import type { Entry } from "../fs/filesystem.ts";
import type { Volume } from "../volume/volume.ts";
import { OPTION } from "./constants.ts";
import { type HandleHolder, KernelObject, type PortObject } from "./objects.ts";
import type { Request } from "./request.ts";
import type { StreamState } from "./stream.ts";

/** Which rules a handle reads by. */
export type FileKind = "file" | "directory" | "volume" | "disk";

/** What was opened. */
export interface OpenedObject {
  readonly kind: FileKind;
  readonly stream: StreamState;
  readonly volume?: Volume;
  readonly entry?: Entry;
  /** The names from the root, where it was opened by path. */
  readonly names?: readonly string[];
}

/** Where `NtQueryDirectoryFile` has got to. */
export interface DirectoryScan {
  readonly pattern: string;
  entries: Iterator<Entry>;
  /** An entry that did not fit the last buffer. */
  held: Entry | undefined;
}

/** One open of a stream. Duplicated handles share it, and with it the position. */
export class FileObject extends KernelObject {
  readonly kind: FileKind;
  readonly stream: StreamState;
  readonly synchronous: boolean;
  readonly unbuffered: boolean;
  /** Set by our own bulk work, whose synchronous reads would only fill the cache with bytes that nobody asks for again. */
  readsOnce = false;
  position = 0n;
  /** Set by the first cached read. Later synchronous reads take Windows' fast I/O path, which is rule C3. */
  warm = false;
  port: { readonly object: PortObject; readonly key: bigint } | undefined;
  notificationFlags = 0;
  scan: DirectoryScan | undefined;
  /** On a synchronous open: the call that waits for a lock, then the calls that wait behind it. */
  readonly blocked: Request[] = [];
  /** Set while those calls are being let through. */
  resuming = false;

  constructor(
    readonly target: OpenedObject,
    readonly access: number,
    readonly share: number,
    readonly options: number,
  ) {
    super();
    this.kind = target.kind;
    this.stream = target.stream;
    this.synchronous = (options & (OPTION.FILE_SYNCHRONOUS_IO_ALERT | OPTION.FILE_SYNCHRONOUS_IO_NONALERT)) !== 0;
    this.unbuffered = (options & OPTION.FILE_NO_INTERMEDIATE_BUFFERING) !== 0 || this.kind === "volume" ||
      this.kind === "disk";
    this.signalled = true;
    this.stream.opens.push(this);
  }

  /** What unbuffered offsets, lengths and buffers must be multiples of. */
  get sectorSize(): number {
    const { volume, entry } = this.target;
    return entry ? volume!.fs.sectorSize : this.stream.device.media.sectorSize;
  }

  override onClose(table: HandleHolder): void {
    const { locksIfAny: locks, opens } = this.stream;
    if (locks && (this.handleCount === 0 || !table.holds(this))) locks.release(this, table);
    if (this.handleCount === 0) opens.splice(opens.indexOf(this), 1);
  }
}
