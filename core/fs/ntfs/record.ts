import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import type { Source } from "../../base/extent/source.ts";
import { u16, u32, u48 } from "../../base/layout/bytes.ts";
import { field, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { Attribute, TYPE } from "./attribute.ts";
import {
  applyFixups,
  areFixupsRestored,
  checkProtectedHeader,
  hasMagic,
  PROTECTED_HEADER,
  restoreFixups,
} from "./fixup.ts";

export const RECORD_FLAG = { inUse: 1, directory: 2, extension: 4, viewIndex: 8 } as const;
export const RECORD_MAGIC = "FILE";
/** The sizes that Windows writes, and so the ones that are looked for where no boot sector gives the size. */
export const RECORD_SIZES: readonly number[] = [1024, 4096];

/** FILE_RECORD_SEGMENT_HEADER. Source: libfsntfs, "New Technologies File System (NTFS)", "MFT entry header". */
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
  mirror: 1,
  logFile: 2,
  volume: 3,
  root: 5,
  bitmap: 6,
  boot: 7,
  badClusters: 8,
  upcase: 10,
  extend: 11,
  firstFree: 24,
} as const;

/** The names of the first records, for traces and errors. */
export const METAFILE_NAMES: readonly string[] =
  "$MFT,$MFTMirr,$LogFile,$Volume,$AttrDef,the root,$Bitmap,$Boot,$BadClus,$Secure,$UpCase,$Extend".split(",");

export const END_OF_ATTRIBUTES = 0xffffffff;

export function hasRecordMagic(bytes: Uint8Array, at: number): boolean {
  return hasMagic(bytes, at, RECORD_MAGIC);
}

/** The number that a record gives itself. Old records have no such field, and unused ones often leave it at 0. */
export function ownNumberOf(bytes: Uint8Array, at: number): number | undefined {
  return u16(bytes, at + RECORD.at.fixupOffset) >= RECORD.size && u32(bytes, at + RECORD.at.ownNumber) || undefined;
}

/** Whether a reference made with sequence number `wanted` still means the record that now has `actual`. */
export function sequenceMatches(wanted: number, actual: number, deleted: boolean): boolean {
  // Deleting a file raises the number by one, skipping 0.
  return wanted === actual || wanted === 0 || (deleted && actual === (wanted % 0xffff) + 1);
}

/** One record of the MFT, checked and with its fixups applied. As a position, it is where the record lies. */
export class FileRecord implements Position {
  readonly flags: number;
  readonly sequence: number;
  /** Its parts come from different writes. Only a record that is being salvaged is kept in that state. */
  readonly torn: boolean = false;
  /** Known once the attributes have been collected. */
  hasAttributeList = false;

  /** Changes `bytes` in place, and keeps using them. */
  constructor(
    readonly number: number,
    readonly bytes: Uint8Array,
    readonly at: number,
    readonly size: number,
    readonly source: Source,
    readonly offset: number,
    salvage = false,
  ) {
    if (salvage) {
      checkProtectedHeader(RECORD, RECORD_MAGIC, bytes, at, size, this);
      this.torn = !areFixupsRestored(bytes, at, size) && restoreFixups(bytes, at, size) > 0;
    } else applyFixups(RECORD, RECORD_MAGIC, bytes, at, size, this);
    this.flags = u16(bytes, at + RECORD.at.flags);
    this.sequence = u16(bytes, at + RECORD.at.sequence);
    // A bad run of the MFT would otherwise put another file in this one's place.
    const own = ownNumberOf(bytes, at) ?? number;
    if (own !== number && this.inUse) {
      throw RECORD.error(this, "ownNumber", `is ${own}, expected ${number}`);
    }
  }

  get inUse(): boolean {
    return (this.flags & RECORD_FLAG.inUse) !== 0;
  }

  /** For an extension record, the base record whose further attributes it holds. */
  get base(): { readonly number: number; readonly sequence: number } | undefined {
    const number = u48(this.bytes, this.at + RECORD.at.baseRecord);
    const sequence = u16(this.bytes, this.at + RECORD.at.baseSequence);
    // The sequence number tells an extension of the MFT, which is record 0, from a base record.
    return number === 0 && sequence === 0 ? undefined : { number, sequence };
  }

  placeOf(at: number): Position {
    return { source: this.source, offset: this.offset + at - this.at };
  }

  /** Adds the record's attributes to `found`. If one is damaged, those before it have been added when this throws. */
  collectAttributes(found: Attribute[]): void {
    const { bytes, at: start } = this;
    const used = u32(bytes, start + RECORD.at.usedSize);
    if (used > this.size) throw RECORD.error(this, "usedSize", `is ${used}, in a record of ${this.size} bytes`);
    const limit = start + used;
    let at = start + u16(bytes, start + RECORD.at.attributesOffset);
    if (at < start + RECORD.at.ownNumber) throw RECORD.error(this, "attributesOffset", "points into the header");
    while (at + 4 > limit || u32(bytes, at) !== END_OF_ATTRIBUTES) {
      const attribute = new Attribute(this, at, limit);
      found.push(attribute);
      if (attribute.type === TYPE.ATTRIBUTE_LIST) this.hasAttributeList = true;
      at = attribute.end;
    }
  }
}
