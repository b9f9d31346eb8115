// The change journal of a volume, or a loose copy of its `$J`, with the paths that files had at the time.
import { expectNtError, NtError } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import type { Period } from "../../base/text/time.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { JOURNAL_PATH } from "../../fs/ntfs/usn_record.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import { BadRangeLog } from "../../session/bad_range_log.ts";
import { nextTurn } from "../../session/jobs.ts";
import { Session } from "../../session/session.ts";
import { chooseVolume, findOnOneVolume, type Target } from "../../session/target.ts";
import { ABSENT, findFile, type FoundFile } from "../../session/typed_path.ts";
import type { WorkOptions } from "../../session/work.ts";
import type { Media } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
import { Changes } from "./changes.ts";
import { FolderHistory } from "./folders.ts";
import { journalChunks } from "./scan.ts";
import { Survey } from "./survey.ts";

/** Which journal to read, and which of its records. */
export interface JournalOptions extends Period, WorkOptions {
  /** The default is the only volume that has a journal, or the image itself if it is a loose `$J`. */
  readonly volume?: VolumeId;
  /** For a loose `$J`: the path of its volume's `$MFT`, which names the folders that the journal does not. */
  readonly mft?: string;
}

function journalOn(volume: Volume): FoundFile {
  return findFile(volume, JOURNAL_PATH, { follow: false });
}

/** An image in which no file system is recognised is taken for a loose `$J`. */
function findJournal(media: Media, id: VolumeId | undefined): Target {
  const volume = id === undefined ? undefined : chooseVolume(media, id);
  if (!volume && !media.table && media.fileVolumes().every(({ type }) => type === null)) return {};
  try {
    return volume ? { volume, file: journalOn(volume) } : findOnOneVolume(media, journalOn);
  } catch (error) {
    if (!ABSENT.includes(expectNtError(error).status)) throw error;
    const remedy = "only NTFS keeps one, and only where something has turned it on";
    throw new NtError(
      STATUS.JOURNAL_NOT_ACTIVE,
      `${volume?.mapper.name ?? media.spec.path} has no change journal`,
      remedy,
    );
  }
}

function mftOf({ fs, mapper }: Volume): Mft {
  if (fs instanceof NtfsVolume) return fs.mft;
  throw new NtError(STATUS.UNRECOGNIZED_VOLUME, `${mapper.name} has no MFT, as it is not NTFS`);
}

/** Lets timers and handlers run first, since they are what would abort it. */
async function isAborted(signal: AbortSignal): Promise<boolean> {
  await nextTurn();
  return signal.aborted;
}

async function* changesIn(
  session: Session,
  target: Target,
  mft: Mft | undefined,
  options: JournalOptions,
): AsyncGenerator<Changes> {
  const { signal, onProgress } = options;
  using reader = session.open(target);
  const folders = new FolderHistory(mft);
  const survey = new Survey(folders);
  {
    using unreadable = new BadRangeLog(session, "the journal");
    for (const chunk of journalChunks(reader)) {
      survey.add(chunk);
      for (const range of chunk.unreadable) unreadable.add(range);
      if (signal && await isAborted(signal)) return;
    }
  }
  if (!target.file && survey.stretches.length === 0) {
    throw new NtError(
      STATUS.UNRECOGNIZED_VOLUME,
      `${session.media.spec.path} holds neither a file system nor records of a change journal`,
    );
  }
  for (const finding of survey.finish(!target.file)) (target.volume ?? session.media).report(finding);
  let stretch = 0;
  const start = survey.stretches[0]?.offset ?? 0;
  for (const { runs, end } of journalChunks(reader)) {
    for (const run of runs) {
      const next = survey.stretches.at(stretch);
      if (next?.offset === run.origin + run.start) folders.beginStretch(stretch++, next.endUsn);
      for (const placed of folders.place(run)) yield new Changes(placed, survey.borrowed).within(options);
    }
    onProgress?.({ doneBytes: Math.max(0, end - start), totalBytes: reader.size - start });
    if (signal && await isAborted(signal)) return;
  }
}

/** Gives the records in the journal's order, which is oldest first, in batches. */
export async function* readJournal(session: Session, options: JournalOptions = {}): AsyncGenerator<Changes> {
  const { media } = session;
  const target = findJournal(media, options.volume);
  if (target.volume?.type === "mft") {
    const remedy = `give the $J as the image, and this file with ${option("mft")}`;
    throw new NtError(STATUS.NOT_SUPPORTED, "a loose $MFT does not hold the journal's records", remedy);
  }
  if (options.mft === undefined) {
    return yield* changesIn(session, target, target.volume && mftOf(target.volume), options);
  }
  if (target.file) {
    throw new NtError(STATUS.INVALID_PARAMETER, `${option("mft")} is for a loose $J, and this volume has its own MFT`);
  }
  const other = Session.open(options.mft, {
    onFinding: ({ message, ...rest }) => media.report({ ...rest, message: `${options.mft}: ${message}` }),
  });
  try {
    yield* changesIn(session, target, mftOf(chooseVolume(other.media, undefined)), options);
  } finally {
    await other.close();
  }
}
