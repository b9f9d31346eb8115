import { buildCommand } from "@stricli/core";
import { counted, loss } from "../../core/base/mod.ts";
import { STATUS } from "../../core/mod.ts";
import { imageInfo } from "../../core/query/mod.ts";
import { faultOfVolume, isLocked, readableVolumes } from "../../core/session/mod.ts";
import {
  type Context,
  help,
  IMAGE_ARGUMENT,
  JSON_FLAG,
  VOLUME_ALIASES,
  VOLUME_FLAGS,
  type VolumeFlags,
} from "../flags.ts";
import { commandToOpen, foundLines } from "../format/found.ts";
import { infoLines } from "../format/info.ts";
import { painter } from "../format/style.ts";
import { namedVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";

interface InfoFlags extends VolumeFlags {
  readonly json?: boolean;
}

export default buildCommand<InfoFlags, [string], Context>({
  docs: help(
    ["IMAGE"],
    "Show the container, the sector size, the volumes and their file systems",
    "A volume that is built on others is shown below them, with the id that -p takes.",
    [
      "info disk.E01",
      "info disk.vhdx -p 2",
      "info first.img --disk second.img --json",
    ],
  ),
  parameters: {
    positional: { kind: "tuple", parameters: [IMAGE_ARGUMENT] },
    flags: { json: JSON_FLAG, ...VOLUME_FLAGS },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image): Promise<void> {
    return withImage(image, flags, async (session) => {
      const { media } = session;
      const lost = flags.volumeOffset || flags.recover || media.fileVolumes().some(({ type }) => type !== null)
        ? []
        : (await import("../../core/query/scan/mod.ts")).findLostVolumesQuickly(media);
      // A plain file with no table and no volume is not a disk at all, and this throws that.
      if (
        media.disk.format === "raw" && !flags.format && !media.table && media.fileVolumes().length + lost.length === 0
      ) {
        readableVolumes(media);
      }
      const info = imageInfo(media);
      const chosen = namedVolume(session, flags)?.id;
      const lostVolumes = lost.map((volume) => ({ ...volume, command: commandToOpen(image, flags, volume) }));
      if (flags.json) stdout.json(lost.length > 0 ? { ...info, lostVolumes } : info);
      else {
        const found = lostVolumes.flatMap((volume) => ["", ...foundLines(volume, volume.command, painter())]);
        for (const line of [...infoLines(image, info, chosen, painter()), ...found]) stdout.line(line);
      }
      if (lost.length > 0) {
        const scan = "`ntread scan IMAGE` looks for more";
        media.report({
          ...loss(`no partition table lists the ${counted(lost.length, "volume")} found in the usual places`),
          remedy: scan,
        });
      }
      for (const volume of media.fileVolumes("historic")) {
        const fault = faultOfVolume(volume);
        // That a volume lacks a key, a member or a store is part of its description, which is whole without them.
        const lacksPart = fault?.status === STATUS.FT_MISSING_MEMBER || fault?.status === STATUS.NOT_FOUND;
        if (fault && !isLocked(volume) && !lacksPart) volume.report(loss(fault));
      }
    });
  },
});
