import { buildCommand } from "@stricli/core";
import { fileInfo, listRows, type Row, rowOf } from "../../core/query/mod.ts";
import type { FoundFile, Volume } from "../../core/session/mod.ts";
import { type Context, FILE_FLAGS, type FileFlags, help, imageAndPath, toggle, VOLUME_ALIASES } from "../flags.ts";
import { checkOneForm, FORM_FLAGS, type FormFlags, listingFormat } from "../format/listing.ts";
import { fileOf, fileOnVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface LsFlags extends FileFlags, FormFlags {
  readonly recursive?: boolean;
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
      ...FORM_FLAGS,
      ...FILE_FLAGS,
      deleted: toggle("Also list deleted files"),
    },
    aliases: { r: "recursive", ...VOLUME_ALIASES },
  },
  func(flags, image, path): Promise<void> {
    checkOneForm(flags);
    return withImage(image, flags, (session) => {
      const { volume, file: start } = fileOnVolume(session, flags, path, (each) => startOf(each, flags, path));
      const format = listingFormat(flags, {
        volumeOf: () => volume,
        infoOf: (row: Row) => fileInfo(volume, row),
        moreColumns: typeof volume.listedAs === "string" ? ["volume"] : [],
        pathOf: ({ path }) => path,
      });
      if (format.heading) stdout.line(format.heading);
      // The root is in no directory, so a timeline would lack its times. On FAT it has none.
      const isRoot = start.names.length === 0 && start.stream === "";
      if (flags.bodyfile && isRoot && start.entry.times.modified) stdout.line(format.line(rowOf(start)));
      const options = { recursive: flags.recursive, deleted: flags.deleted, onDamage: volume.reportDamage };
      for (const row of listRows(volume, start, options, format.sorted)) stdout.line(format.line(row));
    });
  },
});
