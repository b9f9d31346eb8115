import type { Range } from "../../base/error/error.ts";
import type { Mapper } from "../../base/extent/source.ts";
import type { Session } from "../../session/session.ts";
import type { StreamRef } from "../../volume/media.ts";
import { spansOf } from "../map.ts";

const WINDOW = 1 << 20;
/** A job cannot be cancelled, so it stops after this long and says where to go on from. */
const STEP_MILLISECONDS = 40;

/** The end of one step of a scan. */
export interface ScanStep {
  /** The nearest byte that is not zero. */
  readonly found?: number;
  /** What is left to scan. */
  readonly rest: Range;
  /** How many bytes on the way could not be read. */
  readonly unreadable: number;
}

/** The `length` bytes of a range that a scan meets first. */
function nearEnd(range: Range, length: number, backward: boolean): Range {
  length = Math.min(length, range.length);
  return { offset: backward ? range.offset + range.length - length : range.offset, length };
}

function isStoredNowhere(mapper: Mapper, range: Range): boolean {
  return spansOf(mapper, range).every(({ kind }) => kind === "hole" || kind === "uninitialized");
}

/** The first or last byte that is not zero, or -1. `bytes` starts its buffer. */
function findNonZero(bytes: Uint8Array, backward: boolean): number {
  const words = new Int32Array(bytes.buffer, 0, bytes.length >> 2);
  let word = 0;
  while (word < words.length && words[word] === 0) word++;
  const rest = bytes.subarray(word * 4);
  const index = backward ? rest.findLastIndex((byte) => byte !== 0) : rest.findIndex((byte) => byte !== 0);
  return index < 0 ? -1 : word * 4 + index;
}

/** Looks for content in a range from one end. Holes are passed over in strides that double, without being read. */
export function scanForContent(
  session: Session,
  { ref, range, backward }: { ref: StreamRef; range: Range; backward: boolean },
): ScanStep {
  using reader = session.openStream(ref);
  const buffer = new Uint8Array(WINDOW);
  const deadline = performance.now() + STEP_MILLISECONDS;
  let rest = range;
  let unreadable = 0;
  let stride = WINDOW;
  do {
    const part = nearEnd(rest, stride, backward);
    if (isStoredNowhere(reader.mapper, part)) stride *= 2;
    else if (stride > WINDOW) {
      stride /= 2;
      continue;
    } else {
      const bytes = buffer.subarray(0, part.length);
      const bad = reader.salvageSync(part.offset, bytes);
      const index = findNonZero(bytes, backward);
      const found = index < 0 ? undefined : part.offset + index;
      for (const { offset, length } of bad) {
        if (found === undefined || offset > found === backward) unreadable += length;
      }
      if (found !== undefined) return { found, rest, unreadable };
    }
    rest = nearEnd(rest, rest.length - part.length, !backward);
  } while (rest.length > 0 && (rest === range || performance.now() < deadline));
  return { rest, unreadable };
}

/** Whoever searches a window maps it again, between keys, so mapping it may take only this long. */
const MAPPING_MILLISECONDS = 3;

/** The next window of a range to search, from one end: it holds up to about `stored` bytes, and any amount of holes. */
export function nextWindow(
  session: Session,
  { ref, range, backward, stored }: { ref: StreamRef; range: Range; backward: boolean; stored: number },
): { window: Range; rest: Range } {
  using reader = session.openStream(ref);
  const deadline = performance.now() + MAPPING_MILLISECONDS;
  const isSmall = (part: Range): boolean =>
    spansOf(reader.mapper, part).every(({ kind, length }) =>
      (stored -= kind === "data" ? length : 0) >= 0 && performance.now() < deadline
    );
  const restAfter = (length: number): Range => nearEnd(range, range.length - length, !backward);
  let length = Math.min(WINDOW, stored, range.length);
  isSmall(nearEnd(range, length, backward));
  while (length < range.length && isSmall(nearEnd(restAfter(length), length, backward))) {
    length = Math.min(2 * length, range.length);
  }
  return { window: nearEnd(range, length, backward), rest: restAfter(length) };
}
