// The text that names a VMDK's extents and parent, after VMware's "Virtual Disk Format 5.0".
import { expectNtError, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Source } from "../../base/extent/source.ts";
import { untilNul } from "../../base/layout/bytes.ts";
import { decodeText, encodingOf } from "../../base/text/decode.ts";
import { MAX_DISK_BYTES, tryStructure, unsupported } from "../image.ts";

export const SECTOR_BYTES = 512;
/** The largest disk, 62 TiB in extents of 2 GiB, has about 32,000 of them, in about 2 MiB of text. */
export const MAX_DESCRIPTOR_BYTES = 4 << 20;
const MAX_EXTENTS = 1 << 15;

/** One extent line. Sizes are in bytes. */
export interface ExtentLine {
  readonly access: string;
  readonly size: number;
  readonly type: string;
  /** Empty for a ZERO extent. */
  readonly path: string;
  readonly offset: number;
}

export interface Descriptor {
  /** By key in lower case. */
  readonly values: ReadonlyMap<string, string>;
  readonly extents: readonly ExtentLine[];
}

const TYPES = ["FLAT", "VMFS", "VMFSRAW", "VMFSRDM", "SPARSE", "VMFSSPARSE", "ZERO", "SESPARSE", "VSANSPARSE"];
/** Quotation marks in a file's name are not escaped, so such a name is known only by its ending. */
const EXTENT_LINE =
  /^(RW|RDONLY|NOACCESS) +(\d+) +(\w+)(?: *"([^"]*|.*?\.vmdk)"| +([^ "#]+))?(?: +(\d+))?(?: +(?:#|[a-z](?!.*?\.vmdk")).*)?$/is;

/** The text of a descriptor, up to its padding. Older ones are in the code page that they name, or in an unnamed one. */
export function decodeDescriptor(bytes: Uint8Array): string {
  if (encodingOf(bytes) === "utf-8" && bytes.includes(0)) bytes = bytes.subarray(0, bytes.indexOf(0));
  try {
    return untilNul(decodeText(bytes, "the descriptor"));
  } catch (error) {
    expectNtError(error);
  }
  // A wrong guess can only garble a file's name, and that file is then reported as missing.
  let text = new TextDecoder("windows-1252").decode(bytes);
  const label = /\bencoding[ \t]*=[ \t]*"?([\w-]+)/i.exec(text)?.[1];
  try {
    if (label && !/^utf/i.test(label)) {
      text = new TextDecoder(label.replace(/^windows-949-2000$/i, "euc-kr")).decode(bytes);
    }
  } catch {
    // An unknown label leaves the guess.
  }
  return untilNul(text).replace(/\r\n?/g, "\n");
}

/** The text of a file that is a descriptor, whatever its first line. */
export function findDescriptorText(source: Source, head: Uint8Array): string | undefined {
  const isBinary = head.subarray(0, 64).some((byte) => byte > 0 && byte < 9);
  if (source.size > MAX_DESCRIPTOR_BYTES || isBinary || head.subarray(0, 4).every((byte) => byte === 0)) {
    return undefined;
  }
  const bytes = tryStructure("VMDK descriptor", source, 0, source.size);
  // A disk that merely starts with such text goes on with other data after a NUL.
  const padding = bytes && encodingOf(bytes) === "utf-8" ? bytes.indexOf(0) : -1;
  if (!bytes || (padding >= 0 && bytes.subarray(padding).some((byte) => byte > 0x7f || (byte > 0 && byte < 9)))) {
    return undefined;
  }
  const text = decodeDescriptor(bytes);
  const lines = text.split("\n").map((line) => line.trim());
  const signs = [
    /^#\s*Disk ?DescriptorFile/i,
    /^createType\s*=/i,
    /^(parent)?CID\s*=/i,
    /^(RW|RDONLY|NOACCESS)\s+\d+\s/i,
  ];
  const isDescriptor = signs.filter((sign) => lines.some((line) => sign.test(line))).length >= 2 ||
    lines.some((line) => /^(RW|RDONLY)\s+\d+\s+(FLAT|SPARSE|VMFS\w*)\s+"/i.test(line));
  return isDescriptor ? text : undefined;
}

export function parseDescriptor(text: string, path: string): Descriptor {
  const values = new Map<string, string>();
  const extents: ExtentLine[] = [];
  let total = 0;
  for (const [index, whole] of text.split("\n").entries()) {
    const line = whole.trim();
    if (line === "" || line.startsWith("#")) continue;
    const fail = (problem: string): NtError =>
      new NtError(STATUS.DISK_CORRUPT_ERROR, `VMDK descriptor: line ${index + 1} in ${path} ${problem}`);
    const [, key, value] = /^([\w.]+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (key) {
      const quoted = /^"([^"]*|.*?\.vmdk)"\s*(?:#|$)/i.exec(value) ?? /^"([^"]*)"/.exec(value);
      values.set(key.toLowerCase(), quoted?.[1] ?? value.split("#")[0].trim());
      continue;
    }
    const spaced = line.replace(/"[^"]*"|\s+/g, (part) => part.startsWith('"') ? part : " ");
    const match = EXTENT_LINE.exec(spaced);
    if (!match) {
      // A title does no harm, but to skip a garbled extent would move all that follow it.
      if (!/^(RW|RDONLY|NOACCESS)\b|\d (FLAT|SPARSE|ZERO|VMFS)|\.vmdk"/i.test(spaced)) continue;
      throw fail('is not of the form RW SECTORS TYPE "FILE" [OFFSET]');
    }
    const [, access, sectors, type, quoted, bare, offset = "0"] = match;
    const extent = {
      access: access.toUpperCase(),
      size: Number(sectors) * SECTOR_BYTES,
      type: type.toUpperCase(),
      path: quoted ?? bare ?? "",
      offset: Number(offset) * SECTOR_BYTES,
    };
    if (!TYPES.includes(extent.type)) throw fail(`has the unknown extent type ${type}`);
    if (extent.path === "" && extent.type !== "ZERO" && extent.access !== "NOACCESS") throw fail("names no file");
    if ((total += extent.size) > MAX_DISK_BYTES || extent.offset > MAX_DISK_BYTES) throw fail("reaches past 1 PiB");
    if (extents.push(extent) > MAX_EXTENTS) throw fail(`is an extent after ${MAX_EXTENTS} others`);
  }
  if (values.has("encryption.keysafe") || values.has("encryptionkeys")) {
    throw unsupported(path, "an encrypted VMDK", "decrypt it with VMware");
  }
  return { values, extents };
}
