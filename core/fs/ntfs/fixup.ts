import type { Position } from "../../base/extent/position.ts";
import { latin1, u16 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import type { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";

/** The first fields of every structure that is protected against torn writes. */
export const PROTECTED_HEADER = {
  magic: field.ascii(0x00, 4),
  fixupOffset: field.u16(0x04),
  fixupCount: field.u16(0x06),
  logSequenceNumber: field.u64(0x08),
} as const;

/** The stride is 512 whatever the sector size. */
const STRIDE = 512;

export function hasMagic(bytes: Uint8Array, at: number, magic: string): boolean {
  for (let i = 0; i < magic.length; i++) if (bytes[at + i] !== magic.charCodeAt(i)) return false;
  return true;
}

/** Checks the magic and the update sequence of the `size` bytes at `at`, and puts the true bytes back in place. */
export function applyFixups(
  struct: Pick<Struct<typeof PROTECTED_HEADER>, "error">,
  magic: string,
  bytes: Uint8Array,
  at: number,
  size: number,
  place: Position,
): void {
  if (!hasMagic(bytes, at, magic)) {
    throw struct.error(place, "magic", `is ${JSON.stringify(latin1(bytes, at, 4))}, expected "${magic}"`);
  }
  const offset = u16(bytes, at + PROTECTED_HEADER.fixupOffset.offset);
  const count = u16(bytes, at + PROTECTED_HEADER.fixupCount.offset);
  if (count !== size / STRIDE + 1) {
    throw struct.error(place, "fixupCount", `is ${count}, expected ${size / STRIDE + 1}`);
  }
  if (offset < 8 || offset + 2 * count > STRIDE - 2) {
    throw struct.error(place, "fixupOffset", `is ${offset}, which puts the array outside the first sector`);
  }
  const expected = u16(bytes, at + offset);
  for (let i = 1; i < count; i++) {
    const end = at + i * STRIDE - 2;
    if (u16(bytes, end) !== expected) {
      const found = `${hex(u16(bytes, end))} at the end of part ${i}`;
      throw struct.error(place, "fixupOffset", `leads to ${hex(expected)}, but there is ${found}: a torn write`);
    }
    bytes[end] = bytes[at + offset + 2 * i];
    bytes[end + 1] = bytes[at + offset + 2 * i + 1];
  }
}
