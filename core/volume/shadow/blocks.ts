// Catalogs, block lists and bitmaps are each a chain of blocks.
import type { Mapper } from "../../base/extent/source.ts";
import { readMetadata } from "../../base/extent/walker.ts";
import { addIfNew } from "../../base/sets.ts";
import { BLOCK_HEADER, RECORD_NAMES, VSS_GUID } from "./layout.ts";

/** Fills `target` from the start of a block, and gives the offset of the next, or 0. Throws if it is not of this type. */
export function readBlock(volume: Mapper, offset: number, type: number, target: Uint8Array): number {
  const name = RECORD_NAMES[type];
  const { signature, recordType, next } = BLOCK_HEADER.parse(readMetadata("partition", name, volume, offset, target));
  const place = { source: volume, offset };
  if (signature !== VSS_GUID) throw BLOCK_HEADER.error(place, "signature", `is missing, where a ${name} should be`);
  if (recordType !== type) throw BLOCK_HEADER.error(place, "recordType", `is ${recordType}, where a ${name} should be`);
  return next;
}

/** The offset of each block of a chain. While one is given, `target` holds its start. */
export function* chainOf(volume: Mapper, first: number, type: number, target: Uint8Array): Generator<number> {
  const seen = new Set([first]);
  for (let offset = first; offset !== 0;) {
    const next = readBlock(volume, offset, type, target);
    yield offset;
    if (!addIfNew(seen, next)) {
      throw BLOCK_HEADER.error({ source: volume, offset }, "next", "leads back into its own chain");
    }
    offset = next;
  }
}
