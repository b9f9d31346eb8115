import type { Unit } from "./source.ts";

const MAX_UNITS = 32;
const MAX_BYTES = 8 << 20;

interface Decoded {
  readonly unit: Unit;
  readonly bytes: Uint8Array;
}

/** Least recently used first. Without it, small reads would decode one unit again and again. */
const decoded: Decoded[] = [];
let heldBytes = 0;

function sameUnit(a: Unit, b: Unit): boolean {
  return a.pieces[0].offset === b.pieces[0].offset && a.codec === b.codec && a.size === b.size &&
    a.position === b.position &&
    a.pieces.length === b.pieces.length &&
    a.pieces.every((piece, i) =>
      piece.source === b.pieces[i].source && piece.offset === b.pieces[i].offset && piece.length === b.pieces[i].length
    );
}

export function recallUnit(unit: Unit): Uint8Array | undefined {
  for (let i = decoded.length - 1; i >= 0; i--) {
    const found = decoded[i];
    if (!sameUnit(found.unit, unit)) continue;
    if (i < decoded.length - 1) decoded.push(...decoded.splice(i, 1));
    return found.bytes;
  }
  return undefined;
}

/** Makes room for a unit of `size` bytes, and gives a buffer for it. */
export function bufferForUnit(size: number): Uint8Array {
  let spare: Uint8Array | undefined;
  while (decoded.length >= MAX_UNITS || (decoded.length > 0 && heldBytes + size > MAX_BYTES)) {
    const { bytes } = decoded.shift()!;
    heldBytes -= bytes.length;
    if (bytes.length === size) spare = bytes;
  }
  return spare ?? new Uint8Array(size);
}

export function rememberUnit(unit: Unit, bytes: Uint8Array): void {
  decoded.push({ unit, bytes });
  heldBytes += bytes.length;
}
