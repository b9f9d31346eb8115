// Putting an MFT together from runs of records, which may overlap or leave gaps.
import { NtError } from "../../base/error/error.ts";
import type { Report } from "../../base/error/finding.ts";
import { STATUS } from "../../base/error/status.ts";
import { BASIC_SECTOR, probe } from "../../base/extent/probe.ts";
import type { Extent, Mapper } from "../../base/extent/source.ts";
import { lastAtOrBefore, u16, u64 } from "../../base/layout/bytes.ts";
import { TYPE } from "../../fs/ntfs/attribute.ts";
import type { Geometry } from "../../fs/ntfs/boot.ts";
import { Mft } from "../../fs/ntfs/mft.ts";
import { STANDARD_INFORMATION } from "../../fs/ntfs/names.ts";
import { RECORD } from "../../fs/ntfs/record.ts";
import { type Candidate, type MftExtent, TRUST } from "./provenance.ts";
import { sharedNumbers } from "./range_set.ts";
import { LooseRecord, originOf } from "./records.ts";

/** A span of the MFT, and where the volume has it. */
interface Piece {
  readonly position: number;
  readonly offset: number;
  length: number;
  readonly isCopy: boolean;
}

const COLUMN = { position: 0, offset: 1, length: 2, isCopy: 3 } as const;
const COLUMNS = 4;

/** What decides between two records of one number, weightiest first. The later write wins, then the longer run. */
function rankOf(disk: Mapper, run: Candidate, number: number): number[] {
  const record = LooseRecord.read(number, disk, originOf(run) + number * run.recordSize, run.recordSize);
  if (!record) return [-1];
  const { bytes, at, sequence, torn } = record.header;
  const standard = record.attributes.find(({ type }) => type === TYPE.STANDARD_INFORMATION);
  const changed = standard?.resident ? u64(bytes, standard.valueAt + STANDARD_INFORMATION.at.changed) : 0;
  return [u64(bytes, at + RECORD.at.logSequenceNumber), sequence, changed, Number(!torn), run.count];
}

function newest(disk: Mapper, runs: readonly Candidate[], number: number): Candidate {
  const ranked = runs.map((run) => ({ run, rank: rankOf(disk, run, number) }));
  return ranked.reduce((best, each) => {
    const differs = each.rank.findIndex((value, index) => value !== best.rank[index]);
    return differs >= 0 && each.rank[differs] > best.rank[differs] ? each : best;
  }).run;
}

/** Without the MFT's runs, a last record's second half is looked for just before the next record. */
function guessSecondHalf(
  disk: Mapper,
  { position, offset, length }: Piece,
  next: Piece | undefined,
): number | undefined {
  if (next?.position !== position + length) return undefined;
  const markBefore = (end: number): number | undefined => {
    const bytes = probe(disk, "the end of a sector", end - 2, 2);
    return bytes && u16(bytes, 0);
  };
  // Both halves of a record end in the same update sequence number.
  const mark = markBefore(offset + length - BASIC_SECTOR);
  return markBefore(offset + length) !== mark && markBefore(next.offset) === mark
    ? next.offset - BASIC_SECTOR
    : undefined;
}

/** With clusters of 512 bytes, an extent can end inside a record, whose second half then starts the next extent. */
function* joinSplitRecords(disk: Mapper, pieces: readonly Piece[], extents: readonly MftExtent[]): Generator<Piece> {
  const known = new Map(extents.map(({ offset, origin }) => [offset - origin, offset]));
  for (const [index, piece] of pieces.entries()) {
    const { position, offset, length, isCopy } = piece;
    let done = 0;
    for (let at = BASIC_SECTOR; at < length && !isCopy; at += 2 * BASIC_SECTOR) {
      const isLast = at + BASIC_SECTOR === length;
      const half = known.get(position + at) ?? (isLast ? guessSecondHalf(disk, piece, pieces[index + 1]) : undefined);
      if (half === undefined) continue;
      yield { position: position + done, offset: offset + done, length: at - done, isCopy };
      yield { position: position + at, offset: half, length: BASIC_SECTOR, isCopy };
      done = at + BASIC_SECTOR;
    }
    if (done < length) yield { position: position + done, offset: offset + done, length: length - done, isCopy };
  }
}

