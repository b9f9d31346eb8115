import { expectNtError, NtError } from "../../base/error/error.ts";
import { notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Source } from "../../base/extent/source.ts";
import { grouped } from "../../base/text/size.ts";
import { baseName, exists, folderOf } from "../../host/paths.ts";
import type { FileSet } from "../file_set.ts";
import { type ImageFile, readStructure } from "../image.ts";
import { EWF_SIGNATURE, FILE_HEADER, VOLUME } from "./layout.ts";
import { checkVolume, type Volume, volumeOf } from "./metadata.ts";
import { type Segment, walkSegment } from "./segment.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const NUMBERED_SEGMENTS = 99;

/** E01 to E99, then EAA to EZZ, FAA and on to ZZZ. `initial` is the first segment's letter; all in lower case. */
function extensionOf(number: number, initial: string): string {
  if (number <= NUMBERED_SEGMENTS) return initial + String(number).padStart(2, "0");
  const value = LETTERS.indexOf(initial) * 676 + number - NUMBERED_SEGMENTS - 1;
  return (LETTERS[Math.floor(value / 676)] ?? "?") + LETTERS[Math.floor(value / 26) % 26] + LETTERS[value % 26];
}

function numberOf(extension: string, initial: string): number {
  if (/^.\d\d$/.test(extension)) return extension[0] === initial ? Number(extension.slice(1)) : 0;
  if (!/^[a-z]{3}$/.test(extension) || extension[0] < initial) return 0;
  const [high, middle, low] = Array.from(extension, (letter) => LETTERS.indexOf(letter));
  return (high - LETTERS.indexOf(initial)) * 676 + middle * 26 + low + NUMBERED_SEGMENTS + 1;
}

/** An imager that streams does not know the sector count until its last segment, and the set identifier is optional. */
function isStated(value: number | string): boolean {
  return /[^0-]/.test(String(value));
}

function segmentNumber(source: Source): number {
  const header = FILE_HEADER.parse(readStructure(FILE_HEADER.name, source, 0, FILE_HEADER.size));
  if (header.signature === EWF_SIGNATURE) return header.segmentNumber;
  throw FILE_HEADER.error({ source, offset: 0 }, "signature", "is not that of a segment");
}

/** The segment files of one image. Only the first and the last are walked on opening, the rest when a read needs them. */
export class SegmentSet {
  readonly volume: Volume;
  /** The number of the last segment that is there. */
  readonly count: number;
  readonly #files: FileSet;
  readonly #sources = new Map<number, Source>();
  readonly #walked = new Map<number, Segment | NtError>();
  readonly #nameOf: (number: number) => string;

