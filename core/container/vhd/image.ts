// VHD. The structures follow "Virtual Hard Disk (VHD) image format" in the documentation of libvhdi.
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Extent, Source } from "../../base/extent/source.ts";
import { isPowerOfTwo, roundUp, u32be, untilNul } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { grouped, hex } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import { baseName } from "../../host/paths.ts";
import {
  type Container,
  dataPastEnd,
  flatImage,
  type ImageFile,
  inherited,
  joinRuns,
  MAX_DISK_BYTES,
  type ParentLink,
  readStructure,
  stored,
  tryStructure,
  unreadable,
} from "../image.ts";
import { bitRun, LostEntries, Table } from "../table.ts";
import { DISK_TYPE, DYNAMIC_COOKIE, FOOTER, type Footer, vhdChecksum } from "./footer.ts";

const SECTOR_BYTES = 512;
const HEADER_BYTES = 1024;
const UNALLOCATED = 0xffffffff;
const SECONDS_FROM_1970_TO_2000 = 946684800;
/** A Windows path has at most 32,767 UTF-16 code units. */
const MAX_LOCATOR_BYTES = 1 << 16;

/** The section "Dynamic disk header". */
const HEADER = new Struct("VHD dynamic header", {
  cookie: field.ascii(0, 8),
  tableOffset: field.u64be(16),
  maxTableEntries: field.u32be(28),
  blockSize: field.u32be(32),
  checksum: field.u32be(36),
  parentUniqueId: field.guid(40),
  parentName: field.bytes(64, 512),
  parentLocators: field.bytes(576, 192),
});

/** The section "Parent locator entry". */
const LOCATOR = new Struct("VHD parent locator", {
  platform: field.ascii(0, 4),
  dataLength: field.u32be(8),
  dataOffset: field.u64be(16),
});

/** The encodings of the locators that hold a path, best first: relative, absolute, and a file URL. */
const LOCATOR_ENCODINGS = { W2ru: "utf-16le", W2ku: "utf-16le", MacX: "utf-8" };

function describe({ path }: ImageFile, footer: Footer, variant: string, report: Report): Container["details"] {
  const damage = `the VHD footer at byte ${hex(footer.offset)} of ${path} has a bad checksum`;
  // The size in a fixed disk's footer is confirmed by the size of its file.
  if (!footer.sound) {
    report(footer.diskType === DISK_TYPE.fixed || footer.miscalculated ? notice(damage) : loss(damage));
  }
  if (footer.otherSize) {
    report(dataPastEnd(path, footer.currentSize, `its other footer states ${grouped(footer.otherSize)}`));
  }
  if (footer.alone) report(notice(`${path} lacks its VHD footer and may be cut short; the copy at its start is used`));
  const created = new Date((footer.timeStamp + SECONDS_FROM_1970_TO_2000) * 1000).toISOString().replace(".000", "");
  return { variant, creator: untilNul(footer.creator).trim(), created, identifier: footer.uniqueId };
}

export function openFixedVhd(file: ImageFile, footer: Footer, report: Report): Container {
  const details = describe(file, footer, "fixed", report);
  const image = flatImage("vhd", `vhd ${baseName(file.path)}`, file.source, footer.currentSize, details);
  return { ...image, identifier: footer.uniqueId };
}

function parentPaths(source: Source, locators: Uint8Array, name: Uint8Array): string[] {
  const paths: string[] = [];
  for (const [wanted, encoding] of Object.entries(LOCATOR_ENCODINGS)) {
    for (let at = 0; at < locators.length; at += LOCATOR.size) {
      const { platform, dataLength, dataOffset } = LOCATOR.parse(locators, at);
      if (platform !== wanted || dataLength > MAX_LOCATOR_BYTES) continue;
      const bytes = tryStructure(LOCATOR.name, source, dataOffset, dataLength);
      paths.push(untilNul(new TextDecoder(encoding).decode(bytes)).replace(/^file:\/\/(localhost)?/, ""));
    }
  }
  return [...paths, untilNul(new TextDecoder("utf-16be").decode(name))].filter(Boolean);
}

/** A dynamic or differencing VHD. Each stored block starts with a bitmap of the sectors that it holds. */
export class DynamicVhd implements Container {
  readonly layer = "container";
  readonly format = "vhd";
  readonly name: string;
  readonly size: number;
  readonly details: Container["details"];
  readonly identifier: string;
  readonly parentLink: ParentLink | undefined;
  parent: Container | undefined;
  readonly #table: Table;
  readonly #blockSize: number;
  readonly #headerOffset: number;

