// The part of a search that runs on any thread: reading ranges and finding the hits in them.
import { expectNtError, type PackedError, packError, type Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import type { Job } from "../../session/jobs.ts";
import type { Reader } from "../../session/reader.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { type Hit, Scanner } from "./literal.ts";
import { finderOf, MAX_MATCH_LENGTH, type PreparedQuery } from "./query.ts";

/** Small enough to be scanned while it is still in the processor's cache. */
const WINDOW = 256 << 10;
/** An edge at the end of the longest match looks at one more unit. */
const LOOKAHEAD = 2;

/** A stream, and where matches may start in it. */
export interface Part {
  readonly ref: StreamRef;
  /** In order. Without them, it is the whole stream. */
  readonly ranges?: readonly Range[];
}

export interface SearchInput {
  readonly query: PreparedQuery;
  readonly parts: readonly Part[];
  /** Where to start in the first part. */
  readonly from?: number;
  /** Leaves each part after its first hit. */
  readonly firstOnly?: boolean;
  /** The job stops after the window in which it reaches this many hits, which bounds memory. */
  readonly maxHits: number;
}

/** What was found in one part. Most parts have none. */
export interface PartOutput {
  readonly index: number;
  readonly hits: Hit[];
  readonly bad: (Range & { readonly error: PackedError })[];
  /** Where an expression took too much backtracking. */
  readonly givenUp: Range[];
  /** Why the stream could not be opened. */
  failure?: PackedError;
  /** Set if the job stopped early, in this part: where to go on. */
  resumeAt?: number;
}

let madeScanner: Scanner | undefined;

function threadScanner(): Scanner {
  return madeScanner ??= new Scanner(WINDOW + 2 * MAX_MATCH_LENGTH + 2 * LOOKAHEAD, MAX_MATCH_LENGTH);
}

/** Whether a query may match where there is nothing but zeros. */
export function matchesZeros(query: PreparedQuery): boolean {
  const reach = query.maxLength + LOOKAHEAD;
  const scanner = threadScanner();
  scanner.bytes.fill(0, 0, 2 * reach + 2);
  let gaveUp = false;
  return finderOf(query).find(scanner, reach, reach + 2, 2 * reach + 2, () => gaveUp = true).length > 0 || gaveUp;
}

function clipped(range: Range, start: number, end: number): Range | undefined {
  const offset = Math.max(start, range.offset);
  const length = Math.min(end, range.offset + range.length) - offset;
  return length > 0 ? { offset, length } : undefined;
}

/** Searches for the matches that start from `start` to `end`, and gives where the next may start. */
function searchWindow(reader: Reader, query: PreparedQuery, start: number, end: number, output: PartOutput): number {
  const scanner = threadScanner();
  const isRegex = query.kind === "regex";
  // An expression may look behind and ahead of its match.
  const origin = isRegex ? Math.max(0, start - query.maxLength - LOOKAHEAD) : start;
  const size = Math.min(reader.size, end + query.maxLength + LOOKAHEAD) - origin;
  const bad = reader.salvageSync(origin, scanner.bytes.subarray(0, size));
  const giveUp = ({ offset, length }: Range): void => {
    const last = output.givenUp.at(-1);
    const range = clipped({ offset: origin + offset, length }, last ? last.offset + last.length : start, end);
    if (range) output.givenUp.push(range);
  };
  let next = end;
  for (const found of finderOf(query).find(scanner, start - origin, end - origin, size, giveUp)) {
    const hit = { ...found, offset: origin + found.offset };
    if (isRegex) next = Math.max(end, hit.offset + hit.length);
    // The zeros that stand for unreadable bytes are not evidence.
    if (!bad.some((each) => overlaps(each, hit.offset, hit.length))) output.hits.push(hit);
  }
  for (const each of bad) {
    const range = clipped(each, start, next);
    if (range) output.bad.push({ ...range, error: packError(each.error) });
  }
  return next;
}

function searchPart(session: Session, input: SearchInput, room: number, output: PartOutput): void {
  const { ref, ranges } = input.parts[output.index];
  using reader = session.openForOnePass(ref);
  let offset = output.index === 0 ? input.from ?? 0 : 0;
  for (const range of ranges ?? [{ offset: 0, length: reader.size }]) {
    const end = Math.min(reader.size, range.offset + range.length);
    for (offset = Math.max(offset, range.offset); offset < end;) {
      if (output.hits.length >= room) return void (output.resumeAt = offset);
      offset = searchWindow(reader, input.query, offset, Math.min(end, offset + WINDOW), output);
      if (input.firstOnly && output.hits.length > 0) return void (output.hits.length = 1);
    }
  }
}

export const searchJob: Job<SearchInput, PartOutput[]> = (session, input) => {
  const outputs: PartOutput[] = [];
  let room = input.maxHits;
  for (let index = 0; index < input.parts.length; index++) {
    const output: PartOutput = { index, hits: [], bad: [], givenUp: [] };
    try {
      searchPart(session, input, room, output);
    } catch (error) {
      output.failure = packError(expectNtError(error));
    }
    room -= output.hits.length;
    if (output.resumeAt !== undefined) return [...outputs, output];
    if (output.failure || output.hits.length + output.bad.length + output.givenUp.length > 0) outputs.push(output);
  }
  return outputs;
};
