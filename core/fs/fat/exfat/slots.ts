// The kinds of slot in an exFAT directory. Source: Microsoft, "exFAT File System Specification", section 7.
import { STATUS } from "../../../base/error/status.ts";
import { u32 } from "../../../base/layout/bytes.ts";
import { field, showFlags } from "../../../base/layout/field.ts";
import { type Annotation, Struct } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import type { Heap } from "../common/heap.ts";
import { DOS_ATTRIBUTE, showDosDate, showDosTime } from "../fat/slots.ts";

export const TYPE = {
  bitmap: 0x81,
  upCase: 0x82,
  label: 0x83,
  file: 0x85,
  guid: 0xa0,
  stream: 0xc0,
  name: 0xc1,
} as const;
/** Bits of the type. Deletion clears the first, and readers may skip a benign slot that they do not know. */
export const IN_USE = 0x80;
export const SECONDARY = 0x40;
export const BENIGN = 0x20;
export const STREAM_FLAG = { allocationPossible: 1, noFatChain: 2 } as const;
export const NAME_UNITS = 15;

/** The seconds ahead of UTC, where the writer recorded them. */
export function utcOffset(stored: number): number | undefined {
  return stored & 0x80 ? (stored << 25 >> 25) * 900 : undefined;
}

function showOffset(stored: number): string {
  const offset = utcOffset(stored);
  return offset === undefined ? "not set" : `${offset < 0 ? "" : "+"}${offset / 60} minutes`;
}

function showStamp(stamp: number): string {
  return `${showDosDate(stamp >>> 16)} ${showDosTime(stamp & 0xffff)}`;
}

const type = field.u8(0, hex);
const allocation = { firstCluster: field.u32(20), size: field.u64(24) };

export const FILE = new Struct("file entry", {
  type,
  secondaryCount: field.u8(1),
  setChecksum: field.u16(2, hex),
  attributes: field.u16(4, showFlags(DOS_ATTRIBUTE)),
  created: field.u32(8, showStamp),
  modified: field.u32(12, showStamp),
  accessed: field.u32(16, showStamp),
  createdHundredths: field.u8(20),
  modifiedHundredths: field.u8(21),
  createdOffset: field.u8(22, showOffset),
  modifiedOffset: field.u8(23, showOffset),
  accessedOffset: field.u8(24, showOffset),
}, STATUS.FILE_CORRUPT_ERROR);

export const STREAM = new Struct("stream extension", {
  type,
  flags: field.u8(1, showFlags(STREAM_FLAG)),
  nameLength: field.u8(3),
  nameHash: field.u16(4, hex),
  validDataLength: field.u64(8),
  ...allocation,
}, STATUS.FILE_CORRUPT_ERROR);

export const NAME = new Struct("file name entry", { type, flags: field.u8(1, hex), name: field.utf16(2, NAME_UNITS) });
export const BITMAP = new Struct("allocation bitmap entry", { type, flags: field.u8(1, hex), ...allocation });
export const UP_CASE = new Struct("up-case table entry", { type, tableChecksum: field.u32(4, hex), ...allocation });
/** The specification allows 11 units, but Linux formatters fill the reserved bytes after them too. */
export const LABEL = new Struct("volume label entry", { type, length: field.u8(1), label: field.utf16(2, NAME_UNITS) });
export const GUID = new Struct("volume GUID entry", { type, setChecksum: field.u16(2, hex), guid: field.guid(6) });
const OTHER = new Struct("directory entry", { type, content: field.bytes(1, 31) });

function annotateByType(slot: Uint8Array, position: number, heap: Heap): Annotation {
  const targets = { firstCluster: heap.targetOf(u32(slot, STREAM.at.firstCluster)) };
  const kind = slot[0] | IN_USE;
  const owner = { [TYPE.stream]: STREAM, [TYPE.bitmap]: BITMAP, [TYPE.upCase]: UP_CASE }[kind];
  if (owner) return owner.annotate(slot, 0, position, targets);
  const plain = { [TYPE.file]: FILE, [TYPE.name]: NAME, [TYPE.label]: LABEL, [TYPE.guid]: GUID }[kind];
  return (plain ?? OTHER).annotate(slot, 0, position);
}

export function annotateExfatSlot(slot: Uint8Array, position: number, heap: Heap): Annotation {
  const annotation = annotateByType(slot, position, heap);
  return {
    ...annotation,
    name: slot[0] & IN_USE ? annotation.name : `deleted ${annotation.name}`,
    length: slot.length,
  };
}