  constructor(file: ImageFile, footer: Footer, report: Report) {
    const { path, source } = file;
    this.name = `vhd ${baseName(path)}`;
    this.size = footer.currentSize;
    this.identifier = footer.uniqueId;
    const place = { source, offset: footer.dataOffset };
    const bytes = readStructure(HEADER.name, source, place.offset, HEADER_BYTES);
    const header = HEADER.parse(bytes);
    const { blockSize, maxTableEntries, tableOffset } = header;
    if (header.cookie !== DYNAMIC_COOKIE) throw HEADER.error(place, "cookie", `is not "${DYNAMIC_COOKIE}"`);
    if (blockSize < SECTOR_BYTES || !isPowerOfTwo(blockSize)) {
      throw HEADER.error(place, "blockSize", `is ${blockSize}, expected a power of two of at least 512`);
    }
    // Some writers round the number of entries down, so one missing block is left to the read that meets it.
    if (this.size > Math.min(MAX_DISK_BYTES, (maxTableEntries + 1) * blockSize)) {
      const problem = `is ${this.size}, more than ${maxTableEntries} blocks of ${blockSize} bytes hold`;
      throw FOOTER.error({ source, offset: footer.offset }, "currentSize", problem);
    }
    if (tableOffset < SECTOR_BYTES || tableOffset > source.size || tableOffset % 4 !== 0) {
      throw HEADER.error(place, "tableOffset", `is ${hex(tableOffset)}, where no table can be`);
    }
    if (header.checksum !== vhdChecksum(bytes, HEADER.at.checksum)) {
      const damage = `the VHD dynamic header at byte ${hex(place.offset)} of ${path} has a bad checksum`;
      report(footer.miscalculated ? notice(damage) : loss(damage));
    }
    const count = Math.min(maxTableEntries, Math.ceil(this.size / blockSize));
    this.#table = new Table("VHD block allocation table", source, tableOffset, count, 4);
    const isAllocated = (entry: Uint8Array): boolean => u32be(entry, 0) !== UNALLOCATED && u32be(entry, 0) !== 0;
    const past = new Table(this.#table.what, source, tableOffset, maxTableEntries, 4).find(count, isAllocated);
    if (past !== undefined) report(dataPastEnd(path, this.size, `it stores block ${past}, which lies past that`));
    this.#blockSize = blockSize;
    this.#headerOffset = place.offset;
    const differencing = footer.diskType === DISK_TYPE.differencing;
    this.details = { ...describe(file, footer, differencing ? "differencing" : "dynamic", report), blockSize };
    if (differencing) {
      const paths = parentPaths(source, header.parentLocators, header.parentName);
      this.parentLink = { paths, identifiers: [header.parentUniqueId], format: "vhd" };
    }
  }

  extentAt(offset: number, length: number): Extent {
    return joinRuns(this, offset, length);
  }

  runAt(offset: number, length: number): Extent {
    const table = this.#table;
    const blockSize = this.#blockSize;
    const block = Math.floor(offset / blockSize);
    const within = offset % blockSize;
    const entries = table.from(block);
    if (entries instanceof LostEntries) return entries.extent(blockSize, within, length);
    if (u32be(entries, 0) === UNALLOCATED) {
      length = Math.min(length, table.repeats(entries, (within + length) / blockSize) * blockSize - within);
      return inherited(this.parent, offset, length, tracer && `block ${block} not allocated`);
    }
    length = Math.min(length, blockSize - within);
    const start = u32be(entries, 0) * SECTOR_BYTES;
    const bitmapBytes = roundUp(blockSize / SECTOR_BYTES / 8, SECTOR_BYTES);
    const span = { offset: start, length: bitmapBytes + blockSize };
    if (
      start === 0 || overlaps(span, this.#headerOffset, HEADER_BYTES) || overlaps(span, table.offset, table.count * 4)
    ) {
      return unreadable(length, table.error(block, `points to ${hex(start)}, inside the file's own structures`));
    }
    const sector = Math.floor(within / SECTOR_BYTES);
    const bits = new Table("VHD sector bitmap", table.source, start, bitmapBytes, 1).from(sector >> 3);
    if (bits instanceof LostEntries) return bits.extent(8 * SECTOR_BYTES, within % (8 * SECTOR_BYTES), length);
    const skip = within % SECTOR_BYTES;
    const run = bitRun(bits, sector & 7, (skip + length) / SECTOR_BYTES, "msb");
    length = Math.min(length, run.count * SECTOR_BYTES - skip);
    return run.set
      ? stored(table.source, start + bitmapBytes + within, length, tracer && `block ${block}`)
      : inherited(this.parent, offset, length, tracer && `block ${block}, sector ${sector} not in its bitmap`);
  }
}
