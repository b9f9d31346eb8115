// The short way through a scan of the MFT. Most records are of one simple kind, and need no objects to be understood.
import { u64In, viewOf } from "../../base/layout/bytes.ts";
import { ATTRIBUTE } from "../filesystem.ts";
import { ATTRIBUTE_FLAG, NON_RESIDENT, RESIDENT, TYPE } from "./attribute.ts";
import type { Geometry } from "./boot.ts";
import { type Facts, NO_STREAMS, recordLocation, VISIBLE_ATTRIBUTES } from "./entry.ts";
import { hasFixupArray, STRIDE } from "./fixup.ts";
import { DOS_NAMESPACE, FILE_NAME, STANDARD_INFORMATION } from "./names.ts";
import { END_OF_ATTRIBUTES, hasRecordMagic, RECORD, RECORD_FLAG, SYSTEM_RECORD } from "./record.ts";
import { firstCluster, lengthOfSoleRun } from "./runlist.ts";

const HEADER = RECORD.at;
const SHORT = RESIDENT.at;
const LONG = NON_RESIDENT.at;

/**
 * A live file in one sound record, whose only stream is resident or is one run of bytes as they are. It accepts nothing
 * that `NtfsFile` would doubt, and leaves every other record to that. One object stands for each such record in turn.
 */
export class PlainRecord implements Facts {
  readonly isDirectory = false;
  readonly deleted = false;
  readonly link = undefined;
  readonly streams: Facts["streams"] = NO_STREAMS;
  id = 0;
  sequence = 0;
  size = 0;
  allocatedSize = 0;
  attributes = 0;
  location = 0;
  storedAs: "run" | "resident" = "run";
  /** The length of its run. */
  clusterCount = 0;
  /** Where resident content starts in the MFT. */
  residentOffset = 0;
  readonly view: DataView;
  /** Where $STANDARD_INFORMATION starts in `view`, and the first `linkCount` of `namesAt`, its names but for 8.3 aliases. */
  standardAt = 0;
  readonly namesAt: number[] = [];
  linkCount = 0;
  readonly #data: { readonly bytes: Uint8Array; at: number; end: number };

  constructor(readonly bytes: Uint8Array, readonly recordSize: number, readonly geometry: Geometry) {
    this.view = viewOf(bytes);
    this.#data = { bytes, at: 0, end: 0 };
  }

