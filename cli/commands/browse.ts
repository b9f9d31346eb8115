import { buildCommand } from "@stricli/core";
import { setTracer, Tracer } from "../../core/base/mod.ts";
import { findOnFirstVolume } from "../../core/query/mod.ts";
import { refOf, type Session, type Target } from "../../core/session/mod.ts";
import { UsageError } from "../exit.ts";
import {
  type Context,
  FILE_FLAGS,
  type FileFlags,
  help,
  imageAndPath,
  position,
  type RangeFlags,
  VIEW_FLAGS,
  type ViewFlags,
  VOLUME_ALIASES,
} from "../flags.ts";
import { fileOf, namedVolume, openSession, rangeOf, recoverIfAsked, targetOf } from "../image.ts";
import { askForKey } from "../unlock.ts";

interface BrowseFlags extends FileFlags, ViewFlags, Pick<RangeFlags, "offset"> {}

/** The browser takes all volumes, so a path needs no `-p`: it is that of the first volume that has it. */
function startingTarget(session: Session, flags: BrowseFlags, path: string | undefined): Target {
  if (path === undefined || namedVolume(session, flags)) return targetOf(session, flags, path);
  const found = findOnFirstVolume(session.media, (volume) => fileOf(volume, flags, path, true));
  return { ...found, view: { raw: flags.raw, slack: flags.slack } };
}

async function runOnTerminal(
  image: string,
  flags: BrowseFlags,
  path: string | undefined,
  greeting?: string,
): Promise<number> {
  if (!Deno.stdin.isTerminal() || !Deno.stdout.isTerminal() || Deno.env.get("TERM") === "dumb") {
    throw new UsageError(
      `the browser needs a terminal; without one, use ntread info ${image}, or ls, hex or cat in place of info`,
    );
  }
  using traceFile = flags.trace === undefined
    ? undefined
    : (await import("../trace_file.ts")).createTraceFile(flags.trace, image, flags);
  if (traceFile) setTracer(new Tracer(traceFile.sink));
  const { runBrowser } = await import("../../tui/mod.ts");
  return await runBrowser({
    greeting,
    open: (onFinding) => openSession(image, flags, onFinding),
    start: async (session) => {
      // A starting place may need a key. Once the browser has the screen, it does the asking.
      if (!flags.unlock && (path !== undefined || flags.record || flags.recover)) {
        session.media.onLocked = (volume) => askForKey(session.media, volume);
      }
      await recoverIfAsked(session, flags);
      const target = startingTarget(session, flags, path);
      session.media.onLocked = undefined;
      const place = { ref: refOf(target), offset: 0, names: target.file?.names };
      if (!flags.offset) return target.volume && place;
      using reader = session.open(target);
      return { ...place, offset: rangeOf(session, target, reader.size, flags).offset };
    },
  });
}

/** Runs the browser until the user quits. Ctrl-C or a signal ends the process, with the status that shells expect. */
export async function browse(image: string, flags: BrowseFlags, path?: string, greeting?: string): Promise<void> {
  const status = await runOnTerminal(image, flags, path, greeting);
  if (status !== 0) Deno.exit(status);
}

export default buildCommand<BrowseFlags, [string, string | undefined], Context>({
  docs: help(
    ["IMAGE [PATH]"],
    "Explore a disk on the terminal: files, bytes, structures and traces",
    "Plain ntread IMAGE does the same. Press ? for the keys, and q to quit.",
    ["browse disk.E01", "browse disk.vhdx 'C:\\$MFT'", "browse /dev/sdb -p 2 --offset 4c"],
  ),
  parameters: {
    positional: imageAndPath("A file or folder to start at"),
    flags: {
      offset: position("Where to put the cursor; a negative offset counts from the end"),
      ...VIEW_FLAGS,
      ...FILE_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func: (flags, image, path) => browse(image, flags, path),
});
