import { buildCommand } from "@stricli/core";
import { fileDetails } from "../../core/query/mod.ts";
import { UsageError } from "../exit.ts";
import { type Context, FILE_FLAGS, type FileFlags, help, imageAndPath, JSON_FLAG, VOLUME_ALIASES } from "../flags.ts";
import { painter } from "../format/style.ts";
import { outline } from "../format/table.ts";
import { fileOf, fileOnVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface StatFlags extends FileFlags {
  readonly json?: boolean;
}

export default buildCommand<StatFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE PATH", "IMAGE --record N"],
    "Show all that is known of one file",
    "A link is shown itself, and not followed.",
    [
      "stat disk.img 'C:\\Windows\\notepad.exe'",
      "stat disk.img --record 0 --json",
    ],
  ),
  parameters: {
    positional: imageAndPath("A file or directory"),
    flags: { json: JSON_FLAG, ...FILE_FLAGS },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image, path): Promise<void> {
    if (path === undefined && !flags.record) throw new UsageError("give a PATH or --record");
    return withImage(image, flags, (session) => {
      const { volume, file } = fileOnVolume(session, flags, path, (each) => fileOf(each, flags, path, false));
      const details = fileDetails(volume, file);
      if (flags.json) return stdout.json(details);
      // The list of names has these times already.
      const { nameTimes: _, ...shown } = details;
      for (const line of outline(shown, painter())) stdout.line(line);
    });
  },
});
