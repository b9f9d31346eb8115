import { buildCommand } from "@stricli/core";
import { readJournal } from "../../core/query/journal/mod.ts";
import {
  type Context,
  help,
  IMAGE_ARGUMENT,
  parsed,
  text,
  VOLUME_ALIASES,
  VOLUME_FLAGS,
  type VolumeFlags,
} from "../flags.ts";
import { journalFormat } from "../format/journal.ts";
import { checkOneForm, FORM_FLAGS, type FormFlags } from "../format/listing.ts";
import { namedVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";
import { checkPeriod, parseTime } from "../selection.ts";

interface JournalFlags extends VolumeFlags, FormFlags {
  readonly mft?: string;
  readonly after?: Date;
  readonly before?: Date;
}

export default buildCommand<JournalFlags, [string], Context>({
  docs: help(
    ["IMAGE", "$J [--mft $MFT]"],
    "Print the NTFS change journal, with the paths that files had at the time",
    "IMAGE may be a copy of $Extend/$UsnJrnl:$J by itself. A part of a path that cannot be known is\nmarked in brackets, and never guessed.",
    [
      "journal disk.E01 --after 2024-03-01 --before 2024-03-02",
      "journal '$J' --mft '$MFT' --csv",
      "journal disk.img -p 2 --bodyfile | mactime -d",
    ],
  ),
  parameters: {
    positional: { kind: "tuple", parameters: [{ ...IMAGE_ARGUMENT, brief: "A disk image or device, or a loose $J" }] },
    flags: {
      mft: text("FILE", "The $MFT that goes with a loose $J, for its paths"),
      after: parsed("TIME", parseTime, "Only records from this time on, such as 2024-03-01T14:30 (UTC)"),
      before: parsed("TIME", parseTime, "Only records from before this time"),
      ...FORM_FLAGS,
      ...VOLUME_FLAGS,
    },
    aliases: VOLUME_ALIASES,
  },
  func(flags, image): Promise<void> {
    checkOneForm(flags);
    checkPeriod(flags);
    return withImage(image, flags, async (session) => {
      const { mft, after, before } = flags;
      const format = journalFormat(flags);
      let { heading } = format;
      // The heading waits for the first batch, so that a failure leaves standard output empty.
      for await (
        const changes of readJournal(session, { volume: namedVolume(session, flags)?.id, mft, after, before })
      ) {
        if (heading) stdout.line(heading);
        heading = undefined;
        format.print(changes);
      }
    });
  },
});
