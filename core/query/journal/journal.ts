// The change journal of a volume, or a loose copy of its `$J`, with the paths that files had at the time.
import { expectNtError, NtError, type Range } from "../../base/error/error.ts";
import type { VolumeId } from "../../base/error/finding.ts";
import { option } from "../../base/error/option.ts";
import { STATUS } from "../../base/error/status.ts";
import { flagNames } from "../../base/layout/field.ts";
import { hex } from "../../base/text/size.ts";
import { isWithin, type Period, timeOrNull } from "../../base/text/time.ts";
import { ATTRIBUTE } from "../../fs/filesystem.ts";
import type { Mft } from "../../fs/ntfs/mft.ts";
import { SYSTEM_RECORD } from "../../fs/ntfs/record.ts";
import { JOURNAL_PATH, USN_REASON, type UsnRecord } from "../../fs/ntfs/usn_record.ts";
import { NtfsVolume } from "../../fs/ntfs/volume.ts";
import { BadRangeLog } from "../../session/bad_range_log.ts";
import { nextTurn } from "../../session/jobs.ts";
import { Session } from "../../session/session.ts";
import { chooseVolume, findOnOneVolume, type Target } from "../../session/target.ts";
import { ABSENT, findFile, type FoundFile } from "../../session/typed_path.ts";
import type { WorkOptions } from "../../session/work.ts";
import type { Media } from "../../volume/media.ts";
import type { Volume } from "../../volume/volume.ts";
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

/** One record of the change journal. */
export interface JournalRecord {
  /** The update sequence number. */
  readonly usn: number;
  /** ISO 8601 to 100 ns. Null in version 4, which has neither a time nor a name. */
  readonly time: string | null;
  /** The file's MFT record. */
  readonly record: number;
  /** Tells the file from others that have had the same record. */
  readonly sequence: number;
  /** The record of its folder. */
  readonly parentRecord: number;
  /** Like `sequence`. */
  readonly parentSequence: number;
  /** Names of USN_REASON bits, such as `file create` and `close`. They add up until the file is closed. */
  readonly reasons: readonly string[];
  /** It is text from the image. */
  readonly name: string | null;
  /** The path at that time, or null if it cannot be known. */
  readonly path: string | null;
  /** Where `path` is null: what is known of it, such as `[unknown folder 812-3]/Temp/a.txt`. */
  readonly partialPath?: string;
  /** Names of FILE_ATTRIBUTE bits, such as `directory`. */
  readonly attributes: readonly string[];
  /** The USN_SOURCE bits, which a program sets to mark its changes as housekeeping. */
  readonly source: number;
  /** 2, 3 or 4. */
  readonly version: number;
  /** In version 4: the ranges of the file that were written. */
  readonly extents?: readonly Range[];
}

/** A record with where its file was. It is valid until the next batch is asked for. */
export interface Change {
  readonly record: UsnRecord;
  /** With no last slash. It starts with a mark in brackets if it cannot be traced to the root. */
  readonly folder: string;
  /** Version 4 has no name of its own, and gets that of the file's next record if there is one. */
  readonly borrowedName: string | undefined;
}

/** The last part of a change's path. */
export function nameInPath({ record, borrowedName }: Change, name: string | undefined = record.name): string {
  if (record.record === SYSTEM_RECORD.root && name === ".") return "";
  return name ?? borrowedName ?? `[unknown file ${record.record}-${record.sequence}]`;
}

/** The names of bits, with any others in hexadecimal. A journal has few combinations, so they are kept. */
function namer(names: Readonly<Record<string, number>>): (bits: number) => readonly string[] {
  const known = new Map<number, readonly string[]>();
  return (bits) => {
    let list = known.get(bits | 0);
    if (list) return list;
    const others = Object.values(names).reduce((rest, bit) => rest & ~bit, bits) >>> 0;
    list = Object.freeze([...flagNames(names, bits), ...others ? [hex(others)] : []]);
    if (known.size < 4096) known.set(bits | 0, list);
    return list;
  };
}

export const reasonNames: (bits: number) => readonly string[] = namer(USN_REASON);
const attributeNames = namer(ATTRIBUTE);

export function journalRecordOf(change: Change): JournalRecord {
  const { record, record: { name }, folder, borrowedName } = change;
  const path = `${folder}/${nameInPath(change, name)}`;
  const isPathKnown = (name ?? borrowedName) !== undefined && path.startsWith("/");
  const { usn, version } = record;
  return {
    usn,
    time: timeOrNull(record.time),
    record: record.record,
    sequence: record.sequence,
    parentRecord: record.parentRecord,
    parentSequence: record.parentSequence,
    reasons: reasonNames(record.reasons),
    name: name ?? null,
    path: isPathKnown ? path : null,
    ...(!isPathKnown && { partialPath: path }),
    attributes: attributeNames(record.attributes),
    source: record.source,
    version,
    ...(version === 4 && { extents: record.extents }),
  };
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

function changesOf(records: readonly UsnRecord[], survey: Survey, folders: FolderHistory, period: Period): Change[] {
  const changes: Change[] = [];
  const isBounded = Boolean(period.after ?? period.before);
  for (const record of records) {
    folders.advance(record);
    const borrowed = record.version === 4 ? survey.borrowed.get(record.offset) : undefined;
    if (isBounded && !isWithin(record.time ?? borrowed?.time, period)) continue;
    changes.push({ record, folder: folders.pathOf(record.parentKey), borrowedName: borrowed?.name });
  }
  return changes;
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
): AsyncGenerator<Change[]> {
  const { signal, onProgress } = options;
  using reader = session.open(target);
  const survey = new Survey();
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
  const folders = new FolderHistory(survey, mft);
  const start = survey.stretches[0]?.offset ?? 0;
  for (const { records, end } of journalChunks(reader)) {
    yield changesOf(records, survey, folders, options);
    onProgress?.({ doneBytes: Math.max(0, end - start), totalBytes: reader.size - start });
    if (signal && await isAborted(signal)) return;
  }
}

/** Gives the records in the journal's order, which is oldest first, in batches. */
export async function* readJournal(session: Session, options: JournalOptions = {}): AsyncGenerator<Change[]> {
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
