// The two kinds of slot in a FAT directory. Source: libfsfat, "File Allocation Table (FAT) format", "Directory".
import { STATUS } from "../../../base/error/status.ts";
import { latin1, u16 } from "../../../base/layout/bytes.ts";
import { field, showFlags } from "../../../base/layout/field.ts";
import { type Annotation, Struct } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import type { Heap } from "../common/heap.ts";

export const DOS_ATTRIBUTE = { readOnly: 1, hidden: 2, system: 4, volumeLabel: 8, directory: 16, archive: 32 } as const;
export const CASE_FLAG = { lowerCaseName: 0x08, lowerCaseExtension: 0x10 } as const;
export const DELETED_MARK = 0xe5;
export const SHORT_NAME_LENGTH = 11;
const LONG_NAME_ATTRIBUTES = 0x0f;

function twoDigits(...values: number[]): string[] {
  return values.map((value) => String(value).padStart(2, "0"));
}

export function showDosDate(date: number): string {
  return date === 0 ? "not set" : twoDigits(1980 + (date >> 9), date >> 5 & 15, date & 31).join("-");
}

export function showDosTime(time: number): string {
  return twoDigits(time >> 11, time >> 5 & 63, (time & 31) * 2).join(":");
}

export const SHORT_ENTRY = new Struct("directory entry", {
  name: field.ascii(0, 8),
  extension: field.ascii(8, 3),
  attributes: field.u8(11, showFlags(DOS_ATTRIBUTE)),
  caseFlags: field.u8(12, showFlags(CASE_FLAG)),
  createdHundredths: field.u8(13),
  createdTime: field.u16(14, showDosTime),
  createdDate: field.u16(16, showDosDate),
  accessedDate: field.u16(18, showDosDate),
  firstClusterHigh: field.u16(20),
  modifiedTime: field.u16(22, showDosTime),
  modifiedDate: field.u16(24, showDosDate),
  firstCluster: field.u16(26),
  size: field.u32(28),
}, STATUS.FILE_CORRUPT_ERROR);

export const LONG_ENTRY = new Struct("long name entry", {
  order: field.u8(0, hex),
  nameStart: field.utf16(1, 5),
  attributes: field.u8(11, hex),
  type: field.u8(12),
  checksum: field.u8(13, hex),
  nameMiddle: field.utf16(14, 6),
  firstCluster: field.u16(26),
  nameEnd: field.utf16(28, 2),
});

export function isLongNameSlot(slot: Uint8Array): boolean {
  return (slot[LONG_ENTRY.at.attributes] & 0x3f) === LONG_NAME_ATTRIBUTES;
}

/** 1 for `.`, 2 for `..`, and 0 for any other slot. */
export function dotCount(slot: Uint8Array): number {
  return slot[0] === 0x2e ? [".          ", "..         "].indexOf(latin1(slot, 0, SHORT_NAME_LENGTH)) + 1 : 0;
}

/** Only FAT32 has the high half. On the others, OS/2 and NT keep a handle to extended attributes there. */
export function firstClusterOf(slot: Uint8Array, isFat32: boolean): number {
  const high = isFat32 ? u16(slot, SHORT_ENTRY.at.firstClusterHigh) & 0x0fff : 0;
  return high << 16 | u16(slot, SHORT_ENTRY.at.firstCluster);
}

/** Counts what no writer puts in an 8.3 entry: reserved attributes, control characters, a cluster past the end. */
export function countOddities(slot: Uint8Array, heap: Heap, isFat32: boolean): number {
  let hasControl = slot[0] < 0x20 && slot[0] !== 0x05;
  for (let i = 1; i < SHORT_NAME_LENGTH; i++) hasControl ||= slot[i] < 0x20;
  const isOutside = firstClusterOf(slot, isFat32) >= heap.end;
  return Number(slot[SHORT_ENTRY.at.attributes] > 0x3f) + Number(hasControl) + Number(isOutside);
}

export function annotateFatSlot(slot: Uint8Array, position: number, heap: Heap, isFat32: boolean): Annotation {
  const annotation = isLongNameSlot(slot)
    ? LONG_ENTRY.annotate(slot, 0, position)
    : SHORT_ENTRY.annotate(slot, 0, position, { firstCluster: heap.targetOf(firstClusterOf(slot, isFat32)) });
  const name = isVolumeLabel(slot) ? "volume label entry" : annotation.name;
  return { ...annotation, name: slot[0] === DELETED_MARK ? `deleted ${name}` : name };
}

export function isVolumeLabel(slot: Uint8Array): boolean {
  return (slot[SHORT_ENTRY.at.attributes] & DOS_ATTRIBUTE.volumeLabel) !== 0 && !isLongNameSlot(slot);
}
