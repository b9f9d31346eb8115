import { expectNtError, inContext, NtError } from "../../base/error/error.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { field, showEnum } from "../../base/layout/field.ts";
import { Struct } from "../../base/layout/struct.ts";
import { addIfNew } from "../../base/sets.ts";
import type { View } from "../filesystem.ts";
import { type Attribute, NON_RESIDENT, TYPE, TYPE_NAMES, typeName } from "./attribute.ts";
import type { Geometry } from "./boot.ts";
import { CompressedStream, compressionUnitSize } from "./compressed.ts";
import { type FileRecord, METAFILE_NAMES, RECORD, RECORD_FLAG, sequenceMatches } from "./record.ts";
import { RunList } from "./runlist.ts";
import { ClusterStream, ResidentStream, ValidLengthStream } from "./stream.ts";

/** ATTRIBUTE_LIST_ENTRY. Source: libfsntfs, "New Technologies File System (NTFS)". */
const LIST_ENTRY = new Struct("attribute list entry", {
  type: field.u32(0x00, showEnum(TYPE_NAMES)),
  length: field.u16(0x04),
  nameLength: field.u8(0x06),
  nameOffset: field.u8(0x07),
  firstVcn: field.u64(0x08),
  record: field.u48(0x10),
  sequence: field.u16(0x16),
  instance: field.u16(0x18),
}, STATUS.FILE_CORRUPT_ERROR);

/** Windows lets an attribute list grow to 256 KiB. */
const MAX_LIST_SIZE = 1 << 20;
/** A list with this many bad entries is noise, and following the rest would only cost time. */
const MAX_LIST_FAULTS = 256;

/** The volume behind an MFT. */
export interface MftVolume extends Geometry {
  readonly mapper: Mapper;
}

/** What a file needs of its MFT. */
export interface RecordSource {
  /** Undefined for a loose $MFT. */
  readonly volume: MftVolume | undefined;
  /**
   * Set for a loose $MFT and for records found by a scan. Torn records are then kept, and nothing in clusters is relied
   * on to find a file: neither the indexes nor a non-resident attribute list.
   */
  readonly salvaged: boolean;
  readonly recordSize: number;
  readonly count: number;
  record(number: number): FileRecord;
  /** The records, free or in use, that name `base` as their base record. */
  extensionsOf(base: number): Iterable<FileRecord>;
}

/** A base record with the attributes of all its extension records. */
export class NtfsFile {
  readonly attributes: Attribute[] = [];
  /** Set when some of the attributes could not be loaded. The rest can still be used. */
  damage: NtError | undefined;
  #faults = 0;

  /** Holds the base record's attributes only, until `loadExtensions`. */
  constructor(readonly records: RecordSource, readonly base: FileRecord) {
    try {
      base.collectAttributes(this.attributes);
    } catch (error) {
      if (!base.torn) throw error;
      this.damage = inContext(`record ${this.id} is torn`, expectNtError(error));
    }
  }

  get id(): number {
    return this.base.number;
  }

  get deleted(): boolean {
    return !this.base.inUse;
  }

  get isDirectory(): boolean {
    return (this.base.flags & RECORD_FLAG.directory) !== 0;
  }

  /** Whether any of its records is torn. */
  get torn(): boolean {
    return this.base.torn || this.attributes.some(({ record }) => record.torn);
  }

  /** Throws for a loose $MFT, which has no clusters. */
  get volume(): MftVolume {
    const { volume } = this.records;
    if (volume) return volume;
    const message = "the content lies in clusters of the volume, and this is only its $MFT";
    throw new NtError(STATUS.NOT_SUPPORTED, message, "only content that is resident in a record can be read");
  }

  /** Follows the attribute list. The MFT passes `afterEach`, since each record that it loads maps the next. */
  loadExtensions(afterEach?: () => void): this {
    const list = this.find(TYPE.ATTRIBUTE_LIST, "");
    if (!list) return this;
    try {
      if (list.resident || !this.records.salvaged) this.#followList(list, afterEach);
      else {
        for (const record of this.records.extensionsOf(this.id)) {
          if (this.#isExtendedBy(record)) this.#loadExtension(record.number);
        }
      }
    } catch (error) {
      this.#noteDamage(error);
    }
    return this;
  }

  #followList(list: Attribute, afterEach: (() => void) | undefined): void {
    const bytes = this.value(list, MAX_LIST_SIZE);
    const fault = (at: number, name: keyof typeof LIST_ENTRY.fields, problem: string): NtError =>
      LIST_ENTRY.error({ source: this.map(list), offset: at }, name, problem);
    const seen = new Set([this.id]);
    const loaded = new Set<string>();
    let noted = 0;
    for (let at = 0; at + LIST_ENTRY.size <= bytes.length && this.#faults < MAX_LIST_FAULTS;) {
      const { length, record, type, firstVcn, instance } = LIST_ENTRY.parse(bytes, at);
      if (length < LIST_ENTRY.size) throw fault(at, "length", `is ${length}, expected 26 or more`);
      if (record >= this.records.count) this.#noteDamage(fault(at, "record", `is ${record}, past the MFT`));
      else if (addIfNew(seen, record)) {
        this.#loadExtension(record);
        afterEach?.();
      }
      for (; noted < this.attributes.length; noted++) {
        loaded.add(`${this.attributes[noted].record.number} ${this.attributes[noted].instance}`);
      }
      // An extension record that is older than the list would otherwise lose a stream or a name without a trace.
      if (firstVcn === 0 && !this.deleted && !this.damage && !loaded.has(`${record} ${instance}`)) {
        this.#noteDamage(fault(at, "instance", `names a ${typeName(type)} that record ${record} does not have`));
      }
      at += length;
    }
  }

