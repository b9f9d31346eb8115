// From flags to an open image, a target and a range.
import {
  bytesOf,
  expectNtError,
  grouped,
  inContext,
  loss,
  messageOf,
  type Quantity,
  type Report,
  setTracer,
  Tracer,
  type Units,
} from "../core/base/mod.ts";
import { type ImageOptions, NtError, type Range, STATUS } from "../core/mod.ts";
import { doubtOfRow, rowOf } from "../core/query/mod.ts";
import {
  checkMountOptions,
  chooseVolume,
  describeTarget,
  findFile,
  findOnOneVolume,
  findRecord,
  type FoundFile,
  hintForPath,
  type Reader,
  Session,
  type Target,
  type Volume,
} from "../core/session/mod.ts";
import { refuseIgnored } from "./arguments.ts";
import { UsageError } from "./exit.ts";
import { showFinding } from "./findings.ts";
import type { FileFlags, RangeFlags, ViewFlags, VolumeFlags } from "./flags.ts";
import { addKeyFiles, askForKey } from "./unlock.ts";

export function toBytes(quantity: Quantity, units: Units): number {
  try {
    return bytesOf(quantity, units);
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(error.message) : error;
  }
}

type OpenFlags = VolumeFlags & Pick<ImageOptions, "keepFiller">;

/** Opens IMAGE as the flags say. */
export function openSession(path: string, flags: OpenFlags, onFinding: Report = showFinding): Session {
  const session = openDisks(path, flags, onFinding);
  if (flags.unlock) addKeyFiles(session.media, flags.unlock);
  return session;
}

function openDisks(path: string, flags: OpenFlags, onFinding: Report): Session {
  const { format, parent: parents, disk: disks, mapfile, codepage, timezone, volumeOffset, keepFiller } = flags;
  if (volumeOffset && flags.partition !== undefined) {
    throw new UsageError("give --partition or --volume-offset, not both");
  }
  try {
    checkMountOptions({ codepage, timezone });
  } catch (error) {
    throw new UsageError(
      error instanceof NtError && error.remedy ? `${error.message}; ${error.remedy}` : messageOf(error),
    );
  }
  const options: ImageOptions = { format, parents, disks, mapfile, codepage, timezone, keepFiller, onFinding };
  if (!volumeOffset) return Session.open(path, options);
  const sector = (): number => {
    const { media } = Session.open(path, { ...options, onFinding: () => {} });
    const { sectorSize } = media;
    media.close();
    return sectorSize;
  };
  const cluster = (): never => {
    throw new UsageError("--volume-offset cannot be given in clusters, which belong to a volume");
  };
  return Session.open(path, { ...options, volumeOffset: toBytes(volumeOffset, { sector, cluster }) });
}

export async function recoverIfAsked(session: Session, flags: VolumeFlags): Promise<void> {
  if (flags.recover) await (await import("./recover.ts")).recover(session, flags);
  else refuseIgnored(flags, ["scanFile"], "without --recover");
}

/** Runs a command's work on the open image, tracing it if asked to. */
export async function withImage(
  path: string,
  flags: OpenFlags,
  work: (session: Session) => void | Promise<void>,
): Promise<void> {
  using traceFile = flags.trace === undefined
    ? undefined
    : (await import("./trace_file.ts")).createTraceFile(flags.trace, path, flags);
  if (traceFile) setTracer(new Tracer(traceFile.sink));
  const session = openSession(path, flags);
  if (!flags.unlock) session.media.onLocked = (volume) => askForKey(session.media, volume);
  await recoverIfAsked(session, flags);
  // The process ends right after, which closes the image and the workers sooner than waiting for them would.
  await work(session);
}

/** The volume that the flags choose, if they do. */
export function namedVolume({ media }: Session, flags: VolumeFlags): Volume | undefined {
  if (flags.volumeOffset) return media.partitionsOf()[0];
  return flags.partition === undefined ? undefined : media.volume(flags.partition);
}

/** The volume whose files are meant. */
export function volumeOf(session: Session, flags: VolumeFlags): Volume {
  return chooseVolume(session.media, namedVolume(session, flags)?.id);
}

export function fileOf(volume: Volume, flags: FileFlags, path: string | undefined, follow: boolean): FoundFile {
  if (flags.record && path !== undefined) throw new UsageError("give PATH or --record, not both");
  if (flags.record) return findRecord(volume, flags.record.id, flags.record.stream);
  try {
    return findFile(volume, path ?? "/", { follow, deleted: flags.deleted });
  } catch (caught) {
    const error = expectNtError(caught);
    if (error.status !== STATUS.OBJECT_NAME_NOT_FOUND || flags.deleted) throw error;
    const hint = hintForPath(path ?? "") ??
      "ls -r --deleted also lists deleted and unindexed files, which --record opens";
    throw new NtError(error.status, error.message, hint);
  }
}

/** The file that `find` finds on the chosen volume. Where none is chosen, PATH must be on only one. */
export function fileOnVolume(
  session: Session,
  flags: FileFlags,
  path: string | undefined,
  find: (volume: Volume) => FoundFile,
): { volume: Volume; file: FoundFile } {
  if (path !== undefined && !flags.record && !namedVolume(session, flags)) return findOnOneVolume(session.media, find);
  const volume = volumeOf(session, flags);
  return { volume, file: find(volume) };
}

/** What a command that reads bytes reads: the file, or else the chosen partition, or else the disk. */
export function targetOf(session: Session, flags: FileFlags & ViewFlags, path: string | undefined): Target {
  if (path === undefined && !flags.record) {
    refuseIgnored(flags, ["raw", "slack", "deleted"], "without a PATH or --record");
    return { volume: namedVolume(session, flags) };
  }
  const found = fileOnVolume(session, flags, path, (volume) => fileOf(volume, flags, path, true));
  return { ...found, view: { raw: flags.raw, slack: flags.slack } };
}

/** A file whose bytes may not be its own is read, but not with exit status 0. */
export function reportDoubt({ media }: Session, target: Target): void {
  const doubt = target.file && doubtOfRow(target.volume!, rowOf(target.file));
  const state = target.file?.entry.deleted ? "deleted" : target.volume?.isHistoric ? "in a shadow copy" : "recovered";
  if (doubt) media.report(loss(`${describeTarget(target)} is ${state}, and these bytes may not be its own: ${doubt}`));
}

export function openTarget(session: Session, target: Target): Reader {
  try {
    const reader = session.open(target);
    reportDoubt(session, target);
    return reader;
  } catch (error) {
    throw inContext(`cannot open ${describeTarget(target)}`, expectNtError(error));
  }
}

export function unitsOf({ media }: Session, { volume }: Target): Units {
  return {
    sector: () => media.sectorSizeOf(volume ?? media.disks[0]),
    cluster: () => chooseVolume(media, volume?.id).fs.clusterSize,
  };
}

/** The range that the flags ask for, cut at the end of the target. Starting past that end is an error. */
export function rangeOf(session: Session, target: Target, size: number, flags: RangeFlags): Range {
  const units = unitsOf(session, target);
  const given = flags.offset ? toBytes(flags.offset, units) : 0;
  const offset = given < 0 ? Math.max(0, size + given) : given;
  if (offset > size) {
    const message = `offset ${grouped(offset)} lies past the end of ${describeTarget(target)}, which has ${
      grouped(size)
    } bytes`;
    throw new NtError(STATUS.END_OF_FILE, message);
  }
  return { offset, length: Math.min(size - offset, flags.length ? toBytes(flags.length, units) : Infinity) };
}
