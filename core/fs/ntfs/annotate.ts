import { expectNtError, type Range } from "../../base/error/error.ts";
import type { Position } from "../../base/extent/position.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { checkedExtentAt, readBytes } from "../../base/extent/walker.ts";
import { latin1, roundDown, u16, u32, u48 } from "../../base/layout/bytes.ts";
import type { AnnotatedField, Annotation } from "../../base/layout/struct.ts";
import { annotateNtfsStreams } from "./annotate_streams.ts";
import { type Attribute, NON_RESIDENT, RESIDENT, TYPE, typeName } from "./attribute.ts";
import { BOOT, OEM_NAME } from "./boot.ts";
import { applyFixups, hasMagic } from "./fixup.ts";
import { FILE_NAME_INDEX, INDEX_BLOCK, INDEX_ENTRY, INDEX_MAGIC, INDEX_NODE, INDEX_ROOT, slotsOf } from "./index.ts";
import type { Mft } from "./mft.ts";
import { FILE_NAME, LONG_STANDARD_INFORMATION, parseFileName, STANDARD_INFORMATION } from "./names.ts";
import { FileRecord, RECORD, RECORD_MAGIC } from "./record.ts";
import { decodeRuns, HOLE } from "./runlist.ts";
import { annotateDescriptor } from "./security/annotate.ts";

const SECTOR = 512;
/** How far back a structure that overlaps the range may start. */
const USUAL_BLOCK_SIZE = 4096;

/** Labels NTFS structures by their magic numbers, so that stale copies in free space are labelled too. */
export function annotateNtfs(mft: Mft, volume: Mapper, range: Range): Annotation[] {
  const found = annotateNtfsStreams(volume, range);
  const reach = Math.max(USUAL_BLOCK_SIZE, mft.recordSize) - SECTOR;
  const end = Math.min(range.offset + range.length, volume.size);
  for (let offset = Math.max(0, roundDown(range.offset, SECTOR) - reach); offset < end; offset += SECTOR) {
    try {
      new Annotator(mft, { source: volume, offset }, found).annotate();
    } catch (error) {
      // What was labelled before the damage is kept.
      expectNtError(error);
    }
  }
  return found.filter((each) => overlaps(range, each.offset, each.length));
}

/** Labels the structure that starts at `place`, if one does. */
class Annotator {
  #bytes: Uint8Array;

  constructor(readonly mft: Mft, readonly place: Position, readonly found: Annotation[]) {
    this.#bytes = readBytes(place.source, place.offset, SECTOR);
  }

