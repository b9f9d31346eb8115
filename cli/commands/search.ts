import { buildCommand } from "@stricli/core";
import { escapeText, expectNtError, hex } from "../../core/base/mod.ts";
import {
  DEFAULT_MAX_LENGTH,
  describeHit,
  keywordLines,
  prepareQuery,
  type Query,
  searchFiles,
  type SearchHit,
  searchTarget,
} from "../../core/query/search/mod.ts";
import { isGlob } from "../../core/select/mod.ts";
import { AmbiguousVolume, type Session, type Target, type WorkProgress } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { UsageError } from "../exit.ts";
import { readList } from "../files.ts";
import {
  BYTES_FLAGS,
  type BytesFlags,
  type Context,
  count,
  help,
  imageAndPath,
  text,
  texts,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { type Paint, painter } from "../format/style.ts";
import { openTarget, rangeOf, targetOf, withImage } from "../image.ts";
import { stdout } from "../output.ts";
import { WorkMeter } from "../work_meter.ts";
import { checkSelectionUsage, SELECTION_FLAGS, type SelectionFlags, selectionOf, spansVolumes } from "../selection.ts";

interface SearchFlags extends BytesFlags, SelectionFlags {
  readonly text?: string;
  readonly keywords?: readonly string[];
  readonly hex?: string;
  readonly regex?: string;
  readonly utf16?: boolean;
  readonly ignoreCase?: boolean;
  readonly maxLength?: number;
  readonly maxCount?: number;
  readonly filesWithMatches?: boolean;
  readonly unallocated?: boolean;
  readonly json?: boolean;
}

function keywordsIn(paths: readonly string[]): string {
  return paths.map(readList).map(({ bytes, source }) => keywordLines(bytes, source)).join("\n");
}

async function queryOf(flags: SearchFlags): Promise<Query> {
  const [kind, ...others] = (["text", "keywords", "hex", "regex"] as const).filter((each) => flags[each] !== undefined);
  if (!kind || others.length > 0) throw new UsageError("give one of --text, --keywords, --hex and --regex");
  if (kind !== "regex") refuseIgnored(flags, ["maxLength", "utf16"], "without --regex");
  if (kind === "hex") refuseIgnored(flags, ["ignoreCase"], "with --hex");
  const { ignoreCase, maxLength, utf16 } = flags;
  const pattern = kind === "keywords" ? keywordsIn(flags.keywords!) : flags[kind]!;
  try {
    return await prepareQuery({ kind, pattern, ignoreCase, maxLength, utf16 });
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(`--${kind}: ${error.message}`) : error;
  }
}

/** What PATH names, or undefined if it chooses files as a pattern does. */
function namedTarget(session: Session, flags: SearchFlags, path: string | undefined): Target | undefined {
  const filters = Object.keys(SELECTION_FLAGS).filter((name) => name !== "deleted") as (keyof SelectionFlags)[];
  if (flags.filesWithMatches || filters.some((name) => flags[name] !== undefined)) return undefined;
  if (path !== undefined && isGlob(path) && path.includes("*")) return undefined;
  try {
    return targetOf(session, flags, path);
  } catch (error) {
    if (path === undefined || error instanceof UsageError) throw error;
    if (expectNtError(error) instanceof AmbiguousVolume || isGlob(path)) return undefined;
    throw error;
  }
}

interface Search {
  readonly hits: AsyncIterable<SearchHit>;
  /** Whether hits may lie in files of the same path on different volumes. */
  readonly namesVolumes: boolean;
}

async function startSearch(
  session: Session,
  flags: SearchFlags,
  path: string | undefined,
  query: Query,
  onProgress: (progress: WorkProgress) => void,
): Promise<Search> {
  const { raw, slack, unallocated, filesWithMatches, record } = flags;
  const options = { onProgress, excerpts: !flags.json && !filesWithMatches };
  const target = namedTarget(session, flags, path);
  const { volume, file } = target ?? {};
  if (target && !(file?.entry.isDirectory && file.stream === "")) {
    const { size } = openTarget(session, target);
    const range = flags.offset || flags.length ? rangeOf(session, target, size, flags) : undefined;
    return { hits: searchTarget(session, target, query, { ...options, range, unallocated }), namesVolumes: false };
  }
  refuseIgnored(flags, ["offset", "length", "unallocated"], "in a search of many files");
  const selection = file
    ? {
      records: [{ volume: volume!.id, record: file.entry.id, names: file.names }],
      deleted: flags.deleted || file.entry.deleted,
    }
    : await selectionOf(session, flags, path === undefined ? [] : [path], record && [record]);
  const hits = searchFiles(session, selection, query, { ...options, raw, slack, firstOnly: filesWithMatches });
  return { hits, namesVolumes: !file && spansVolumes(session, flags, selection) };
}

function lineOf(hit: SearchHit, prefix: string, paint: Paint): string {
  const { before, match, after } = hit.excerpt!;
  const place = `${paint("green", hex(hit.offset).padStart(12))}  ${hit.encoding.padEnd(8)}`;
  const shown = paint("dim", before) + paint("red", match) + paint("dim", after);
  return `${place}  ${shown}  ${paint("cyan", escapeText(prefix + describeHit(hit)))}`;
}

export default buildCommand<SearchFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH] (--text S | --keywords FILE | --hex H | --regex R)"],
    "Find text, bytes or a regular expression, and say whose each hit is",
    `Without PATH, the disk or partition is searched as it is stored. With a folder or a glob, or with a
flag that chooses files, the content of each file is searched, decompressed and across its fragments.
Holes are skipped. Finding nothing is exit status 0.`,
    [
      "search disk.E01 --text password -i",
      "search disk.E01 /Users --keywords words.txt -i -l",
      "search disk.img -p 2 --hex '4d 5a ?? 00' --unallocated",
      "search disk.img /pagefile.sys --regex '[\\w.]+@[\\w.]+' --utf16 --json",
    ],
  ),
  parameters: {
    positional: imageAndPath("A file, folder or glob; without it, the volume if one is chosen, or else every disk"),
    flags: {
      text: text("S", "Text, in UTF-8 and UTF-16LE at once"),
      keywords: texts("FILE", "Like --text for each line of FILE, in one pass; - is standard input"),
      hex: text("H", "Bytes in hexadecimal; ?? is any byte"),
      regex: text("R", "A JavaScript regular expression over bytes"),
      utf16: toggle("Match --regex in UTF-16LE too"),
      ignoreCase: toggle("Ignore letter case"),
      maxLength: count(`The longest match of --regex, in bytes (default ${DEFAULT_MAX_LENGTH})`),
      maxCount: count("Stop after this many hits"),
      filesWithMatches: toggle("Print each file that has a hit, once"),
      unallocated: toggle("Search only the free clusters"),
      json: toggle("Print JSON Lines"),
      ...BYTES_FLAGS,
      ...SELECTION_FLAGS,
      deleted: toggle("PATH names a deleted file; in a folder, also search deleted files"),
    },
    aliases: { i: "ignoreCase", m: "maxCount", l: "filesWithMatches", ...VOLUME_ALIASES },
  },
  async func(flags, image, path): Promise<void> {
    const query = await queryOf(flags);
    if (flags.unallocated && (path !== undefined || flags.record)) {
      throw new UsageError("--unallocated is for a disk or partition, not a file");
    }
    await checkSelectionUsage(flags, path === undefined ? [] : [path]);
    await withImage(image, flags, async (session) => {
      using progress = new WorkMeter();
      const { hits, namesVolumes } = await startSearch(session, flags, path, query, progress.update);
      const paint = painter();
      let left = flags.maxCount ?? Infinity;
      if (left === 0) return;
      for await (const hit of hits) {
        const prefix = namesVolumes ? `p${hit.volume}` : "";
        progress.clear();
        if (flags.json) stdout.json(hit);
        else stdout.line(flags.filesWithMatches ? escapeText(prefix + hit.path) : lineOf(hit, prefix, paint));
        if (--left === 0) break;
      }
    });
  },
});
