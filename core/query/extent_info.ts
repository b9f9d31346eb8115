// An extent as `map` and the library give it.
import type { Range } from "../base/error/error.ts";
import { builtin } from "../host/builtins.ts";
import type { Reader } from "../session/reader.ts";
import { type MappedExtent, storedPlaces } from "./map.ts";

/** Resident content is at most a record long. A container's replayed log can be far longer. */
const MAX_INLINE_DATA = 64 << 10;

/** Where stored bytes lie. */
export interface StoredBytes {
  /** In bytes. */
  readonly length: number;
  /** Where there are several disks: the one that `diskOffset` counts in. */
  readonly disk?: string;
  /** The byte of the disk at which they start. */
  readonly diskOffset?: number;
  /** The file of the image that holds them as they are, if one does. */
  readonly hostFile?: string;
  /** Where they start in `hostFile`. */
  readonly hostOffset?: number;
  /** In a shadow copy: the store that has these bytes, or the live volume. */
  readonly suppliedBy?: string;
  /** In a shadow copy: why these may not be the bytes that the volume held then. */
  readonly doubt?: string;
}

/** A part of a file, volume or disk, and where its bytes come from. */
export interface ExtentInfo extends Range, StoredBytes {
  /** `hole` and `uninitialized` read as zeros. `resident` bytes lie inside a record. */
  readonly kind: "data" | "resident" | "compressed" | "hole" | "uninitialized" | "unreadable";
  /** For data that is not stored as it is read: the cipher, or the parity from which it is rebuilt. */
  readonly decodedBy?: string;
  /** For `data`: how the container holds these bytes of the disk. */
  readonly container?: ExtentInfo["kind"];
  /** For `unreadable`: why. */
  readonly error?: string;
  /** For `compressed`: the method. */
  readonly codec?: string;
  /** For `compressed`: the size of the whole unit once it is decoded. */
  readonly unitSize?: number;
  /** For `compressed`: how far into the decoded unit this extent starts. */
  readonly skip?: number;
  /** For `compressed`: where the unit is stored. */
  readonly stored?: readonly StoredBytes[];
  /** For `resident`: the bytes in hexadecimal, since fixups stand in for some of them on the disk. */
  readonly data?: string;
}

export function extentInfo(extent: MappedExtent, reader: Reader, namesDisks: boolean): ExtentInfo {
  const { offset, length, kind, diskOffset, decodedBy, container, hostFile, hostOffset, unit, skip, error } = extent;
  const place = { disk: namesDisks ? extent.disk : undefined, diskOffset, decodedBy, container, hostFile, hostOffset };
  const common = {
    offset,
    length,
    kind,
    ...place,
    suppliedBy: extent.suppliedBy,
    doubt: extent.doubt,
    error: error?.message,
  };
  if (unit) {
    const stored = storedPlaces(unit).map((each) => namesDisks ? each : { ...each, disk: undefined });
    return { ...common, codec: unit.codec.name, unitSize: unit.size, skip, stored };
  }
  if (kind !== "resident" || length > MAX_INLINE_DATA) return common;
  const data = builtin.buffer().Buffer.alloc(length);
  reader.readSync(offset, data);
  return { ...common, data: data.toString("hex") };
}
