// A file cut into pieces whose names count up: .000 or .001, .aa, or .vhd and .v01.
import { NtError } from "../base/error/error.ts";
import { notice } from "../base/error/finding.ts";
import { option } from "../base/error/option.ts";
import { STATUS } from "../base/error/status.ts";
import type { Extent, Source } from "../base/extent/source.ts";
import { lastAtOrBefore } from "../base/layout/bytes.ts";
import { grouped } from "../base/text/size.ts";
import { tracer } from "../base/trace/tracer.ts";
import type { FileSet } from "./file_set.ts";
import { type Container, stored, unreadable } from "./image.ts";
import { baseName, folderOf, realPath } from "../host/paths.ts";
import { endsInFooter } from "./vhd/footer.ts";

const ALPHABETS = ["0123456789", "abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ"];
/** How many names past a gap are looked at. Few for letters, where .dd and .gz are not pieces but other files. */
const MAX_GAP = { digits: 1000, letters: 25 };
/** As many as two digits can name. */
const MAX_VHD_PIECES = 100;

/** One name of a series. A piece that is missing has no path. */
export interface SeriesName {
  readonly name: string;
  readonly path: string | undefined;
}

/** The suffix after `suffix`; then the longer one that GNU split would use, which goes from yz to zaaa. */
function successors(suffix: string, alphabet: string): string[] {
  const [first, last] = [alphabet[0], alphabet.at(-1)!];
  let at = suffix.length - 1;
  while (at >= 0 && suffix[at] === last) at--;
  const reset = first.repeat(suffix.length - at - 1);
  if (at < 0) return first === "0" ? [`1${reset}`] : [];
  const next = suffix.slice(0, at) + alphabet[alphabet.indexOf(suffix[at]) + 1];
  return next === last.repeat(next.length) && reset ? [next + reset, next + reset + first + first] : [next + reset];
}

/** The names of the series that `path` belongs to, from its first to the last that exists. Undefined if it is alone. */
export function findSeries(path: string, files: FileSet): SeriesName[] | undefined {
  const [, stem, suffix] = /^(.*\.)(\d{2,9}|[a-z]{2,6}|[A-Z]{2,6})$/s.exec(baseName(path)) ?? [];
  if (!suffix) return undefined;
  const folder = folderOf(path);
  const alphabet = ALPHABETS.find((each) => each.includes(suffix[0]))!;
  const isNumeric = alphabet[0] === "0";
  // Most images have an extension of letters, so those are ruled out without listing their folder.
  const listing = isNumeric ? files.list(folder) : undefined;
  const listed = listing && new Set(listing);
  const locate = (each: string): string | undefined =>
    each === suffix ? path : files.namedLike(stem + each)[0] ??
      (listed?.has(stem + each) ?? realPath(folder + stem + each) ? folder + stem + each : undefined);

  for (let width = suffix.length; width >= 2; width--) {
    const zero = alphabet[0].repeat(width);
    const one = successors(zero, alphabet)[0];
    // Without its first pieces, only a name that looks like an early piece is taken for one.
    if (!suffix.startsWith(zero.slice(0, isNumeric ? 1 : -1)) && !locate(zero) && !locate(one)) continue;
    const series: SeriesName[] = [];
    let found = 0;
    let next = [isNumeric && !locate(zero) ? one : zero];
    while (next.length > 0 && series.length - found <= (isNumeric ? MAX_GAP.digits : MAX_GAP.letters)) {
      const each = next.find(locate) ?? next[0];
      series.push({ name: stem + each, path: locate(each) });
      if (series.at(-1)!.path) found = series.length;
      next = successors(each, alphabet);
    }
    series.length = found;
    const present = series.filter((each) => each.path);
    if (present.some((each) => each.path === path) && (present.length > 1 || (isNumeric && found > 1))) return series;
  }
  return undefined;
}

/** On FAT32, Virtual PC continues a VHD in .v01 and onwards. Only the last piece has the footer. */
export function findVhdSeries(path: string, files: FileSet): SeriesName[] | undefined {
  const [, stem, suffix] = /^(.*\.v)(hd|\d\d)$/is.exec(baseName(path)) ?? [];
  // Nearly every VHD is whole, and is ruled out without listing its folder.
  if (!stem || (suffix.toLowerCase() === "hd" && endsInFooter(files.open(path)))) return undefined;
  const series = Array.from({ length: MAX_VHD_PIECES }, (_, index) => {
    const name = stem + (index === 0 ? "hd" : String(index).padStart(2, "0"));
    const [found] = name.toLowerCase() === baseName(path).toLowerCase() ? [path] : files.candidates(path, name);
    return { name: found ? baseName(found) : name, path: found as string | undefined };
  });
  series.length = series.findLastIndex((each) => each.path) + 1;
  const first = series[0]?.path;
  if (!first || series.length < 2 || !series.some((each) => each.path === path)) return undefined;
  // Pieces may be left over from before they were joined.
  return files.tentatively(() => endsInFooter(files.open(first)) ? undefined : series);
}

interface Piece {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  readonly source: Source | undefined;
}

/** The pieces of a series, end to end. */
export class SplitImage implements Container {
  readonly layer = "container";
  readonly format = "split";
  readonly name: string;
  readonly size: number;
  readonly details: Container["details"];
  readonly #pieces: Piece[] = [];

  constructor(series: readonly SeriesName[], files: FileSet) {
    this.name = `split ${series[0].name}`;
    const sources = series.map(({ path }) => path === undefined ? undefined : files.open(path));
    const full = sources.slice(0, -1).filter((source) => source !== undefined);
    const usual = full.reduce((largest, source) => Math.max(largest, source.size), 0);
    const odd = full.find((source) => source.size !== usual);
    const missing = series.filter(({ path }) => path === undefined);
    if (missing.length > 0) {
      const more = missing.length > 1 ? ` and ${grouped(missing.length - 1)} more` : "";
      const message = `the split image lacks segment ${missing[0].name}${more}`;
      // What follows a gap has a known place only if the pieces show that they all have one size.
      if (!sources[0] || odd || full.length < 2 || sources.at(-1)!.size > usual) {
        const remedy = `put it beside the others or name it with ${option("parents")}; ` +
          `${option("format", "raw")} reads the one file alone`;
        throw new NtError(STATUS.OBJECT_NAME_NOT_FOUND, message, remedy);
      }
      files.report(notice(`${message}; taken to be as long as the others, and unreadable`));
    } else if (odd) {
      files.report(notice(
        `segment ${odd.name} has ${grouped(odd.size)} bytes where another has ${grouped(usual)}; ` +
          "if it was cut short, everything after it is out of place",
      ));
    }
    let start = 0;
    for (const [index, source] of sources.entries()) {
      const size = source?.size ?? usual;
      if (size > 0) this.#pieces.push({ name: series[index].name, start, size, source });
      start += size;
    }
    this.size = start;
    this.details = { segments: series.length, segmentSize: usual };
  }

  extentAt(offset: number, length: number): Extent {
    const pieces = this.#pieces;
    const { name, start, size, source } = pieces[lastAtOrBefore(pieces.length, (i) => pieces[i].start, offset)];
    length = Math.min(length, start + size - offset);
    if (source) return stored(source, offset - start, length, tracer && `segment ${name}`);
    return unreadable(length, new NtError(STATUS.NONEXISTENT_SECTOR, `segment ${name} of the split image is missing`));
  }
}
