// Looking for lost volumes: in the usual places, at the usual alignments, and then in every sector.
import type { Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { counted } from "../../base/text/size.ts";
import { runJobs } from "../../session/jobs.ts";
import type { Session } from "../../session/session.ts";
import type { LostVolume } from "../../volume/lost/boot_sectors.ts";
import { PresentNtfs } from "../../volume/lost/generations.ts";
import { NtfsStarts } from "../../volume/lost/ntfs_starts.ts";
import { RangeCollector, RangeSet } from "../../volume/lost/range_set.ts";
import { chooseRuns } from "../../volume/lost/rebuild.ts";
import { noSightings, type Sightings } from "../../volume/lost/sightings.ts";
import { findAtUsualPlaces } from "../../volume/lost/usual_places.ts";
import type { Media } from "../../volume/media.ts";
import { placementOf } from "../../volume/partition/layer.ts";
import { Discoveries, type FoundVolume, type TrialVolume } from "./found.ts";
import { type ScanInput, scanJob, type ScanOutput } from "./job.ts";
import type { SessionScanOptions } from "./options.ts";
import { ScanFile } from "./scan_file.ts";
import { sweep } from "./sweep.ts";

/** A job tries about a thousand places. On a disk no larger than this, reading every sector answers as soon. */
const ALIGNED_JOB_BYTES = 1 << 30;

function discoveriesOf(media: Media): Discoveries {
  const listed = media.partitionsOf().map((volume) => ({ offset: placementOf(volume)!.offset, length: volume.size }));
  return new Discoveries(media.disks[0], listed);
}

function describeAll(discoveries: Discoveries, lost: readonly LostVolume[]): FoundVolume[] {
  return lost.flatMap((each) => discoveries.describe(each) ?? []);
}

function atUsualPlaces(discoveries: Discoveries): FoundVolume[] {
  return describeAll(
    discoveries,
    findAtUsualPlaces(discoveries.disk.mapper, discoveries.listed.map(({ range }) => range)),
  );
}

/** The lost volumes that a few hundred small reads find. */
export function findLostVolumesQuickly(media: Media): FoundVolume[] {
  return atUsualPlaces(discoveriesOf(media));
}

function* alignedJobs(ranges: readonly Range[]): Generator<ScanInput> {
  for (const { offset, length } of ranges) {
    for (let done = 0; done < length; done += ALIGNED_JOB_BYTES) {
      yield {
        ref: {},
        aligned: true,
        ranges: [{ offset: offset + done, length: Math.min(ALIGNED_JOB_BYTES, length - done) }],
      };
    }
  }
}

/** Tries the space that no volume is known to fill, and that no earlier scan has read. */
async function* atAlignments(
  session: Session,
  discoveries: Discoveries,
  read: readonly Range[],
  { useCaller = true, signal, onProgress }: SessionScanOptions,
): AsyncGenerator<FoundVolume> {
  const known = new RangeCollector();
  const filled = discoveries.all.filter((volume) => volume.fsIfSound).map(({ range }) => range);
  for (const { offset, length } of [...filled, ...read]) known.add(offset, length);
  const gaps = [...new RangeSet(known.bounds()).gapsIn({ offset: 0, length: discoveries.disk.size })];
  const totalBytes = gaps.reduce((total, { length }) => total + length, 0);
  let doneBytes = 0;
  const plan = { name: "scan", job: scanJob, inputs: alignedJobs(gaps), useCaller, signal } as const;
  for await (const { input, output } of runJobs<ScanInput, ScanOutput>(session, plan)) {
    yield* describeAll(discoveries, output.found.volumes);
    onProgress?.({ phase: "alignments", doneBytes: doneBytes += input.ranges[0].length, totalBytes });
  }
}

/** The NTFS that a sound NTFS volume was formatted over, if files of it are left. */
function earlierNtfs(volume: TrialVolume, sightings: Sightings, starts: NtfsStarts): FoundVolume | undefined {
  const { range, parents: [{ mapper: disk }] } = volume;
  const runs = sightings.runs.filter(({ offset }) => overlaps(range, offset, 1));
  if (!volume.opensAs("ntfs") || !new PresentNtfs(disk, range.offset, volume.mapper).leavesOut(runs)) return undefined;
  const chosen = chooseRuns(disk, range, sightings, starts);
  if (!chosen?.isEarlier) return undefined;
  const evidence = [`records of ${counted(chosen.files, "file")} from before a format`];
  return {
    offset: range.offset,
    size: range.length,
    fileSystem: "ntfs",
    label: null,
    evidence,
    confidence: "high",
    needsRecovery: true,
  };
}

/** Gives the lost volumes of the first disk as they are found. Aborting ends it early. */
export async function* scanForVolumes(session: Session, options: SessionScanOptions = {}): AsyncGenerator<FoundVolume> {
  const { quick, scanFile, signal } = options;
  using file = scanFile === undefined || quick ? undefined : new ScanFile(session, scanFile);
  const discoveries = discoveriesOf(session.media);
  const { disk } = discoveries;
  yield* atUsualPlaces(discoveries);
  const read = file?.stretches.filter(({ volume }) => volume === disk.id) ?? [];
  if (quick || disk.size > ALIGNED_JOB_BYTES) yield* atAlignments(session, discoveries, read, options);
  if (quick) return;
  const sightings = noSightings();
  for await (const lost of sweep(session, disk, { offset: 0, length: disk.size }, sightings, file, options)) {
    yield* describeAll(discoveries, [lost]);
  }
  if (signal?.aborted) return;
  const starts = new NtfsStarts(disk.mapper, sightings);
  yield* describeAll(discoveries, starts.volumes(sightings.volumes));
  for (const volume of discoveries.all) {
    const earlier = earlierNtfs(volume, sightings, starts);
    if (earlier) yield earlier;
  }
}
