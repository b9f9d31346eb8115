import type { NtError } from "../../../base/error/error.ts";
import { u16, u32, u64, untilNul, utf16 } from "../../../base/layout/bytes.ts";
import { grouped, hex } from "../../../base/text/size.ts";
import { fromDosTime, type Timestamp } from "../../../base/text/time.ts";
import type { Item } from "../common/dialect.ts";
import { type Directory, SLOT_SIZE } from "../common/directory.ts";
import { DOS_ATTRIBUTE } from "../fat/slots.ts";
import { atOffset, type Zone } from "../fat/zone.ts";
import { add16 } from "./checksum.ts";
import { BENIGN, FILE, IN_USE, NAME, NAME_UNITS, SECONDARY, STREAM, STREAM_FLAG, TYPE, utcOffset } from "./slots.ts";

export const CHECKSUM_REMARK = "its entry set fails its checksum";
const KNOWN_ATTRIBUTES = 0x37;

function timeOf(file: Uint8Array, at: number, hundredths: number, offsetAt: number, zone: Zone): Timestamp | undefined {
  const local = fromDosTime(u16(file, at + 2), u16(file, at), hundredths);
  const offset = utcOffset(file[offsetAt]);
  return offset === undefined ? zone(local) : atOffset(local, offset);
}

/** Deletion clears the InUse bit of each entry and may not update the checksum, so `inUse` can put that bit back. */
function checksumOf(set: readonly Uint8Array[], inUse: number): number {
  let sum = 0;
  for (const slot of set) {
    sum = add16(sum, slot[0] | inUse);
    for (let i = 1; i < SLOT_SIZE; i++) if (slot !== set[0] || i >> 1 !== 1) sum = add16(sum, slot[i]);
  }
  return sum;
}

function fileError(directory: Directory, index: number, name: keyof typeof FILE.fields, problem: string): NtError {
  return FILE.error({ source: directory.heap.volume, offset: directory.position(index) }, name, problem);
}

/** The slots of the entry set at `index`, as far as they are secondary entries whose InUse bit is that of the first. */
function readSet(directory: Directory, index: number, file: Uint8Array): Uint8Array[] {
  const set = [file];
  const end = Math.min(directory.slotCount, index + 1 + file[FILE.at.secondaryCount]);
  for (let next = index + 1; next < end; next++) {
    const slot = directory.slot(next);
    if ((slot[0] & (IN_USE | SECONDARY)) !== (file[0] & IN_USE | SECONDARY)) break;
    set.push(slot);
  }
  return set;
}

function nameOf(set: readonly Uint8Array[]): string {
  let units = "";
  for (let i = 2; i < set.length && (set[i][0] | IN_USE) === TYPE.name; i++) {
    units += utf16(set[i], NAME.at.name, NAME_UNITS);
  }
  // Some Linux drivers write a name of 256 units, whose length wraps to 0.
  return untilNul(units.slice(0, set[1][STREAM.at.nameLength] || 256));
}

function fileItem(directory: Directory, index: number, file: Uint8Array, zone: Zone): Item | undefined {
  const { at } = FILE;
  const deleted = (file[0] & IN_USE) === 0 || directory.item.deleted;
  const set = readSet(directory, index, file);
  const stream = set[1];
  const name = set.length > 2 && (stream[0] | IN_USE) === TYPE.stream ? nameOf(set) : "";
  if (name === "" || (!deleted && set.length <= file[at.secondaryCount])) {
    if (deleted) return undefined;
    const problem = `is ${file[at.secondaryCount]}, but a stream extension and a name of that many slots do not follow`;
    throw fileError(directory, index, "secondaryCount", problem);
  }
  const stored = u16(file, at.setChecksum);
  const isSound = stored === checksumOf(set, IN_USE) || (deleted && stored === checksumOf(set, 0));
  if (!isSound && !deleted) {
    const problem = `is ${hex(stored)}, but the entries of "${name}" sum to ${hex(checksumOf(set, IN_USE))}`;
    throw fileError(directory, index, "setChecksum", problem);
  }
  const allocationPosition = directory.position(index + 1);
  const size = u64(stream, STREAM.at.size);
  if (!Number.isSafeInteger(size)) {
    if (deleted) return undefined;
    throw STREAM.error(
      { source: directory.heap.volume, offset: allocationPosition },
      "size",
      "is more than any volume holds",
    );
  }

  const validSize = u64(stream, STREAM.at.validDataLength);
  const nameLength = stream[STREAM.at.nameLength];
  let remark = isSound ? undefined : CHECKSUM_REMARK;
  if (validSize > size) remark ??= `its valid data length of ${grouped(validSize)} exceeds its size`;
  if (name.length !== nameLength) remark ??= `its name has ${name.length} units, but states ${nameLength}`;
  const isDirectory = (file[at.attributes] & DOS_ATTRIBUTE.directory) !== 0;
  const firstCluster = u32(stream, STREAM.at.firstCluster);
  const contiguous = (stream[STREAM.at.flags] & STREAM_FLAG.noFatChain) !== 0;
  // Some writers leave a directory's size at 0. Its chain then says where it ends, or it has one cluster.
  const isUnsized = isDirectory && size === 0 && directory.heap.has(firstCluster);
  if (isUnsized) remark ??= "it is a directory with a cluster and a size of 0";
  return {
    position: directory.position(index),
    allocationPosition,
    name,
    isDirectory,
    attributes: file[at.attributes] & KNOWN_ATTRIBUTES,
    times: {
      created: timeOf(file, at.created, file[at.createdHundredths], at.createdOffset, zone),
      modified: timeOf(file, at.modified, file[at.modifiedHundredths], at.modifiedOffset, zone),
      changed: undefined,
      accessed: timeOf(file, at.accessed, 0, at.accessedOffset, zone),
    },
    firstCluster,
    size: !isUnsized ? size : contiguous ? directory.heap.clusterSize : undefined,
    validSize: Math.min(validSize, size),
    contiguous,
    deleted,
    remark,
  };
}

/** The item for a slot of the root that owns clusters. These have their first cluster and size where a stream does. */
export function structureItem(root: Directory, index: number, structure: string): Item {
  const [slot, position] = [root.slot(index), root.position(index)];
  const [firstCluster, size] = [u32(slot, STREAM.at.firstCluster), u64(slot, STREAM.at.size)];
  return { ...root.item, position, allocationPosition: position, isDirectory: false, firstCluster, size, structure };
}

/** The file, directory or structure whose set starts at slot `index`. */
export function exfatItemAt(zone: Zone, directory: Directory, index: number): Item | undefined {
  const slot = directory.slot(index);
  const type = slot[0];
  if ((type | IN_USE) === TYPE.file) return fileItem(directory, index, slot, zone);
  if (directory.item.deleted || (type & (IN_USE | SECONDARY | BENIGN)) !== IN_USE) return undefined;
  if (!directory.parent) {
    if (type === TYPE.bitmap) return structureItem(directory, index, "allocation bitmap");
    if (type === TYPE.upCase) return structureItem(directory, index, "up-case table");
    if (type === TYPE.label) return undefined;
  }
  throw fileError(directory, index, "type", `is ${hex(type)}, which is no critical entry that this directory can have`);
}
