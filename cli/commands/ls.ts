import { buildCommand } from "@stricli/core";
import { listRows } from "../../core/query/mod.ts";
import type { FoundFile, Volume } from "../../core/session/mod.ts";
import { UsageError } from "../exit.ts";
import { type Context, FILE_FLAGS, type FileFlags, help, imageAndPath, toggle, VOLUME_ALIASES } from "../flags.ts";
import { bodyfileListing, csvListing, jsonListing, type ListingFormat, textListing } from "../format/listing.ts";
import { painter } from "../format/style.ts";
import { fileOf, fileOnVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface LsFlags extends FileFlags {
  readonly recursive?: boolean;
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly bodyfile?: boolean;
}

function formatOf({ json, csv, bodyfile }: LsFlags, volume: Volume): ListingFormat {
  if (json) return jsonListing(volume);
  if (csv) return csvListing(volume);
  return bodyfile ? bodyfileListing() : textListing(volume, painter(), Deno.stdout.isTerminal());
}

/** A live directory comes before a deleted one of the same name. */
function startOf(volume: Volume, flags: LsFlags, path: string | undefined): FoundFile {
  try {
    const found = fileOf(volume, { ...flags, deleted: false }, path, false);
    return found.entry.link && found.entry.isDirectory && !flags.record ? fileOf(volume, flags, path, true) : found;
  } catch (error) {
    if (!flags.deleted) throw error;
    return fileOf(volume, flags, path, false);
  }
}

export default buildCommand<LsFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]"],
    "List files, with a row for each named stream",
    "The first column is the type: - file, d directory, s stream, l link. Links are never followed by -r.",
    ["ls disk.E01 'C:\\Users'", "ls -r --deleted disk.img", "ls -r --bodyfile disk.img | mactime -d"],
  ),
  parameters: {
    positional: imageAndPath("A directory or file (default: the root)"),
    flags: {
      recursive: toggle("List every directory below"),
      json: toggle("Print JSON Lines"),
      csv: toggle("Print CSV"),
      bodyfile: toggle("Print a body file for mactime"),
      ...FILE_FLAGS,
      deleted: toggle("Also list deleted files"),
    },
    aliases: { r: "recursive", ...VOLUME_ALIASES },
  },
  func(flags, image, path): Promise<void> {
    if ([flags.json, flags.csv, flags.bodyfile].filter(Boolean).length > 1) {
      throw new UsageError("give only one of --json, --csv and --bodyfile");
    }
    return withImage(image, flags, (session) => {
      const { volume, file: start } = fileOnVolume(session, flags, path, (each) => startOf(each, flags, path));
      const format = formatOf(flags, volume);
      if (format.heading) stdout.line(format.heading);
      const options = { recursive: flags.recursive, deleted: flags.deleted, onDamage: volume.reportDamage };
      for (const row of listRows(volume, start, options, format.sorted)) stdout.line(format.line(row));
    });
  },
});
