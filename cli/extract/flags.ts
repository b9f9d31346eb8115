import type { Quantity } from "../../core/base/mod.ts";
import { HASH_NAMES, type HashName } from "../../core/extract/mod.ts";
import type { Times } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { UsageError } from "../exit.ts";
import {
  amount,
  choice,
  type Flags,
  parsed,
  parseRecord,
  text,
  texts,
  toggle,
  VIEW_FLAGS,
  type ViewFlags,
  VOLUME_FLAGS,
  type VolumeFlags,
} from "../flags.ts";

export interface ExtractFlags extends VolumeFlags, ViewFlags {
  readonly output?: string;
  readonly tar?: string;
  readonly from?: readonly string[];
  readonly ranges?: boolean;
  readonly targets?: readonly string[];
  readonly record?: readonly { readonly id: number; readonly stream: string }[];
  readonly literal?: boolean;
  readonly exclude?: readonly string[];
  readonly minSize?: Quantity;
  readonly maxSize?: Quantity;
  readonly after?: number;
  readonly before?: number;
  readonly time?: keyof Times;
  readonly deleted?: boolean;
  readonly onlyDeleted?: boolean;
  readonly dryRun?: boolean;
  readonly hash?: readonly HashName[];
  readonly skipHoles?: boolean;
  readonly dfxml?: string;
  readonly overwrite?: boolean;
  readonly resume?: boolean;
  readonly json?: boolean;
}

function parseHashes(input: string): HashName[] {
  const names = input.toLowerCase().replaceAll("-", "").split(",").map((name) => name.trim());
  const known = HASH_NAMES.filter((name) => names.includes(name));
  if (known.length === new Set(names).size || names.join() === "none") return known;
  throw new RangeError(`"${input}" is not none, nor a list of ${HASH_NAMES.join(", ")}`);
}

/** Seconds since 1970. Only ISO 8601 is taken, since 01/02/2024 means two things. */
function parseTime(input: string): number {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:\d\d)?)?$/i.exec(input.trim());
  const [, date, clock = "00:00", seconds = "", zone = "Z"] = parts ?? [];
  const milliseconds = Date.parse(`${date}T${clock}${seconds}${zone.toUpperCase()}`);
  // The parser takes 30 February for 1 or 2 March.
  if (!Number.isNaN(milliseconds) && new Date(date).toISOString().startsWith(date)) return milliseconds / 1000;
  throw new RangeError(`"${input}" is not a time; write 2024-03-01, 2024-03-01T14:30 or 2024-03-01T14:30:00+02:00`);
}

export const EXTRACT_FLAGS: Flags<ExtractFlags> = {
  output: text("DIR", "Write DIR/manifest.jsonl and DIR/pN/<path>"),
  tar: text("FILE", "Write the same as one tar stream; - is standard output"),
  from: texts("FILE", "Read paths or patterns from FILE, one a line; - is standard input"),
  ranges: toggle("The lines of --from are OFFSET LENGTH NAME, on the disk or the chosen volume"),
  targets: texts("FILE", "Take what a KAPE target (.tkape) names; triage is built in"),
  record: { ...parsed("N[:STREAM]", parseRecord, "Take a file by its record, deleted or not"), variadic: true },
  literal: toggle("No character of a pattern is a wildcard"),
  exclude: texts("PATTERN", "Leave out what this matches"),
  minSize: amount("Only files of at least this size"),
  maxSize: amount("Only files of at most this size"),
  after: parsed("TIME", parseTime, "Only files from this time on, such as 2024-03-01T14:30 (UTC)"),
  before: parsed("TIME", parseTime, "Only files from before this time"),
  time: choice(["modified", "created", "changed", "accessed"], "Which time is meant (default modified)"),
  deleted: toggle("Also take deleted files"),
  onlyDeleted: toggle("Take deleted files and no others"),
  dryRun: toggle("List what would be taken, and write nothing"),
  hash: parsed("LIST", parseHashes, "Any of sha256,sha1,md5, or none (default sha256)"),
  skipHoles: toggle("Write only the data of sparse files"),
  ...VIEW_FLAGS,
  dfxml: text("FILE", "Also write the manifest as DFXML, with byte runs"),
  overwrite: toggle("Replace files that exist"),
  resume: toggle("Finish an extraction that was cut short, or start it"),
  json: toggle("Print each file's line of the manifest"),
  ...VOLUME_FLAGS,
};

/** Throws for flags that make no sense together. */
export function checkUsage(flags: ExtractFlags, patterns: readonly string[]): void {
  const { output, tar, ranges, from, minSize, maxSize, after, before } = flags;
  const choosesFiles = patterns.length > 0 || [
    flags.targets,
    flags.record,
    flags.exclude,
    flags.deleted,
    flags.onlyDeleted,
    minSize,
    maxSize,
    after,
    before,
  ].some((flag) => flag !== undefined && flag !== false);
  const problems: [unknown, string][] = [
    [!output && !tar && !flags.dryRun, "say where to write: -o DIR, --tar FILE or --dry-run"],
    [output && tar, "give -o or --tar, not both"],
    [output === "-", "-o takes a folder; --tar - writes to standard output"],
    [flags.dfxml === "-" || (tar && flags.dfxml === tar), "--dfxml takes a file of its own"],
    [tar && flags.resume, "a tar stream cannot be resumed; use -o DIR"],
    [tar === "-" && flags.json && !flags.dryRun, "--tar - and --json would share standard output"],
    [tar === "-" && !flags.dryRun && Deno.stdout.isTerminal(), "--tar - does not write to a terminal; pipe it"],
    [ranges && !from, "--ranges needs --from FILE"],
    [ranges && choosesFiles, "--ranges takes no patterns, and none of the flags that choose files"],
    [[...patterns, ...flags.exclude ?? []].includes(""), "a pattern is empty; / stands for everything"],
    [after !== undefined && before !== undefined && after >= before, "--after must be earlier than --before"],
  ];
  const problem = problems.find(([present]) => present);
  if (problem) throw new UsageError(problem[1]);
  if (ranges) refuseIgnored(flags, ["raw", "slack", "literal"], "with --ranges");
  if (after === undefined && before === undefined) refuseIgnored(flags, ["time"], "without --after or --before");
}
