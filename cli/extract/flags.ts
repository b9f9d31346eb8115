import { isAnyOf } from "../../core/host/mod.ts";
import type { HashName } from "../../core/session/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { UsageError } from "../exit.ts";
import {
  type Flags,
  parsed,
  text,
  toggle,
  VIEW_FLAGS,
  type ViewFlags,
  VOLUME_FLAGS,
  type VolumeFlags,
} from "../flags.ts";
import {
  checkSelectionUsage,
  parseHashes,
  RECORDS_FLAG,
  type RecordsFlag,
  SELECTION_FLAGS,
  type SelectionFlags,
} from "../selection.ts";

export interface ExtractFlags extends VolumeFlags, ViewFlags, SelectionFlags, RecordsFlag {
  readonly output?: string;
  readonly tar?: string;
  readonly ranges?: boolean;
  readonly dryRun?: boolean;
  readonly hash?: readonly HashName[];
  readonly skipHoles?: boolean;
  readonly dfxml?: string;
  readonly overwrite?: boolean;
  readonly resume?: boolean;
  readonly json?: boolean;
}

export const EXTRACT_FLAGS: Flags<ExtractFlags> = {
  output: text("DIR", "Write DIR/manifest.jsonl and DIR/pN/<path>"),
  tar: text("FILE", "Write the same as one tar stream; - is standard output"),
  ...SELECTION_FLAGS,
  ranges: toggle("The lines of --from are OFFSET LENGTH NAME, on the disk or the chosen volume"),
  ...RECORDS_FLAG,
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
export async function checkUsage(flags: ExtractFlags, patterns: readonly string[]): Promise<void> {
  const { output, tar, ranges, from, minSize, maxSize, after, before } = flags;
  const choosesFiles = patterns.length > 0 || [
    flags.targets,
    flags.record,
    flags.exclude,
    flags.deleted,
    flags.onlyDeleted,
    flags.contentType,
    flags.shadows,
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
  ];
  const problem = problems.find(([present]) => present);
  if (problem) throw new UsageError(problem[1]);
  refuseOwnInputs(flags);
  if (ranges) refuseIgnored(flags, ["raw", "slack", "literal"], "with --ranges");
  await checkSelectionUsage(flags, patterns);
}

/** `--overwrite` must not cost the only copy of a key or a rescue map. */
function refuseOwnInputs({ tar, dfxml, unlock, from, targets, mapfile, scanFile }: ExtractFlags): void {
  const inputs = { unlock, from, targets, mapfile, "scan-file": scanFile };
  for (const output of [tar, dfxml]) {
    if (!output || output === "-") continue;
    for (const [flag, paths = []] of Object.entries(inputs)) {
      if (isAnyOf([paths].flat(), output)) throw new UsageError(`the output would replace the file of --${flag}`);
    }
  }
}
