import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { UPPER_HALVES } from "./codepage_tables.ts";

/** Decodes a string that has one character for each stored byte. */
export type OemDecoder = (bytes: string) => string;

/** The OEM pages that TextDecoder knows. */
const ENCODINGS: Readonly<Record<number, string>> = {
  874: "windows-874",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
  1258: "windows-1258",
};

const HIGH_BYTE = /[\x80-\xff]/;

/** The decoder for 8.3 names and labels. */
export function makeOemDecoder(codepage = 437): OemDecoder {
  const half = UPPER_HALVES[codepage];
  if (half) return (bytes) => bytes.replace(/[\x80-\xff]/g, (byte) => half[byte.charCodeAt(0) - 0x80]);
  if (!ENCODINGS[codepage]) {
    const choices = Object.keys({ ...UPPER_HALVES, ...ENCODINGS }).join(", ");
    throw new NtError(STATUS.INVALID_PARAMETER, `unknown code page ${codepage}`, `choose one of ${choices}`);
  }
  const decoder = new TextDecoder(ENCODINGS[codepage]);
  return (bytes) =>
    HIGH_BYTE.test(bytes) ? decoder.decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))) : bytes;
}
