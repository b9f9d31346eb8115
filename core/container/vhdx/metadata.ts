// Everything that a VHDX says of itself before its block table: headers, regions and metadata items.
import { NtError, type Range } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import type { Source } from "../../base/extent/source.ts";
import { isPowerOfTwo, latin1, u32 } from "../../base/layout/bytes.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";
import { crc32c } from "../checksum.ts";
import { CONVERT } from "../foreign.ts";
import { type ImageFile, type ParentLink, readStructure, tryStructure, unsupported } from "../image.ts";
import {
  CHECKSUM_AT,
  DISK_SIZE,
  FILE_IDENTIFIER,
  FILE_PARAMETERS,
  HEADER,
  ITEM,
  LOCATOR,
  LOCATOR_ENTRY,
  METADATA_ENTRY,
  METADATA_TABLE,
  MIB,
  NULL_GUID,
  REGION,
  REGION_ENTRY,
  REGION_TABLE,
  SECTOR_SIZE,
} from "./layout.ts";
import { MAX_LOG_BYTES, replayLog } from "./log.ts";

const HEADERS = { name: HEADER.name, signature: "head", offsets: [0x10000, 0x20000], length: 4096 };
const REGION_TABLES = { name: REGION_TABLE.name, signature: "regi", offsets: [0x30000, 0x40000], length: 0x10000 };
// The specification's limits.
const MAX_ENTRIES = 2047;
const MAX_VHDX_BYTES = 2 ** 46;
const MAX_ITEM_BYTES = MIB;
/** Five keys are defined. */
const MAX_LOCATOR_KEYS = 64;
const FLAG = { leaveBlocksAllocated: 1, hasParent: 2, itemIsRequired: 4, regionIsRequired: 1 };

export interface VhdxMetadata {
  /** The file, after its log. */
  readonly source: Source;
  readonly creator: string;
  readonly dataWriteGuid: string;
  readonly variant: string;
  readonly size: number;
  readonly blockSize: number;
  readonly sectorSize: number;
  readonly bat: Range;
  /** The parts of the file where no block can lie. */
  readonly reserved: readonly Range[];
  readonly parentLink: ParentLink | undefined;
}

/** A structure and where it lies. */
interface Found extends Position {
  readonly bytes: Uint8Array;
}

/** The copies of a structure whose checksum holds; failing that, those that at least have its signature. */
function readCopies(file: ImageFile, source: Source, kind: typeof HEADERS, report: Report): Found[] {
  const signed = kind.offsets.flatMap((offset) => {
    const bytes = tryStructure(kind.name, source, offset, kind.length);
    return bytes && latin1(bytes, 0, 4) === kind.signature ? { source: file.source, offset, bytes } : [];
  });
  const sound = signed.filter(({ bytes }) => crc32c(bytes, CHECKSUM_AT) === u32(bytes, CHECKSUM_AT));
  const bad = kind.offsets.filter((offset) => !sound.some((copy) => copy.offset === offset));
  const where = `${kind.name} at byte ${bad.map(hex).join(" and ")} of ${file.path}`;
  if (signed.length === 0) throw new NtError(STATUS.DISK_CORRUPT_ERROR, `there is no ${where}`);
  if (sound.length === 0) report(loss(`neither ${where} has a good checksum; one is used all the same`));
  else if (bad.length > 0) report(notice(`the ${where} has a bad checksum; its other copy is used`));
  return sound.length > 0 ? sound : signed;
}

function currentHeader(file: ImageFile, report: Report): Parsed<typeof HEADER.fields> {
  const [header] = readCopies(file, file.source, HEADERS, report)
    .map((found) => ({ ...HEADER.parse(found.bytes), found }))
    .sort((a, b) => a.sequenceNumber > b.sequenceNumber ? -1 : 1);
  const { version, logVersion, logGuid, logLength, found } = header;
  if (version !== 1) throw unsupported(file.path, `a VHDX of version ${version}`, CONVERT);
  if (logGuid === NULL_GUID) return header;
  if (logVersion !== 0) throw unsupported(file.path, `a VHDX with a log of version ${logVersion}`, CONVERT);
  if (logLength % MIB !== 0 || logLength > MAX_LOG_BYTES) {
    throw HEADER.error(found, "logLength", `is ${logLength}, expected whole MiB up to ${MAX_LOG_BYTES / MIB}`);
  }
  return header;
}

function readRegions(file: ImageFile, source: Source, report: Report): Record<keyof typeof REGION, Range> {
  const [table] = readCopies(file, source, REGION_TABLES, report);
  const { entryCount } = REGION_TABLE.parse(table.bytes);
  if (entryCount > MAX_ENTRIES) throw REGION_TABLE.error(table, "entryCount", `is ${entryCount}, over ${MAX_ENTRIES}`);
  const regions = new Map<string, Range>();
  for (let i = 0, at = REGION_TABLE.size; i < entryCount; i++, at += REGION_ENTRY.size) {
    const { guid, fileOffset, length, required } = REGION_ENTRY.parse(table.bytes, at);
    if (!Object.values(REGION).includes(guid)) {
      if (required & FLAG.regionIsRequired) {
        throw unsupported(file.path, `a VHDX that requires region ${guid}`, CONVERT);
      }
    } else if (fileOffset < MIB || fileOffset % MIB !== 0 || fileOffset > MAX_VHDX_BYTES * 2) {
      const place = { source: file.source, offset: table.offset + at };
      throw REGION_ENTRY.error(place, "fileOffset", `is ${hex(fileOffset)}, where no region can start`);
    }
    regions.set(guid, { offset: fileOffset, length });
  }
  const [bat, metadata] = [regions.get(REGION.bat), regions.get(REGION.metadata)];
  if (bat && metadata) return { bat, metadata };
  throw REGION_TABLE.error(table, "entryCount", `counts no ${bat ? "metadata" : "block table"} region`);
}

