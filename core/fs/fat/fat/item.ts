import { expectNtError } from "../../../base/error/error.ts";
import { latin1, u16, u32 } from "../../../base/layout/bytes.ts";
import { fromDosTime } from "../../../base/text/time.ts";
import type { Item } from "../common/dialect.ts";
import type { Directory } from "../common/directory.ts";
import type { OemDecoder } from "./codepage.ts";
import { type LongName, longNameOf } from "./long_name.ts";
import {
  CASE_FLAG,
  countOddities,
  DELETED_MARK,
  DOS_ATTRIBUTE,
  dotCount,
  firstClusterOf,
  isLongNameSlot,
  isVolumeLabel,
  SHORT_ENTRY,
} from "./slots.ts";
import type { Zone } from "./zone.ts";

/** What it takes to read a volume's entries. */
export interface EntryFormat {
  readonly isFat32: boolean;
  readonly decode: OemDecoder;
  readonly zone: Zone;
}

export function unpadded(text: string): string {
  let end = text.length;
  while (end > 0 && (text[end - 1] === " " || text[end - 1] === "\0")) end--;
  return text.slice(0, end);
}

/** The first `length` bytes of a name. 0x05 stands for a real 0xe5, and `_` for the byte that deletion destroyed. */
export function storedName(slot: Uint8Array, length: number): string {
  const first = slot[0] === DELETED_MARK ? "_" : slot[0] === 0x05 ? "\xe5" : String.fromCharCode(slot[0]);
  return unpadded(first + latin1(slot, 1, length - 1));
}

function joined(base: string, extension: string): string {
  return extension === "" ? base : `${base}.${extension}`;
}

/** A listing has met the unreadable slot just before this one, and has reported it. */
function tryLongName(directory: Directory, index: number, slot: Uint8Array): LongName {
  try {
    return longNameOf(directory, index, slot);
  } catch (error) {
    return { remark: `it may have had a long name: ${expectNtError(error).message}` };
  }
}

/** The file, directory or label whose 8.3 entry is slot `index`. */
export function fatItemAt(format: EntryFormat, directory: Directory, index: number): Item | undefined {
  const slot = directory.slot(index);
  if (slot[0] === 0 || isLongNameSlot(slot) || dotCount(slot) > 0) return undefined;
  const { isFat32, decode, zone } = format;
  const { at } = SHORT_ENTRY;
  const position = directory.position(index);
  const deleted = slot[0] === DELETED_MARK || directory.item.deleted;
  // An entry with one impossible field is still read. With two, the slot is taken to hold something other than an entry.
  if (countOddities(slot, directory.heap, isFat32) > 1) {
    if (deleted) return undefined;
    const place = { source: directory.heap.volume, offset: position };
    throw SHORT_ENTRY.error(place, "name", "and the fields after it hold values that no entry has");
  }

  const base = decode(storedName(slot, 8)) || "_";
  const extension = decode(unpadded(latin1(slot, at.extension, 3)));
  const shortName = joined(base, extension);
  const long = tryLongName(directory, index, slot);
  const name = long.name ?? joined(
    slot[at.caseFlags] & CASE_FLAG.lowerCaseName ? base.toLowerCase() : base,
    slot[at.caseFlags] & CASE_FLAG.lowerCaseExtension ? extension.toLowerCase() : extension,
  );
  const isLabel = isVolumeLabel(slot);
  const isDirectory = !isLabel && (slot[at.attributes] & DOS_ATTRIBUTE.directory) !== 0;
  return {
    position,
    allocationPosition: position,
    name,
    shortName: long.name !== undefined && name !== shortName ? shortName : undefined,
    isDirectory,
    attributes: slot[at.attributes] & 0x3f,
    times: {
      created: zone(fromDosTime(u16(slot, at.createdDate), u16(slot, at.createdTime), slot[at.createdHundredths])),
      modified: zone(fromDosTime(u16(slot, at.modifiedDate), u16(slot, at.modifiedTime))),
      changed: undefined,
      accessed: zone(fromDosTime(u16(slot, at.accessedDate), 0)),
    },
    firstCluster: firstClusterOf(slot, isFat32),
    size: isDirectory ? undefined : u32(slot, at.size),
    deleted,
    // Windows shows no file for a label, which makes its clusters a place to hide data.
    structure: isLabel ? "data behind a volume label" : undefined,
    remark: long.remark,
  };
}
