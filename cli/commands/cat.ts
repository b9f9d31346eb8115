import { buildCommand } from "@stricli/core";
import { BadRangeLog, chunks } from "../../core/session/mod.ts";
import { unreadable } from "../damage.ts";
import {
  BYTES_FLAGS,
  BYTES_PATH,
  type BytesFlags,
  type Context,
  help,
  imageAndPath,
  toggle,
  VOLUME_ALIASES,
} from "../flags.ts";
import { showInertly } from "../format/inert.ts";
import { openTarget, rangeOf, targetOf, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface CatFlags extends BytesFlags {
  readonly keepGoing?: boolean;
}

export default buildCommand<CatFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]"],
    "Write bytes to standard output",
    "On a terminal, control characters are escaped. A pipe or file gets the bytes as they are.",
    [
      "cat disk.E01 'C:\\Windows\\System32\\config\\SYSTEM' > SYSTEM",
      "cat disk.img /Users/me/setup.exe:Zone.Identifier",
      "cat disk.vhdx -p 2 --offset 1M --length 8s | sha256sum",
    ],
  ),
  parameters: {
    positional: imageAndPath(BYTES_PATH),
    flags: {
      keepGoing: toggle("Write zeros for bytes that cannot be read, and exit with 3"),
      ...BYTES_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image, path): Promise<void> {
    return withImage(image, flags, async (session) => {
      const target = targetOf(session, flags, path);
      const reader = openTarget(session, target);
      using log = new BadRangeLog(session, target);
      using terminal = Deno.stdout.isTerminal() ? showInertly(stdout) : undefined;
      const output = terminal ?? stdout;
      const range = rangeOf(session, target, reader.size, flags);
      for await (const { offset, bytes, bad } of chunks(reader, range, session.pool)) {
        if (bad.length > 0 && !flags.keepGoing) {
          output.bytes(bytes.subarray(0, bad[0].offset - offset));
          throw unreadable(target, bad[0], "--keep-going writes zeros there and goes on");
        }
        for (const range of bad) log.add(range);
        output.bytes(bytes);
      }
    });
  },
});