  #isExtendedBy({ base, inUse }: FileRecord): boolean {
    return base?.number === this.id && inUse === this.base.inUse &&
      sequenceMatches(base.sequence, this.base.sequence, this.deleted);
  }

  #loadExtension(number: number): void {
    try {
      const record = this.records.record(number);
      if (!this.#isExtendedBy(record)) {
        throw RECORD.error(record, "baseRecord", `shows that record ${number} is no longer part of this file`);
      }
      record.collectAttributes(this.attributes);
    } catch (error) {
      this.#noteDamage(error);
    }
  }

  /**
   * A deleted file's attribute list may have been cut short or overwritten, while its extension records still name it.
   * Their runs are added to a stream only if they fill its gaps exactly, which leftovers of an older layout would not.
   */
  recoverRuns(stream: string): void {
    const first = this.find(TYPE.DATA, stream);
    if (!first || first.resident || !this.find(TYPE.ATTRIBUTE_LIST, "") || !this.records.volume) return;
    const isWhole = (): boolean => this.runs(first).covers(Math.ceil(first.size / this.volume.clusterSize));
    if (isWhole()) return;
    const loaded = new Set(this.attributes.map((each) => each.record.number));
    const unlisted: Attribute[] = [];
    for (const record of this.records.extensionsOf(this.id)) {
      try {
        if (!loaded.has(record.number) && this.#isExtendedBy(record)) record.collectAttributes(unlisted);
      } catch (error) {
        expectNtError(error);
      }
    }
    const kept = this.attributes.length;
    for (const each of unlisted) {
      if (each.type === TYPE.DATA && each.name === stream && each.firstVcn > 0) this.attributes.push(each);
    }
    if (!isWhole()) this.attributes.length = kept;
  }

  #noteDamage(error: unknown): void {
    this.#faults++;
    this.damage ??= inContext(`attribute list of record ${this.id}`, expectNtError(error));
  }

  /** The first header of an attribute: the one with its sizes. */
  find(type: number, name: string): Attribute | undefined {
    for (const attribute of this.attributes) {
      if (attribute.type === type && attribute.name === name && attribute.firstVcn === 0) return attribute;
    }
    return undefined;
  }

  require(type: number, name: string): Attribute {
    const found = this.find(type, name);
    if (found) return found;
    const what = `${typeName(type)}${name && ` "${name}"`}`;
    throw this.damage ?? RECORD.error(this.base, "attributesOffset", `leads to no ${what} in record ${this.id}`);
  }

  runs(first: Attribute): RunList {
    const headers = this.attributes.filter((each) => each.type === first.type && each.name === first.name);
    if (headers.length > 1) headers.sort((a, b) => a.firstVcn - b.firstVcn);
    return new RunList(headers, this.records.volume?.clusterCount ?? Infinity, this.damage);
  }

  /** Maps an attribute's content. Reparse points and encryption are left to the caller. */
  map(first: Attribute, view: View = {}, name: string = this.#nameOf(first)): Mapper {
    if (first.resident) return new ResidentStream(name, first);
    const { mapper, clusterSize } = this.volume;
    const { size, validSize } = first;
    const unitSize = compressionUnitSize(first, clusterSize);
    const storedSize = unitSize ? roundUp(size, unitSize) : view.slack ? roundUp(size, clusterSize) : size;
    const clusters = new ClusterStream(name, storedSize, this.runs(first), mapper, clusterSize);
    if (view.raw) return clusters;
    const stored = unitSize ? new CompressedStream(clusters, size, unitSize, validSize) : clusters;
    return validSize < size ? new ValidLengthStream(stored, clusters, validSize, size) : stored;
  }

  /** All the bytes of a small attribute. */
  value(first: Attribute, limit: number): Uint8Array {
    if (first.resident) return first.bytes.subarray(first.valueAt, first.valueAt + first.size);
    if (first.size > limit) {
      throw NON_RESIDENT.error(
        first.place,
        "dataSize",
        `is ${first.size}, above the ${limit} of a ${typeName(first.type)}`,
      );
    }
    const stream = this.map(first);
    return readMetadata("fs", stream.name, stream, 0, new Uint8Array(first.size));
  }

  #nameOf({ type, name }: Attribute): string {
    const record = METAFILE_NAMES[this.id] ?? `record ${this.id}`;
    return type === TYPE.DATA ? (name ? `${record}:${name}` : record) : `${typeName(type)} of ${record}`;
  }
}
