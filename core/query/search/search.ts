import { type Range, unpackError } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import { runJobs } from "../../session/jobs.ts";
import type { BadRange } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { spansOf } from "../map.ts";
import { type Hit, type SearchInput, searchJob, type SearchOutput } from "./job.ts";
import { checkQuery, type Query } from "./query.ts";

const JOB_BYTES = 16 << 20;
const JOB_RANGES = 1024;

export interface SearchOptions {
  /** Whether this thread searches too. */
  readonly useCaller: boolean;
  readonly signal?: AbortSignal;
  /** Gets how many bytes of the ranges lie behind, skipped ones included. */
  readonly onProgress?: (doneBytes: number) => void;
  readonly onUnreadable?: (range: BadRange) => void;
}

interface Batch extends SearchInput {
  readonly doneAfter: number;
}

/** Where matches may start: stored bytes, and the end of each hole, for a pattern that begins with zeros. */
function* worthReading(
  mapper: Mapper,
  ranges: Iterable<Range>,
  maxLength: number,
  onUnreadable: SearchOptions["onUnreadable"],
): Generator<Range & { readonly doneAfter: number }> {
  let done = 0;
  for (const range of ranges) {
    for (const { offset, length, kind, error } of spansOf(mapper, range)) {
      const end = offset + length;
      done += length;
      if (error) onUnreadable?.({ offset, length, error });
      else {
        for (let at = kind === "data" ? offset : Math.max(offset, end - maxLength + 1); at < end; at += JOB_BYTES) {
          const next = Math.min(end, at + JOB_BYTES);
          yield { offset: at, length: next - at, doneAfter: done - (end - next) };
        }
      }
    }
  }
}

function* batches(
  ref: StreamRef,
  query: Query,
  pieces: Iterable<Range & { readonly doneAfter: number }>,
): Generator<Batch> {
  let ranges: Range[] = [];
  let bytes = 0;
  let doneAfter = 0;
  for (const piece of pieces) {
    ranges.push({ offset: piece.offset, length: piece.length });
    bytes += piece.length;
    doneAfter = piece.doneAfter;
    if (bytes < JOB_BYTES && ranges.length < JOB_RANGES) continue;
    yield { ref, query, ranges, doneAfter };
    [ranges, bytes] = [[], 0];
  }
  if (ranges.length > 0) yield { ref, query, ranges, doneAfter };
}

function startingAt(input: SearchInput, start: number): SearchInput {
  const ranges = input.ranges.filter(({ offset, length }) => offset + length > start).map(({ offset, length }) => ({
    offset: Math.max(offset, start),
    length: offset + length - Math.max(offset, start),
  }));
  return { ...input, ranges };
}

/** Gives, in order, the matches that start within `ranges` of a stream. The ranges must ascend. */
export async function* search(
  session: Session,
  ref: StreamRef,
  ranges: Iterable<Range>,
  query: Query,
  { useCaller, signal, onProgress, onUnreadable }: SearchOptions,
): AsyncGenerator<Hit> {
  const { maxLength } = checkQuery(query);
  using reader = session.openStream(ref);
  const inputs = batches(ref, query, worthReading(reader.mapper, ranges, maxLength, onUnreadable));
  const again = async (input: SearchInput, start: number): Promise<SearchOutput> =>
    useCaller ? searchJob(session, startingAt(input, start)) : await session.runJob("search", startingAt(input, start));
  let lastEnd = 0;
  for await (
    const { input, output: first } of runJobs<Batch, SearchOutput>(session, {
      name: "search",
      job: searchJob,
      inputs,
      useCaller,
      signal,
    })
  ) {
    for (let output: SearchOutput | undefined = first; output && !signal?.aborted;) {
      // A job cannot know that a match of an expression from before reaches into its range.
      if (query.kind === "regex" && output.hits[0]?.offset < lastEnd) output = await again(input, lastEnd);
      for (const { offset, length, error } of output.bad) onUnreadable?.({ offset, length, error: unpackError(error) });
      for (const hit of output.hits) {
        lastEnd = hit.offset + hit.length;
        yield hit;
      }
      output = output.resumeAt === undefined ? undefined : await again(input, output.resumeAt);
    }
    onProgress?.(input.doneAfter);
  }
}
