import type { Range } from "../../base/error/error.ts";
import { extentsOf, overlaps } from "../../base/extent/range.ts";
import type { Claim } from "../filesystem.ts";
import { type Attribute, ATTRIBUTE_FLAG, TYPE, typeName } from "./attribute.ts";
import type { NtfsFile } from "./file.ts";
import type { Mft } from "./mft.ts";
import { HOLE } from "./runlist.ts";
import { WOF_STREAM } from "./wof.ts";

/** Reports the spans of the volume that belong to a file and overlap `range`. */
export function claimsOf(mft: Mft, file: NtfsFile, range: Range, visit: (claim: Claim) => void): void {
  for (const attribute of file.attributes) {
    if (attribute.firstVcn !== 0) continue;
    if (!attribute.resident) {
      if (mft.volume) clusterClaims(file, attribute, range, visit);
    } else if (attribute.type === TYPE.DATA) residentClaims(mft, file, attribute, range, visit);
  }
}

function residentClaims(mft: Mft, file: NtfsFile, data: Attribute, range: Range, visit: (claim: Claim) => void): void {
  const { source, offset: start } = data.record.placeOf(data.valueAt);
  if (source !== mft.data) return;
  // With small clusters, a record can lie in two runs.
  for (const { offset, extent } of extentsOf(mft.data, start, data.size)) {
    if (extent.kind !== "data" || !overlaps(range, extent.offset, extent.length)) continue;
    const { id, deleted } = file;
    visit({
      kind: "content",
      id,
      stream: data.name,
      fileOffset: offset - start,
      offset: extent.offset,
      length: extent.length,
      deleted,
    });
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
