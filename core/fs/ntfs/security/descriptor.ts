// Self-relative security descriptors. Source of the structures: libfwnt, "Security Descriptor".
import { NtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { guid, u32 } from "../../../base/layout/bytes.ts";
import { field, showFlags } from "../../../base/layout/field.ts";
import { Struct } from "../../../base/layout/struct.ts";
import { hex } from "../../../base/text/size.ts";
import { parseSid, sidSize } from "./sid.ts";

const CORRUPT = STATUS.FILE_CORRUPT_ERROR;

export const CONTROL = {
  ownerDefaulted: 0x1,
  groupDefaulted: 0x2,
  daclPresent: 0x4,
  daclDefaulted: 0x8,
  saclPresent: 0x10,
  saclDefaulted: 0x20,
  daclAutoInheritRequired: 0x100,
  saclAutoInheritRequired: 0x200,
  daclAutoInherited: 0x400,
  saclAutoInherited: 0x800,
  daclProtected: 0x1000,
  saclProtected: 0x2000,
  selfRelative: 0x8000,
} as const;

export const DESCRIPTOR = new Struct("security descriptor", {
  revision: field.u8(0x00),
  control: field.u16(0x02, showFlags(CONTROL)),
  ownerOffset: field.u32(0x04),
  groupOffset: field.u32(0x08),
  saclOffset: field.u32(0x0c),
  daclOffset: field.u32(0x10),
}, CORRUPT);

export const ACL = new Struct("access control list", {
  revision: field.u8(0),
  size: field.u16(2),
  entries: field.u16(4),
  padding: field.u16(6),
}, CORRUPT);

const ACE = new Struct("access control entry", {
  type: field.u8(0),
  flags: field.u8(1),
  size: field.u16(2),
  rights: field.u32(4, hex),
}, CORRUPT);

/** These types have a word of flags and up to two GUIDs before their SID. */
const OBJECT_TYPES = [0x05, 0x06, 0x07, 0x08, 0x0b, 0x0c, 0x0f, 0x10];
/** Long obsolete. It too has a word before its SID, and a second SID after it. */
const COMPOUND_TYPE = 0x04;
const GUID_SIZE = 16;

/** An access control entry. */
export interface Ace {
  /** Where it starts in the descriptor. */
  readonly at: number;
  readonly size: number;
  readonly type: number;
  readonly flags: number;
  readonly rights: number;
  /** The object type and the inherited object type, each of which may be empty. */
  readonly guids: readonly string[];
  readonly sid: string;
  /** What follows the SID: a condition or a resource attribute. */
  readonly data: Uint8Array;
}

export interface Descriptor {
  readonly control: number;
  readonly owner: string | undefined;
  readonly group: string | undefined;
  /** Undefined where there is no list, which lets everyone in. An empty one lets nobody in. */
  readonly dacl: readonly Ace[] | undefined;
  readonly sacl: readonly Ace[] | undefined;
}

function parseAce(list: Uint8Array, at: number): Ace {
  const { type, flags, size, rights } = ACE.parse(list, at);
  if (at + size > list.length) throw new NtError(CORRUPT, `an ${ACE.name} of ${size} bytes ends past its list`);
  const bytes = list.subarray(at, at + size);
  const present = OBJECT_TYPES.includes(type) ? u32(bytes, ACE.size) : undefined;
  let next = present === undefined && type !== COMPOUND_TYPE ? ACE.size : ACE.size + 4;
  const guids = [1, 2].map((bit) => {
    if (!(present! & bit)) return "";
    next += GUID_SIZE;
    return next <= size ? guid(bytes, next - GUID_SIZE) : "";
  });
  const sid = parseSid(bytes, next);
  return { at, size, type, flags, rights, guids, sid, data: bytes.subarray(next + sidSize(bytes, next)) };
}

function parseAcl(bytes: Uint8Array, start: number): Ace[] {
  const { size, entries } = ACL.parse(bytes, start);
  const list = bytes.subarray(0, start + size);
  const aces: Ace[] = [];
  for (let at = start + ACL.size; aces.length < entries; at += aces.at(-1)!.size) aces.push(parseAce(list, at));
  return aces;
}

export function parseDescriptor(bytes: Uint8Array): Descriptor {
  const { revision, control, ownerOffset, groupOffset, saclOffset, daclOffset } = DESCRIPTOR.parse(bytes);
  if (revision !== 1) throw new NtError(CORRUPT, `the ${DESCRIPTOR.name} has revision ${revision}, expected 1`);
  return {
    control,
    owner: ownerOffset ? parseSid(bytes, ownerOffset) : undefined,
    group: groupOffset ? parseSid(bytes, groupOffset) : undefined,
    dacl: control & CONTROL.daclPresent && daclOffset ? parseAcl(bytes, daclOffset) : undefined,
    sacl: control & CONTROL.saclPresent && saclOffset ? parseAcl(bytes, saclOffset) : undefined,
  };
}