  constructor(file: ImageFile, files: FileSet) {
    this.#files = files;
    const own = segmentNumber(file.source);
    if (own === 0) throw FILE_HEADER.error({ source: file.source, offset: 0 }, "segmentNumber", "is 0");
    const [, stem = `${baseName(file.path)}.`, extension = "E01"] = /^(.*\.)(\w{3})$/s.exec(baseName(file.path)) ?? [];
    const initial = [...LETTERS].find((each) => extensionOf(own, each) === extension.toLowerCase()) ?? "e";
    const cased = (text: string): string => /^[a-z]/.test(extension) ? text : text.toUpperCase();
    this.#nameOf = (number) => stem + cased(extensionOf(number, initial));
    const ownSegment = walkSegment(file.source, files.report);
    this.#sources.set(own, file.source);
    this.#walked.set(own, ownSegment);

    const isLast = ownSegment.sections.has("done");
    const paths = own === 1 && isLast ? new Map<number, string>() : this.#findPaths(folderOf(file.path), stem, initial);
    paths.delete(own);
    const numbers = [...paths.keys()].sort((a, b) => a - b);
    const openEach = (wanted: (number: number) => boolean): void => {
      for (const number of numbers.filter(wanted)) this.#openSegment(number, paths.get(number)!);
    };
    openEach((number) => number < own);
    // The volume of the file that the user named says which set is meant. SMART has one only in its first segment.
    const first = this.#sources.has(1) && own > 1 ? walkSegment(this.#sources.get(1)!, () => {}) : undefined;
    const volumes = [volumeOf(ownSegment), first && volumeOf(first)];
    const volume = volumes.find((each) => each?.sound) ?? volumes.find(Boolean);
    if (!volume) {
      const lack = new NtError(STATUS.DISK_CORRUPT_ERROR, `${file.path} has no ${VOLUME.name}`);
      throw ownSegment.fault ?? (own > 1 && !first ? this.missing(1) : lack);
    }
    checkVolume(this.volume = volume, files.report);
    if (!isLast) openEach((number) => number > own);
    // Files left over from an earlier acquisition under the same name are no part of this one.
    const present = [...this.#sources.keys()].sort((a, b) => b - a);
    this.count = present.find((number) => !(this.segment(number) instanceof NtError))!;
    this.#reportGaps();
  }

  #findPaths(folder: string, stem: string, initial: string): Map<number, string> {
    const paths = new Map<number, string>();
    const listing = this.#files.list(folder);
    // Letter case is ignored, unless it is all that tells this image from another.
    const hasTwin = (this.#files.namesLike(folder, this.#nameOf(1))?.length ?? 0) > 1;
    for (let number = 1; !listing && exists(folder + this.#nameOf(number)); number++) {
      paths.set(number, folder + this.#nameOf(number));
    }
    for (const path of [...(listing ?? []).map((name) => folder + name), ...this.#files.named]) {
      const name = baseName(path);
      const isExact = name.startsWith(stem);
      const isAlike = isExact || (!hasTwin && name.toLowerCase().startsWith(stem.toLowerCase()));
      const number = isAlike ? numberOf(name.slice(stem.length).toLowerCase(), initial) : 0;
      if (number > 0 && (!paths.has(number) || name === this.#nameOf(number))) paths.set(number, path);
    }
    return paths;
  }

  #openSegment(number: number, path: string): void {
    try {
      // image.log and image.raw also read as the names of segments, so one out of sequence must have the right number in its header.
      const source = this.#files.tentatively(() => {
        const source = this.#files.open(path);
        return this.#sources.has(number - 1) || segmentNumber(source) === number ? source : undefined;
      });
      if (source) this.#sources.set(number, source);
    } catch (error) {
      this.#walked.set(number, expectNtError(error));
    }
  }

  #reportGaps(): void {
    const { report } = this.#files;
    const last = this.segment(this.count) as Segment;
    const lost: number[] = [];
    for (let number = 1; number < this.count; number++) if (!this.#sources.has(number)) lost.push(number);
    if (last.sections.has("next")) lost.push(this.count + 1);
    if (lost.length > 0) {
      const more = lost.length > 1 ? `, and ${grouped(lost.length - 1)} more` : "";
      report(notice(`${(this.segment(lost[0]) as NtError).message}${more}; part of the disk is unreadable`));
    }
    const first = this.segment(1);
    for (const segment of new Set([first, last])) {
      if (!(segment instanceof NtError) && segment.fault) {
        report(notice(`${segment.fault.message}; part of the image is lost`));
      }
    }
  }

  missing(number: number): NtError {
    const remedy = `put it beside the others, or name it with ${option("parents")}`;
    return new NtError(STATUS.NONEXISTENT_SECTOR, `E01 segment ${this.#nameOf(number)} is missing`, remedy);
  }

  /** A segment, or why it cannot be used. */
  segment(number: number): Segment | NtError {
    let segment = this.#walked.get(number);
    if (!segment) this.#walked.set(number, segment = this.#walk(number));
    return segment;
  }

  #walk(number: number): Segment | NtError {
    const source = this.#sources.get(number);
    if (!source) return this.missing(number);
    try {
      const found = segmentNumber(source);
      if (found !== number) {
        return FILE_HEADER.error({ source, offset: 0 }, "segmentNumber", `is ${found}, not ${number}`);
      }
    } catch (error) {
      return expectNtError(error);
    }
    const segment = walkSegment(source, this.#files.report);
    const volume = volumeOf(segment);
    const differs = volume?.sound && this.volume.sound &&
      (["setIdentifier", "sectorCount", "sectorsPerChunk", "bytesPerSector"] as const)
        .find((key) => volume[key] !== this.volume[key] && isStated(volume[key]) && isStated(this.volume[key]));
    return differs ? VOLUME.error(volume.place, differs, "shows that this segment belongs to another image") : segment;
  }
}
