// The pax format of POSIX, with the sparse files of version 1.0 that GNU tar adds to it.
import type { Range } from "../../base/error/error.ts";
import type { Timestamp } from "../../base/text/time.ts";
import { utf8Length } from "../plan/names.ts";

export const BLOCK = 512;
const FIELD = { name: 0, mode: 100, uid: 108, gid: 116, size: 124, mtime: 136, checksum: 148, type: 156, magic: 257 };
const NAME_BYTES = 100;
/** Eleven octal digits. */
const MAX_NUMBER = 8 ** 11 - 1;
const encoder = new TextEncoder();

export interface Member {
  /** A folder's ends with a slash. */
  readonly name: string;
  readonly size: number;
  readonly modified: Timestamp | undefined;
  /** For a sparse file: the ranges that are stored. */
  readonly stored?: readonly Range[];
}

export function paddingOf(size: number): number {
  return (BLOCK - size % BLOCK) % BLOCK;
}

function padded(text: string): Uint8Array {
  const length = utf8Length(text);
  const bytes = new Uint8Array(length + paddingOf(length));
  encoder.encodeInto(text, bytes);
  return bytes;
}

function header(name: string, type: string, size: number, seconds: number): Uint8Array {
  const block = new Uint8Array(BLOCK);
  const put = (at: number, text: string): void => {
    for (let i = 0; i < text.length; i++) block[at + i] = text.charCodeAt(i);
  };
  const octal = (value: number): string =>
    (value >= 0 && value <= MAX_NUMBER ? value : 0).toString(8).padStart(11, "0");
  put(FIELD.name, name);
  put(FIELD.mode, type === "5" ? "0000755" : "0000644");
  put(FIELD.uid, "0000000");
  put(FIELD.gid, "0000000");
  if (size <= MAX_NUMBER) put(FIELD.size, octal(size));
  else {
    // GNU's form for large numbers is a first byte of 0x80, then the value in big-endian binary.
    block[FIELD.size] = 0x80;
    new DataView(block.buffer).setBigUint64(FIELD.size + 4, BigInt(size));
  }
  put(FIELD.mtime, octal(seconds));
  put(FIELD.type, type);
  put(FIELD.magic, "ustar\x0000");
  put(FIELD.checksum, " ".repeat(8));
  let sum = 0;
  for (let i = 0; i < BLOCK; i++) sum += block[i];
  put(FIELD.checksum, `${sum.toString(8).padStart(6, "0")}\0`);
  return block;
}

/** A record starts with its own length, those digits included. */
function paxRecord(key: string, value: string | number): string {
  const rest = ` ${key}=${value}\n`;
  const length = utf8Length(rest);
  return `${length + String(length + String(length).length).length}${rest}`;
}

function paxTime({ seconds, ticks }: Timestamp): string {
  if (seconds >= 0 || ticks === 0) return `${seconds}.${String(ticks).padStart(7, "0")}`;
  return `-${-seconds - 1}.${String(1e7 - ticks).padStart(7, "0")}`;
}

/** All that comes before a member's data. */
export function headersOf({ name, size, modified, stored }: Member): Uint8Array[] {
  const seconds = modified?.seconds ?? 0;
  const fits = name.length <= NAME_BYTES && utf8Length(name) === name.length;
  // The map ends with an empty range at the end of the file, which is how tar learns of a last hole.
  const ranges = stored && [...stored, { offset: size, length: 0 }];
  const map = ranges &&
    padded(`${ranges.length}\n${ranges.map((each) => `${each.offset}\n${each.length}\n`).join("")}`);
  const dataSize = stored ? stored.reduce((sum, each) => sum + each.length, map!.length) : size;
  let records = "";
  if (stored) {
    records += paxRecord("GNU.sparse.major", 1) + paxRecord("GNU.sparse.minor", 0) +
      paxRecord("GNU.sparse.name", name) + paxRecord("GNU.sparse.realsize", size);
  } else if (!fits) records += paxRecord("path", name);
  // Python's tarfile would take a `size` record for the whole size of a sparse file, so that has only the header's.
  if (dataSize > MAX_NUMBER && !stored) records += paxRecord("size", dataSize);
  if (modified && (modified.ticks !== 0 || seconds < 0 || seconds > MAX_NUMBER)) {
    records += paxRecord("mtime", paxTime(modified));
  }
  // A reader that knows no pax takes this name, and must not take a sparse file's stored form for the file.
  const shortName = fits && !stored
    ? name
    : `${stored ? "GNUSparseFile.0" : "LongName.0"}/_${name.replace(/[^\w.-]/g, "_").slice(-80)}`;
  const own = [header(shortName, name.endsWith("/") ? "5" : "0", dataSize, seconds), ...map ? [map] : []];
  return records === "" ? own : [header("PaxHeader", "x", utf8Length(records), 0), padded(records), ...own];
}
