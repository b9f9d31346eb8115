import { buildCommand } from "@stricli/core";
import { checkUsage, EXTRACT_FLAGS, type ExtractFlags } from "../extract/flags.ts";
import { extract } from "../extract/run.ts";
import { type Context, help, VOLUME_ALIASES } from "../flags.ts";
import { withImage } from "../image.ts";
import { IMAGE_AND_PATTERNS } from "../selection.ts";

export default buildCommand<ExtractFlags, string[], Context>({
  docs: help(
    ["IMAGE [PATTERN...] -o DIR", "IMAGE [PATTERN...] --tar FILE", "IMAGE [PATTERN...] --dry-run"],
    "Copy files out, with a manifest of what came from where",
    `A PATTERN is a path, a folder or a glob (* ? [a-z] {a,b} **), in any letter case. A glob without a
slash matches at any depth. With no pattern, every ordinary file and named stream of every volume
is taken. Exit status 3 says that something is missing or in doubt, and the manifest says what.`,
    [
      "extract disk.E01 'C:\\Users\\*\\NTUSER.DAT' '*.evtx' '$MFT' -o out",
      "extract disk.E01 --targets triage --skip-holes -o out --resume",
      "extract disk.img /Users --exclude '*.tmp' --after 2024-03-01 --dry-run",
      "extract disk.vhdx --from paths.txt --tar - | zstd > files.tar.zst",
    ],
  ),
  parameters: {
    positional: IMAGE_AND_PATTERNS,
    flags: EXTRACT_FLAGS,
    aliases: { ...VOLUME_ALIASES, o: "output", n: "dryRun" },
  },
  async func(flags, image, ...patterns): Promise<void> {
    await checkUsage(flags, patterns);
    await withImage(image, flags, async (session) => {
      this.exitCode = await extract(session, flags, patterns);
    });
  },
});
