// The QCOW2 header and its extensions, after QEMU's docs/interop/qcow2.txt.
import { loss, type Report } from "../../base/error/finding.ts";
import { latin1, roundUp } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Parsed, Struct } from "../../base/layout/struct.ts";
import { hex } from "../../base/text/size.ts";
import { CONVERT } from "../foreign.ts";
import { type ImageFile, MAX_DISK_BYTES, type ParentLink, readStructure, unsupported } from "../image.ts";

const HEADER = new Struct("QCOW2 header", {
  magic: field.ascii(0, 4),
  version: field.u32be(4),
  backingFileOffset: field.u64be(8),
  backingFileSize: field.u32be(16),
  clusterBits: field.u32be(20),
  size: field.u64be(24),
  encryptionMethod: field.u32be(32),
  l1Size: field.u32be(36),
  l1TableOffset: field.u64be(40),
  snapshotCount: field.u32be(60),
  snapshotsOffset: field.u64be(64),
});

/** What version 3 adds to the header. */
const HEADER_V3 = new Struct("QCOW2 header", {
  incompatibleFeatures: field.big64be(72),
  headerLength: field.u32be(100),
  compressionType: field.u8(104),
});

const EXTENSION = new Struct("QCOW2 header extension", { type: field.u32be(0), length: field.u32be(4) });
const BACKING_FORMAT_EXTENSION = 0xe2792aca;

const FEATURE = { dirty: 1n, corrupt: 2n, externalData: 4n, compressionType: 8n, extendedL2: 16n };
const KNOWN_FEATURES = 31n;
const MAX_BACKING_NAME_BYTES = 1023;
/** The extensions that writers put before the backing format take a few hundred bytes. */
const MAX_EXTENSION_BYTES = 1 << 16;
/** QEMU's names for backing formats, where they differ from ours. */
const FORMAT_NAMES: Readonly<Record<string, string>> = { vpc: "vhd", file: "raw", host_device: "raw" };

export interface Qcow2Header extends Parsed<typeof HEADER.fields> {
  readonly extendedL2: boolean;
  readonly zstd: boolean;
  readonly parentLink: ParentLink | undefined;
}

/** Version 1 is another format, and a large version means that the magic is there by chance. */
export function isQcow2(head: Uint8Array): boolean {
  return head.length >= 8 && latin1(head, 0, 7) === "QFI\xfb\0\0\0" && head[7] >= 2;
}

function backingFormat(bytes: Uint8Array, at: number): string | undefined {
  while (at + EXTENSION.size <= bytes.length) {
    const { type, length } = EXTENSION.parse(bytes, at);
    at += EXTENSION.size;
    if (type === 0 || at + length > bytes.length) break;
    if (type === BACKING_FORMAT_EXTENSION) {
      const name = latin1(bytes, at, length);
      return Object.hasOwn(FORMAT_NAMES, name) ? FORMAT_NAMES[name] : name;
    }
    at += roundUp(length, 8);
  }
  return undefined;
}

export function readHeader({ path, source }: ImageFile, report: Report): Qcow2Header {
  const place = { source, offset: 0 };
  const bytes = readStructure(HEADER.name, source, 0, HEADER_V3.size);
  const header = HEADER.parse(bytes);
  const { version, clusterBits, backingFileOffset, backingFileSize } = header;
  if (version > 3) throw unsupported(path, `a QCOW image of version ${version}`, CONVERT);
  if (header.encryptionMethod !== 0) throw unsupported(path, "an encrypted QCOW2 image", `${CONVERT} and its key`);
  const { incompatibleFeatures: features, headerLength, compressionType } = version === 3
    ? HEADER_V3.parse(bytes)
    : { incompatibleFeatures: 0n, headerLength: HEADER.size, compressionType: 0 };
  if (features & ~KNOWN_FEATURES) {
    throw unsupported(path, `a QCOW2 image with incompatible features ${hex(features & ~KNOWN_FEATURES)}`, CONVERT);
  }
  if (features & FEATURE.externalData) throw unsupported(path, "a QCOW2 image with an external data file", CONVERT);
  const compression = features & FEATURE.compressionType ? compressionType : 0;
  if (compression > 1) throw unsupported(path, `a QCOW2 image with compression type ${compression}`, CONVERT);
  if (features & FEATURE.corrupt) report(loss(`QEMU has marked ${path} as corrupt; its tables may be wrong`));

  const extendedL2 = (features & FEATURE.extendedL2) !== 0n;
  const fewestBits = extendedL2 ? 14 : 9;
  if (clusterBits < fewestBits || clusterBits > 21) {
    throw HEADER.error(place, "clusterBits", `is ${clusterBits}, expected ${fewestBits} to 21`);
  }
  const clusterSize = 2 ** clusterBits;
  if (header.size > MAX_DISK_BYTES) throw HEADER.error(place, "size", `is ${header.size}, more than 1 PiB`);
  if (header.l1Size * clusterSize * (clusterSize / (extendedL2 ? 16 : 8)) < header.size) {
    throw HEADER.error(place, "l1Size", `is ${header.l1Size}, too few entries for ${header.size} bytes`);
  }
  if (header.size > 0 && (header.l1TableOffset === 0 || header.l1TableOffset % clusterSize !== 0)) {
    throw HEADER.error(place, "l1TableOffset", `is ${hex(header.l1TableOffset)}, not the start of a later cluster`);
  }
  let parentLink: ParentLink | undefined;
  if (backingFileOffset !== 0 && backingFileSize !== 0) {
    if (backingFileSize > MAX_BACKING_NAME_BYTES) {
      throw HEADER.error(place, "backingFileSize", `is ${backingFileSize}, expected at most ${MAX_BACKING_NAME_BYTES}`);
    }
    const name = readStructure("QCOW2 backing file name", source, backingFileOffset, backingFileSize);
    const start = readStructure(
      EXTENSION.name,
      source,
      0,
      Math.min(backingFileOffset, clusterSize, MAX_EXTENSION_BYTES),
    );
    parentLink = {
      paths: [new TextDecoder().decode(name)],
      identifiers: [],
      format: backingFormat(start, headerLength),
    };
  }
  return { ...header, extendedL2, zstd: compression === 1, parentLink };
}
