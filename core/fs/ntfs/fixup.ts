import { NtError } from "../../base/error/error.ts";
import { option } from "../../base/error/option.ts";
import type { Position } from "../../base/extent/position.ts";
import { latin1, u16 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import type { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

/**
 * The first fields of every structure that is protected against torn writes (MULTI_SECTOR_HEADER). On the disk, each
 * part of such a structure ends in one update sequence number, and the bytes that belong there are kept in an array.
 * Source: libfsntfs, "New Technologies File System (NTFS)", "The fix-up values".
 */
export const PROTECTED_HEADER = {
  magic: field.ascii(0x00, 4),
  fixupOffset: field.u16(0x04),
  fixupCount: field.u16(0x06),
  logSequenceNumber: field.u64(0x08),
} as const;

/** A part has 512 bytes, whatever the sector size. */
export const STRIDE = 512;

export function hasMagic(bytes: Uint8Array, at: number, magic: string): boolean {
  for (let i = 0; i < magic.length; i++) if (bytes[at + i] !== magic.charCodeAt(i)) return false;
  return true;
}

/** Whether the `size` bytes at `at` have an update sequence array of the right length, in their first sector. */
export function hasFixupArray(bytes: Uint8Array, at: number, size: number): boolean {
  const offset = u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset);
  const count = u16(bytes, at + PROTECTED_HEADER.fixupCount.offset);
  return count === size / STRIDE + 1 && offset >= 8 && offset + 2 * count <= STRIDE - 2;
}

/**
 * Puts the true bytes back at the end of each part. Gives the number, from 1, of the first part that did not end in the
 * update sequence number, or 0 if all did. The caller has checked {@linkcode hasFixupArray}.
 */
export function restoreFixups(bytes: Uint8Array, at: number, size: number): number {
  const array = at + u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset);
  const expected = u16(bytes, array);
  let torn = 0;
  for (let part = size / STRIDE; part >= 1; part--) {
    const end = at + part * STRIDE - 2;
    if (u16(bytes, end) !== expected) torn = part;
    bytes[end] = bytes[array + 2 * part];
    bytes[end + 1] = bytes[array + 2 * part + 1];
  }
  return torn;
}

/** Whether the true bytes are in place already, as in a record that was copied from memory or through a driver. */
export function areFixupsRestored(bytes: Uint8Array, at: number, size: number): boolean {
  const array = at + u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset);
  for (let part = 1; part <= size / STRIDE; part++) {
    if (u16(bytes, at + part * STRIDE - 2) !== u16(bytes, array + 2 * part)) return false;
  }
  return true;
}

/** The parts of a record or index block come from different writes. */
export class TornWrite extends NtError {}

type ProtectedStruct = Pick<Struct<typeof PROTECTED_HEADER>, "error">;

/** Throws unless the `size` bytes at `at` start with this magic and a usable update sequence array. */
export function checkProtectedHeader(
  struct: ProtectedStruct,
  magic: string,
  bytes: Uint8Array,
  at: number,
  size: number,
  place: Position,
): void {
  if (!hasMagic(bytes, at, magic)) {
    throw struct.error(place, "magic", `is ${JSON.stringify(latin1(bytes, at, 4))}, expected "${magic}"`);
  }
  if (hasFixupArray(bytes, at, size)) return;
  const offset = u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset);
  const count = u16(bytes, at + PROTECTED_HEADER.fixupCount.offset);
  throw count === size / STRIDE + 1
    ? struct.error(place, "fixupOffset", `is ${offset}, which puts the array outside the first sector`)
    : struct.error(place, "fixupCount", `is ${count}, expected ${size / STRIDE + 1}`);
}

/** Checks the header and the update sequence of the `size` bytes at `at`, and puts the true bytes back in place. */
export function applyFixups(
  struct: ProtectedStruct,
  magic: string,
  bytes: Uint8Array,
  at: number,
  size: number,
  place: Position,
): void {
  checkProtectedHeader(struct, magic, bytes, at, size, place);
  const torn = restoreFixups(bytes, at, size);
  if (torn === 0) return;
  const expected = u16(bytes, at + u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset));
  const problem = `leads to ${hex(expected)}, which part ${torn} does not end in: a torn write`;
  const { status, message } = struct.error(place, "fixupOffset", problem);
  throw new TornWrite(status, message, `${option("recover")} does without torn index blocks, and reads torn records`);
}
