// LZNT1, the compression of NTFS attributes: [MS-XCA] section 2.5.
import type { Codec } from "../base/extent/source.ts";
import { hex } from "../base/text/size.ts";
import { copyMatch, damaged, outputStart, workspaceFor } from "./lz77.ts";

/** Each chunk stands for this many bytes of output. */
export const CHUNK_SIZE = 4096;
const IS_COMPRESSED = 0x8000;
const SIGNATURE_MASK = 0x7000;
const SIGNATURE = 0x3000;
const LENGTH_MASK = 0x0fff;

/** Decodes a whole compression unit. As on Windows, what the chunks leave unwritten is zero. */
export const LZNT1: Codec = { name: "LZNT1", decode };

function decode(input: Uint8Array, output: Uint8Array): void {
  const { bytes, view } = workspaceFor(input, output.length);
  const start = outputStart(input);
  const end = start + output.length;
  let at = 0;
  let to = start;
  while (to < end && at + 2 <= input.length) {
    const header = view.getUint16(at, true);
    if (header === 0) break;
    if ((header & SIGNATURE_MASK) !== SIGNATURE) throw damaged(`chunk header ${hex(header)} lacks its signature`, at);
    const length = (header & LENGTH_MASK) + 1;
    const next = at + 2 + length;
    if (next > input.length) throw damaged(`a chunk of ${length} bytes runs past the end of the input`, at);
    const limit = Math.min(to + CHUNK_SIZE, end);
    if (header & IS_COMPRESSED) {
      to = expandChunk(view, at + 2, next, to, limit);
    } else {
      if (to + length > limit) throw damaged("a stored chunk runs past the end of the output", at);
      bytes.copyWithin(to, at + 2, next);
      to += length;
    }
    if (to < limit) bytes.fill(0, to, limit);
    to = limit;
    at = next;
  }
  output.set(bytes.subarray(start, to));
  output.fill(0, to - start);
}

/** Gives the end of what it wrote. */
function expandChunk(view: DataView, at: number, inputEnd: number, start: number, limit: number): number {
  let to = start;
  while (at < inputEnd) {
    // A bit for each of eight items, set for a match. The ninth bit marks the end of the group.
    let flags = view.getUint8(at) | 0x100;
    at = at + 1 | 0;
    for (;;) {
      // All the literals before the next match move at once, which spares a branch that cannot be predicted.
      const literals = 31 - Math.clz32(flags & -flags) | 0;
      view.setInt32(to, view.getInt32(at, true), true);
      view.setInt32(to + 4 | 0, view.getInt32(at + 4 | 0, true), true);
      at = at + literals | 0;
      to = to + literals | 0;
      flags >>= literals + 1;
      if (flags === 0 || at >= inputEnd) break;

      // The distance takes as many bits as it needs to reach the start of the chunk, and at least four.
      const written = to - start | 0;
      const lengthBits = Math.clz32(written - 1 | 15) - 16 | 0;
      const token = view.getUint16(at, true);
      const distance = (token >> lengthBits) + 1 | 0;
      const length = (token & (1 << lengthBits) - 1) + 3 | 0;
      if (distance > written) throw damaged("a match reaches back before its chunk", at);
      if ((to + length | 0) > limit) throw damaged("a match runs past the end of its chunk", at);
      if ((at + 2 | 0) > inputEnd) throw damaged("a chunk ends within a match", at);
      copyMatch(view, to, distance, length);
      at = at + 2 | 0;
      to = to + length | 0;
    }
    // The last group may hold fewer than eight items.
    if (at > inputEnd) to -= at - inputEnd;
    if (to > limit) throw damaged("literals run past the end of their chunk", Math.min(at, inputEnd) - (to - limit));
  }
  return to;
}
