// Formats that are recognised only to be refused: read as raw, they would give wrong bytes.
// deno-lint-ignore-file no-control-regex
import type { NtError } from "../base/error/error.ts";
import { latin1 } from "../base/layout/bytes.ts";
import { field } from "../base/layout/field.ts";
import { Struct } from "../base/layout/struct.ts";
import { unsupported } from "./image.ts";

export const CONVERT = "convert it with `qemu-img convert -O raw`";
export const CONVERT_SESPARSE = `${CONVERT} from its descriptor, or consolidate the snapshot on ESXi`;
const UNPACK = "unpack it first";
const EXPORT_FILES = "it holds files and not a disk, so export them with the tool that made it";

/** A pattern for the start of the file, one character a byte; what it is; what to do. */
const FORMATS: readonly (readonly [RegExp, string, string])[] = [
  [/^EVF2\r\n\x81\0/, "an EWF2 image (Ex01)", "convert it to E01 or raw with ewfexport"],
  [/^LVF\t\r\n\xff\0/, "a logical evidence file (L01)", EXPORT_FILES],
  [/^LEF2\r\n\x81\0/, "a logical evidence file (Lx01)", EXPORT_FILES],
  [/^ADSEGMENTEDFILE/, "an AccessData logical image (AD1)", EXPORT_FILES],
  [/^ADCRYPT\0/, "an image encrypted by FTK Imager", "decrypt it with FTK Imager"],
  [/^AFF10\r\n\0/, "an AFF image", "convert it with `affconvert -r`"],
  [/^\xbe\xba\xfe\xca\0\0\0\0/, "a VMDK seSparse extent", CONVERT_SESPARSE],
  [/^QFI\xfb\0\0\0\x01/, "a QCOW version 1 image (QCOW1)", CONVERT],
  [/^QED\0\0..\0/s, "a QED image", CONVERT],
  [/^.{64}\x7f\x10\xda\xbe/s, "a VirtualBox VDI image", CONVERT],
  [/^(WithoutFreeSpace|WithouFreSpacExt)/, "a Parallels image", CONVERT],
  [/^encrcdsa/, "an encrypted Apple disk image (DMG)", "convert it with `hdiutil convert -format UDTO`"],
  [/^sprs\0\0\0/, "an Apple sparse image", "convert it with `hdiutil convert -format UDTO`"],
  [/^\x3a\xff\x26\xed\x01\0/, "an Android sparse image", "convert it with simg2img"],
  [/^\0ntfsclone-image/, "an ntfsclone image", "convert it with `ntfsclone --restore-image`"],
  [/^partclone-image/, "a partclone image", "convert it with `partclone.restore --restore_raw_file`"],
  [
    /^MSWIM\0\0\0/,
    "a Windows imaging archive (WIM)",
    "it holds files and not a disk, so unpack it with wimlib or 7-Zip",
  ],
  [/^\x1f\x8b\x08[\0-\x1f]/, "a gzip file", UNPACK],
  [/^PK\x03\x04.{26}(container\.description|version\.txt)/s, "an AFF4 image (a zip archive)", "export it as raw"],
  [/^PK(\x07\x08PK)?\x03\x04[\0-\x3f]/, "a zip archive", UNPACK],
  [/^\xfd7zXZ\0/, "an xz file", UNPACK],
  [/^(\x50\x2a\x4d\x18\x04\0\0\0.{4})?\x28\xb5\x2f\xfd/s, "a zstd file", UNPACK],
  [/^7z\xbc\xaf\x27\x1c/, "a 7z archive", UNPACK],
  [/^BZh[1-9]1AY&SY/, "a bzip2 file", UNPACK],
  [/^\x04\x22\x4d\x18[\x40-\x7f]/, "an lz4 file", UNPACK],
  [/^Rar!\x1a\x07/, "a RAR archive", UNPACK],
  [/^.{257}ustar(\x0000| {2}\0)/s, "a tar archive (or an OVA)", UNPACK],
];

/** The "koly" block that ends a UDIF file, as far as is needed to tell one. */
const DMG_TRAILER = new Struct("DMG trailer", {
  signature: field.ascii(0, 4),
  version: field.u32be(4),
  size: field.u32be(8),
  propertyListOffset: field.u64be(216),
  propertyListLength: field.u64be(224),
});

/** The refusal for a file of a known foreign format, given its first and last 512 bytes. */
export function refuseForeign(path: string, size: number, head: Uint8Array, tail?: Uint8Array): NtError | undefined {
  // A disk keeps its boot signature whatever was once written over its first bytes, or lies in its last sector.
  const isDisk = head[510] === 0x55 && head[511] === 0xaa;
  const trailer = tail && DMG_TRAILER.parse(tail);
  if (trailer?.signature === "koly" && trailer.version === 4 && trailer.size === 512) {
    const isOwn = trailer.propertyListOffset + trailer.propertyListLength === size - trailer.size;
    if (isOwn || !isDisk) return unsupported(path, "an Apple disk image (DMG)", "convert it with dmg2img");
  }
  const start = latin1(head, 0, head.length);
  const found = isDisk ? undefined : FORMATS.find(([pattern]) => pattern.test(start));
  return found && unsupported(path, found[1], found[2]);
}
