import { hex } from "../text/size.ts";
import { formatTime, fromFiletime, type Timestamp } from "../text/time.ts";
import * as raw from "./bytes.ts";

/** One row of a structure's table: where the field lies, how to read it and how to show it. */
export interface Field<Value> {
  readonly offset: number;
  readonly length: number;
  read(bytes: Uint8Array, at: number): Value;
  show(value: Value): string;
}

type Reader<Value> = (bytes: Uint8Array, at: number) => Value;
type Show<Value> = (value: Value) => string;

function fixed<Value>(
  length: number,
  read: Reader<Value>,
  usual: Show<Value> = String,
): (offset: number, show?: Show<Value>) => Field<Value> {
  return (offset, show = usual) => ({ offset, length, read, show });
}

function view(bytes: Uint8Array, at: number): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset + at, 8);
}

function quote(text: string): string {
  return `"${raw.untilNul(text)}"`;
}

/** Makers of fields. Each takes the offset and, optionally, how to show the value. Little-endian unless `be`. */
export const field = {
  u8: fixed(1, (bytes, at) => bytes[at]),
  i8: fixed(1, (bytes, at) => bytes[at] << 24 >> 24),
  u16: fixed(2, raw.u16),
  u32: fixed(4, raw.u32),
  u48: fixed(6, raw.u48),
  u64: fixed(8, raw.u64),
  u16be: fixed(2, raw.u16be),
  u32be: fixed(4, raw.u32be),
  u64be: fixed(8, raw.u64be),
  /** For 64 bits that all matter, such as flags and serial numbers. */
  big64: fixed<bigint>(8, (bytes, at) => view(bytes, at).getBigUint64(0, true), hex),
  big64be: fixed<bigint>(8, (bytes, at) => view(bytes, at).getBigUint64(0), hex),
  guid: fixed(16, raw.guid),
  filetime: fixed<Timestamp | undefined>(
    8,
    (bytes, at) => fromFiletime(raw.u32(bytes, at), raw.u32(bytes, at + 4)),
    (time) => time ? formatTime(time) : "not set",
  ),
  /** One character for each byte, padding included. */
  ascii: (offset: number, length: number): Field<string> =>
    fixed(length, (bytes, at) => raw.latin1(bytes, at, length), quote)(offset),
  /** UTF-16LE of `units` code units, up to the first NUL. */
  utf16: (offset: number, units: number): Field<string> =>
    fixed(units * 2, (bytes, at) => raw.untilNul(raw.utf16(bytes, at, units)), quote)(offset),
  /** A view of the bytes, not a copy. */
  bytes: (offset: number, length: number): Field<Uint8Array> =>
    fixed(
      length,
      (bytes, at) => bytes.subarray(at, at + length),
      (value) => length <= 16 ? raw.hexDigits(value) : `${length} bytes`,
    )(offset),
} as const;

/** Shows a number by its name in `names`, or in hexadecimal. */
export function showEnum(names: Readonly<Record<number, string>>): Show<number> {
  return (value) => value in names ? `${hex(value)} (${names[value]})` : hex(value);
}

/** The names of the bits that are set in `value`. */
export function flagNames(names: Readonly<Record<string, number>>, value: number): string[] {
  return Object.keys(names).filter((name) => (value & names[name]) !== 0).map(label);
}

/** Shows a number with the names of its set bits. */
export function showFlags(names: Readonly<Record<string, number>>): Show<number> {
  return (value) => {
    const set = flagNames(names, value);
    return set.length > 0 ? `${hex(value)} (${set.join(", ")})` : hex(value);
  };
}

/** `bytesPerSector` becomes `bytes per sector`. */
export function label(identifier: string): string {
  return identifier.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}
