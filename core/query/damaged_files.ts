import type { Range } from "../base/error/error.ts";
import { spansOf } from "./map.ts";
import type { Owner, Owners } from "./owner.ts";
import { layerStructuresIn, spansAbove } from "./translate.ts";

/** Something that bad sectors hit, and where. */
export interface DamagedFile extends Pick<Owner, "volume" | "kind" | "path" | "record" | "detail"> {
  bytes: number;
  readonly ranges: { readonly diskOffset: number; readonly length: number; readonly fileOffset: number | null }[];
}

/** Where the owner can change within a range of the disk, in order and with both ends. */
function boundaries(owners: Owners, gap: Range): number[] {
  const { media } = owners;
  const spans: Range[] = layerStructuresIn(media, media.disks[0], gap);
  for (const span of spansAbove(media, media.disks[0], gap)) {
    spans.push({ offset: span.parentOffset, length: span.length });
    if (!media.holdsOwnFiles(span.volume) || !span.volume.fsIfSound) continue;
    for (const { offset, length } of owners.claims(span.volume, span)) {
      spans.push({ offset: span.parentOffset + offset - span.offset, length });
    }
  }
  const end = gap.offset + gap.length;
  const inside = spans.flatMap(({ offset, length }) => [offset, offset + length]).filter((at) =>
    at > gap.offset && at < end
  );
  return [...new Set([gap.offset, ...inside, end])].sort((a, b) => a - b);
}

/** What the unreadable ranges of a disk hit, each file or structure once, in the order in which they are first hit. */
export function damagedFilesOf(owners: Owners): DamagedFile[] {
  const found = new Map<string, DamagedFile>();
  const { disk, disks: [base] } = owners.media;
  // The ranges come from the disk's extents, because the rescue map may describe the container's file and not the disk.
  for (const gap of spansOf(disk, { offset: 0, length: disk.size }).filter((span) => span.kind === "unreadable")) {
    const points = boundaries(owners, gap);
    for (const [index, diskOffset] of points.slice(0, -1).entries()) {
      const { volume, kind, path, record, detail: about, fileOffset, stream } = owners.at(base, diskOffset);
      // The detail of a file's content describes one byte, so it would be wrong for the whole range.
      const detail = stream === null ? about : null;
      const key = JSON.stringify([volume, kind, path, detail]);
      const file = found.get(key) ?? { volume, kind, path, record, detail, bytes: 0, ranges: [] };
      found.set(key, file);
      const length = points[index + 1] - diskOffset;
      file.bytes += length;
      file.ranges.push({ diskOffset, length, fileOffset });
    }
  }
  return [...found.values()];
}