/** Chooses a run for each record, and gives the rows that a {@linkcode RebuiltMftData} takes. */
export function choosePieces(
  disk: Mapper,
  start: number,
  runs: readonly Candidate[],
  extents: readonly MftExtent[],
  { recordSize, clusterSize }: Geometry,
): Float64Array {
  const pieces: Piece[] = [];
  const take = (run: Candidate, number: number, count: number): void => {
    const [position, length, isCopy] = [number * recordSize, count * recordSize, run.trust === TRUST.copy];
    const [offset, last] = [originOf(run) + position, pieces.at(-1)];
    const continues = last?.isCopy === isCopy && last.position + last.length === position &&
      last.offset + last.length === offset;
    if (continues) last.length += length;
    else pieces.push({ position, offset, length, isCopy });
  };
  const starting = Map.groupBy(runs, ({ first }) => first);
  const bounds = Float64Array.from(new Set(runs.flatMap(({ first, count }) => [first, first + count]))).sort();
  let active: Candidate[] = [];
  for (let i = 0; i + 1 < bounds.length; i++) {
    const [from, to] = [bounds[i], bounds[i + 1]];
    active = active.filter(({ first, count }) => first + count > from).concat(starting.get(from) ?? []);
    const trust = active.reduce((best, run) => Math.min(best, run.trust), Infinity);
    const rivals = active.filter((run) => run.trust === trust);
    if (rivals.length === 1) take(rivals[0], from, to - from);
    for (let number = from; rivals.length > 1 && number < to; number++) take(newest(disk, rivals, number), number, 1);
  }
  const whole = clusterSize < recordSize ? [...joinSplitRecords(disk, pieces, extents)] : pieces;
  return sharedNumbers(
    whole.flatMap(({ position, offset, length, isCopy }) => [position, offset - start, length, Number(isCopy)]),
  );
}

/** The bytes of a rebuilt MFT. Records that were not found are unreadable. */
export class RebuiltMftData implements Mapper {
  readonly layer = "fs";
  readonly name = "$MFT";

  constructor(readonly volume: Mapper, readonly rows: Float64Array, readonly size: number) {}

  /** The start of the last row that begins at or before `position`. It is negative if none does. */
  #rowAt(position: number): number {
    return COLUMNS * lastAtOrBefore(this.rows.length / COLUMNS, (index) => this.rows[COLUMNS * index], position);
  }

  /** Whether the record at this byte was taken from a stale copy. */
  isCopy(position: number): boolean {
    return this.rows[this.#rowAt(position) + COLUMN.isCopy] === 1;
  }

  extentAt(position: number, length: number): Extent {
    const { rows } = this;
    const row = this.#rowAt(position);
    const into = position - rows[row + COLUMN.position];
    const left = row < 0 ? 0 : rows[row + COLUMN.length] - into;
    if (left > 0) {
      return {
        kind: "data",
        length: Math.min(length, left),
        source: this.volume,
        offset: rows[row + COLUMN.offset] + into,
      };
    }
    const next = rows[row + COLUMNS + COLUMN.position] ?? this.size;
    const error = new NtError(
      STATUS.FILE_CORRUPT_ERROR,
      "the scan found no such records, so any files in them are lost",
    );
    return { kind: "unreadable", length: Math.min(length, next - position), error };
  }
}

/** An MFT as plain data. */
export interface RebuiltMft {
  readonly geometry: Geometry;
  readonly recordCount: number;
  readonly pieces: Float64Array;
}

export function openRebuiltMft(mapper: Mapper, { geometry, recordCount, pieces }: RebuiltMft, report: Report): Mft {
  const data = new RebuiltMftData(mapper, pieces, recordCount * geometry.recordSize);
  return new Mft(data, geometry.recordSize, report, { volume: { ...geometry, mapper }, salvaged: true });
}
