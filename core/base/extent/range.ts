import type { Range } from "../error/error.ts";
import type { Extent, Mapper } from "./source.ts";
import { checkedExtentAt } from "./walker.ts";

export function overlaps(range: Range, offset: number, length: number): boolean {
  return length > 0 && offset < range.offset + range.length && range.offset < offset + length;
}

/** The extents of one layer over a range, clipped to its size, each with where it starts. */
export function* extentsOf(
  mapper: Mapper,
  offset: number,
  length: number,
): Generator<{ readonly offset: number; readonly extent: Extent }> {
  for (const end = Math.min(mapper.size, offset + length); offset < end;) {
    const extent = checkedExtentAt(mapper, offset, end - offset);
    yield { offset, extent };
    offset += extent.length;
  }
}