  annotate(): void {
    if (hasMagic(this.#bytes, 0, RECORD_MAGIC)) this.#record();
    else if (hasMagic(this.#bytes, 0, INDEX_MAGIC)) this.#indexBlock();
    else if (latin1(this.#bytes, BOOT.at.oemName, OEM_NAME.length) === OEM_NAME) {
      const { mftCluster, mirrorCluster } = BOOT.parse(this.#bytes);
      const targets = {
        mftCluster: this.#clusterTarget(mftCluster),
        mirrorCluster: this.#clusterTarget(mirrorCluster),
      };
      this.found.push(BOOT.annotate(this.#bytes, 0, this.place.offset, targets));
    }
  }

  #clusterTarget(cluster: number): number | undefined {
    return this.mft.volume && cluster * this.mft.volume.clusterSize;
  }

  /** Where the record lies whose number is at `bytes[at]`. */
  #recordTarget(at: number): number | undefined {
    const number = u48(this.#bytes, at);
    if (number >= this.mft.count) return undefined;
    const extent = checkedExtentAt(this.mft.data, number * this.mft.recordSize, 1);
    return extent.kind === "data" ? extent.offset : undefined;
  }

  #push(annotation: Annotation, extra: AnnotatedField[], name: string = annotation.name): void {
    const fields = [...annotation.fields, ...extra];
    const length = Math.max(...fields.map((each) => each.offset + each.length)) - annotation.offset;
    this.found.push({ name, offset: annotation.offset, length, fields });
  }

  #field(name: string, at: number, length: number, value: string, target?: number): AnnotatedField {
    return { name, offset: this.place.offset + at, length, value, target };
  }

  #record(): void {
    const { source, offset } = this.place;
    const isExtension = u16(this.#bytes, RECORD.at.baseSequence) !== 0;
    const baseRecord = isExtension ? this.#recordTarget(RECORD.at.baseRecord) : undefined;
    this.found.push(RECORD.annotate(this.#bytes, 0, offset, { baseRecord }));
    const bytes = this.#bytes = readBytes(source, offset, this.mft.recordSize);
    const attributes: Attribute[] = [];
    try {
      new FileRecord(u32(bytes, RECORD.at.ownNumber), bytes, 0, bytes.length, source, offset).collectAttributes(
        attributes,
      );
    } finally {
      for (const attribute of attributes) this.#attribute(attribute);
    }
  }

  #attribute(attribute: Attribute): void {
    const { at, bytes, name, type } = attribute;
    const position = this.place.offset + at;
    const extra: AnnotatedField[] = [];
    if (name) {
      extra.push(this.#field("name", at + u16(bytes, at + RESIDENT.at.nameOffset), 2 * name.length, `"${name}"`));
    }
    const title = `${typeName(type)} attribute`;
    if (!attribute.resident) {
      try {
        decodeRuns(attribute, ({ vcn, lcn, count }, runAt, length) => {
          const target = lcn === HOLE ? undefined : this.#clusterTarget(lcn);
          const value = `${count} clusters from VCN ${vcn}${lcn === HOLE ? ", sparse" : ` at cluster ${lcn}`}`;
          extra.push(this.#field("run", runAt, length, value, target));
        });
      } finally {
        this.#push(NON_RESIDENT.annotate(bytes, at, position), extra, title);
      }
      return;
    }
    const { valueAt, size } = attribute;
    if (type === TYPE.DATA && size > 0) extra.push(this.#field("content", valueAt, size, `${size} bytes`));
    this.#push(RESIDENT.annotate(bytes, at, position), extra, title);
    const value = bytes.subarray(0, valueAt + size);
    if (type === TYPE.STANDARD_INFORMATION) {
      const layout = size >= LONG_STANDARD_INFORMATION.size ? LONG_STANDARD_INFORMATION : STANDARD_INFORMATION;
      this.found.push(layout.annotate(value, valueAt, this.place.offset + valueAt));
    } else if (type === TYPE.SECURITY_DESCRIPTOR) {
      this.found.push(annotateDescriptor(value.subarray(valueAt), this.place.offset + valueAt));
    } else if (type === TYPE.FILE_NAME) this.#fileName(valueAt, size);
    else if (type === TYPE.INDEX_ROOT && name === FILE_NAME_INDEX) {
      this.found.push(INDEX_ROOT.annotate(value, valueAt, this.place.offset + valueAt));
      this.#node(value, valueAt + INDEX_ROOT.size);
    }
  }

  #fileName(at: number, length: number): void {
    const name = parseFileName(this.#bytes, at, length)?.name;
    if (name === undefined) return;
    const parentRecord = this.#recordTarget(at + FILE_NAME.at.parentRecord);
    this.#push(FILE_NAME.annotate(this.#bytes, at, this.place.offset + at, { parentRecord }), [
      this.#field("name", at + FILE_NAME.size, 2 * name.length, `"${name}"`),
    ]);
  }

  #indexBlock(): void {
    const { source, offset } = this.place;
    this.found.push(INDEX_BLOCK.annotate(this.#bytes, 0, offset));
    const size = INDEX_BLOCK.size + u32(this.#bytes, INDEX_BLOCK.size + INDEX_NODE.at.allocatedSize);
    const bytes = this.#bytes = readBytes(
      source,
      offset,
      size % SECTOR === 0 && size <= 65536 ? size : USUAL_BLOCK_SIZE,
    );
    applyFixups(INDEX_BLOCK, INDEX_MAGIC, bytes, 0, bytes.length, this.place);
    this.#node(bytes, INDEX_BLOCK.size);
  }

  #node(bytes: Uint8Array, start: number): void {
    this.found.push(INDEX_NODE.annotate(bytes, start, this.place.offset + start));
    for (const { at, name, place } of slotsOf(bytes, start, this.place)) {
      this.found.push(INDEX_ENTRY.annotate(bytes, at, place.offset, { record: name && this.#recordTarget(at) }));
      if (name) this.#fileName(at + INDEX_ENTRY.size, bytes.length - at - INDEX_ENTRY.size);
    }
  }
}