  /** Takes the record at `at` if it is of this kind, and applies its fixups. Any other is left as it was. */
  read(id: number, at: number): boolean {
    if (id < SYSTEM_RECORD.firstFree || !this.#hasPlainHeader(id, at)) return false;
    const { view, recordSize } = this;
    const array = at + view.getUint16(at + HEADER.fixupOffset, true);
    const mark = view.getUint16(array);
    for (let end = at + STRIDE - 2; end < at + recordSize; end += STRIDE) {
      if (view.getUint16(end) !== mark) return false;
    }
    for (let part = 1; part * STRIDE <= recordSize; part++) {
      view.setUint16(at + part * STRIDE - 2, view.getUint16(array + 2 * part));
    }
    this.id = id;
    this.sequence = view.getUint16(at + HEADER.sequence, true);
    if (this.#readAttributes(at) && this.#readData(at)) return true;
    for (let end = at + STRIDE - 2; end < at + recordSize; end += STRIDE) view.setUint16(end, mark);
    return false;
  }

  #hasPlainHeader(id: number, at: number): boolean {
    const { view, bytes, recordSize } = this;
    if (view.getUint16(at + HEADER.flags, true) !== RECORD_FLAG.inUse) return false;
    if ((view.getInt32(at + HEADER.baseRecord) | view.getInt32(at + HEADER.baseRecord + 4)) !== 0) return false;
    const own = view.getUint16(at + HEADER.fixupOffset, true) < RECORD.size
      ? 0
      : view.getUint32(at + HEADER.ownNumber, true);
    return (own === id || own === 0) && hasRecordMagic(bytes, at) && hasFixupArray(bytes, at, recordSize);
  }

  #readAttributes(start: number): boolean {
    const { view } = this;
    const used = view.getInt32(start + HEADER.usedSize, true);
    const limit = start + used;
    let at = start + view.getUint16(start + HEADER.attributesOffset, true);
    if (used > this.recordSize || at < start + HEADER.ownNumber) return false;
    this.standardAt = this.linkCount = this.#data.at = 0;
    while (at + 4 <= limit) {
      const type = view.getInt32(at + SHORT.type, true);
      if (type === (END_OF_ATTRIBUTES | 0)) return this.standardAt > 0 && this.linkCount > 0 && this.#data.at > 0;
      const length = at + RESIDENT.size <= limit ? view.getInt32(at + SHORT.length, true) : 0;
      if (length < RESIDENT.size || length > limit - at || !this.#readAttribute(type, at, length)) break;
      at += length;
    }
    return false;
  }

  #readAttribute(type: number, at: number, length: number): boolean {
    const { view } = this;
    const units = view.getUint8(at + SHORT.nameLength);
    if (units > 0 && (type <= TYPE.DATA || view.getUint16(at + SHORT.nameOffset, true) + 2 * units > length)) {
      return false;
    }
    if (type === TYPE.DATA) {
      if (this.#data.at > 0) return false;
      this.#data.at = at;
      this.#data.end = at + length;
    }
    if (view.getUint8(at + SHORT.nonResident) !== 0) return type === TYPE.DATA && length >= NON_RESIDENT.size;
    const offset = view.getUint16(at + SHORT.valueOffset, true);
    const size = view.getInt32(at + SHORT.valueLength, true);
    if (size < 0 || size > length - offset || offset < RESIDENT.size) return false;
    if (type === TYPE.STANDARD_INFORMATION) {
      if (this.standardAt > 0 || size < STANDARD_INFORMATION.size) return false;
      this.standardAt = at + offset;
    } else if (type === TYPE.FILE_NAME) {
      const nameUnits = size < FILE_NAME.size ? 0 : view.getUint8(at + offset + FILE_NAME.at.nameLength);
      if (nameUnits === 0 || FILE_NAME.size + 2 * nameUnits > size) return false;
      const isAlias = view.getUint8(at + offset + FILE_NAME.at.namespace) === DOS_NAMESPACE;
      if (!isAlias) this.namesAt[this.linkCount++] = at + offset;
    }
    return type !== TYPE.ATTRIBUTE_LIST && type !== TYPE.REPARSE_POINT;
  }

  #readData(start: number): boolean {
    const { view, geometry } = this;
    const { at } = this.#data;
    const bits = view.getInt32(this.standardAt + STANDARD_INFORMATION.at.attributes, true);
    const flags = view.getUint16(at + SHORT.flags, true);
    if (bits & (ATTRIBUTE.encrypted | ATTRIBUTE.reparsePoint) || flags & ATTRIBUTE_FLAG.encrypted) return false;
    this.attributes = bits & VISIBLE_ATTRIBUTES;
    this.storedAs = view.getUint8(at + SHORT.nonResident) === 0 ? "resident" : "run";
    if (this.storedAs === "resident") {
      this.size = this.allocatedSize = view.getInt32(at + SHORT.valueLength, true);
      this.residentOffset = this.id * this.recordSize + at - start + view.getUint16(at + SHORT.valueOffset, true);
      this.location = recordLocation(geometry, this.id, this.recordSize);
      return true;
    }
    if (flags !== 0) return false;
    const size = this.size = u64In(view, at + LONG.dataSize);
    if (size === 0 || u64In(view, at + LONG.firstVcn) !== 0 || u64In(view, at + LONG.validSize) < size) return false;
    this.allocatedSize = u64In(view, at + LONG.allocatedSize);
    this.clusterCount = lengthOfSoleRun(this.#data, geometry.clusterCount);
    if (this.clusterCount * geometry.clusterSize < size || size > Number.MAX_SAFE_INTEGER) return false;
    this.location = firstCluster(this.#data)! * geometry.clusterSize;
    return true;
  }
}
