import { buildCommand } from "@stricli/core";
import { scanForVolumes } from "../../core/query/scan/mod.ts";
import { refuseIgnored } from "../arguments.ts";
import { type Context, help, IMAGE_ARGUMENT, IMAGE_FLAGS, type ImageFlags, toggle } from "../flags.ts";
import { commandToOpen, foundLines } from "../format/found.ts";
import { painter } from "../format/style.ts";
import { withImage } from "../image.ts";
import { report, stdout } from "../output.ts";
import { ScanMeter } from "../recover.ts";

interface ScanFlags extends Pick<ImageFlags, "scanFile" | "format" | "parent" | "mapfile" | "codepage" | "trace"> {
  readonly quick?: boolean;
  readonly json?: boolean;
}

const { scanFile, format, parent, mapfile, codepage, trace } = IMAGE_FLAGS;

export default buildCommand<ScanFlags, [string], Context>({
  docs: help(
    ["IMAGE"],
    "Look for volumes that the partition table does not list",
    "It finds NTFS, FAT, exFAT and BitLocker, and the files from before a quick format of NTFS.\nThe usual places come first, so stop it once it shows what you want. Finding nothing is exit status 0.",
    ["scan disk.img", "scan /dev/sdb --quick", "scan disk.img --mapfile disk.map --scan-file disk.scan"],
  ),
  parameters: {
    positional: { kind: "tuple", parameters: [IMAGE_ARGUMENT] },
    flags: {
      quick: toggle("Try only the usual places and alignments, and not every sector"),
      json: toggle("Print JSON Lines"),
      scanFile,
      format,
      parent,
      mapfile,
      codepage,
      trace,
    },
  },
  func(flags, image): Promise<void> {
    if (flags.quick) refuseIgnored(flags, ["scanFile"], "with --quick");
    return withImage(image, { ...flags, scanFile: undefined }, async (session) => {
      using meter = new ScanMeter();
      const paint = painter();
      let lost = 0;
      for await (const volume of scanForVolumes(session, { ...flags, onProgress: meter.update })) {
        const command = commandToOpen(image, flags, volume);
        meter.clear();
        if (flags.json) stdout.json({ ...volume, command });
        else for (const line of foundLines(volume, command, paint)) stdout.line(line);
        stdout.flush();
        if (volume.storedIn === undefined) lost++;
      }
      meter.clear();
      if (lost === 0) report(`found no lost volume${flags.quick ? "; without --quick, every sector is read" : ""}`);
    });
  },
});
