import type { Range } from "../base/error/error.ts";
import { readableVolumes } from "../session/target.ts";
import type { Media } from "../volume/media.ts";
import type { Volume } from "../volume/volume.ts";
import { spansAbove } from "./translate.ts";

/** A striped volume has a span for each chunk, so a disk is taken a part at a time. */
const WINDOW = 4 * 2 ** 30;

/** The parts of a range of a disk or volume that hold free clusters, in order. Throws if it has no file system. */
export function* freeRanges(media: Media, base: Volume, range: Range): Generator<Range> {
  const volumes = base.isDisk() ? readableVolumes(media) : [media.filesOf(base)];
  for (const volume of volumes) volume.mount();
  for (let start = range.offset, end = start + range.length; start < end; start += WINDOW) {
    const window = { offset: start, length: Math.min(WINDOW, end - start) };
    const spans = spansAbove(media, base, window).filter(({ volume }) => volumes.includes(volume));
    for (const span of spans.sort((a, b) => a.parentOffset - b.parentOffset)) {
      for (const { offset, length } of span.volume.fs.freeRanges(span)) {
        yield { offset: span.parentOffset + offset - span.offset, length };
      }
    }
  }
}
