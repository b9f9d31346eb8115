// Reparse points. Source of the structures: libfsntfs, "New Technologies File System (NTFS)", "The reparse point".
import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import { utf16 } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";
import type { Link } from "../filesystem.ts";
import { TYPE } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";

export const TAG = {
  junction: 0xa0000003,
  symlink: 0xa000000c,
  wslSymlink: 0xa000001d,
  wim: 0x80000008,
  dedup: 0x80000013,
  wof: 0x80000017,
  cloud: 0x9000001a,
  oneDrive: 0x80000021,
  appExecLink: 0x8000001b,
} as const;

const TAG_NAMES: Readonly<Record<number, string>> = {
  [TAG.junction]: "junction",
  [TAG.symlink]: "symbolic link",
  [TAG.wslSymlink]: "WSL symbolic link",
  [TAG.wim]: "WIM-backed file",
  [TAG.dedup]: "deduplicated file",
  [TAG.wof]: "WOF",
  [TAG.cloud]: "cloud file",
  [TAG.oneDrive]: "OneDrive placeholder",
  [TAG.appExecLink]: "app execution alias",
};

export const REPARSE_HEADER = {
  tag: field.u32(0x00, hex),
  dataLength: field.u16(0x04),
} as const;

const REPARSE = new Struct("reparse point", REPARSE_HEADER, STATUS.IO_REPARSE_DATA_INVALID);
const LINK_NAMES = {
  ...REPARSE_HEADER,
  targetOffset: field.u16(0x08),
  targetLength: field.u16(0x0a),
  printOffset: field.u16(0x0c),
  printLength: field.u16(0x0e),
} as const;
const JUNCTION = new Struct("junction", LINK_NAMES, REPARSE.status);
const SYMLINK = new Struct("symbolic link", { ...LINK_NAMES, flags: field.u32(0x10) }, REPARSE.status);
const VERSIONED = { ...REPARSE_HEADER, version: field.u32(0x08) } as const;
const WSL_SYMLINK = new Struct("WSL symbolic link", VERSIONED, REPARSE.status);
const APP_ALIAS = new Struct("app execution alias", VERSIONED, REPARSE.status);

const SYMLINK_IS_RELATIVE = 1;
/** MAXIMUM_REPARSE_DATA_BUFFER_SIZE */
const MAX_REPARSE_SIZE = 16 << 10;

/** A file's reparse point. */
export interface Reparse {
  /** The tag as stored. */
  readonly tag: number;
  /** The tag, except that all sixteen variants of the cloud tag give `TAG.cloud`. */
  readonly kind: number;
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly place: Position;
}

export function readReparse(file: NtfsFile): Reparse | undefined {
  const attribute = file.find(TYPE.REPARSE_POINT, "");
  if (!attribute) return undefined;
  const bytes = file.value(attribute, MAX_REPARSE_SIZE);
  const { tag } = REPARSE.parse(bytes);
  const kind = (tag & 0xffff0fff) >>> 0 === TAG.cloud ? TAG.cloud : tag;
  const place = { source: file.map(attribute), offset: 0 };
  return { tag, kind, name: TAG_NAMES[kind] ?? `reparse tag ${hex(tag)}`, bytes, place };
}

/** Turns an object manager path such as `\??\C:\x` into the form that Windows prints. */
function asPrinted(target: string): string {
  return target.replace(/^\\\?\?\\(?=[a-z]:)/i, "").replace(/^\\\?\?\\UNC\\/i, "\\\\").replace(/^\\\?\?\\/, "\\\\?\\");
}

/** The first WSL kept a link's target as the file's content. Version 2 has it in the reparse point. */
function wslTarget(file: NtfsFile, bytes: Uint8Array): Uint8Array {
  const isInContent = WSL_SYMLINK.parse(bytes).version === 1 && bytes.length === WSL_SYMLINK.size;
  return isInContent ? file.value(file.require(TYPE.DATA, ""), MAX_REPARSE_SIZE) : bytes.subarray(WSL_SYMLINK.size);
}

export function linkOf(file: NtfsFile, { kind, bytes, place }: Reparse): Link | undefined {
  if (kind === TAG.wslSymlink) {
    const target = new TextDecoder().decode(wslTarget(file, bytes).slice());
    return { kind: "symlink", target, relative: !target.startsWith("/") };
  }
  if (kind === TAG.appExecLink) {
    APP_ALIAS.parse(bytes);
    const [_package, _entryPoint, target = ""] = utf16(bytes, APP_ALIAS.size, (bytes.length - APP_ALIAS.size) >> 1)
      .split("\0");
    return { kind: "alias", target, relative: false };
  }
  if (kind !== TAG.junction && kind !== TAG.symlink) return undefined;
  const { targetOffset, targetLength } = JUNCTION.parse(bytes);
  const at = (kind === TAG.junction ? JUNCTION.size : SYMLINK.size) + targetOffset;
  if (at + targetLength > bytes.length) {
    throw JUNCTION.error(place, "targetLength", `is ${targetLength}, which ends past the reparse data`);
  }
  const target = asPrinted(utf16(bytes, at, targetLength >> 1));
  return kind === TAG.junction
    ? { kind: "junction", target, relative: false }
    : { kind: "symlink", target, relative: (SYMLINK.parse(bytes).flags & SYMLINK_IS_RELATIVE) !== 0 };
}
