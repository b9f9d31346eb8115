import { CachedStream } from "../cache/page_cache.ts";
import type { StreamDefinition } from "../pool/messages.ts";
import type { StreamRef } from "../volume/media.ts";
import { ACCESS, SHARE } from "./constants.ts";
import type { Device } from "./device.ts";
import type { FileObject } from "./file.ts";
import { LockTable } from "./lock_table.ts";

/** The sharing that an open with these rights needs of the others. */
function sharingNeeded(access: number): number {
  return (access & (ACCESS.FILE_READ_DATA | ACCESS.FILE_EXECUTE) ? SHARE.FILE_SHARE_READ : 0) |
    (access & (ACCESS.FILE_WRITE_DATA | ACCESS.FILE_APPEND_DATA) ? SHARE.FILE_SHARE_WRITE : 0) |
    (access & ACCESS.DELETE ? SHARE.FILE_SHARE_DELETE : 0);
}

/** What the opens of one stream share. */
export class StreamState {
  readonly opens: FileObject[] = [];
  #locks: LockTable | undefined;
  #content: CachedStream | undefined;
  #definition: StreamDefinition | undefined;

  constructor(readonly device: Device, readonly ref: StreamRef) {}

  /** Whether `ref` names this stream, in this view. */
  is(device: Device, { volume, id, stream = "", raw, slack }: StreamRef): boolean {
    const own = this.ref;
    return device === this.device && volume === own.volume && id === own.id && stream === (own.stream ?? "") &&
      !raw === !own.raw && !slack === !own.slack;
  }

  /** Maps the stream on first use. Throws if its bytes cannot be had. */
  map(): CachedStream {
    return this.#content ??= new CachedStream(this.device.media.map(this.ref));
  }

  /** How a worker finds the same stream. */
  get definition(): StreamDefinition {
    return this.#definition ??= { key: this.map().key, media: this.device.key(), ref: this.ref };
  }

  get locks(): LockTable {
    return this.#locks ??= new LockTable();
  }

  /** Undefined if the stream was never locked, which spares reads the check. */
  get locksIfAny(): LockTable | undefined {
    return this.#locks;
  }

  conflictsWith(access: number, share: number): boolean {
    const needed = sharingNeeded(access);
    return needed !== 0 && this.opens.some((other) => {
      const theirs = sharingNeeded(other.access);
      return theirs !== 0 && ((needed & ~other.share) !== 0 || (theirs & ~share) !== 0);
    });
  }
}
