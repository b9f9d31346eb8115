// Shares a search among the threads, and gives its hits in order.
import { inContext, NtError, type Range, unpackError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { counted } from "../../base/text/size.ts";
import { BadRangeLog } from "../../session/bad_range_log.ts";
import { runJobs } from "../../session/jobs.ts";
import type { BadRange, Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { spansOf } from "../map.ts";
import { matchesZeros, type Part, type PartOutput, type SearchInput, searchJob } from "./job.ts";
import type { Hit } from "./literal.ts";
import { type PreparedQuery, prepareQuery, type Query } from "./query.ts";
import { canMatch } from "./regex/finder.ts";

const JOB_BYTES = 16 << 20;
const JOB_RANGES = 1024;
const JOB_STREAMS = 512;
const JOB_HITS = 16384;
/** For the many jobs that are sent ahead of a slow first hit, whose results may all wait at once. */
const EARLY_JOB_HITS = 1024;
/** Ranges that were given up this close together are reported as one, or filler would give thousands of lines. */
const GIVEN_UP_GAP = 64 << 10;

/** A stream to search. */
export interface Haystack {
  readonly ref: StreamRef;
  /** For messages. */
  readonly name: string;
  /** For progress: how many bytes are to be searched. */
  readonly size: number;
  /** Where matches may start, in order. Without them it is a file, searched whole, and a loss if it cannot be opened. */
  readonly ranges?: Iterable<Range>;
}

export interface SearchOptions {
  /** Whether this thread searches too, which is the default. */
  readonly useCaller?: boolean;
  readonly signal?: AbortSignal;
  /** Gives only the first hit of each stream. */
  readonly firstOnly?: boolean;
  /** Whether the caller will take long over the first hit. The workers go on meanwhile. */
  readonly isFirstHitSlow?: boolean;
  /** Gets how many bytes and streams lie behind, skipped ones included. */
  readonly onProgress?: (doneBytes: number, doneStreams: number) => void;
  /** Without it, bytes that cannot be read are a loss. */
  readonly onUnreadable?: (range: BadRange) => void;
}

/** A part of a job, with what only the calling thread needs of it. */
interface Share<Stream> extends Part {
  readonly stream: Stream;
  /** Holes that were left out count too. */
  bytesCovered: number;
  bytesToRead: number;
  readonly ranges?: Range[];
  readonly bad: BadRange[];
  readonly isLast: boolean;
}

/** Cuts a large stream into shares. It leaves holes out, but for their ends, where a pattern may begin with zeros. */
function* sharesOf<Stream extends Haystack>(
  session: Session,
  stream: Stream,
  query: PreparedQuery,
): Generator<Share<Stream>> {
  const { ref, size } = stream;
  const whole = { ref, stream, bytesCovered: size, bytesToRead: size, bad: [], isLast: true };
  if (!stream.ranges && size <= JOB_BYTES) return yield whole;
  let reader: Reader;
  try {
    reader = session.openStream(ref);
  } catch (error) {
    if (stream.ranges) throw error;
    // The job fails in the same way, and that is reported in its turn.
    return yield whole;
  }
  using opened = reader;
  const newShare = (): Required<Share<Stream>> => ({
    ref,
    stream,
    ranges: [],
    bad: [],
    bytesCovered: 0,
    bytesToRead: 0,
    isLast: false,
  });
  let share = newShare();
  // The hits must not depend on whether the image was copied with its holes.
  const hostHoles = !matchesZeros(query);
  for (const range of stream.ranges ?? [{ offset: 0, length: opened.size }]) {
    for (const { offset, length, kind, error } of spansOf(opened.mapper, range, { hostHoles })) {
      const end = offset + length;
      let at = error ? end : kind === "data" ? offset : Math.max(offset, end - query.maxLength + 1);
      if (error) share.bad.push({ offset, length, error });
      for (share.bytesCovered += at - offset; at < end; at += JOB_BYTES) {
        const piece = { offset: at, length: Math.min(JOB_BYTES, end - at) };
        share.ranges.push(piece);
        share.bytesCovered += piece.length;
        share.bytesToRead += piece.length;
        if (share.bytesToRead < JOB_BYTES && share.ranges.length < JOB_RANGES) continue;
        yield share;
        share = newShare();
      }
    }
  }
  yield { ...share, isLast: true };
}

/** What has been seen of the stream whose hits are being given. */
class Tracker implements Disposable {
  /** The end of the last hit. */
  lastEnd = -1;
  #givenUpEnd = -Infinity;
  readonly #unreadable: BadRangeLog;
  readonly #givenUp: BadRangeLog;

  constructor(
    readonly session: Session,
    readonly stream: Haystack,
    readonly onUnreadable: SearchOptions["onUnreadable"],
  ) {
    this.#unreadable = new BadRangeLog(session, stream.name);
    this.#givenUp = new BadRangeLog(session, stream.name, "search");
  }

  addUnreadable(range: BadRange): void {
    if (this.onUnreadable) this.onUnreadable(range);
    else this.#unreadable.add(range);
  }

  reportFaults({ bad, givenUp, failure }: PartOutput): void {
    if (failure && this.stream.ranges) throw unpackError(failure);
    if (failure) this.session.media.report(loss(inContext(`cannot search ${this.stream.name}`, unpackError(failure))));
    for (const range of bad) this.addUnreadable({ ...range, error: unpackError(range.error) });
    for (const range of givenUp) {
      const remedy = "one without lookarounds and backreferences has no such limit";
      const error = new NtError(STATUS.INSUFFICIENT_RESOURCES, "the expression backtracks too much there", remedy);
      const offset = range.offset - this.#givenUpEnd <= GIVEN_UP_GAP ? this.#givenUpEnd : range.offset;
      this.#givenUpEnd = range.offset + range.length;
      this.#givenUp.add({ offset, length: this.#givenUpEnd - offset, error });
    }
  }

  [Symbol.dispose](): void {
    this.#unreadable[Symbol.dispose]();
    this.#givenUp[Symbol.dispose]();
  }
}

class SearchRun<Stream extends Haystack> implements Disposable {
  readonly #shares = new WeakMap<SearchInput, Share<Stream>[]>();
  #tracker: Tracker | undefined;
  #hasHits = false;

  constructor(readonly session: Session, readonly query: PreparedQuery, readonly options: SearchOptions) {}

  readonly #mayHoldUp = (): boolean => Boolean(this.options.isFirstHitSlow) && !this.#hasHits;

  #inputOf(shares: Share<Stream>[], from?: number): SearchInput {
    const parts = shares.map(({ ref, ranges }) => ({ ref, ranges }));
    const maxHits = this.#mayHoldUp() ? EARLY_JOB_HITS : JOB_HITS;
    const input = { query: this.query, parts, from, firstOnly: this.options.firstOnly, maxHits };
    this.#shares.set(input, shares);
    return input;
  }

  #isSettled(stream: Stream): boolean {
    return Boolean(this.options.firstOnly) && this.#tracker?.stream === stream && this.#tracker.lastEnd >= 0;
  }

  *#inputs(streams: Iterable<Stream>): Generator<SearchInput> {
    let [shares, bytes] = [[] as Share<Stream>[], 0];
    for (const stream of streams) {
      for (const share of sharesOf(this.session, stream, this.query)) {
        shares.push(this.#isSettled(stream) ? { ...share, ranges: [] } : share);
        bytes += share.bytesToRead;
        if (share.isLast && bytes < JOB_BYTES && shares.length < JOB_STREAMS) continue;
        yield this.#inputOf(shares);
        [shares, bytes] = [[], 0];
      }
    }
    if (shares.length > 0) yield this.#inputOf(shares);
  }

  #track(stream: Stream): Tracker {
    if (this.#tracker?.stream === stream) return this.#tracker;
    this[Symbol.dispose]();
    return this.#tracker = new Tracker(this.session, stream, this.options.onUnreadable);
  }

  /** The hits of one job, which is run again from wherever it stopped or went wrong. */
  async *#hitsOf(shares: Share<Stream>[], outputs: PartOutput[]): AsyncGenerator<[Stream, Hit[]]> {
    const { session, query, options: { useCaller = true, signal } } = this;
    for (let output; (output = outputs.shift()) && !signal?.aborted;) {
      const { stream } = shares[output.index];
      if (this.#isSettled(stream)) continue;
      const tracker = this.#track(stream);
      // A job cannot know that a match of an expression from before reaches into its range.
      const overlapsLast = query.kind === "regex" && output.hits[0]?.offset < tracker.lastEnd;
      if (!overlapsLast) {
        tracker.reportFaults(output);
        const last = output.hits.at(-1);
        if (last) {
          tracker.lastEnd = last.offset + last.length;
          this.#hasHits = true;
          yield [stream, output.hits];
        }
      }
      const from = overlapsLast ? tracker.lastEnd : output.resumeAt;
      if (from === undefined) continue;
      const rest = this.#inputOf(shares = shares.slice(output.index), from);
      outputs = useCaller ? searchJob(session, rest) : await session.runJob("search", rest);
    }
  }

  async *hits(streams: Iterable<Stream>): AsyncGenerator<[Stream, Hit[]]> {
    const { useCaller = true, signal, onProgress } = this.options;
    let [doneBytes, doneStreams] = [0, 0];
    const [inputs, mayHoldUp] = [this.#inputs(streams), this.#mayHoldUp];
    const plan = { name: "search", job: searchJob, inputs, useCaller, signal, mayHoldUp } as const;
    for await (const { input, output } of runJobs(this.session, plan)) {
      const shares = this.#shares.get(input)!;
      yield* this.#hitsOf(shares, output);
      if (signal?.aborted) return;
      for (const { stream, bad, bytesCovered, isLast } of shares) {
        for (const range of bad) this.#track(stream).addUnreadable(range);
        doneBytes += bytesCovered;
        doneStreams += Number(isLast);
      }
      onProgress?.(doneBytes, doneStreams);
    }
  }

  [Symbol.dispose](): void {
    this.#tracker?.[Symbol.dispose]();
  }
}

/** Gives the hits of each stream in order, some at a time. */
export async function* searchStreams<Stream extends Haystack>(
  session: Session,
  streams: Iterable<Stream>,
  query: Query,
  options: SearchOptions,
): AsyncGenerator<[Stream, Hit[]]> {
  const prepared = await prepareQuery(query);
  const { expressions = [], maxLength } = prepared;
  for (const { encoding } of expressions.filter((each) => !canMatch(each, maxLength))) {
    const message = `in ${encoding}, every match of the expression is longer than ${
      counted(maxLength, "byte")
    }, so none is found`;
    session.media.report({ ...notice(message), remedy: `raise ${option("maxLength")}` });
  }
  using run = new SearchRun<Stream>(session, prepared, options);
  yield* run.hits(streams);
}

/** Gives, in order, the matches that start within `ranges` of a stream. The ranges must ascend. */
export async function* search(
  session: Session,
  ref: StreamRef,
  ranges: Iterable<Range>,
  query: Query,
  options: SearchOptions,
): AsyncGenerator<Hit> {
  const stream = { ref, ranges, name: session.media.map(ref).name, size: 0 };
  for await (const [, hits] of searchStreams(session, [stream], query, options)) yield* hits;
}
