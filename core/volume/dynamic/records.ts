// The records of the database. Source: "VBLK" in Richard Russon's "LDM Documentation".
import { NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import { latin1, untilNul } from "../../base/layout/bytes.ts";
import { RECORD_HEADER } from "./layout.ts";

/** Records count in sectors of this size, whatever the disk's own. */
const SECTOR = 512;
const TYPE = { volume: 0x51, component: 0x32, extent: 0x33, diskWithTextGuid: 0x34, disk: 0x44 } as const;
const VOLUME_FLAG = { driveHint: 0x02, optionalNumbers: [0x08, 0x20, 0x80] } as const;
const COMPONENT_HAS_STRIPES = 0x10;
const EXTENT_HAS_COLUMN = 0x08;
export const COMPONENT_LAYOUT = { striped: 1, concatenated: 2, raid5: 3 } as const;

interface Named {
  readonly id: number;
  readonly name: string;
}

export interface VolumeRecord extends Named {
  readonly state: string;
  readonly componentCount: number;
  readonly size: number;
  readonly guid: string;
  readonly driveHint: string | undefined;
}

/** One whole copy of a volume, which Windows calls a plex. A mirror has two. */
export interface ComponentRecord extends Named {
  readonly state: string;
  readonly layout: number;
  readonly extentCount: number;
  readonly volumeId: number;
  readonly chunkSize: number;
  readonly columnCount: number;
}

/** A span of one disk. The documentation calls it a partition. */
export interface ExtentRecord extends Named {
  /** From the start of the disk's public region. */
  readonly start: number;
  /** Within its column. A component without stripes is one column. */
  readonly offset: number;
  readonly length: number;
  readonly componentId: number;
  readonly diskId: number;
  readonly column: number;
}

export interface DiskRecord extends Named {
  readonly guid: string;
}

/** Sizes and offsets are in bytes. */
export interface Records {
  readonly volumes: VolumeRecord[];
  readonly components: ComponentRecord[];
  readonly extents: ExtentRecord[];
  readonly disks: DiskRecord[];
}

/** Reads fields one after another. Most begin with a byte that gives their length. */
class FieldReader {
  #at = RECORD_HEADER.size;

  constructor(readonly record: Uint8Array) {}

  bytes(length: number = this.number(1)): Uint8Array {
    if (this.#at + length > this.record.length) throw new NtError(STATUS.DISK_CORRUPT_ERROR, "it is cut short");
    return this.record.subarray(this.#at, this.#at += length);
  }

  skip(length: number): this {
    this.bytes(length);
    return this;
  }

  number(length?: number): number {
    return this.bytes(length).reduce((value, byte) => value * 256 + byte, 0);
  }

  text(length?: number): string {
    const bytes = this.bytes(length);
    return untilNul(latin1(bytes, 0, bytes.length));
  }

  /** Unlike other GUIDs of Windows, these are stored in the order in which they are written out. */
  guid(): string {
    const digits = Array.from(this.bytes(16), (byte) => byte.toString(16).padStart(2, "0")).join("");
    return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }
}

function readVolume(fields: FieldReader, named: Named, flags: number): VolumeRecord {
  // The layout's name, then a text that is empty on all disks seen.
  fields.text();
  fields.text();
  const state = fields.text(14);
  const componentCount = fields.skip(7).number();
  const size = fields.skip(16).number() * SECTOR;
  const guid = fields.skip(5).guid();
  for (const flag of VOLUME_FLAG.optionalNumbers) if (flags & flag) fields.number();
  const driveHint = flags & VOLUME_FLAG.driveHint ? fields.text() : undefined;
  return { ...named, state, componentCount, size, guid, driveHint };
}

function readComponent(fields: FieldReader, named: Named, flags: number): ComponentRecord {
  const [state, layout] = [fields.text(), fields.number(1)];
  const extentCount = fields.skip(4).number();
  const volumeId = fields.skip(16).number();
  // The id of a log, which is empty where there is none.
  fields.number();
  const [chunkSectors, columnCount] = flags & COMPONENT_HAS_STRIPES ? [fields.number(), fields.number()] : [0, 1];
  return { ...named, state, layout, extentCount, volumeId, chunkSize: chunkSectors * SECTOR, columnCount };
}

function readExtent(fields: FieldReader, named: Named, flags: number): ExtentRecord {
  const [start, offset, length] = [fields.skip(12).number(8), fields.number(8), fields.number()].map((n) => n * SECTOR);
  const [componentId, diskId] = [fields.number(), fields.number()];
  const column = flags & EXTENT_HAS_COLUMN ? fields.number() : 0;
  return { ...named, start, offset, length, componentId, diskId, column };
}

/** Adds a record to its list. Those of other types, such as the group's own, are not needed. */
export function addRecord(records: Records, record: Uint8Array): void {
  const { flags, revisionAndType: type } = RECORD_HEADER.parse(record);
  const fields = new FieldReader(record);
  const named = { id: fields.number(), name: fields.text() };
  if (type === TYPE.volume) records.volumes.push(readVolume(fields, named, flags));
  else if (type === TYPE.component) records.components.push(readComponent(fields, named, flags));
  else if (type === TYPE.extent) records.extents.push(readExtent(fields, named, flags));
  else if (type === TYPE.diskWithTextGuid) records.disks.push({ ...named, guid: fields.text().toLowerCase() });
  else if (type === TYPE.disk) records.disks.push({ ...named, guid: fields.guid() });
}
