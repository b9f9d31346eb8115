// Decides whether the files of a series are the pieces of one image. Where the names leave doubt, the content decides.
import { expectNtError } from "../../base/error/error.ts";
import { loss, notice } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { grouped } from "../../base/text/size.ts";
import { HostFile } from "../../host/file.ts";
import { baseName, canonical, exists, folderOf, statusIfAny } from "../../host/paths.ts";
import { type Claim, claimOf, holdsItsClaim } from "../claimed_size.ts";
import type { FileSet } from "../file_set.ts";
import { recognise } from "../recognise.ts";
import { endsInFooter } from "../vhd/footer.ts";
import { oddPiece } from "./image.ts";
import { findSeries, isPadded, type Locate, type Series, type SeriesName } from "./numbering.ts";

/** As many as two digits can name. */
const MAX_VHD_PIECES = 100;
const RAW_NAME = /\.(img|raw|dd|bin)$/i;
/** After .E99, the segments of an E01 go on with .EAA. */
const CONTAINER_NAME = /\.([es]\d\d|[ef][a-z]{2}|a?vhdx?|vmdk|qcow2?)$/i;
/** How many of the later pieces are looked into. */
const SAMPLED_PIECES = 2;

/** How a file begins: as a container, as a disk or volume, or as neither. */
interface Beginning {
  readonly format?: string;
  readonly claim?: Claim;
}

function beginningOf(path: string, files: FileSet): Beginning {
  let source: HostFile | undefined;
  try {
    source = new HostFile(path);
    const format = recognise({ path, source }, files)?.format;
    return format ? { format } : { claim: claimOf(source) };
  } catch (error) {
    // If it is joined, opening it fails again, and that is reported.
    expectNtError(error);
    return {};
  } finally {
    source?.close();
  }
}

/** Finds neighbours of the image in any letter case, unless the image itself has a twin that differs only by case. */
function locatorOf(files: FileSet): Locate {
  const { top } = files;
  const [folder, own] = [folderOf(top), baseName(top)];
  const hasTwin = (files.namesLike(folder, own)?.length ?? 0) > 1;
  return (name) => {
    if (name.toLowerCase() === own.toLowerCase()) return top;
    const [named] = files.namedLike(name);
    if (named) return named;
    const alike = files.namesLike(folder, name);
    if (!alike) return exists(folder + name) ? folder + name : undefined;
    const found = alike.includes(name) ? name : hasTwin ? undefined : alike[0];
    return found && folder + found;
  };
}

/** `doubtful` files look like pieces, but joining them could just as well give a wrong disk. */
type Verdict = "pieces" | "separate" | "doubtful";

/** For a series whose names do not settle it. */
function judgeByContent(series: Series, paths: readonly string[], files: FileSet): Verdict {
  const statuses = paths.map((path) => statusIfAny(path));
  if (statuses.some((status) => !status?.isFile)) return "separate";
  const sizes = statuses.map((status) => status!.size);
  const isLikely = series.certainty === "likely";
  const first = beginningOf(paths[0], files);
  if (first.format && !isLikely && CONTAINER_NAME.test(paths[0])) return "separate";
  if (!first.format && paths.some((path) => path !== files.top && files.named.includes(path))) return "pieces";
  const isCut = first.claim !== undefined && first.claim.size > sizes[0];
  // A piece of a partitioned disk may well begin where one of its volumes does.
  const standsAlone = ({ format, claim }: Beginning): boolean =>
    format !== undefined || (claim !== undefined && (claim.isTable || !isCut || !first.claim!.isTable));
  if (paths.slice(1, 1 + SAMPLED_PIECES).every((path) => standsAlone(beginningOf(path, files)))) return "separate";

  const isEven = oddPiece(sizes) === undefined;
  const endsShort = isEven && sizes.at(-1)! < sizes[0];
  if (isLikely && !series.numbering.isNumeric) return "pieces";
  if (first.format) return isLikely || isEven ? "pieces" : "separate";
  const total = sizes.reduce((sum, size) => sum + size);
  if (isCut) return isLikely || (isEven && total >= first.claim!.size) ? "pieces" : "doubtful";
  if (first.claim) return isLikely && isEven ? "doubtful" : "separate";
  if (isLikely) return endsShort ? "pieces" : "doubtful";
  return isEven && (isPadded(series) || (endsShort && paths.length > 2)) ? "doubtful" : "separate";
}

