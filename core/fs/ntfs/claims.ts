import type { Range } from "../../base/error/error.ts";
import { extentsOf, overlaps } from "../../base/extent/range.ts";
import type { Claim } from "../filesystem.ts";
import { type Attribute, ATTRIBUTE_FLAG, TYPE, typeName } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";
import type { Mft } from "./mft.ts";
import type { PlainRecord } from "./plain_record.ts";
import { HOLE } from "./runlist.ts";
import { WOF_STREAM } from "./wof.ts";

/** Reports the spans of the volume that belong to a file and overlap `range`. */
export function claimsOf(mft: Mft, file: NtfsFile, range: Range, visit: (claim: Claim) => void): void {
  for (const attribute of file.attributes) {
    if (attribute.firstVcn !== 0) continue;
    if (!attribute.resident) {
      if (mft.volume) clusterClaims(file, attribute, range, visit);
    } else if (attribute.type === TYPE.DATA) {
      const { source, offset } = attribute.record.placeOf(attribute.valueAt);
      if (source === mft.data) residentClaims(mft, file, attribute.name, offset, attribute.size, range, visit);
    }
  }
}

/** The same for a plain file. */
export function plainClaims(mft: Mft, record: PlainRecord, range: Range, visit: (claim: Claim) => void): void {
  const { id, size, location: offset } = record;
  if (record.storedAs === "resident") {
    return residentClaims(mft, { id, deleted: false }, "", record.residentOffset, size, range, visit);
  }
  const slack = record.clusterCount * record.geometry.clusterSize - size;
  if (overlaps(range, offset, size)) {
    visit({ kind: "content", id, stream: "", fileOffset: 0, offset, length: size, compressed: false, deleted: false });
  }
  if (overlaps(range, offset + size, slack)) {
    visit({ kind: "slack", id, stream: "", fileOffset: size, offset: offset + size, length: slack, deleted: false });
  }
}

/** `start` is where the content lies in the MFT. */
function residentClaims(
  mft: Mft,
  { id, deleted }: Pick<NtfsFile, "id" | "deleted">,
  stream: string,
  start: number,
  size: number,
  range: Range,
  visit: (claim: Claim) => void,
): void {
  // With small clusters, a record can lie in two runs.
  for (const { offset, extent } of extentsOf(mft.data, start, size)) {
    if (extent.kind !== "data" || !overlaps(range, extent.offset, extent.length)) continue;
    const fileOffset = offset - start;
    visit({ kind: "content", id, stream, fileOffset, offset: extent.offset, length: extent.length, deleted });
  }
}

function clusterClaims(file: NtfsFile, attribute: Attribute, range: Range, visit: (claim: Claim) => void): void {
  const { id, deleted, volume: { clusterSize } } = file;
  for (const run of file.runs(attribute).runs) {
    const offset = run.lcn * clusterSize;
    const length = run.count * clusterSize;
    if (run.lcn === HOLE || !overlaps(range, offset, length)) continue;
    if (attribute.type !== TYPE.DATA) {
      const name = attribute.type === TYPE.INDEX_ALLOCATION ? `${attribute.name} index` : typeName(attribute.type);
      visit({ kind: "structure", name, id, offset, length, deleted });
      continue;
    }
    const stream = attribute.name;
    const fileOffset = run.vcn * clusterSize;
    const lznt1 = (attribute.flags & ATTRIBUTE_FLAG.compressed) !== 0;
    const compressed = lznt1 || stream === WOF_STREAM;
    const content = lznt1 ? length : Math.min(length, Math.max(0, attribute.size - fileOffset));
    if (overlaps(range, offset, content)) {
      visit({ kind: "content", id, stream, fileOffset, offset, length: content, compressed, deleted });
    }
    if (overlaps(range, offset + content, length - content)) {
      visit({
        kind: "slack",
        id,
        stream,
        fileOffset: fileOffset + content,
        offset: offset + content,
        length: length - content,
        deleted,
      });
    }
  }
}
