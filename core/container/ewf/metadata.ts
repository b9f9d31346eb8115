// What an E01 says about its medium and its acquisition.
import { expectNtError, NtError, type Range } from "../../base/error/error.ts";
import { loss, notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Position } from "../../base/extent/position.ts";
import { hexDigits, isAllZero } from "../../base/layout/bytes.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { counted, grouped, hex } from "../../base/text/size.ts";
import type { Disk } from "../disk.ts";
import { dataPastEnd, MAX_DISK_BYTES, tryStructure } from "../image.ts";
import { inflate } from "../inflate.ts";
import { CHECKSUM_BYTES, DIGEST, ERROR_ENTRY, ERRORS_HEADER, HASH, isSound, VOLUME, VOLUME_BYTES } from "./layout.ts";
import type { Segment } from "./segment.ts";

/** EnCase offers up to 32,768 sectors of 512 bytes, a quarter of this. A chunk is held in memory whole. */
const MAX_CHUNK_BYTES = 64 << 20;
/** EnCase allows 3,000 characters in each field. */
const MAX_TEXT_BYTES = 1 << 20;
const MAX_ERROR_ENTRIES = 1 << 20;
const ERRORS_SHOWN = 8;
const MEDIA_TYPES: Readonly<Record<number, string>> = { 0: "removable", 1: "fixed", 3: "optical", 16: "memory" };
const IS_PHYSICAL = 2;

/** The identifiers of a header section, with their keys in `details`. */
const HEADER_KEYS = {
  c: "caseNumber",
  n: "evidenceNumber",
  a: "description",
  e: "examiner",
  t: "notes",
  md: "model",
  sn: "serialNumber",
  l: "deviceLabel",
  m: "acquired",
  av: "acquisitionSoftware",
  ov: "acquisitionSystem",
};

export interface Volume extends Parsed<typeof VOLUME.fields> {
  readonly place: Position;
  readonly sound: boolean;
  readonly isSmart: boolean;
}

/** The geometry in a segment's volume section or in a copy of it, a sound one if there is any. */
export function volumeOf({ source, sections }: Segment): Volume | undefined {
  const copies = ["volume", "disk", "data"].flatMap((type) => {
    const section = sections.get(type);
    if (!section || section.length < VOLUME_BYTES.smart) return [];
    const isSmart = section.length < VOLUME_BYTES.encase;
    const bytes = tryStructure(VOLUME.name, source, section.offset, VOLUME_BYTES[isSmart ? "smart" : "encase"]);
    if (!bytes) return [];
    const sound = isSound(bytes);
    if (isSmart) bytes.fill(0, VOLUME.at.sectorCount + 4);
    return { ...VOLUME.parse(bytes), place: { source, offset: section.offset }, sound, isSmart };
  });
  return copies.find((copy) => copy.sound) ?? copies[0];
}

export function checkVolume(volume: Volume, report: Report): void {
  const { place, bytesPerSector, sectorsPerChunk, sectorCount, chunkCount } = volume;
  if (bytesPerSector === 0 || bytesPerSector > 1 << 16) {
    throw VOLUME.error(place, "bytesPerSector", `is ${bytesPerSector}, expected 1 to 65536`);
  }
  if (sectorsPerChunk === 0 || sectorsPerChunk * bytesPerSector > MAX_CHUNK_BYTES) {
    throw VOLUME.error(place, "sectorsPerChunk", `is ${sectorsPerChunk}, expected a chunk of at most 64 MiB`);
  }
  if (
    sectorCount * bytesPerSector > MAX_DISK_BYTES ||
    (chunkCount > 0 && sectorCount > (chunkCount + 1) * sectorsPerChunk)
  ) {
    throw VOLUME.error(
      place,
      "sectorCount",
      `is ${sectorCount}, more than its ${chunkCount} chunks hold, or over 1 PiB`,
    );
  }
  if (volume.sound && sectorCount > 0 && chunkCount > Math.ceil(sectorCount / sectorsPerChunk) + 1) {
    report(dataPastEnd(place.source.name, sectorCount * bytesPerSector, `it counts ${grouped(chunkCount)} chunks`));
  }
  if (volume.sound) return;
  const where = `the E01 volume section at byte ${hex(place.offset)} of ${place.source.name}`;
  if (Math.ceil(sectorCount / sectorsPerChunk) === chunkCount) return report(loss(`${where} has a bad checksum`));
  throw new NtError(STATUS.DISK_CORRUPT_ERROR, `${where} has a bad checksum, and its counts disagree`);
}

function textOf({ source, sections }: Segment, type: string, report: Report): string | undefined {
  const section = sections.get(type);
  const input = section &&
    tryStructure(`E01 ${type}`, source, section.offset, Math.min(section.length, MAX_TEXT_BYTES));
  if (!input) return undefined;
  let bytes = new Uint8Array(MAX_TEXT_BYTES);
  try {
    bytes = bytes.subarray(0, inflate("zlib", input, bytes).written);
  } catch (error) {
    report(
      notice(
        `the E01 ${type} section at byte ${hex(section.offset)} of ${source.name}: ${expectNtError(error).message}`,
      ),
    );
    return undefined;
  }
  if (type === "header2") return new TextDecoder(bytes[0] === 0xfe ? "utf-16be" : "utf-16le").decode(bytes);
  // The code page of the older header is not recorded.
  const text = new TextDecoder().decode(bytes);
  return text.includes("\ufffd") ? new TextDecoder("windows-1252").decode(bytes) : text;
}

