import { buildCommand } from "@stricli/core";
import { escapeText } from "../../core/base/mod.ts";
import type { FindResult } from "../../core/mod.ts";
import { findFiles, findResultOf, type VolumeRow } from "../../core/query/find/mod.ts";
import type { HashName } from "../../core/session/mod.ts";
import { UsageError } from "../exit.ts";
import { type Context, help, parsed, VOLUME_ALIASES, VOLUME_FLAGS, type VolumeFlags } from "../flags.ts";
import { checkOneForm, FORM_FLAGS, type FormFlags, listingFormat } from "../format/listing.ts";
import { withImage } from "../image.ts";
import { stdout } from "../output.ts";
import {
  checkSelectionUsage,
  IMAGE_AND_PATTERNS,
  parseHashes,
  RECORDS_FLAG,
  type RecordsFlag,
  SELECTION_FLAGS,
  type SelectionFlags,
  selectionOf,
  spansVolumes,
} from "../selection.ts";
import { WorkMeter } from "../work_meter.ts";

interface FindFlags extends VolumeFlags, SelectionFlags, RecordsFlag, FormFlags {
  readonly hash?: readonly HashName[];
}

const CHECKSUM_ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r" };

/**
 * The lines of `sha256sum`, or for several hashes those of `sha256sum --tag`. The paths are those that `extract` writes
 * to, so that `sha256sum -c` can check its folder.
 */
function printChecksums({ volume, path, hashed }: VolumeRow, hashes: readonly HashName[]): void {
  if (!hashed || hashed.failure) return;
  const mark = /[\\\n\r]/.test(path) ? "\\" : "";
  const spelled = mark
    ? path.replace(/[\\\n\r]|[^\\\n\r]+/g, (part) => CHECKSUM_ESCAPES[part] ?? escapeText(part))
    : escapeText(path);
  const name = `p${volume.listedAs}${spelled}`;
  if (hashes.length === 1) stdout.line(`${mark}${hashed[hashes[0]]}  ${name}`);
  else for (const hash of hashes) stdout.line(`${mark}${hash.toUpperCase()} (${name}) = ${hashed[hash]}`);
}

export default buildCommand<FindFlags, string[], Context>({
  docs: help(
    ["IMAGE [PATTERN...]"],
    "List the files of all volumes that patterns and filters choose, and hash them",
    `It chooses as extract does, prints as ls does, and writes nothing. With --hash and no other form, it
prints as sha256sum does. Finding nothing is exit status 0.`,
    [
      "find disk.E01 '*.exe' --after 2024-03-01 --time created",
      "find disk.E01 / '$*' --deleted --bodyfile | mactime -d",
      "find disk.img --content-type image --only-deleted",
      "find disk.vhdx /Windows/System32 --hash sha256",
    ],
  ),
  parameters: {
    positional: IMAGE_AND_PATTERNS,
    flags: {
      ...SELECTION_FLAGS,
      ...RECORDS_FLAG,
      hash: parsed("LIST", parseHashes, "Hash each file: any of sha256,sha1,md5"),
      ...FORM_FLAGS,
      ...VOLUME_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  async func(flags, image, ...patterns): Promise<void> {
    const { hash: hashes = [], json, csv, bodyfile, contentType, shadows } = flags;
    checkOneForm(flags);
    if (bodyfile && hashes.some((name) => name !== "md5")) throw new UsageError("a body file has a place for md5 only");
    await checkSelectionUsage(flags, patterns);
    await withImage(image, flags, async (session) => {
      const selection = await selectionOf(session, flags, patterns, flags.record);
      const hasPrefix = spansVolumes(session, flags, selection);
      const format = listingFormat<VolumeRow, FindResult>(flags, {
        volumeOf: (row) => row.volume,
        infoOf: (row) => findResultOf(row, hashes),
        moreColumns: [
          "volume",
          ...contentType ? ["contentType" as const] : [],
          ...hashes,
          ...shadows ? ["sameAs" as const] : [],
        ],
        pathOf: ({ volume, path }) => hasPrefix ? `p${volume.listedAs}${path}` : path,
        md5Of: ({ hashed }) => hashed?.md5,
      });
      const asChecksums = hashes.length > 0 && !json && !csv && !bodyfile;
      let heading = asChecksums ? undefined : format.heading;
      using meter = new WorkMeter();
      const onProgress = hashes.length > 0 ? meter.update : undefined;
      for await (const rows of findFiles(session, { ...selection, sorted: format.sorted }, { hashes, onProgress })) {
        meter.clear();
        if (heading) stdout.line(heading);
        heading = undefined;
        for (const row of rows) {
          if (asChecksums) printChecksums(row, hashes);
          else stdout.line(format.line(row));
        }
      }
    });
  },
});
