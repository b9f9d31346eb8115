// Reads a volume's boot sector and the first sound copy of its metadata.
import { expectNtError, NtError } from "../../base/error/error.ts";
import { notice, type Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { untilNul, utf16 } from "../../base/layout/bytes.ts";
import { crc32 } from "../../base/layout/crc32.ts";
import type { Parsed } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";
import { isSectorSize, PARAMETER_BLOCK } from "../../fs/signature.ts";
import { entriesOf, type Entry, valuesOf } from "./entries.ts";
import {
  BLOCK_HEADER,
  ENTRIES_HEADER,
  ENTRY_TYPE,
  IDENTIFIER,
  LOCATOR,
  LOCATOR_AT,
  PROTECTOR,
  PROTECTOR_KINDS,
  SIGNATURE,
  VALIDATION,
  VALUE_TYPE,
  VISTA_BOOT,
  WRAPPED_KEY,
} from "./layout.ts";

/** The room that each copy of the metadata has, by version. */
export const METADATA_AREA: Readonly<Record<number, number>> = { 1: 16 << 10, 2: 64 << 10 };
const MAX_DESCRIPTION = 1024;

/** What the boot sector says. */
export interface BootSector {
  readonly sectorSize: number;
  readonly clusterSize: number;
  readonly locatorAt: number | undefined;
  readonly metadataOffsets: readonly number[];
  /** Empty unless only used space is encrypted. */
  readonly eowOffsets: readonly number[];
  /** Only Vista's states the size of the volume. */
  readonly size: number | undefined;
}

/** One way to the volume master key. */
export interface Protector {
  readonly id: string;
  readonly kind: string;
  readonly entries: readonly Entry[];
}

export interface Metadata {
  readonly boot: BootSector;
  readonly header: Parsed<typeof BLOCK_HEADER.fields>;
  readonly list: Parsed<typeof ENTRIES_HEADER.fields>;
  readonly description: string | null;
  readonly protectors: readonly Protector[];
  /** The key of the sectors, wrapped with the volume master key. */
  readonly wrappedVolumeKeys: readonly Uint8Array[];
}

/** Where a boot sector has its locator. */
export function locatorPlace(sector: Uint8Array): number | undefined {
  const identifiers: string[] = Object.values(IDENTIFIER);
  return Object.values(LOCATOR_AT).find((at) => identifiers.includes(LOCATOR.parse(sector, at).identifier));
}

function readBootSector(volume: Mapper): BootSector {
  const sector = readMetadata("partition", "BitLocker boot sector", volume, 0, new Uint8Array(BASIC_SECTOR));
  const { bytesPerSector, sectorsPerCluster } = PARAMETER_BLOCK.parse(sector);
  // Some versions of Windows leave it 0.
  const sectorSize = bytesPerSector || BASIC_SECTOR;
  if (!isSectorSize(sectorSize)) {
    throw PARAMETER_BLOCK.error({ source: volume, offset: 0 }, "bytesPerSector", `is ${sectorSize}, not 512 to 4096`);
  }
  const clusterSize = sectorSize * (sectorsPerCluster || 1);
  const locatorAt = locatorPlace(sector);
  if (locatorAt === undefined) {
    const { metadataCluster, sectorCount } = VISTA_BOOT.parse(sector);
    // NTFS does not count the sector that holds its backup boot sector.
    const size = (sectorCount + 1) * sectorSize;
    return {
      sectorSize,
      clusterSize,
      locatorAt,
      metadataOffsets: [metadataCluster * clusterSize],
      eowOffsets: [],
      size,
    };
  }
  const at = LOCATOR.parse(sector, locatorAt);
  return {
    sectorSize,
    clusterSize,
    locatorAt,
    metadataOffsets: [at.metadata1, at.metadata2, at.metadata3],
    eowOffsets: at.identifier === IDENTIFIER.encryptOnWrite ? [at.encryptOnWrite1, at.encryptOnWrite2] : [],
    size: undefined,
  };
}

/** How many bytes the validation covers. */
export function blockSize({ size, version }: Metadata["header"]): number {
  return version === 1 ? size : size * 16;
}

function protectorOf(value: Uint8Array): Protector {
  const { identifier, kind } = PROTECTOR.parse(value);
  const entries = entriesOf(value.subarray(PROTECTOR.size));
  return { id: identifier, kind: PROTECTOR_KINDS[kind] ?? `unknown (${hex(kind)})`, entries };
}

function readCopy(volume: Mapper, boot: BootSector, offset: number): Metadata {
  const place = { source: volume, offset };
  const read = (length: number): Uint8Array =>
    readMetadata("partition", BLOCK_HEADER.name, volume, offset, new Uint8Array(length));
  const header = BLOCK_HEADER.parse(read(BLOCK_HEADER.size));
  if (header.signature !== SIGNATURE) throw BLOCK_HEADER.error(place, "signature", `is not "${SIGNATURE}"`);
  if (!(header.version in METADATA_AREA)) {
    throw BLOCK_HEADER.error(place, "version", `is ${header.version}, expected 1 or 2`);
  }
  const size = blockSize(header);
  if (size < BLOCK_HEADER.size + ENTRIES_HEADER.size || size > METADATA_AREA[2]) {
    throw BLOCK_HEADER.error(place, "size", `is ${size} bytes, which no metadata has`);
  }
  const block = read(size + VALIDATION.size);
  if (VALIDATION.parse(block, size).checksum !== crc32(block.subarray(0, size))) {
    throw VALIDATION.error({ source: volume, offset: offset + size }, "checksum", "does not match the metadata");
  }
  const list = ENTRIES_HEADER.parse(block, BLOCK_HEADER.size);
  const entries = entriesOf(block.subarray(BLOCK_HEADER.size, size).subarray(ENTRIES_HEADER.size, list.size));
  const ofType = (type: number): Entry[] => entries.filter((entry) => entry.type === type);
  const [text] = valuesOf(ofType(ENTRY_TYPE.description), VALUE_TYPE.text, 0);
  return {
    boot,
    header,
    list,
    description: text ? untilNul(utf16(text, 0, Math.min(text.length >> 1, MAX_DESCRIPTION))) : null,
    protectors: valuesOf(ofType(ENTRY_TYPE.protector), VALUE_TYPE.protector, PROTECTOR.size).map(protectorOf),
    wrappedVolumeKeys: valuesOf(ofType(ENTRY_TYPE.volumeKey), VALUE_TYPE.wrappedKey, WRAPPED_KEY.size),
  };
}

/** Takes the first sound copy, and reports those before it. Throws if there is none. */
export function readBitLockerMetadata(volume: Mapper, report: Report): Metadata {
  const boot = readBootSector(volume);
  const failures: NtError[] = [];
  for (const offset of boot.metadataOffsets) {
    try {
      const metadata = readCopy(volume, boot, offset);
      for (const [index, { message }] of failures.entries()) {
        const which = `copy ${index + 1} of the BitLocker metadata is damaged, so copy ${failures.length + 1} is used`;
        report(notice(`${which}: ${message}`));
      }
      return metadata;
    } catch (error) {
      failures.push(expectNtError(error));
    }
  }
  const message = `${volume.name} is BitLocker, and no copy of its metadata is sound: ${failures[0].message}`;
  throw new NtError(STATUS.FVE_LOCKED_VOLUME, message, "the keys are kept there, so it cannot be decrypted");
}