/** Gives a reader for the items of the metadata region. */
function readItems(file: ImageFile, source: Source, region: Range): (name: keyof typeof ITEM, least: number) => Found {
  const place = { source: file.source, offset: region.offset };
  const header = METADATA_TABLE.parse(readStructure(METADATA_TABLE.name, source, region.offset, METADATA_TABLE.size));
  if (header.signature !== "metadata") throw METADATA_TABLE.error(place, "signature", 'is not "metadata"');
  const count = header.entryCount;
  if (count > MAX_ENTRIES) throw METADATA_TABLE.error(place, "entryCount", `is ${count}, over ${MAX_ENTRIES}`);
  const start = region.offset + METADATA_TABLE.size;
  const bytes = readStructure(METADATA_TABLE.name, source, start, count * METADATA_ENTRY.size);
  const entries = Array.from({ length: count }, (_, i) => METADATA_ENTRY.parse(bytes, i * METADATA_ENTRY.size));
  const unknown = entries.find(({ itemId, flags }) =>
    flags & FLAG.itemIsRequired && !Object.values(ITEM).includes(itemId)
  );
  if (unknown) throw unsupported(file.path, `a VHDX that requires metadata item ${unknown.itemId}`, CONVERT);
  return (name, least) => {
    const index = entries.findIndex(({ itemId }) => itemId === ITEM[name]);
    if (index < 0) throw METADATA_TABLE.error(place, "entryCount", `counts no ${name} item`);
    const { offset, length } = entries[index];
    if (length < least || length > MAX_ITEM_BYTES || offset + length > region.length) {
      const entry = { source: file.source, offset: start + index * METADATA_ENTRY.size };
      throw METADATA_ENTRY.error(entry, "length", `is ${length}, which does not fit the ${name} item or its region`);
    }
    const item = readStructure(`VHDX ${name} item`, source, region.offset + offset, length);
    return { source: file.source, offset: region.offset + offset, bytes: item };
  };
}

function parseLocator(item: Found): ParentLink {
  const { keyValueCount } = LOCATOR.parse(item.bytes);
  if (keyValueCount > MAX_LOCATOR_KEYS || LOCATOR.size + keyValueCount * LOCATOR_ENTRY.size > item.bytes.length) {
    throw LOCATOR.error(item, "keyValueCount", `is ${keyValueCount}, more than it can hold`);
  }
  const text = (at: number, length: number): string =>
    new TextDecoder("utf-16le").decode(item.bytes.subarray(at, at + length)).replace(/\0.*/s, "");
  const values = new Map<string, string>();
  for (let i = 0; i < keyValueCount; i++) {
    const entry = LOCATOR_ENTRY.parse(item.bytes, LOCATOR.size + i * LOCATOR_ENTRY.size);
    values.set(text(entry.keyOffset, entry.keyLength), text(entry.valueOffset, entry.valueLength));
  }
  const present = (...keys: string[]): string[] => keys.flatMap((key) => values.get(key) || []);
  const identifiers = present("parent_linkage", "parent_linkage2").map((id) => id.replace(/[{}]/g, "").toLowerCase())
    .filter((id, index) => index === 0 || id !== NULL_GUID);
  if (identifiers.length === 0) throw LOCATOR.error(item, "keyValueCount", "counts no parent_linkage key");
  return { paths: present("relative_path", "absolute_win32_path", "volume_path"), identifiers, format: "vhdx" };
}

export function readVhdxMetadata(file: ImageFile, report: Report): VhdxMetadata {
  const { creator } = FILE_IDENTIFIER.parse(readStructure(FILE_IDENTIFIER.name, file.source, 0, FILE_IDENTIFIER.size));
  const header = currentHeader(file, report);
  const source = header.logGuid === NULL_GUID ? file.source : replayLog(file, header, report);
  const { bat, metadata } = readRegions(file, source, report);
  const item = readItems(file, source, metadata);

  const parameters = item("fileParameters", FILE_PARAMETERS.size);
  const { blockSize, flags } = FILE_PARAMETERS.parse(parameters.bytes);
  if (!isPowerOfTwo(blockSize) || blockSize < MIB || blockSize > 256 * MIB) {
    throw FILE_PARAMETERS.error(parameters, "blockSize", `is ${blockSize}, expected a power of two from 1 to 256 MiB`);
  }
  const sector = item("logicalSectorSize", SECTOR_SIZE.size);
  const { sectorSize } = SECTOR_SIZE.parse(sector.bytes);
  if (sectorSize !== 512 && sectorSize !== 4096) {
    throw SECTOR_SIZE.error(sector, "sectorSize", `is ${sectorSize}, expected 512 or 4096`);
  }
  const disk = item("virtualDiskSize", DISK_SIZE.size);
  const size = DISK_SIZE.parse(disk.bytes).virtualDiskSize;
  if (size > Math.min(MAX_VHDX_BYTES, bat.length / 8 * blockSize)) {
    throw DISK_SIZE.error(disk, "virtualDiskSize", `is ${size}, more than the format or its block table allows`);
  }
  const parentLink = flags & FLAG.hasParent ? parseLocator(item("parentLocator", LOCATOR.size)) : undefined;
  const variant = parentLink ? "differencing" : flags & FLAG.leaveBlocksAllocated ? "fixed" : "dynamic";
  const reserved = [{ offset: 0, length: MIB }, { offset: header.logOffset, length: header.logLength }, bat, metadata];
  const { dataWriteGuid } = header;
  return { source, creator, dataWriteGuid, variant, size, blockSize, sectorSize, bat, reserved, parentLink };
}
