import { type PackedError, packError, type Range } from "../../base/error/error.ts";
import { overlaps } from "../../base/extent/range.ts";
import { builtin } from "../../host/builtins.ts";
import type { Job } from "../../session/jobs.ts";
import type { StreamRef } from "../../volume/media.ts";
import { Scanner } from "./literal.ts";
import { checkQuery, type Encoding, type Matcher, MAX_MATCH_LENGTH, type Query } from "./query.ts";

/** Small enough to be scanned while it is still in the processor's cache. */
const WINDOW = 256 << 10;
/** A job stops after the window in which it reaches this many hits, which bounds memory. */
const MAX_HITS = 16384;

/** A match, by its offset in the stream that was searched. */
export interface Hit extends Range {
  readonly encoding: Encoding;
}

export interface SearchInput {
  readonly ref: StreamRef;
  readonly query: Query;
  /** Where matches may start, in order. */
  readonly ranges: readonly Range[];
}

export interface SearchOutput {
  readonly hits: Hit[];
  readonly bad: (Range & { readonly error: PackedError })[];
  /** Set if the job stopped early: where to go on. */
  readonly resumeAt?: number;
}

let scanner: Scanner | undefined;

/** Matches do not overlap. One that is too long is matched again within the longest length, so windows do not show. */
function findRegex(regex: RegExp, maxLength: number, text: string, start: number, end: number): Range[] {
  const anchored = new RegExp(regex, regex.flags.replace("g", "y"));
  const found: Range[] = [];
  regex.lastIndex = start;
  for (let match; (match = regex.exec(text)) && match.index < end;) {
    anchored.lastIndex = match.index;
    const { length } = match[0].length <= maxLength
      ? match[0]
      : anchored.exec(text.slice(0, match.index + maxLength))?.[0] ?? "";
    if (length > 0) found.push({ offset: match.index, length });
    regex.lastIndex = match.index + Math.max(1, length);
  }
  return found;
}

/** The matches that start from `start` to `end` of `bytes`, which lie at `origin` in the stream. */
function findIn(matcher: Matcher, bytes: Uint8Array, origin: number, start: number, end: number): Hit[] {
  if ("regex" in matcher) {
    // TextDecoder's latin1 is Windows-1252, which moves some bytes to other code points.
    const text = builtin.buffer().Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      .toString("latin1");
    return findRegex(matcher.regex, matcher.maxLength, text, start, end)
      .map(({ offset, length }) => ({ offset: origin + offset, length, encoding: "bytes" }));
  }
  const hits: Hit[] = [];
  for (const literal of matcher.literals) {
    const { encoding } = literal;
    scanner!.find(
      literal,
      start,
      end,
      bytes.length,
      (at, length) => hits.push({ offset: origin + at, length, encoding }),
    );
  }
  return hits.sort((a, b) => a.offset - b.offset);
}

export const searchJob: Job<SearchInput, SearchOutput> = (session, { ref, query, ranges }) => {
  const matcher = checkQuery(query);
  const isRegex = "regex" in matcher;
  scanner ??= new Scanner(WINDOW + 2 * MAX_MATCH_LENGTH + 1, MAX_MATCH_LENGTH);
  using reader = session.openStream(ref);
  const output: SearchOutput = { hits: [], bad: [] };
  let nextStart = 0;
  for (const range of ranges) {
    for (let offset = range.offset, rangeEnd = offset + range.length; offset < rangeEnd; offset += WINDOW) {
      if (output.hits.length >= MAX_HITS) return { ...output, resumeAt: offset };
      const end = Math.min(rangeEnd, offset + WINDOW);
      // An expression may look behind and ahead of its match.
      const origin = isRegex ? Math.max(0, offset - matcher.maxLength) : offset;
      const bytes = scanner.bytes.subarray(0, Math.min(reader.size, end + matcher.maxLength + 1) - origin);
      const bad = reader.salvageSync(origin, bytes);
      for (const hit of findIn(matcher, bytes, origin, Math.max(offset, nextStart) - origin, end - origin)) {
        if (isRegex) nextStart = hit.offset + hit.length;
        // The zeros that stand for unreadable bytes are not evidence.
        if (!bad.some((each) => overlaps(each, hit.offset, hit.length))) output.hits.push(hit);
      }
      for (const each of bad) {
        const [from, to] = [Math.max(offset, each.offset), Math.min(end, each.offset + each.length)];
        if (from < to) output.bad.push({ offset: from, length: to - from, error: packError(each.error) });
      }
    }
  }
  return output;
};
