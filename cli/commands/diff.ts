import { buildCommand } from "@stricli/core";
import { escapeText, grouped } from "../../core/base/mod.ts";
import { type Change, diffVolumes } from "../../core/query/mod.ts";
import { chooseVolume } from "../../core/session/mod.ts";
import { type Context, help, IMAGE_ARGUMENT, IMAGE_FLAGS, type ImageFlags, parseVolumeId, toggle } from "../flags.ts";
import { type Paint, painter, type StyleName } from "../format/style.ts";
import { withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface DiffFlags extends ImageFlags {
  readonly json?: boolean;
}

const STYLES: Readonly<Record<Change["change"], StyleName>> = {
  added: "green",
  removed: "red",
  renamed: "cyan",
  changed: "yellow",
};

function lineOf({ change, path, oldPath, type, differences, before, after, doubt }: Change, paint: Paint): string {
  const end = type === "directory" ? "/" : "";
  const remarks = differences.map((name) =>
    name === "size" ? `size ${grouped(before!.size)} → ${grouped(after!.size)}` : name
  );
  if (doubt) remarks.push(`in doubt: ${doubt}`);
  const names = escapeText(`${oldPath === undefined ? "" : `${oldPath}${end} → `}${path}${end}`);
  const remark = remarks.length > 0 ? paint("dim", escapeText(`  (${remarks.join(", ")})`)) : "";
  return `${paint(STYLES[change], change.padEnd(7))}  ${names}${remark}`;
}

export default buildCommand<DiffFlags, [string, string, string], Context>({
  docs: help(
    ["IMAGE A B"],
    "List what was added, removed, renamed and changed between two volumes",
    "Content that a shadow copy shares with the other volume is not read. Finding changes is exit status 0.",
    ["diff disk.E01 2.vss1 2", "diff disk.E01 2.vss3 2.vss4 --json", "diff monday.vhdx 2 disk1.2 --disk friday.vhdx"],
  ),
  parameters: {
    positional: {
      kind: "tuple",
      parameters: [
        IMAGE_ARGUMENT,
        { placeholder: "A", brief: "The earlier volume, by the number or id that info gives it", parse: parseVolumeId },
        { placeholder: "B", brief: "The later volume", parse: parseVolumeId },
      ],
    },
    flags: { json: toggle("Print JSON Lines"), ...IMAGE_FLAGS },
  },
  func(flags, image, first, second): Promise<void> {
    return withImage(image, flags, async (session) => {
      const { media } = session;
      const paint = painter();
      for (const each of await diffVolumes(session, chooseVolume(media, first), chooseVolume(media, second))) {
        if (flags.json) stdout.json(each);
        // The line of a renamed folder stands for all that is in it.
        else if (!each.withParent || each.differences.length > 0) stdout.line(lineOf(each, paint));
      }
    });
  },
});
