import { field, formatTime, fromDosTime } from "../../core/base/mod.ts";

/** What the bytes at the cursor would mean. A value is undefined where too few bytes are left, or it is no date. */
export interface Values {
  readonly integers: readonly {
    readonly bits: number;
    readonly little: Integer | undefined;
    readonly big: Integer | undefined;
  }[];
  readonly binary: string | undefined;
  readonly filetime: string | undefined;
  readonly dosTime: string | undefined;
  readonly unixTime: string | undefined;
  readonly guid: string | undefined;
}

export interface Integer {
  readonly unsigned: bigint;
  readonly signed: bigint;
}

/** The first second of the year 10000. Almost any eight bytes are a FILETIME, but none past this is meant as one. */
const LAST_PLAUSIBLE_SECOND = 253402300800;

function integer(bytes: Uint8Array, bits: number, little: boolean): Integer | undefined {
  const own = bytes.slice(0, bits / 8);
  if (own.length < bits / 8) return undefined;
  const unsigned = BigInt(`0x${(little ? own.reverse() : own).toHex()}`);
  return { unsigned, signed: BigInt.asIntN(bits, unsigned) };
}

export function valuesOf(bytes: Uint8Array): Values {
  const word = bytes.length >= 4 ? field.u32(0).read(bytes, 0) : undefined;
  const filetime = bytes.length >= 8 ? field.filetime(0).read(bytes, 0) : undefined;
  const dosTime = word === undefined ? undefined : fromDosTime(word >>> 16, word & 0xffff);
  return {
    integers: [8, 16, 32, 64].map((bits) => ({
      bits,
      little: integer(bytes, bits, true),
      big: integer(bytes, bits, false),
    })),
    binary: bytes.at(0)?.toString(2).padStart(8, "0"),
    filetime: filetime && filetime.seconds < LAST_PLAUSIBLE_SECOND ? formatTime(filetime) : undefined,
    dosTime: dosTime && formatTime(dosTime).slice(0, 19),
    unixTime: word ? `${formatTime({ seconds: word, ticks: 0, zoned: true }).slice(0, 19)}Z` : undefined,
    guid: bytes.length >= 16 ? field.guid(0).read(bytes, 0) : undefined,
  };
}
