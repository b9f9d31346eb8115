import type { Source } from "../../base/extent/source.ts";
import { isAllZero, latin1, roundDown } from "../../base/layout/bytes.ts";
import { field } from "../../base/layout/field.ts";
import { type Parsed, Struct } from "../../base/layout/struct.ts";
import { type ImageFile, tryStructure } from "../image.ts";

export const FOOTER_BYTES = 512;
/** Writers round a file up to 1, 2 or 4 MiB. */
const MAX_PADDING_BYTES = 4 << 20;
export const DISK_TYPE = { fixed: 2, dynamic: 3, differencing: 4 } as const;
export const DYNAMIC_COOKIE = "cxsparse";

/** The section "Footer" of "Virtual Hard Disk (VHD) image format", in the documentation of libvhdi. */
export const FOOTER = new Struct("VHD footer", {
  cookie: field.ascii(0, 8),
  version: field.u32be(12),
  dataOffset: field.u64be(16),
  timeStamp: field.u32be(24),
  creator: field.ascii(28, 4),
  currentSize: field.u64be(48),
  diskType: field.u32be(60),
  checksum: field.u32be(64),
  uniqueId: field.guid(68),
});

/** A footer, or its copy at the start of the file. */
export interface Footer extends Parsed<typeof FOOTER.fields> {
  readonly offset: number;
  /** Whether its checksum holds. */
  readonly sound: boolean;
  /** Set when it stands in for the footer at the end, which is missing. */
  readonly alone?: boolean;
  /** Set where both footers state one size and have bad checksums, which is their writer's doing and not damage. */
  readonly miscalculated?: boolean;
  /** The size in the other footer, where that is sound and larger. */
  readonly otherSize?: number;
}

/** The one's complement of the sum of a structure's bytes, leaving out the four at `fieldAt`. */
export function vhdChecksum(bytes: Uint8Array, fieldAt: number): number {
  return ~bytes.reduce((sum, byte, i) => i >= fieldAt && i < fieldAt + 4 ? sum : sum + byte, 0) >>> 0;
}

function parseFooter(bytes: Uint8Array | undefined, offset: number): Footer | undefined {
  if (!bytes || bytes.length < FOOTER.size || latin1(bytes, 0, 8) !== "conectix") return undefined;
  const fields = FOOTER.parse(bytes);
  return { ...fields, offset, sound: fields.checksum === vhdChecksum(bytes, FOOTER.at.checksum) };
}

/** Virtual PC before 2004 wrote a footer of 511 bytes. */
function endFooter(source: Source, tail: Uint8Array | undefined): Footer | undefined {
  const offset = source.size - FOOTER_BYTES;
  return parseFooter(tail, offset) ?? parseFooter(tail?.subarray(1), offset + 1);
}

/** Whether a file ends in a footer of any kind. */
export function endsInFooter(source: Source): boolean {
  return endFooter(source, tryStructure(FOOTER.name, source, source.size - FOOTER_BYTES, FOOTER_BYTES)) !== undefined;
}

/** The footer of a file that goes on with zeros after it, as one does that was copied in whole blocks. */
function footerBeforeZeros(source: Source): Footer | undefined {
  const start = roundDown(Math.max(0, source.size - MAX_PADDING_BYTES - FOOTER_BYTES), FOOTER_BYTES);
  const bytes = tryStructure(FOOTER.name, source, start, source.size - start);
  const at = roundDown(bytes?.findLastIndex((byte) => byte !== 0) ?? -1, FOOTER_BYTES);
  return at < 0 ? undefined : parseFooter(bytes!.subarray(at, at + FOOTER_BYTES), start + at);
}

/**
 * A footer has to account for the size of the file, or it belongs to a VHD that is stored at the end of a raw disk. Only
 * a file that is named as a VHD may have zeros between its data and its footer, or after the footer.
 */
export function findFixedFooter({ path, source }: ImageFile, tail: Uint8Array | undefined): Footer | undefined {
  const mayBePadded = /\.vhd$/i.test(path);
  const footer = endFooter(source, tail) ??
    (mayBePadded && tail && isAllZero(tail, FOOTER_BYTES - 1) ? footerBeforeZeros(source) : undefined);
  if (footer?.diskType !== DISK_TYPE.fixed) return undefined;
  const gap = footer.offset - footer.currentSize;
  if (gap === 0) return footer;
  const padding = mayBePadded && footer.sound && gap > 0 && gap <= MAX_PADDING_BYTES &&
    tryStructure("padding of a fixed VHD", source, footer.currentSize, gap);
  return padding && isAllZero(padding) ? footer : undefined;
}

/** The better of a dynamic or differencing disk's two footers. */
export function findDynamicFooter(source: Source, head: Uint8Array, tail: Uint8Array | undefined): Footer | undefined {
  const isDynamic = (footer: Footer): boolean => {
    if (footer.diskType !== DISK_TYPE.dynamic && footer.diskType !== DISK_TYPE.differencing) return false;
    if (footer.offset === 0 && footer.sound) return true;
    const cookie = tryStructure("VHD dynamic header", source, footer.dataOffset, DYNAMIC_COOKIE.length);
    return cookie !== undefined && latin1(cookie, 0, cookie.length) === DYNAMIC_COOKIE;
  };
  const [start, end] = [parseFooter(head, 0), endFooter(source, tail)].map((each) => each && isDynamic(each) && each);
  if (!start) return end || undefined;
  // In a file that was cut, the last sector is the guest's, and may be the footer of some other disk.
  if (!end || (start.sound && end.uniqueId !== start.uniqueId && end.sound)) return { ...start, alone: Boolean(tail) };
  if (end.sound && start.sound && start.currentSize > end.currentSize) return { ...end, otherSize: start.currentSize };
  if (!end.sound && !start.sound) {
    return { ...end, miscalculated: end.currentSize === start.currentSize && end.checksum === start.checksum };
  }
  return end.sound ? end : start;
}
