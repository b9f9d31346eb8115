// Where a file's descriptor is kept: in $Secure:$SDS by its security id, or in its own record before NTFS 3.
import { expectNtError, inContext, NtError } from "../../../base/error/error.ts";
import { loss } from "../../../base/error/finding.ts";
import { STATUS } from "../../../base/error/status.ts";
import type { Source } from "../../../base/extent/source.ts";
import { readMetadata } from "../../../base/extent/walker.ts";
import { roundUp, u32, u64 } from "../../../base/layout/bytes.ts";
import { field } from "../../../base/layout/field.ts";
import { Struct } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import type { Detail } from "../../filesystem.ts";
import { TYPE } from "../attribute.ts";
import type { NtfsFile } from "../file.ts";
import type { Mft } from "../mft.ts";
import { extendedInformation } from "../names.ts";
import { DESCRIPTOR, parseDescriptor } from "./descriptor.ts";
import { toSddl } from "./sddl.ts";
import { sidName } from "./sid.ts";

/** The descriptor follows. Source: libfsntfs, "New Technologies File System (NTFS)". */
export const SDS_ENTRY = new Struct("$SDS entry", {
  hash: field.u32(0x00, hex),
  securityId: field.u32(0x04),
  offset: field.u64(0x08),
  size: field.u32(0x10),
}, STATUS.FILE_CORRUPT_ERROR);

export const SDS_ALIGNMENT = 16;
/** The stream is made of blocks of this size, each followed by a copy. No entry crosses the end of one. */
export const SDS_BLOCK = 256 << 10;
const SECURE_RECORD = 9;
/** A large file server has tens of MB. A size beyond this is damage, and reading it would only cost time. */
const MAX_SDS_SIZE = 2 ** 32;

/** The descriptor of the entry at `bytes[at]`, if there is a whole one there whose hash is right. */
export function descriptorAt(bytes: Uint8Array, at: number): Uint8Array | undefined {
  const size = at + SDS_ENTRY.size <= bytes.length ? u32(bytes, at + SDS_ENTRY.at.size) : 0;
  if (size < SDS_ENTRY.size + DESCRIPTOR.size || at + size > bytes.length || bytes[at + SDS_ENTRY.size] !== 1) {
    return undefined;
  }
  let hash = 0;
  for (let i = at + SDS_ENTRY.size; i + 4 <= at + size; i += 4) hash = (hash << 3 | hash >>> 29) + u32(bytes, i) | 0;
  return hash >>> 0 === u32(bytes, at + SDS_ENTRY.at.hash) ? bytes.subarray(at + SDS_ENTRY.size, at + size) : undefined;
}

/** The descriptors of a `$SDS` stream by their ids. It reads on only as far as it must, and needs neither index. */
export class DescriptorStream {
  readonly #found = new Map<number, Uint8Array>();
  #nextBlock = 0;
  #failure: NtError | undefined;

  constructor(readonly stream: Source) {}

  #readBlock(start: number): void {
    const bytes = new Uint8Array(Math.min(SDS_BLOCK, this.stream.size - start));
    try {
      readMetadata("fs", "$Secure:$SDS", this.stream, start, bytes);
    } catch (error) {
      this.#failure ??= expectNtError(error);
      return;
    }
    // An entry in a copy gives the offset of the original.
    const origin = start - start % (2 * SDS_BLOCK);
    for (let at = 0; at + SDS_ENTRY.size <= bytes.length; at += SDS_ALIGNMENT) {
      const id = u32(bytes, at + SDS_ENTRY.at.securityId);
      const descriptor = u64(bytes, at + SDS_ENTRY.at.offset) === origin + at && descriptorAt(bytes, at);
      if (!descriptor) continue;
      if (!this.#found.has(id)) this.#found.set(id, descriptor);
      at += roundUp(SDS_ENTRY.size + descriptor.length, SDS_ALIGNMENT) - SDS_ALIGNMENT;
    }
  }

  /** Throws if neither copy of it is sound. */
  get(id: number): Uint8Array {
    for (
      ;
      !this.#found.has(id) && this.#nextBlock < Math.min(this.stream.size, MAX_SDS_SIZE);
      this.#nextBlock += SDS_BLOCK
    ) {
      this.#readBlock(this.#nextBlock);
    }
    const descriptor = this.#found.get(id);
    if (descriptor) return descriptor;
    throw this.#failure ??
      new NtError(STATUS.FILE_CORRUPT_ERROR, `$Secure:$SDS has no sound descriptor with the id ${id}`);
  }
}

const streams = new WeakMap<Mft, DescriptorStream>();

function descriptorOf(mft: Mft, file: NtfsFile, securityId: number | undefined): Uint8Array | undefined {
  const own = file.find(TYPE.SECURITY_DESCRIPTOR, "");
  // A loose $MFT has no clusters, and nothing is wrong with it for that.
  if (own) return own.resident || mft.volume ? file.value(own, SDS_BLOCK) : undefined;
  if (!securityId || !mft.volume) return undefined;
  if (!streams.has(mft)) {
    const secure = mft.file(SECURE_RECORD);
    streams.set(mft, new DescriptorStream(secure.map(secure.require(TYPE.DATA, "$SDS"))));
  }
  return streams.get(mft)!.get(securityId);
}

/** What `stat` shows of a file's owner and permissions. */
export function describeSecurity(mft: Mft, file: NtfsFile): Record<string, Detail> {
  const securityId = extendedInformation(file)?.securityId;
  const known: Record<string, Detail> = securityId ? { securityId } : {};
  try {
    const bytes = descriptorOf(mft, file, securityId);
    if (!bytes) return known;
    const descriptor = parseDescriptor(bytes);
    for (const key of ["owner", "group"] as const) {
      const name = descriptor[key] && sidName(descriptor[key]);
      Object.assign(known, { [key]: descriptor[key] ?? null }, name && { [`${key}Name`]: name });
    }
    return { ...known, sddl: toSddl(descriptor) };
  } catch (caught) {
    const error = inContext(`cannot read the security descriptor of record ${file.id}`, expectNtError(caught));
    // Nothing keeps the descriptor of a file that is gone, and chkdsk removes those that no file uses.
    if (!file.deleted && !mft.salvaged) mft.report(loss(error));
    return { ...known, securityError: error.message };
  }
}
