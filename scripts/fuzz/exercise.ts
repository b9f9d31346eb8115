// Does to an image what the commands would do. Only an NtError is let pass.
import { NtError, type Range } from "../../core/base/error/error.ts";
import { STATUS } from "../../core/base/error/status.ts";
import { structuresIn } from "../../core/query/annotate.ts";
import { imageInfo } from "../../core/query/info.ts";
import { fileInfo, listRows, type Row } from "../../core/query/listing.ts";
import { mapExtents, spansOf } from "../../core/query/map.ts";
import { Owners } from "../../core/query/owner.ts";
import { Session } from "../../core/session/session.ts";
import type { Target } from "../../core/session/target.ts";
import { findFile, findRecord } from "../../core/session/typed_path.ts";
import type { Volume } from "../../core/volume/volume.ts";

const SAMPLED_FILES = 60;
const SAMPLED_EXTENTS = 2000;
const buffer = new Uint8Array(96 << 10);

/** Gets each error that is a proper answer. */
export type OnError = (error: NtError) => void;

export function attempt(onError: OnError, work: () => unknown): void {
  try {
    work();
  } catch (error) {
    passOnlyAnswers(onError, error);
  }
}

function passOnlyAnswers(onError: OnError, error: unknown): void {
  if (!(error instanceof NtError)) throw error;
  if (error.status === STATUS.INTERNAL_ERROR) throw error.cause ?? error;
  onError(error);
}

/** Reads the start, the end, and the start of each of the first spans that are stored. */
function read(session: Session, target: Target, onError: OnError): void {
  using reader = session.open(target);
  const whole = { offset: 0, length: reader.size };
  const stored = mapExtents(reader.mapper, whole).take(SAMPLED_EXTENTS).filter((extent) => extent.kind !== "hole")
    .toArray();
  const starts = [
    0,
    Math.max(0, reader.size - 4096),
    ...stored.slice(1, target.file ? 3 : 40).map((extent) => extent.offset),
  ];
  spansOf(reader.mapper, whole).next();
  for (const offset of starts) {
    const bad = reader.salvageSync(offset, buffer.subarray(0, Math.min(buffer.length, reader.size - offset)));
    for (const { error } of bad) passOnlyAnswers(onError, error);
  }
}

function exerciseFile(session: Session, volume: Volume, row: Row, onError: OnError): void {
  attempt(onError, () => findFile(volume, row.path, { follow: true }));
  attempt(onError, () => JSON.stringify([fileInfo(volume, row), volume.fs.describe(row.entry.id)]));
  attempt(onError, () => {
    const file = findRecord(volume, row.entry.id, row.stream?.name);
    if (row.entry.isDirectory && !row.stream) return [...listRows(volume, file, { onDamage: onError })];
    attempt(onError, () => read(session, { volume, file }, onError));
    read(session, { volume, file, view: { raw: row.entry.id % 2 === 0, slack: true } }, onError);
  });
}

export function exerciseVolume(session: Session, volume: Volume, onError: OnError): void {
  const root = findFile(volume, "/", { follow: false });
  attempt(onError, () => [...listRows(volume, root, { onDamage: onError })]);
  attempt(onError, () => [...volume.fs.freeRanges({ offset: 0, length: volume.size })]);
  const rows = [...listRows(volume, root, { recursive: true, deleted: true, onDamage: onError })];
  const step = Math.ceil(rows.length / SAMPLED_FILES);
  for (const row of rows.filter((_, index) => index % step === 0)) exerciseFile(session, volume, row, onError);
}

/** `places` are disk bytes to label and find the owner of. */
export function exercise(path: string, places: readonly Range[], onError: OnError): void {
  attempt(onError, () => {
    const session = Session.open(path, { onWarning: () => {}, cacheSize: 0 });
    const { media } = session;
    try {
      attempt(onError, () => read(session, {}, onError));
      JSON.stringify(imageInfo(media));
      for (const volume of media.fileVolumes("historic").filter((each) => each.readable).slice(0, 4)) {
        attempt(onError, () => exerciseVolume(session, volume, onError));
      }
      const owners = new Owners(media);
      for (const place of places.filter(({ offset }) => offset < media.disk.size).slice(0, 2)) {
        attempt(onError, () => structuresIn(media, media.disks[0].mapper, place));
        attempt(onError, () => owners.at(media.disks[0], place.offset));
      }
    } finally {
      media.close();
    }
  });
}
