import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import type { Source } from "../../base/extent/source.ts";
import { u16, u32, u48 } from "../../base/layout/bytes.ts";
import { field, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { Attribute } from "./attribute.ts";
import { applyFixups, PROTECTED_HEADER } from "./fixup.ts";

export const RECORD_FLAG = { inUse: 1, directory: 2, extension: 4, viewIndex: 8 } as const;
export const RECORD_MAGIC = "FILE";

export const RECORD = new Struct("FILE record", {
  ...PROTECTED_HEADER,
  sequence: field.u16(0x10),
  linkCount: field.u16(0x12),
  attributesOffset: field.u16(0x14),
  flags: field.u16(0x16, showFlags(RECORD_FLAG)),
  usedSize: field.u32(0x18),
  allocatedSize: field.u32(0x1c),
  baseRecord: field.u48(0x20),
  baseSequence: field.u16(0x26),
  nextInstance: field.u16(0x28),
  /** Before Windows XP, and from some Linux drivers, the fixups lie here instead. */
  ownNumber: field.u32(0x2c),
}, STATUS.FILE_CORRUPT_ERROR);

/** Records with a fixed number. */
export const SYSTEM_RECORD = {
  mft: 0,
  volume: 3,
  root: 5,
  bitmap: 6,
  boot: 7,
  upcase: 10,
  extend: 11,
  firstFree: 24,
} as const;

/** By record, for traces and errors. */
export const METAFILE_NAMES: readonly string[] =
  "$MFT,$MFTMirr,$LogFile,$Volume,$AttrDef,the root,$Bitmap,$Boot,$BadClus,$Secure,$UpCase,$Extend".split(",");

const END_OF_ATTRIBUTES = 0xffffffff;

/** Whether a reference made with sequence number `wanted` still means the record that now has `actual`. */
export function sequenceMatches(wanted: number, actual: number, deleted: boolean): boolean {
  // Deleting a file raises the number by one, skipping 0.
  return wanted === actual || wanted === 0 || (deleted && actual === (wanted % 0xffff) + 1);
}

/** One record of the MFT, checked and with its fixups applied. It is also the place where it lies. */
export class FileRecord implements Position {
  readonly flags: number;
  readonly sequence: number;

  /** Changes `bytes` in place, and keeps using them. */
  constructor(
    readonly number: number,
    readonly bytes: Uint8Array,
    readonly at: number,
    readonly size: number,
    readonly source: Source,
    readonly offset: number,
  ) {
    applyFixups(RECORD, RECORD_MAGIC, bytes, at, size, this);
    this.flags = u16(bytes, at + RECORD.at.flags);
    this.sequence = u16(bytes, at + RECORD.at.sequence);
    // A bad run of the MFT would otherwise put another file in this one's place.
    const own = u16(bytes, at + RECORD.at.fixupOffset) >= RECORD.size ? u32(bytes, at + RECORD.at.ownNumber) : 0;
    if (own !== 0 && own !== number && this.inUse) {
      throw RECORD.error(this, "ownNumber", `is ${own}, expected ${number}`);
    }
  }

  get inUse(): boolean {
    return (this.flags & RECORD_FLAG.inUse) !== 0;
  }

  /** For a record that holds the overflow of another: which one. */
  get base(): { readonly number: number; readonly sequence: number } | undefined {
    const number = u48(this.bytes, this.at + RECORD.at.baseRecord);
    const sequence = u16(this.bytes, this.at + RECORD.at.baseSequence);
    // The sequence number tells an extension of the MFT, which is record 0, from a base record.
    return number === 0 && sequence === 0 ? undefined : { number, sequence };
  }

  placeOf(at: number): Position {
    return { source: this.source, offset: this.offset + at - this.at };
  }

  /** Adds the record's attributes to `found`, which keeps those before a damaged one. */
  collectAttributes(found: Attribute[]): void {
    const { bytes, at: start } = this;
    const used = u32(bytes, start + RECORD.at.usedSize);
    if (used > this.size) throw RECORD.error(this, "usedSize", `is ${used}, in a record of ${this.size} bytes`);
    const limit = start + used;
    let at = start + u16(bytes, start + RECORD.at.attributesOffset);
    if (at < start + RECORD.size) throw RECORD.error(this, "attributesOffset", "points into the header");
    while (at + 4 > limit || u32(bytes, at) !== END_OF_ATTRIBUTES) {
      const attribute = new Attribute(this, at, limit);
      found.push(attribute);
      at = attribute.end;
    }
  }
}
