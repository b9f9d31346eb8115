import { messageOf, type Quantity } from "../../core/base/mod.ts";
import {
  loadListParsers,
  loadTargets,
  type Pattern,
  type Plan,
  planFiles,
  planRanges,
} from "../../core/extract/mod.ts";
import { NtError, STATUS } from "../../core/mod.ts";
import type { Session } from "../../core/session/mod.ts";
import { namedVolume, toBytes, unitsOf } from "../image.ts";
import type { ExtractFlags } from "./flags.ts";

/** Room for a million long paths in UTF-16. A larger file is an image given in the wrong place. */
const MAX_LIST_BYTES = 256 << 20;

/** Reads to the end, as the list may be a pipe. */
function readList(path: string): { bytes: Uint8Array; source: string } {
  const source = path === "-" ? "standard input" : path;
  try {
    using file = path === "-" ? undefined : Deno.openSync(path, { read: true });
    let bytes = new Uint8Array(1 << 16);
    for (let filled = 0; filled < MAX_LIST_BYTES;) {
      if (filled === bytes.length) bytes = new Uint8Array(bytes.buffer.transfer(filled * 2));
      const count = (file ?? Deno.stdin).readSync(bytes.subarray(filled));
      if (count === null) return { bytes: bytes.subarray(0, filled), source };
      filled += count;
    }
    throw new Error("it is too large to be a list");
  } catch (error) {
    const status = error instanceof Deno.errors.NotFound ? STATUS.OBJECT_NAME_NOT_FOUND : STATUS.UNSUCCESSFUL;
    throw new NtError(status, `cannot read ${source}: ${messageOf(error).replace(/ \(os error.*/s, "")}`);
  }
}

/** The plan for what the command line chooses. */
export async function planOf(session: Session, flags: ExtractFlags, typed: readonly string[]): Promise<Plan> {
  const volume = namedVolume(session, flags);
  const units = unitsOf(session, { volume });
  const lists = flags.from?.map(readList) ?? [];
  const parsers = lists.length > 0 ? await loadListParsers() : undefined;
  const { report } = session.media;
  if (flags.ranges) {
    return planRanges(
      volume,
      lists.flatMap(({ bytes, source }) => parsers!.parseRangeList(bytes, source, units, report)),
    );
  }
  const patterns: Pattern[] = [
    ...typed.map((text) => ({ text })),
    ...lists.flatMap(({ bytes, source }) => parsers!.parsePathList(bytes, source, report)),
  ];
  const size = (quantity: Quantity | undefined): number | undefined => quantity && toBytes(quantity, units);
  const usesPool = !flags.dryRun && !flags.tar;
  return planFiles(session, {
    volume,
    patterns: patterns.length > 0 ? patterns : undefined,
    records: flags.record ?? [],
    targets: flags.targets && await loadTargets(flags.targets, report),
    excludes: flags.exclude ?? [],
    literal: flags.literal ?? false,
    deleted: flags.onlyDeleted ? "only" : flags.deleted ? "also" : "none",
    minSize: size(flags.minSize),
    maxSize: size(flags.maxSize),
    time: flags.time ?? "modified",
    after: flags.after,
    before: flags.before,
  }, usesPool ? () => session.pool.warmUp(session.pool.size - 1) : undefined);
}
