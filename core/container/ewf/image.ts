import { expectNtError, NtError, type Range } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Codec, Extent } from "../../base/extent/source.ts";
import { missingEnd } from "../../base/extent/walker.ts";
import { isPowerOfTwo, lastAtOrBefore } from "../../base/layout/bytes.ts";
import { grouped } from "../../base/text/size.ts";
import { tracer } from "../../base/trace/tracer.ts";
import type { Damage } from "../../host/damage.ts";
import { ADLER_CHECKED, lastUnitZlib, maxDeflatedSize, ZLIB } from "../codecs.ts";
import type { FileSet } from "../file_set.ts";
import { baseName } from "../../host/paths.ts";
import { type Container, dataPastEnd, type ImageFile, unreadable } from "../image.ts";
import { ChunkTables, type StoredChunk, UnlistedChunks } from "./chunks.ts";
import { CHECKSUM_BYTES, VOLUME } from "./layout.ts";
import { acquisitionErrors, caseDetails, checkVolume, storedHashes, volumeOf } from "./metadata.ts";
import type { Segment, TablePlace } from "./segment.ts";
import { SegmentSet } from "./segment_set.ts";

/** A table and the number of its first chunk. */
interface Placed {
  readonly first: number;
  readonly table: TablePlace;
}

/** Runs of sectors as bytes, in order and without overlaps. */
function fillerSpans(runs: readonly Range[], sectorSize: number): Damage[] {
  const reason = "the imager could not read them from the original, and stored filler";
  let end = 0;
  return runs.toSorted((a, b) => a.offset - b.offset).flatMap((run) => {
    const offset = Math.max(end, run.offset * sectorSize);
    end = Math.max(offset, (run.offset + run.length) * sectorSize);
    return end > offset ? [{ offset, length: end - offset, reason }] : [];
  });
}

/**
 * An E01 or S01 image. No table says which chunks it holds: that follows from counting those before it. After a lost
 * segment the count is taken back from the end of the image, so only what lies between two losses is lost with them.
 */
export class EwfImage implements Container {
  readonly layer = "container";
  readonly format = "ewf";
  readonly name: string;
  readonly size: number;
  readonly sectorSize: number | undefined;
  readonly details: Container["details"];
  readonly storedHashes: Container["storedHashes"];
  readonly filler: readonly Damage[];
  readonly #segments: SegmentSet;
  readonly #tables: ChunkTables;
  readonly #chunkSize: number;
  readonly #chunkCount: number;
  readonly #canCountBack: boolean;
  readonly #lastChunkCodec: Codec;
  /** In order of their chunks. */
  #placed: Placed[] = [];
  #segmentsPlaced = 0;
  /** The first chunk that counting forward has not placed, and why it stopped there, once it has. */
  #frontEnd = 0;
  #fault: NtError | undefined;
  #unlisted: UnlistedChunks | undefined;
  /** The first chunk that counting back has placed. */
  #backStart: number;

  constructor(file: ImageFile, files: FileSet) {
    const { report } = files;
    const segments = this.#segments = new SegmentSet(file, files);
    const first = segments.segment(1);
    const last = segments.segment(segments.count) as Segment;
    const volume = segments.volume.sectorCount === 0 && volumeOf(last) || segments.volume;
    if (volume !== segments.volume) checkVolume(volume, report);
    if (volume.sectorCount === 0 && !last.sections.has("done")) {
      throw VOLUME.error(volume.place, "sectorCount", "is 0: the acquisition did not finish", "try ewfrecover");
    }
    this.name = `ewf ${baseName(file.path)}`;
    this.size = volume.sectorCount * volume.bytesPerSector;
    const { bytesPerSector } = volume;
    this.sectorSize = bytesPerSector >= 512 && isPowerOfTwo(bytesPerSector) ? bytesPerSector : undefined;
    this.#chunkSize = volume.sectorsPerChunk * bytesPerSector;
    this.#backStart = this.#chunkCount = Math.ceil(this.size / this.#chunkSize);
    this.#canCountBack = last.sections.has("done") && volume.chunkCount === this.#chunkCount;
    this.#lastChunkCodec = lastUnitZlib(this.#chunkSize);
    this.#tables = new ChunkTables(report);
    this.storedHashes = storedHashes(last, report);
    const errors = acquisitionErrors(last);
    if (errors) report((errors.sound ? notice : loss)(`the imager could not read ${errors.inWords} of the original`));
    this.filler = fillerSpans(errors?.runs ?? [], bytesPerSector);
    this.details = {
      variant: volume.isSmart ? "S01" : "E01",
      segments: segments.count,
      chunkSize: this.#chunkSize,
      ...caseDetails(first instanceof NtError ? undefined : first, volume, report),
      ...errors && { acquisitionErrors: errors.inWords },
    };
    // The first segment has been walked already, so holding the size against its tables costs nothing.
    this.#placeNextSegment();
  }

