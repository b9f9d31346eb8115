// Labels the structures of shadow copies for hex views. Each starts with a signature, so no catalog has to be read.
import type { Range } from "../../base/error/error.ts";
import { probe } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { guid, isAllZero, roundDown, u64 } from "../../base/layout/bytes.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import {
  BLOCK,
  BLOCK_HEADER,
  CATALOG_ENTRY_SIZE,
  DESCRIPTOR,
  ENTRY_TYPE,
  HEADER_SIZE,
  RECORD,
  SNAPSHOT_ENTRY,
  STORE_ENTRY,
  STORE_INFORMATION,
  VOLUME_HEADER,
  VOLUME_HEADER_AT,
  VSS_GUID,
} from "./layout.ts";

/** The bytes at `offset`, if they start with the signature. */
function signedAt(volume: Mapper, offset: number, length: number): Uint8Array | undefined {
  const start = probe(volume, BLOCK_HEADER.name, offset, 16);
  return start && guid(start, 0) === VSS_GUID ? probe(volume, BLOCK_HEADER.name, offset, length) : undefined;
}

function* blockStructures(bytes: Uint8Array, position: number): Generator<Annotation> {
  const { recordType, next } = BLOCK_HEADER.parse(bytes);
  yield BLOCK_HEADER.annotate(bytes, 0, position, { next: next || undefined });
  if (recordType === RECORD.storeHeader) yield STORE_INFORMATION.annotate(bytes, HEADER_SIZE, position + HEADER_SIZE);
  for (let at = HEADER_SIZE; recordType === RECORD.catalog && at < BLOCK; at += CATALOG_ENTRY_SIZE) {
    const { type, blockList, header, rangeList, bitmap } = STORE_ENTRY.parse(bytes, at);
    if (type === ENTRY_TYPE.snapshot) yield SNAPSHOT_ENTRY.annotate(bytes, at, position + at);
    if (type === ENTRY_TYPE.store) {
      yield STORE_ENTRY.annotate(bytes, at, position + at, { blockList, header, rangeList, bitmap });
    }
  }
  for (let at = HEADER_SIZE; recordType === RECORD.blockList && at < BLOCK; at += DESCRIPTOR.size) {
    if (isAllZero(bytes, at, DESCRIPTOR.size)) continue;
    yield DESCRIPTOR.annotate(bytes, at, position + at, { stored: u64(bytes, at + DESCRIPTOR.at.stored) || undefined });
  }
}

/** The structures that overlap a small range of a volume. */
export function annotateShadowCopies(volume: Mapper, range: Range): Annotation[] {
  const found: Annotation[] = [];
  const header = overlaps(range, VOLUME_HEADER_AT, VOLUME_HEADER.size) &&
    signedAt(volume, VOLUME_HEADER_AT, VOLUME_HEADER.size);
  if (header) {
    found.push(
      VOLUME_HEADER.annotate(header, 0, VOLUME_HEADER_AT, {
        catalog: VOLUME_HEADER.parse(header).catalog || undefined,
      }),
    );
  }
  for (let position = roundDown(range.offset, BLOCK); position < range.offset + range.length; position += BLOCK) {
    const bytes = signedAt(volume, position, BLOCK);
    if (bytes) found.push(...blockStructures(bytes, position));
  }
  return found.filter(({ offset, length }) => overlaps(range, offset, length));
}
