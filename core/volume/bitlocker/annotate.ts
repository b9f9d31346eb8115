// Labels BitLocker's structures for hex views. The values of keys, wrapped or not, are never labelled.
import { BASIC_SECTOR, probeSectors } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import { PARAMETER_BLOCK } from "../../fs/signature.ts";
import type { Area } from "./encrypt_on_write.ts";
import { entriesOf } from "./entries.ts";
import {
  BLOCK_HEADER,
  ENTRIES_HEADER,
  ENTRY,
  EOW_BITMAP,
  EOW_HEADER,
  EOW_REGION,
  LOCATOR,
  PROTECTOR,
  VALIDATION,
  VALUE_TYPE,
} from "./layout.ts";
import { blockSize, locatorPlace, METADATA_AREA } from "./metadata.ts";

function* bootSector(bytes: Uint8Array): Generator<Annotation> {
  yield PARAMETER_BLOCK.annotate(bytes, 0, 0);
  const at = locatorPlace(bytes);
  if (at === undefined) return;
  const { metadata1, metadata2, metadata3 } = LOCATOR.parse(bytes, at);
  yield LOCATOR.annotate(bytes, at, at, { metadata1, metadata2, metadata3 });
}

function* entries(list: Uint8Array, position: number, isNested = false): Generator<Annotation> {
  for (const { at, valueType, value } of entriesOf(list)) {
    yield ENTRY.annotate(list, at, position + at);
    if (valueType !== VALUE_TYPE.protector || isNested) continue;
    const valueAt = position + at + ENTRY.size;
    yield PROTECTOR.annotate(value, 0, valueAt);
    yield* entries(value.subarray(PROTECTOR.size), valueAt + PROTECTOR.size, true);
  }
}

function* metadata(bytes: Uint8Array, position: number): Generator<Annotation> {
  const header = BLOCK_HEADER.parse(bytes);
  const { metadata1, metadata2, metadata3, version } = header;
  const movedTo = version === 1 ? undefined : header.movedTo;
  yield BLOCK_HEADER.annotate(bytes, 0, position, { metadata1, metadata2, metadata3, movedTo });
  yield ENTRIES_HEADER.annotate(bytes, BLOCK_HEADER.size, position + BLOCK_HEADER.size);
  const [first, size] = [BLOCK_HEADER.size + ENTRIES_HEADER.size, blockSize(header)];
  yield* entries(bytes.subarray(first, size), position + first);
  if (size >= first) yield VALIDATION.annotate(bytes, size, position + size);
}

function* region(bytes: Uint8Array, position: number): Generator<Annotation> {
  const { offset, log, bitmap1, bitmap2 } = EOW_REGION.parse(bytes);
  yield EOW_REGION.annotate(bytes, 0, position, { offset, log });
  for (const at of [bitmap1, bitmap2]) yield EOW_BITMAP.annotate(bytes, at, position + at);
}

/** The structures in these areas of `parent`. */
export function annotateBitLocker(parent: Mapper, areas: readonly Area[]): Annotation[] {
  return areas.flatMap(({ name, offset, length }) => {
    const read = (size: number): Uint8Array => probeSectors(parent, name, offset, Math.min(size, METADATA_AREA[2]));
    if (offset === 0) return [...bootSector(read(BASIC_SECTOR))];
    if (name.startsWith(BLOCK_HEADER.name)) return [...metadata(read(length), offset)];
    if (name === EOW_HEADER.name) return [EOW_HEADER.annotate(read(length), 0, offset)];
    return name === EOW_REGION.name ? [...region(read(length), offset)] : [];
  });
}
