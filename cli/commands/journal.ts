import { buildCommand } from "@stricli/core";
import { escapeText, formatTime, safeJson } from "../../core/base/mod.ts";
import { type Change, journalRecordOf, readJournal, reasonNames } from "../../core/query/journal/mod.ts";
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
import { bodyName, checkOneForm, csvCell, FORM_FLAGS, type FormFlags } from "../format/listing.ts";
import { type Paint, painter } from "../format/style.ts";
import { namedVolume, withImage } from "../image.ts";
import { stdout } from "../output.ts";
import { checkPeriod, parseTime } from "../selection.ts";

interface JournalFlags extends VolumeFlags, FormFlags {
  readonly mft?: string;
  readonly after?: Date;
  readonly before?: Date;
}

interface JournalFormat {
  readonly heading?: string;
  /** With its line end, or empty for a record that this form cannot hold. */
  line(change: Change): string;
}

const reasonTexts = new WeakMap<readonly string[], string>();

function reasonsText({ record }: Change): string {
  const names = reasonNames(record.reasons);
  let text = reasonTexts.get(names);
  if (text === undefined) reasonTexts.set(names, text = names.join(", "));
  return text;
}

function textFormat(paint: Paint): JournalFormat {
  const columns = (usn: string, time: string, file: string): string =>
    `${usn.padStart(12)}  ${time.padEnd(28)}  ${file.padStart(12)}  `;
  return {
    heading: Deno.stdout.isTerminal()
      ? paint("bold", `${columns("USN", "Time", "Record")}Path and reasons`)
      : undefined,
    line(change): string {
      const { usn, time, record, sequence, version } = change.record;
      const ranges = version === 4
        ? change.record.extents.map(({ offset, length }) => `; ${length} bytes at ${offset}`).join("")
        : "";
      const reasons = paint("dim", `(${reasonsText(change)}${ranges})`);
      return `${columns(String(usn), time ? formatTime(time) : "-", `${record}-${sequence}`)}${
        escapeText(change.path)
      }  ${reasons}\n`;
    },
  };
}

const CSV_COLUMNS = [
  "usn",
  "time",
  "record",
  "sequence",
  "parentRecord",
  "parentSequence",
  "reasons",
  "name",
  "path",
  "partialPath",
  "attributes",
  "source",
  "version",
  "extents",
] as const;

const CSV: JournalFormat = {
  heading: CSV_COLUMNS.join(),
  line(change): string {
    const row = journalRecordOf(change);
    const extents = row.extents?.map(({ offset, length }) => `${offset}+${length}`).join(" ");
    const cells = { ...row, reasons: reasonsText(change), attributes: row.attributes.join(", "), extents };
    return `${CSV_COLUMNS.map((column) => csvCell(cells[column])).join()}\n`;
  },
};

/** The one time of a record stands for all four, so that `mactime` prints it once. Version 4 has no time. */
const BODYFILE: JournalFormat = {
  line(change): string {
    const { usn, time, record, sequence } = change.record;
    if (!time) return "";
    const name = `${bodyName(change.path)} ($J ${usn}: ${reasonsText(change)})`;
    return `0|${name}|${record}-${sequence}|-/----------|0|0|0${`|${time.seconds}`.repeat(4)}\n`;
  },
};

function formatOf({ json, csv, bodyfile }: FormFlags): JournalFormat {
  if (json) return { line: (change) => `${safeJson(journalRecordOf(change))}\n` };
  return csv ? CSV : bodyfile ? BODYFILE : textFormat(painter());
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
      const format = formatOf(flags);
      let { heading } = format;
      // The heading waits for the first batch, so that a failure leaves standard output empty.
      for await (
        const changes of readJournal(session, { volume: namedVolume(session, flags)?.id, mft, after, before })
      ) {
        if (heading) stdout.line(heading);
        heading = undefined;
        for (const change of changes) stdout.write(format.line(change));
      }
    });
  },
});
