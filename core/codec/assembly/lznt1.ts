// LZNT1, the compression of NTFS attributes. Source: [MS-XCA] section 2.5.
import { copyMatch, damaged } from "./lz77";

/** Each chunk stands for this many bytes of output. */
const CHUNK_SIZE: usize = 4096;
const IS_COMPRESSED: u32 = 0x8000;
const SIGNATURE_MASK: u32 = 0x7000;
const SIGNATURE: u32 = 0x3000;
const LENGTH_MASK: u32 = 0x0fff;

/** Decodes a whole compression unit. As on Windows, what the chunks leave unwritten is zero. */
export function lznt1(at: usize, inputEnd: usize, to: usize, end: usize): void {
  while (to < end && at + 2 <= inputEnd) {
    const header = u32(load<u16>(at));
    if (header === 0) break;
    if ((header & SIGNATURE_MASK) !== SIGNATURE) damaged("chunk header %x lacks its signature", at, header);
    const length = (header & LENGTH_MASK) + 1;
    const next = at + 2 + length;
    if (next > inputEnd) damaged("a chunk of %d bytes runs past the end of the input", at, length);
    const limit = min(to + CHUNK_SIZE, end);
    if (header & IS_COMPRESSED) {
      to = expandChunk(at + 2, next, to, limit);
    } else {
      if (to + length > limit) damaged("a stored chunk runs past the end of the output", at);
      memory.copy(to, at + 2, length);
      to += length;
    }
    if (to < limit) memory.fill(to, 0, limit - to);
    to = limit;
    at = next;
  }
  memory.fill(to, 0, end - to);
}

/** Gives the end of what it wrote. */
function expandChunk(at: usize, inputEnd: usize, start: usize, limit: usize): usize {
  let to = start;
  while (at < inputEnd) {
    // A bit for each of eight items, set for a match. The ninth bit marks the end of the group.
    let flags = u32(load<u8>(at++)) | 0x100;
    while (true) {
      // All the literals before the next match move at once, which spares a branch that cannot be predicted.
      const literals = ctz(flags);
      store<u64>(to, load<u64>(at));
      at += literals;
      to += literals;
      flags >>= literals + 1;
      if (flags === 0 || at >= inputEnd) break;

      // The distance takes as many bits as it needs to reach the start of the chunk, and at least four.
      const written = u32(to - start);
      const lengthBits = clz(written - 1 | 15) - 16;
      const token = u32(load<u16>(at));
      const distance = (token >> lengthBits) + 1;
      const length = (token & (1 << lengthBits) - 1) + 3;
      if (distance > written) damaged("a match reaches back before its chunk", at);
      if (to + length > limit) damaged("a match runs past the end of its chunk", at);
      if (at + 2 > inputEnd) damaged("a chunk ends within a match", at);
      inline.always(copyMatch(to, distance, length));
      at += 2;
      to += length;
    }
    // The last group may hold fewer than eight items.
    if (at > inputEnd) to -= at - inputEnd;
    if (to > limit) damaged("literals run past the end of their chunk", min(at, inputEnd) - (to - limit));
  }
  return to;
}
