import { type PackedError, packError, type Range } from "../../base/error/error.ts";
import type { Job } from "../../session/jobs.ts";
import type { StreamRef } from "../../volume/media.ts";
import { noSightings, SectorScanner, type Sightings } from "../../volume/lost/sightings.ts";
import { findAtAlignments } from "../../volume/lost/usual_places.ts";
import { spansOf } from "../map.ts";

/** Small enough to be looked at while it is still in the processor's cache. */
const WINDOW = 256 << 10;

export interface ScanInput {
  readonly ref: StreamRef;
  /** In order, each starting on a sector. */
  readonly ranges: readonly Range[];
  /** Look only for boot sectors, and only at the usual alignments. */
  readonly aligned?: boolean;
}

export interface ScanOutput {
  readonly found: Sightings;
  readonly bad: (Range & { readonly error: PackedError })[];
}

let window: Uint8Array | undefined;

export const scanJob: Job<ScanInput, ScanOutput> = (session, { ref, ranges, aligned }) => {
  using reader = session.openStream(ref);
  if (aligned) {
    const stored = ranges.flatMap((range) => [...spansOf(reader.mapper, range, { hostHoles: true })]).filter((
      { kind },
    ) => kind === "data");
    const volumes = stored.flatMap((span) => findAtAlignments(reader.mapper, span));
    return { found: { ...noSightings(), volumes }, bad: [] };
  }
  const scanner = new SectorScanner(reader.mapper);
  const bad: ScanOutput["bad"] = [];
  window ??= new Uint8Array(WINDOW);
  for (const range of ranges) {
    for (let offset = range.offset, end = offset + range.length; offset < end; offset += WINDOW) {
      const bytes = window.subarray(0, Math.min(WINDOW, end - offset));
      for (const each of reader.salvageSync(offset, bytes)) bad.push({ ...each, error: packError(each.error) });
      scanner.scan(bytes, offset);
    }
  }
  return { found: scanner.found, bad };
};
