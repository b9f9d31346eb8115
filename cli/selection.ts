// The flags that choose files, which `extract`, `find` and `search` share.
import { messageOf, type Quantity } from "../core/base/mod.ts";
import { checkContentTypes, loadListParsers, type Selection, shadowCopyOf } from "../core/select/mod.ts";
import { HASH_NAMES, type HashName, type Session, type Times } from "../core/session/mod.ts";
import { refuseIgnored } from "./arguments.ts";
import { UsageError } from "./exit.ts";
import { readList } from "./files.ts";
import { amount, choice, type Flags, parsed, parseRecord, texts, toggle, type VolumeFlags } from "./flags.ts";
import { namedVolume, toBytes, unitsOf } from "./image.ts";

export interface SelectionFlags {
  readonly from?: readonly string[];
  readonly targets?: readonly string[];
  readonly literal?: boolean;
  readonly exclude?: readonly string[];
  readonly minSize?: Quantity;
  readonly maxSize?: Quantity;
  readonly after?: Date;
  readonly before?: Date;
  readonly time?: keyof Times;
  readonly contentType?: readonly string[];
  readonly deleted?: boolean;
  readonly onlyDeleted?: boolean;
  readonly shadows?: boolean;
}

/** Only ISO 8601 is taken, since 01/02/2024 means two things. */
export function parseTime(input: string): Date {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:\d\d)?)?$/i.exec(input.trim());
  const [, date, clock = "00:00", seconds = "", zone = "Z"] = parts ?? [];
  const milliseconds = Date.parse(`${date}T${clock}${seconds}${zone.toUpperCase()}`);
  // The parser takes 30 February for 1 or 2 March.
  if (!Number.isNaN(milliseconds) && new Date(date).toISOString().startsWith(date)) return new Date(milliseconds);
  throw new RangeError(`"${input}" is not a time; write 2024-03-01, 2024-03-01T14:30 or 2024-03-01T14:30:00+02:00`);
}

export const SELECTION_FLAGS: Flags<SelectionFlags> = {
  from: texts("FILE", "Read paths or patterns from FILE, one a line; - is standard input"),
  targets: texts("FILE", "Take what a KAPE target (.tkape) names; triage is built in"),
  literal: toggle("No character of a pattern is a wildcard"),
  exclude: texts("PATTERN", "Leave out what this matches"),
  minSize: amount("Only files of at least this size"),
  maxSize: amount("Only files of at most this size"),
  after: parsed("TIME", parseTime, "Only files from this time on, such as 2024-03-01T14:30 (UTC)"),
  before: parsed("TIME", parseTime, "Only files from before this time"),
  time: choice(["modified", "created", "changed", "accessed"], "Which time is meant (default modified)"),
  contentType: texts("TYPE", "Only files with this content, whatever their names: image, document, jpeg, pdf..."),
  deleted: toggle("Also take deleted files"),
  onlyDeleted: toggle("Take deleted files and no others"),
  shadows: toggle("Also take the shadow copies"),
};

export interface RecordsFlag {
  readonly record?: readonly { readonly id: number; readonly stream: string }[];
}

export const RECORDS_FLAG: Flags<RecordsFlag> = {
  record: { ...parsed("N[:STREAM]", parseRecord, "Take a file by its record, deleted or not"), variadic: true },
};

/** IMAGE, and any number of patterns. */
export const IMAGE_AND_PATTERNS = {
  kind: "array",
  minimum: 1,
  parameter: { placeholder: "IMAGE PATTERN", brief: "A disk image or device, then the files to choose", parse: String },
} as const;

export function parseHashes(input: string): HashName[] {
  const names = input.toLowerCase().replaceAll("-", "").split(",").map((name) => name.trim());
  const known = HASH_NAMES.filter((name) => names.includes(name));
  if (known.length === new Set(names).size || names.join() === "none") return known;
  throw new RangeError(`"${input}" is not none, nor a list of ${HASH_NAMES.join(", ")}`);
}

export function checkPeriod({ after, before }: Pick<SelectionFlags, "after" | "before">): void {
  if (after && before && after >= before) throw new UsageError("--after must be earlier than --before");
}

function contentTypesOf({ contentType }: SelectionFlags): string[] | undefined {
  return contentType?.flatMap((list) => list.split(","));
}

/** Throws for flags and patterns that make no sense. */
export async function checkSelectionUsage(flags: SelectionFlags, patterns: readonly string[]): Promise<void> {
  if ([...patterns, ...flags.exclude ?? []].includes("")) {
    throw new UsageError("a pattern is empty; / stands for everything");
  }
  checkPeriod(flags);
  if (!flags.after && !flags.before) refuseIgnored(flags, ["time"], "without --after or --before");
  try {
    if (flags.contentType) await checkContentTypes(contentTypesOf(flags)!);
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(`--content-type: ${messageOf(error)}`) : error;
  }
}

export async function selectionOf(
  session: Session,
  flags: SelectionFlags & VolumeFlags,
  typed: readonly string[],
  records?: RecordsFlag["record"],
): Promise<Selection> {
  const { targets, literal, exclude, after, before, time, shadows } = flags;
  const volume = namedVolume(session, flags);
  const lists = flags.from?.map(readList) ?? [];
  const parsers = lists.length > 0 ? await loadListParsers() : undefined;
  const listed = lists.flatMap(({ bytes, source }) => parsers!.parsePathList(bytes, source, session.media.report));
  const size = (quantity?: Quantity): number | undefined => quantity && toBytes(quantity, unitsOf(session, { volume }));
  return {
    ...{ targets, literal, exclude, after, before, time, shadows },
    volume: volume?.id,
    patterns: typed.length + listed.length > 0 ? [...typed, ...listed] : undefined,
    records: records?.map(({ id, stream }) => ({ record: id, stream })),
    deleted: flags.onlyDeleted ? "only" : flags.deleted,
    minSize: size(flags.minSize),
    maxSize: size(flags.maxSize),
    contentTypes: contentTypesOf(flags),
  };
}

/** Whether files may come from several volumes, so that their paths need `pN` in front. */
export function spansVolumes(session: Session, flags: VolumeFlags, { shadows, patterns }: Selection): boolean {
  if (shadows || patterns?.some(shadowCopyOf)) return true;
  return !namedVolume(session, flags) && session.media.fileVolumes().filter((volume) => volume.readable).length > 1;
}
