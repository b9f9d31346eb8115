// Readers for hot loops. They do not check bounds: the caller has checked that the structure fits.

export function u16(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8;
}

export function u32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24) >>> 0;
}

export function u48(bytes: Uint8Array, at: number): number {
  return u32(bytes, at) + u16(bytes, at + 4) * 2 ** 32;
}

/** Exact up to 2^53. Larger values stay larger than any size we accept, so range checks still refuse them. */
export function u64(bytes: Uint8Array, at: number): number {
  return u32(bytes, at) + u32(bytes, at + 4) * 2 ** 32;
}

/** For a loop that reads many fields of one buffer. A DataView takes one instruction for each. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function u48In(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint16(at + 4, true) * 2 ** 32;
}

export function u64In(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

export function u16be(bytes: Uint8Array, at: number): number {
  return bytes[at] << 8 | bytes[at + 1];
}

export function u32be(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

/** Exact up to 2^53, like {@linkcode u64}. */
export function u64be(bytes: Uint8Array, at: number): number {
  return u32be(bytes, at) * 2 ** 32 + u32be(bytes, at + 4);
}

/** One character for each byte. */
export function latin1(bytes: Uint8Array, at: number, length: number): string {
  let text = "";
  for (let i = at; i < at + length; i++) text += String.fromCharCode(bytes[i]);
  return text;
}

/** An array for each length up to that of a name, since changing an array's length costs as much as all the rest. */
const unitArrays: (number[] | undefined)[] = new Array(256).fill(undefined);

/** `units` UTF-16LE code units, exactly as stored: TextDecoder would replace unpaired surrogates. */
export function utf16(bytes: Uint8Array, at: number, units: number): string {
  const array = units < unitArrays.length ? unitArrays[units] ??= new Array(units).fill(0) : new Array(units).fill(0);
  for (let i = 0; i < units; i++) array[i] = bytes[at + 2 * i] | bytes[at + 2 * i + 1] << 8;
  return String.fromCharCode.apply(null, array);
}

/** The text before the first NUL. */
export function untilNul(text: string): string {
  const end = text.indexOf("\0");
  return end < 0 ? text : text.slice(0, end);
}

/** A GUID in Microsoft's mixed byte order, in lower case without braces. */
export function guid(bytes: Uint8Array, at: number): string {
  const part = (...order: number[]): string => order.map((i) => bytes[at + i].toString(16).padStart(2, "0")).join("");
  return `${part(3, 2, 1, 0)}-${part(5, 4)}-${part(7, 6)}-${part(8, 9)}-${part(10, 11, 12, 13, 14, 15)}`;
}

export function isAllZero(bytes: Uint8Array, at = 0, length: number = bytes.length - at): boolean {
  for (let i = at; i < at + length; i++) if (bytes[i] !== 0) return false;
  return true;
}

export function isPowerOfTwo(value: number): boolean {
  return value >= 1 && 2 ** Math.round(Math.log2(value)) === value;
}

/** Works past 2^32, where a bit mask would not. */
export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

export function roundDown(value: number, unit: number): number {
  return value - value % unit;
}

/** The index of the last item whose key is at most `value`, or -1. Keys must ascend. */
export function lastAtOrBefore(count: number, keyOf: (index: number) => number, value: number): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyOf(middle) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Two lower-case digits for each byte. Node 22 lacks `toHex`. */
export function hexDigits(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const ZEROS_AT_ONCE = 1 << 20;
let zeros: Uint8Array | undefined;

/** Calls `take` with `length` zeros, a piece at a time. */
export function eachOfZeros(length: number, take: (zeros: Uint8Array) => void): void {
  zeros ??= new Uint8Array(ZEROS_AT_ONCE);
  for (let left = length; left > 0; left -= ZEROS_AT_ONCE) take(zeros.subarray(0, Math.min(left, ZEROS_AT_ONCE)));
}
