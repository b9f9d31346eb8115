// Which parts of a file lie in the same blocks in two states of a volume. It goes by the maps, and reads no content.
import { expectNtError, type Range } from "../../base/error/error.ts";
import { extentsOf } from "../../base/extent/range.ts";
import type { Extent, Mapper, Piece, Source, Unit } from "../../base/extent/source.ts";
import { checkedExtentAt } from "../../base/extent/walker.ts";
import type { View } from "../../fs/filesystem.ts";
import type { Volume } from "../volume.ts";
import { VSS_GUID } from "./layout.ts";
import { SnapshotMapper } from "./mapper.ts";

/** Whether a file holds a catalog or a store. No snapshot preserves these, and they are no part of what it shows. */
export function isShadowCopyFile(path: string): boolean {
  return path.startsWith("/System Volume Information/") && path.toLowerCase().endsWith(`{${VSS_GUID}}`);
}

/** The layers of a file and of a snapshot, as opposed to a live volume, whose bytes are the same for all who read it. */
function isAboveLive(source: Source): source is Mapper {
  return source.layer === "fs" || source instanceof SnapshotMapper;
}

/** The extent at `offset`, followed down to a live volume. */
function settle(source: Source, offset: number, length: number): Extent {
  let extent: Extent = { kind: "data", source, offset, length };
  while (extent.kind === "data" && isAboveLive(extent.source) && extent.offset < extent.source.size) {
    extent = checkedExtentAt(extent.source, extent.offset, Math.min(extent.length, extent.source.size - extent.offset));
  }
  return extent;
}

function isSameUnit(a: Unit, b: Unit): boolean {
  return a.codec.name === b.codec.name && a.size === b.size && a.pieces.length === b.pieces.length &&
    a.pieces.every((piece, i) => piece.length === b.pieces[i].length && unshared(piece, b.pieces[i]).next().done);
}

/** Whether two settled extents surely give the same first `length` bytes. */
function isShared(a: Extent, b: Extent, length: number): boolean {
  switch (a.kind) {
    case "data":
      return b.kind === "data" && a.source === b.source && a.offset === b.offset;
    case "resident":
      return b.kind === "resident" && a.bytes.subarray(0, length).every((byte, i) => byte === b.bytes[i]);
    case "compressed":
      return b.kind === "compressed" && a.skip === b.skip && isSameUnit(a.unit, b.unit);
    case "hole":
    case "uninitialized":
      return b.kind === "hole" || b.kind === "uninitialized";
    case "unreadable":
      return false;
  }
}

function* unshared(a: Piece, b: Piece): Generator<Range> {
  for (let offset = 0; offset < a.length;) {
    const first = settle(a.source, a.offset + offset, a.length - offset);
    const second = settle(b.source, b.offset + offset, first.length);
    if (!isShared(first, second, second.length)) yield { offset, length: second.length };
    offset += second.length;
  }
}

/** The ranges of two streams of one size that do not come from the same blocks, and so may differ. */
export function unsharedRanges(a: Mapper, b: Mapper): Generator<Range> {
  return unshared({ source: a, offset: 0, length: a.size }, { source: b, offset: 0, length: b.size });
}

/** As Windows gives it, and with all that is stored for it, so that the answer holds for every view. */
const VIEWS: readonly View[] = [{}, { raw: true, slack: true }];

/** Whether a record's stream has all its content in the same blocks on both volumes. False if either cannot say. */
export function isInSameBlocks(a: Volume, b: Volume, record: number, stream: string): boolean {
  try {
    return VIEWS.every((view) => {
      const [first, second] = [a.fs.open(record, stream, view), b.fs.open(record, stream, view)];
      return first.size === second.size && unsharedRanges(first, second).next().done;
    });
  } catch (error) {
    expectNtError(error);
    return false;
  }
}

function firstDoubt({ source, offset, length }: Piece): string | undefined {
  if (!isAboveLive(source)) return undefined;
  for (const { extent } of extentsOf(source, offset, length)) {
    let doubt = extent.doubt;
    for (const piece of extent.kind === "data" ? [extent] : extent.kind === "compressed" ? extent.unit.pieces : []) {
      doubt ??= firstDoubt(piece);
    }
    if (doubt) return doubt;
  }
  return undefined;
}

/** Why the bytes of a stream in a snapshot may not be those that it had then. */
export function snapshotDoubt({ fs }: Volume, record: number, stream: string): string | undefined {
  // A file that Windows would refuse, such as one under EFS, can still be read as it is stored.
  for (const view of VIEWS) {
    try {
      const source = fs.open(record, stream, view);
      return firstDoubt({ source, offset: 0, length: source.size });
    } catch (error) {
      expectNtError(error);
    }
  }
  return undefined;
}
