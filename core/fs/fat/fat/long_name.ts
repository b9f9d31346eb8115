import { untilNul, utf16 } from "../../../base/layout/bytes.ts";
import type { Directory } from "../common/directory.ts";
import { DELETED_MARK, isLongNameSlot, LONG_ENTRY, SHORT_NAME_LENGTH } from "./slots.ts";

/** Enough for 255 units. */
const MAX_SLOTS = 20;
const LAST_SLOT = 0x40;

/** The long name, or else why the slots before an entry do not give one. Empty where there are none. */
export interface LongName {
  readonly name?: string;
  readonly remark?: string;
}

const NONE: LongName = {};

function checksumOf(entry: Uint8Array, firstByte: number): number {
  let sum = firstByte;
  for (let i = 1; i < SHORT_NAME_LENGTH; i++) sum = ((sum << 7 | sum >> 1) + entry[i]) & 0xff;
  return sum;
}

function partOf(slot: Uint8Array): string {
  const { nameStart, nameMiddle, nameEnd } = LONG_ENTRY.at;
  return utf16(slot, nameStart, 5) + utf16(slot, nameMiddle, 6) + utf16(slot, nameEnd, 2);
}

function finish(units: string): LongName {
  const name = untilNul(units).replace(/\uffff+$/, "");
  return name === "" || name === "." || name === ".." ? { remark: `the long name is "${name}"` } : { name };
}

function liveName(directory: Directory, index: number, entry: Uint8Array): LongName {
  const checksum = checksumOf(entry, entry[0]);
  let units = "";
  for (let order = 1; order <= Math.min(index, MAX_SLOTS); order++) {
    const slot = directory.slot(index - order);
    if (!isLongNameSlot(slot) || (slot[0] & ~LAST_SLOT) !== order) break;
    if (slot[LONG_ENTRY.at.checksum] !== checksum) {
      return { remark: "the long name before it has the checksum of another 8.3 name" };
    }
    units += partOf(slot);
    if (slot[0] & LAST_SLOT) return finish(units);
  }
  return units === "" ? NONE : { remark: "the long name before it is incomplete" };
}

/** Whether the 8.3 name fits `checksum` with a first byte that `name` could have given it. */
function fitsDeletedEntry(name: string, checksum: number, entry: Uint8Array): boolean {
  const initial = name.replace(/^[. ]+/, "").charAt(0);
  const fits = (byte: number): boolean => checksumOf(entry, byte) === checksum;
  if (fits("_".charCodeAt(0))) return true;
  if (initial < "\x80") return fits(initial.toUpperCase().charCodeAt(0));
  // The code page decides what other letters become, and Windows may drop them for hexadecimal digits.
  for (let byte = 0x21; byte <= 0xff; byte++) if (fits(byte)) return byte < 0x61 || byte > 0x7a;
  return fits(0x05);
}

/** Deletion overwrites the order of each slot and the first byte that the checksum covers. */
function deletedName(directory: Directory, index: number, entry: Uint8Array): LongName {
  let units = "";
  let checksum: number | undefined;
  for (let order = 1; order <= Math.min(index, MAX_SLOTS) && !units.includes("\0"); order++) {
    const slot = directory.slot(index - order);
    if (!isLongNameSlot(slot) || (slot[0] !== DELETED_MARK && (slot[0] & ~LAST_SLOT) !== order)) break;
    if (slot[LONG_ENTRY.at.checksum] !== (checksum ??= slot[LONG_ENTRY.at.checksum])) break;
    units += partOf(slot);
  }
  return checksum !== undefined && fitsDeletedEntry(units, checksum, entry) ? finish(units) : NONE;
}

/** Reads the long name from the slots before the 8.3 `entry` at `index`. Throws where one of them is unreadable. */
export function longNameOf(directory: Directory, index: number, entry: Uint8Array): LongName {
  return (entry[0] === DELETED_MARK ? deletedName : liveName)(directory, index, entry);
}