/** Seconds since 1970, or "2023 6 20 10 45 24" in the examiner's own zone, as ISO 8601. */
function isoDate(text: string): string {
  if (/^\d{1,11}$/.test(text)) return new Date(Number(text) * 1000).toISOString().replace(".000", "");
  const parts = text.split(" ").map((part) => part.padStart(2, "0"));
  return /^\d{4}( \d\d?){5}$/.test(text) ? `${parts.slice(0, 3).join("-")}T${parts.slice(3).join(":")}` : text;
}

/** The case metadata, from the first segment. Empty fields are left out. */
export function caseDetails(first: Segment | undefined, volume: Volume, report: Report): Record<string, string> {
  const details: Record<string, string> = {};
  if (!volume.isSmart) {
    details.mediaType = MEDIA_TYPES[volume.mediaType] ?? hex(volume.mediaType);
    details.source = volume.mediaFlags & IS_PHYSICAL ? "physical device" : "logical volume";
  }
  const text = first && (textOf(first, "header2", report) ?? textOf(first, "header", report));
  const [, , keys = [], values = []] = (text ?? "").split(/\r?\n/, 4).map((line) => line.split("\t"));
  for (const [key, name] of Object.entries(HEADER_KEYS)) {
    const value = values[keys.indexOf(key)]?.trim();
    if (value) details[name] = key === "m" ? isoDate(value) : value;
  }
  return details;
}

/** The hashes of the whole medium, from the last segment. */
export function storedHashes(last: Segment, report: Report): Disk["storedHashes"] {
  const hashes: { md5?: string; sha1?: string } = {};
  const xml = textOf(last, "xhash", report) ?? "";
  for (const [, name, value] of xml.matchAll(/<(md5(?=>\w{32}<)|sha1(?=>\w{40}<))>([0-9a-f]+)</gi)) {
    hashes[name.toLowerCase() as "md5" | "sha1"] = value.toLowerCase();
  }
  for (const [type, layout] of [["hash", HASH], ["digest", DIGEST]] as const) {
    const section = last.sections.get(type);
    const bytes = section && tryStructure(layout.name, last.source, section.offset, layout.size);
    if (!bytes) continue;
    const sound = isSound(bytes);
    if (!sound) {
      report(notice(`the ${layout.name} at byte ${hex(section.offset)} of ${last.source.name} has a bad checksum`));
    }
    const values: { md5: Uint8Array; sha1?: Uint8Array } = layout.parse(bytes);
    for (const name of ["md5", "sha1"] as const) {
      const value = values[name];
      if (value && !isAllZero(value) && (sound || !hashes[name])) hashes[name] = hexDigits(value);
    }
  }
  return hashes;
}

/** The sectors that the imager could not read. */
export interface AcquisitionErrors {
  readonly inWords: string;
  /** In sectors, as listed. */
  readonly runs: readonly Range[];
  /** If the list is damaged, filler may pass for data. */
  readonly sound: boolean;
}

/** Undefined if there were none. */
export function acquisitionErrors({ source, sections }: Segment): AcquisitionErrors | undefined {
  const section = sections.get("error2");
  const header = section && tryStructure(ERRORS_HEADER.name, source, section.offset, ERRORS_HEADER.size);
  if (!section || (header && isSound(header) && ERRORS_HEADER.parse(header).entryCount === 0)) return undefined;
  const count = header ? ERRORS_HEADER.parse(header).entryCount : Infinity;
  const length = count * ERROR_ENTRY.size + CHECKSUM_BYTES;
  const bytes = count <= MAX_ERROR_ENTRIES && ERRORS_HEADER.size + length <= section.length &&
    tryStructure(ERRORS_HEADER.name, source, section.offset + ERRORS_HEADER.size, length);
  if (!bytes || count === 0) return { inWords: "some sectors (their list is damaged)", runs: [], sound: false };
  const runs = Array.from({ length: count }, (_, index) => {
    const { firstSector, sectorCount } = ERROR_ENTRY.parse(bytes, index * ERROR_ENTRY.size);
    return { offset: firstSector, length: sectorCount };
  });
  const total = runs.reduce((sum, run) => sum + run.length, 0);
  const shown = runs.slice(0, ERRORS_SHOWN).map(({ offset, length }) => `${offset}-${offset + length - 1}`);
  const more = count > shown.length ? ` and ${counted(count - shown.length, "more run")}` : "";
  const sound = isSound(bytes);
  return {
    inWords: `${counted(total, "sector")} (${shown.join(", ")}${more}${sound ? "" : "; their list is damaged"})`,
    runs,
    sound,
  };
}
