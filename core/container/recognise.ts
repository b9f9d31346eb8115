import { latin1 } from "../base/layout/bytes.ts";
import { HostFile } from "../host/file.ts";
import { EwfImage } from "./ewf/image.ts";
import { EWF_SIGNATURE } from "./ewf/layout.ts";
import type { FileSet } from "./file_set.ts";
import { refuseForeign } from "./foreign.ts";
import { type Container, flatImage, type ImageFile, tryStructure } from "./image.ts";
import { baseName } from "../host/paths.ts";
import { isQcow2 } from "./qcow2/header.ts";
import { Qcow2Image } from "./qcow2/image.ts";
import { findDynamicFooter, findFixedFooter } from "./vhd/footer.ts";
import { DynamicVhd, openFixedVhd } from "./vhd/image.ts";
import { VhdxImage } from "./vhdx/image.ts";
import { VHDX_SIGNATURE } from "./vhdx/layout.ts";
import { findDescriptorText } from "./vmdk/descriptor.ts";
import { openVmdkDescriptor, openVmdkExtent } from "./vmdk/image.ts";
import { isSparseExtent } from "./vmdk/sparse.ts";

const SECTOR_BYTES = 512;

/** A format that a file was found to have. */
export interface Recognised {
  /** As `Disk.format`, or `foreign` for one that `open` refuses. */
  readonly format: string;
  open(): Container;
}

export function openRaw({ path, source }: ImageFile): Container {
  const isDevice = source instanceof HostFile && source.isDevice;
  const image = flatImage("raw", `raw ${baseName(path)}`, source, source.size, isDevice ? { variant: "device" } : {});
  return { ...image, sectorSize: isDevice ? source.sectorSize : undefined };
}

/** Tells a container by its content. Undefined means raw. */
export function recognise(file: ImageFile, files: FileSet): Recognised | undefined {
  const { path, source } = file;
  const head = tryStructure("first sector", source, 0, Math.min(SECTOR_BYTES, source.size)) ?? new Uint8Array(0);
  const isDevice = source instanceof HostFile && source.isDevice;
  const tail = isDevice ? undefined : tryStructure("last sector", source, source.size - SECTOR_BYTES, SECTOR_BYTES);

  // First, because a fixed VHD starts with whatever its guest wrote.
  const fixed = findFixedFooter(file, tail);
  if (fixed) return { format: "vhd", open: () => openFixedVhd(file, fixed, files.report) };

  const signature = latin1(head, 0, Math.min(8, head.length));
  if (signature === EWF_SIGNATURE) return { format: "ewf", open: () => new EwfImage(file, files) };
  if (signature === VHDX_SIGNATURE) return { format: "vhdx", open: () => new VhdxImage(file, files.report) };
  if (isQcow2(head)) return { format: "qcow2", open: () => new Qcow2Image(file, files.report) };
  if (isSparseExtent(head)) return { format: "vmdk", open: () => openVmdkExtent(file, files) };
  const dynamic = findDynamicFooter(source, head, tail);
  if (dynamic) return { format: "vhd", open: () => new DynamicVhd(file, dynamic, files.report) };

  const refusal = refuseForeign(path, source.size, head, tail);
  if (refusal) {
    return {
      format: "foreign",
      open(): never {
        throw refusal;
      },
    };
  }
  const text = findDescriptorText(source, head);
  return text === undefined ? undefined : { format: "vmdk", open: () => openVmdkDescriptor(file, text, files) };
}
