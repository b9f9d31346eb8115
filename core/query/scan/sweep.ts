// The pass over every sector of a range, on the pool.
import { packError, type Range, unpackError } from "../../base/error/error.ts";
import { loss } from "../../base/error/finding.ts";
import { BASIC_SECTOR } from "../../base/extent/probe.ts";
import { overlaps } from "../../base/extent/range.ts";
import { roundUp } from "../../base/layout/bytes.ts";
import { BadRangeLog } from "../../session/bad_range_log.ts";
import { runJobs } from "../../session/jobs.ts";
import type { Session } from "../../session/session.ts";
import type { LostVolume } from "../../volume/lost/boot_sectors.ts";
import { RangeCollector, RangeSet } from "../../volume/lost/range_set.ts";
import { addSightings, noSightings, type Sightings } from "../../volume/lost/sightings.ts";
import type { Volume } from "../../volume/volume.ts";
import { spansOf } from "../map.ts";
import { type ScanInput, scanJob, type ScanOutput } from "./job.ts";
import type { SessionScanOptions } from "./options.ts";
import type { ScanFile, Stretch } from "./scan_file.ts";

const JOB_BYTES = 16 << 20;
const JOB_RANGES = 1024;
/** How much work an interruption may cost. Storing more often would only make the file longer. */
const STORE_MILLISECONDS = 1000;

/** A job for the data in a stretch, with the spans of it that are known to be unreadable. */
interface Batch extends ScanInput, Range {
  readonly knownBad: ScanOutput["bad"];
}

function* batchesOf(base: Volume, gaps: readonly Range[]): Generator<Batch> {
  const ref = { volume: base.id };
  for (const gap of gaps) {
    const onSector = (at: number): number =>
      Math.min(gap.offset + gap.length, gap.offset + roundUp(at - gap.offset, BASIC_SECTOR));
    let [start, bytes, ranges, knownBad] = [gap.offset, 0, [] as Range[], [] as ScanOutput["bad"]];
    for (const { kind, offset, length, error } of spansOf(base.mapper, gap, { hostHoles: true })) {
      if (error) knownBad.push({ offset, length, error: packError(error) });
      for (let at = onSector(offset), end = onSector(offset + length); kind === "data" && at < end;) {
        ranges.push({ offset: at, length: Math.min(end - at, JOB_BYTES - bytes) });
        at += ranges.at(-1)!.length;
        bytes += ranges.at(-1)!.length;
        if (bytes < JOB_BYTES && ranges.length < JOB_RANGES) continue;
        yield { ref, ranges, knownBad, offset: start, length: at - start };
        [start, bytes, ranges, knownBad] = [at, 0, [], []];
      }
    }
    if (start < gap.offset + gap.length) {
      yield { ref, ranges, knownBad, offset: start, length: gap.offset + gap.length - start };
    }
  }
}

/** Reads what `file` does not have yet, and gives the stretches of a range in order. Some may reach beyond the range. */
async function* stretchesOf(
  session: Session,
  base: Volume,
  range: Range,
  file: ScanFile | undefined,
  { useCaller = true, signal, onProgress }: SessionScanOptions,
): AsyncGenerator<Stretch> {
  const stored = (file?.stretches ?? []).filter(({ volume, offset, length }) =>
    volume === base.id && overlaps(range, offset, length)
  )
    .sort((a, b) => b.offset - a.offset);
  const done = new RangeCollector();
  for (const { offset, length } of stored) done.add(offset, length);
  const gaps = [...new RangeSet(done.bounds()).gapsIn(range)];
  const totalBytes = gaps.reduce((total, { length }) => total + length, 0);
  let [doneBytes, storedAt] = [0, performance.now()];
  let pending: Stretch | undefined;
  const store = (): void => {
    if (pending) file?.add(pending);
    [pending, storedAt] = [undefined, performance.now()];
  };
  try {
    const plan = { name: "scan", job: scanJob, inputs: batchesOf(base, gaps), useCaller, signal } as const;
    for await (const { input: { offset, length, knownBad }, output } of runJobs<Batch, ScanOutput>(session, plan)) {
      while (stored.length > 0 && stored.at(-1)!.offset < offset) yield stored.pop()!;
      const bad = [...knownBad, ...output.bad].sort((a, b) => a.offset - b.offset);
      const stretch = { volume: base.id, offset, length, found: output.found, bad };
      if (file) {
        if (pending && pending.offset + pending.length !== offset) store();
        pending = joined(pending, stretch);
        if (performance.now() - storedAt > STORE_MILLISECONDS) store();
      }
      yield stretch;
      onProgress?.({ phase: "sectors", doneBytes: doneBytes += length, totalBytes });
    }
  } finally {
    store();
  }
  if (!signal?.aborted) yield* stored.reverse();
}

function joined(first: Stretch | undefined, second: Stretch): Stretch {
  first ??= { ...second, length: 0, found: noSightings(), bad: [] };
  addSightings(first.found, second.found);
  return { ...first, length: first.length + second.length, bad: first.bad.concat(second.bad) };
}

/**
 * Reads each sector of a range of `base` once, and adds what it finds to `sightings`. The volumes that boot sectors
 * describe are given as they come. Sectors that cannot be read are reported as a loss.
 */
export async function* sweep(
  session: Session,
  base: Volume,
  range: Range,
  sightings: Sightings,
  file: ScanFile | undefined,
  options: SessionScanOptions,
): AsyncGenerator<LostVolume> {
  using log = new BadRangeLog(session, base.isDisk() ? {} : { volume: base }, "scan");
  for await (const { found, bad } of stretchesOf(session, base, range, file, options)) {
    for (const each of bad) {
      if (overlaps(range, each.offset, each.length)) log.add({ ...each, error: unpackError(each.error) });
    }
    const known = sightings.volumes.length;
    for (const kind of addSightings(sightings, found)) {
      session.media.report(loss(`the scan met more ${kind} than it can keep, and has passed over the later ones`));
    }
    yield* sightings.volumes.slice(known);
  }
}