/** Numbered copies of one container are not pieces of it. */
function areCopies(paths: readonly string[], files: FileSet): boolean {
  const { format } = beginningOf(files.top, files);
  const other = paths.find((path) => path !== files.top);
  return format !== undefined && (other === undefined || beginningOf(other, files).format === format);
}

/** GNU split can be told to start at any number. That is believed only if the lowest piece begins as a disk does. */
function withoutLateStart(names: readonly SeriesName[], files: FileSet): readonly SeriesName[] {
  const start = names.findIndex(({ path }) => path);
  const { format, claim } = start > 0 ? beginningOf(names[start].path!, files) : {};
  if (!format && !claim) return names;
  const message = `the split image starts at ${names[start].name}`;
  const isDisk = format !== undefined || claim!.isTable;
  files.report(isDisk ? notice(message) : loss(`${message}, with a volume; earlier pieces may be missing`));
  return names.slice(start);
}

function reportLeftOut(names: readonly string[], files: FileSet, remedy: string): void {
  if (names.length === 0) return;
  const which = names.length > 1
    ? `${names[0]} and ${grouped(names.length - 1)} more look like pieces`
    : `${names[0]} looks like a piece`;
  files.report({ ...loss(`${which} of the same image as ${files.top}, and cannot be joined safely`), remedy });
}

/** Neighbours that are numbered in another way, or that have the next number and a further extension, such as .gz. */
function straysOf({ names, numbering, first, next }: Series, files: FileSet): string[] {
  const joined = new Set(names.map(({ name }) => name.toLowerCase()));
  const [before, after] = [numbering.before.toLowerCase(), numbering.after.toLowerCase()];
  return (files.list(folderOf(files.top)) ?? []).filter((spelled) => {
    const name = spelled.toLowerCase();
    if (joined.has(name) || !name.startsWith(before)) return false;
    if (next && name.startsWith(`${before}${next}${after}.`)) return true;
    const counter = name.endsWith(after) ? name.slice(before.length, name.length - after.length) : "";
    return numbering.isNumeric && /^\d+$/.test(counter) && (counter[0] === "0" || counter.length === first.length);
  }).sort();
}

function seriesOf(files: FileSet): Series | undefined {
  const { top } = files;
  try {
    // In a folder that cannot be listed, each name costs a call, so only the end of the name is tried as a counter.
    return findSeries(baseName(top), top, locatorOf(files), files.list(folderOf(top)) !== undefined);
  } catch (error) {
    const { message, remedy } = expectNtError(error);
    if (/(\.0+\d|aa)$/i.test(top)) files.report({ ...loss(`cannot look for further pieces: ${message}`), remedy });
    return undefined;
  }
}

/** The pieces of the image that the user named, or undefined if it is one file. */
export function findPieces(files: FileSet, isContainer: boolean): readonly SeriesName[] | undefined {
  const { top } = files;
  // Most images are plainly one file, and are opened without listing their folder.
  const isPlain = isContainer ? CONTAINER_NAME.test(top) : RAW_NAME.test(top) && holdsItsClaim(files.open(top));
  if (isPlain && !/aa|00/i.test(baseName(top))) return undefined;
  const series = seriesOf(files);
  if (!series) return undefined;
  const paths = series.names.flatMap(({ path }) => path ?? []);
  if (files.otherDisks.length > 0 && paths.some((path) => files.otherDisks.includes(canonical(path)))) return undefined;
  const verdict = series.certainty !== "usual"
    ? judgeByContent(series, paths, files)
    : areCopies(paths, files)
    ? "separate"
    : "pieces";
  const alone = `${option("format", "raw")} reads the one file alone`;
  if (verdict === "doubtful") {
    const others = paths.filter((path) => path !== top).map(baseName);
    reportLeftOut(others, files, `name one with ${option("parents")} to join them; ${alone}`);
  }
  if (verdict !== "pieces") return undefined;
  reportLeftOut(straysOf(series, files), files, `give it the name of its place in the series, or move it away`);
  const names = withoutLateStart(series.names, files);
  return names.length > 1 ? names : undefined;
}

/** On FAT32, Virtual PC continues a VHD in .v01 and onwards. Only the last piece has the footer. */
export function findVhdPieces(files: FileSet): SeriesName[] | undefined {
  const path = files.top;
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
