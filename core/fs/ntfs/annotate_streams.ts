// Labels for journal records and for the entries of $Secure:$SDS. Both prove themselves by their content, so they are
// found in any bytes: in their streams, in copies of those, and in free space.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { probeSectors } from "../../base/extent/probe.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { roundDown, viewOf } from "../../base/layout/bytes.ts";
import type { Annotation } from "../../base/layout/struct.ts";
import { annotateDescriptor } from "./security/annotate.ts";
import { descriptorAt, SDS_ALIGNMENT, SDS_ENTRY } from "./security/secure.ts";
import { USN_ALIGNMENT, USN_PAGE, UsnRecord, usnRecordLength } from "./usn_record.ts";

/** This takes in any journal record, and a descriptor with a hundred entries. */
const REACH = USN_PAGE;

export function annotateNtfsStreams(mapper: Mapper, range: Range): Annotation[] {
  const start = Math.max(0, roundDown(range.offset, REACH) - REACH);
  const end = Math.min(mapper.size, range.offset + range.length + REACH);
  const bytes = probeSectors(mapper, "the bytes to label", start, Math.max(0, end - start));
  const view = viewOf(bytes);
  const found: Annotation[] = [];
  for (let at = 0; at < bytes.length; at += USN_ALIGNMENT) {
    const length = usnRecordLength(view, at);
    if (length > 0 && at + length <= bytes.length) found.push(new UsnRecord(view, at, start + at).annotate());
    const descriptor = at % SDS_ALIGNMENT === 0 && descriptorAt(bytes, at);
    if (descriptor) {
      found.push(
        SDS_ENTRY.annotate(bytes, at, start + at),
        annotateDescriptor(descriptor, start + at + SDS_ENTRY.size),
      );
    }
  }
  return found.filter((each) => overlaps(range, each.offset, each.length));
}
