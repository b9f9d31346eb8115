// A file's names and times. Source of the structures: libfsntfs, "New Technologies File System (NTFS)".
import { STATUS } from "../../base/error/status.ts";
import { u16, u32, u48, utf16, viewOf } from "../../base/layout/bytes.ts";
import { field, showEnum, showFlags } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { fromFiletime, type Timestamp } from "../../base/text/time.ts";
import { ATTRIBUTE, type Times } from "../filesystem.ts";
import { type Attribute, RESIDENT, TYPE } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";

export const STANDARD_INFORMATION = new Struct("$STANDARD_INFORMATION", {
  created: field.filetime(0x00),
  modified: field.filetime(0x08),
  changed: field.filetime(0x10),
  accessed: field.filetime(0x18),
  attributes: field.u32(0x20, showFlags(ATTRIBUTE)),
}, STATUS.FILE_CORRUPT_ERROR);

/** Since NTFS 3, the attribute usually has these fields too. */
export const LONG_STANDARD_INFORMATION = new Struct(STANDARD_INFORMATION.name, {
  ...STANDARD_INFORMATION.fields,
  securityId: field.u32(0x34),
  usn: field.u64(0x40),
}, STATUS.FILE_CORRUPT_ERROR);

export const NAMESPACES: Readonly<Record<number, string>> = { 0: "POSIX", 1: "Win32", 2: "DOS", 3: "Win32 and DOS" };
/** A long name that has an 8.3 alias, and that alias. */
export const WIN32_NAMESPACE = 1;
export const DOS_NAMESPACE = 2;

export const FILE_NAME = new Struct("$FILE_NAME", {
  parentRecord: field.u48(0x00),
  parentSequence: field.u16(0x06),
  created: field.filetime(0x08),
  modified: field.filetime(0x10),
  changed: field.filetime(0x18),
  accessed: field.filetime(0x20),
  allocatedSize: field.u64(0x28),
  dataSize: field.u64(0x30),
  attributes: field.u32(0x38, showFlags(ATTRIBUTE)),
  reparseTag: field.u32(0x3c),
  nameLength: field.u8(0x40),
  namespace: field.u8(0x41, showEnum(NAMESPACES)),
}, STATUS.FILE_CORRUPT_ERROR);

/** The four times lie together and in the same order in both structures. */
export const TIMES_SIZE = 32;

/** Several of a file's eight times are mostly the same. */
let [lastLow, lastHigh] = [0, 0];
let lastTime: Timestamp | undefined;

function timeAt(view: DataView, at: number): Timestamp | undefined {
  const low = view.getInt32(at, true);
  const high = view.getInt32(at + 4, true);
  if (low === lastLow && high === lastHigh) return lastTime;
  lastLow = low;
  lastHigh = high;
  return lastTime = fromFiletime(low >>> 0, high >>> 0);
}

export function readTimes(view: DataView, at: number): Times {
  const offsets = STANDARD_INFORMATION.at;
  return {
    created: timeAt(view, at + offsets.created),
    modified: timeAt(view, at + offsets.modified),
    changed: timeAt(view, at + offsets.changed),
    accessed: timeAt(view, at + offsets.accessed),
  };
}

/** One name of a file, from its record or from a directory's index. It reads from `bytes` for as long as it is used. */
export class FileName {
  #name: string | undefined;

  constructor(readonly bytes: Uint8Array, readonly at: number) {}

  get name(): string {
    return this.#name ??= utf16(this.bytes, this.at + FILE_NAME.size, this.bytes[this.at + FILE_NAME.at.nameLength]);
  }

  get namespace(): number {
    return this.bytes[this.at + FILE_NAME.at.namespace];
  }

  get parent(): number {
    return u48(this.bytes, this.at + FILE_NAME.at.parentRecord);
  }

  get parentSequence(): number {
    return u16(this.bytes, this.at + FILE_NAME.at.parentSequence);
  }

  get times(): Times {
    return readTimes(viewOf(this.bytes), this.at + FILE_NAME.at.created);
  }

  /** In bytes, with the name. */
  get size(): number {
    return FILE_NAME.size + 2 * this.bytes[this.at + FILE_NAME.at.nameLength];
  }
}

/** Undefined if the name is empty or does not fit in `length` bytes. */
export function parseFileName(bytes: Uint8Array, at: number, length: number): FileName | undefined {
  const units = length >= FILE_NAME.size ? bytes[at + FILE_NAME.at.nameLength] : 0;
  return units === 0 || FILE_NAME.size + 2 * units > length ? undefined : new FileName(bytes, at);
}

export function allNames(file: NtfsFile): FileName[] {
  const names: FileName[] = [];
  for (const attribute of file.attributes) {
    if (attribute.type !== TYPE.FILE_NAME) continue;
    const name = attribute.resident && parseFileName(attribute.bytes, attribute.valueAt, attribute.size);
    if (!name) throw RESIDENT.error(attribute.place, "valueLength", `is ${attribute.size}, which does not hold a name`);
    names.push(name);
  }
  return names;
}

/** One name for each hard link. An 8.3 alias counts only where no long name is left. */
export function linkNames(names: FileName[]): FileName[] {
  if (names.length === 1) return names;
  const long = names.filter((name) => name.namespace !== DOS_NAMESPACE);
  return long.length > 0 ? long : names;
}

export function standardInformation(file: NtfsFile): Attribute {
  const attribute = file.require(TYPE.STANDARD_INFORMATION, "");
  if (attribute.resident && attribute.size >= STANDARD_INFORMATION.size) return attribute;
  throw RESIDENT.error(
    attribute.place,
    "valueLength",
    `is ${attribute.size}, too short for ${STANDARD_INFORMATION.name}`,
  );
}

/** The file's key in $Secure, and the number of its last record in the change journal, if it has those fields. */
export function extendedInformation(file: NtfsFile): { readonly securityId: number; readonly usn: number } | undefined {
  const attribute = file.find(TYPE.STANDARD_INFORMATION, "");
  const isLong = attribute?.resident && attribute.size >= LONG_STANDARD_INFORMATION.size;
  return isLong ? LONG_STANDARD_INFORMATION.parse(attribute.bytes, attribute.valueAt) : undefined;
}

/** The FILE_ATTRIBUTE bits in a file's standard information. */
export function attributeBits(standard: Attribute): number {
  return u32(standard.bytes, standard.valueAt + STANDARD_INFORMATION.at.attributes);
}
