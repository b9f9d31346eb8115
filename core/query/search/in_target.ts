// Searching one disk, volume or file, and saying what such a search cannot see.
import type { Range } from "../../base/error/error.ts";
import { notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { counted } from "../../base/text/size.ts";
import { refOf, type Session } from "../../session/session.ts";
import { describeTarget, type Target } from "../../session/target.ts";
import type { SessionWorkOptions } from "../../session/work.ts";
import { DYNAMIC_LAYER } from "../../volume/dynamic/layer.ts";
import { isLocked } from "../../volume/fault.ts";
import type { Media } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { freeRanges } from "../free_space.ts";
import { mapExtents } from "../map.ts";
import { Owners } from "../owner.ts";
import { spansAbove } from "../translate.ts";
import { countCompressed } from "./compressed.ts";
import { contentOfHit, hitInFile, type SearchHit } from "./hit.ts";
import type { Query } from "./query.ts";
import { type Haystack, searchStreams } from "./search.ts";

export interface TargetSearchOptions extends SessionWorkOptions {
  /** Where matches may start. The default is everywhere, and without a volume that means on every disk. */
  readonly range?: Range;
  /** Searches only the free clusters of a disk or volume. */
  readonly unallocated?: boolean;
  readonly excerpts?: boolean;
}

/** A striped volume has a span for each chunk, so a disk is taken a part at a time. */
const WINDOW = 4 * 2 ** 30;

/** For each volume with files, the part of it that lies in a range of `base`: from its first byte there to its last. */
function volumesIn(media: Media, base: Volume, { offset, length }: Range): Map<Volume, Range> {
  const bounds = new Map<Volume, [number, number]>();
  for (let start = offset; start < offset + length; start += WINDOW) {
    for (const span of spansAbove(media, base, { offset: start, length: Math.min(WINDOW, offset + length - start) })) {
      const [first, end] = bounds.get(span.volume) ?? [Infinity, 0];
      bounds.set(span.volume, [Math.min(first, span.offset), Math.max(end, span.offset + span.length)]);
    }
  }
  const withFiles = [...bounds].filter(([volume]) => media.holdsOwnFiles(volume));
  return new Map(withFiles.map(([volume, [first, end]]) => [volume, { offset: first, length: end - first }]));
}

/** The parts of a volume that its disks do not hold as they are read, being encrypted or rebuilt from parity. */
function* decodedRanges(volume: Volume, ranges: Iterable<Range>): Generator<Range> {
  for (const range of ranges) {
    for (const { offset, length, decodedBy } of mapExtents(volume.mapper, range)) {
      if (decodedBy) yield { offset, length };
    }
  }
}

function totalOf(ranges: Iterable<Range>): number {
  return Iterator.from(ranges).reduce((total, { length }) => total + length, 0);
}

function reportUnseen(volume: Volume, compressed: number): void {
  if (isLocked(volume)) {
    const { message, remedy } = volume.mountError!;
    volume.report({ ...notice(`only its encrypted bytes were searched: ${message}`), remedy });
  } else if (compressed > 0) {
    const message = `this search cannot see into ${counted(compressed, "compressed file")}`;
    volume.report({ ...notice(message), remedy: "to search the content of files, give a folder such as /" });
  }
}

/** A disk holds a spanned or striped volume in pieces that do not follow each other. */
function reportPieces(volume: Volume): void {
  if (volume.layer !== DYNAMIC_LAYER || volume.mapper.extentAt(0, volume.size).length >= volume.size) return;
  const message = "it lies in pieces on its disks, and this search misses a match that is split between two of them";
  volume.report({ ...notice(message), remedy: `${option("volume", volume.id)} searches it as a whole` });
}

function wholeOf({ size }: Volume): Range {
  return { offset: 0, length: size };
}

async function* searchVolume(
  session: Session,
  target: Target,
  query: Query,
  options: TargetSearchOptions,
): AsyncGenerator<SearchHit> {
  const { media } = session;
  const { unallocated, excerpts, useCaller = true, signal } = options;
  const base = target.volume ?? media.disks[0];
  const takesAllDisks = !target.volume && !options.range;
  const bases = takesAllDisks ? media.disks : [base];
  const volumes = takesAllDisks
    ? new Map(
      bases.flatMap((disk) => [...volumesIn(media, disk, wholeOf(disk)).keys()]).map((each) => [each, wholeOf(each)]),
    )
    : volumesIn(media, base, options.range ?? wholeOf(base));
  const rangesIn = (volume: Volume, part: Range): Iterable<Range> =>
    unallocated ? freeRanges(media, volume, part) : [part];
  const streams = bases.map((volume): Haystack & { readonly volume: Volume } => {
    const ranges = (): Iterable<Range> => rangesIn(volume, options.range ?? wholeOf(volume));
    const own = volume === base ? target : { volume };
    return { volume, ref: refOf(own), name: describeTarget(own), size: totalOf(ranges()), ranges: ranges() };
  });
  for (const [volume, part] of volumes) {
    if (volume === base || volume.partition || isLocked(volume) || (unallocated && !volume.fsIfSound)) continue;
    const ranges = (): Iterable<Range> => decodedRanges(volume, rangesIn(volume, part));
    streams.push({
      volume,
      ref: { volume: volume.id },
      name: volume.mapper.name,
      size: totalOf(ranges()),
      ranges: ranges(),
    });
  }
  const totalBytes = streams.reduce((total, { size }) => total + size, 0);
  const onProgress = (doneBytes: number): void => options.onProgress?.({ doneBytes, totalBytes });
  const owners = new Owners(media);
  // To name the first hit's owner, all of its volume's files must be scanned.
  const found = searchStreams(session, streams, query, { useCaller, signal, onProgress, isFirstHitSlow: true });
  for await (const [{ volume, ref }, hits] of found) {
    using reader = session.openStream(ref);
    const offsetIn = volume === base ? undefined : { offsetIn: volume.id };
    for (const hit of hits) {
      yield {
        ...hit,
        ...offsetIn,
        ...owners.at(volume, hit.offset),
        ...contentOfHit(reader, hit, excerpts),
      };
    }
  }
  for (const [volume, part] of signal?.aborted ? [] : volumes) {
    if (volume !== base) reportPieces(volume);
    const input = { volume: volume.id, range: part, deleted: Boolean(unallocated) };
    reportUnseen(volume, useCaller ? countCompressed(session, input) : await session.runJob("countCompressed", input));
  }
}

/** Gives the hits in order. Those of further disks follow the image's, and those of unlocked volumes follow those of the stored bytes. */
export async function* searchTarget(
  session: Session,
  target: Target,
  query: Query,
  options: TargetSearchOptions = {},
): AsyncGenerator<SearchHit> {
  const { volume, file } = target;
  if (!file) return yield* searchVolume(session, target, query, options);
  using reader = session.open(target);
  const range = options.range ?? { offset: 0, length: reader.size };
  const { entry: { id: record, deleted }, stream } = file;
  const path = describeTarget(target);
  const haystack = { ref: refOf(target), name: path, size: range.length, ranges: [range] };
  const onProgress = (doneBytes: number): void => options.onProgress?.({ doneBytes, totalBytes: range.length });
  for await (const [, hits] of searchStreams(session, [haystack], query, { ...options, onProgress })) {
    for (const hit of hits) {
      yield hitInFile(
        reader,
        { volume: volume!, path, record, stream, deleted },
        hit,
        session.media.disks.length > 1,
        options.excerpts,
      );
    }
  }
}