  #sizeOf(chunk: number): number {
    return Math.min(this.#chunkSize, this.size - chunk * this.#chunkSize);
  }

  #placeNextSegment(): void {
    const segment = this.#segments.segment(++this.#segmentsPlaced);
    if (segment instanceof NtError) return this.#stopAt(segment);
    for (const table of segment.tables) {
      if (table.count > 0) this.#placed.push({ first: this.#frontEnd, table });
      this.#frontEnd += table.count;
    }
    const later = this.#frontEnd === this.#chunkCount && this.#segments.segment(this.#segmentsPlaced + 1);
    if (
      this.#frontEnd > this.#chunkCount ||
      (later && !(later instanceof NtError) && later.tables.some(({ count }) => count > 0))
    ) {
      this.#tables.report(dataPastEnd(this.name, this.size, "its tables list chunks past that"));
    }
    if (segment.unlisted !== undefined) {
      this.#unlisted = new UnlistedChunks(segment.source, segment.unlisted, (i) => this.#sizeOf(this.#frontEnd + i));
    }
    if (segment.fault) this.#stopAt(segment.fault);
    else if (segment.sections.has("done")) {
      const counts = `${grouped(this.#frontEnd)} of its ${grouped(this.#chunkCount)} chunks`;
      this.#fault = new NtError(STATUS.DISK_CORRUPT_ERROR, `the tables of ${this.name} list only ${counts}`);
    }
  }

  #stopAt(fault: NtError): void {
    this.#fault = fault;
    const back: Placed[] = [];
    let first = this.#chunkCount;
    for (let number = this.#segments.count; this.#canCountBack && number > this.#segmentsPlaced; number--) {
      const segment = this.#segments.segment(number);
      if (segment instanceof NtError || segment.fault) break;
      for (const table of segment.tables.toReversed()) {
        if (table.count > 0) back.push({ first: first -= table.count, table });
      }
    }
    if (first < this.#frontEnd) return;
    this.#placed = this.#placed.concat(back.reverse());
    this.#backStart = first;
  }

  extentAt(offset: number, length: number): Extent {
    const chunkSize = this.#chunkSize;
    const chunk = Math.floor(offset / chunkSize);
    while (chunk >= this.#frontEnd && !this.#fault) this.#placeNextSegment();
    const until = (end: number): number => Math.min(length, end * chunkSize - offset);
    let found: StoredChunk | NtError | undefined;
    if (chunk >= this.#frontEnd && chunk < this.#backStart) {
      found = this.#unlisted?.chunk(chunk - this.#frontEnd);
      if (!found) return unreadable(until(this.#backStart), this.#fault!);
    } else {
      const placed = this.#placed;
      const { first, table } = placed[lastAtOrBefore(placed.length, (index) => placed[index].first, chunk)];
      try {
        found = this.#tables.chunk(table, chunk - first);
      } catch (error) {
        return unreadable(until(first + table.count), expectNtError(error));
      }
    }
    length = until(chunk + 1);
    return found instanceof NtError ? unreadable(length, found) : this.#chunkExtent(found, chunk, offset, length);
  }

  #chunkExtent(found: StoredChunk, chunk: number, diskOffset: number, length: number): Extent {
    const { source, offset } = found;
    if (offset >= source.size) return unreadable(length, missingEnd(source, offset));
    const size = this.#sizeOf(chunk);
    const isShort = size < this.#chunkSize;
    const skip = diskOffset - chunk * this.#chunkSize;
    const note = tracer && `chunk ${chunk}`;
    if (found.compressed) {
      const stored = Math.min(found.length, maxDeflatedSize(this.#chunkSize), source.size - offset);
      const unit = { codec: isShort ? this.#lastChunkCodec : ZLIB, size, pieces: [{ source, offset, length: stored }] };
      return { kind: "compressed", length, unit, skip, note };
    }
    // Some writers fill up the last chunk, and the checksum then covers the filling.
    const isFilled = isShort && found.length > size + CHECKSUM_BYTES &&
      found.length <= this.#chunkSize + CHECKSUM_BYTES;
    const pieces = [{ source, offset, length: isFilled ? found.length : size + CHECKSUM_BYTES }];
    const through = { unit: { codec: ADLER_CHECKED, size, pieces }, skip };
    return { kind: "data", length, source, offset: offset + skip, through, note };
  }
}
