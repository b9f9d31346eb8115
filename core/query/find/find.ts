// Listing the chosen files of all volumes, with their hashes if those are asked for.
import { inContext, unpackError } from "../../base/error/error.ts";
import { loss, type VolumeId } from "../../base/error/finding.ts";
import { select } from "../../select/select.ts";
import { type Chosen, hasContent, isOnlyRecorded, pathOfChosen, type Selection } from "../../select/selection.ts";
import { checkHashes, type HashName } from "../../session/hashes.ts";
import { runJobs } from "../../session/jobs.ts";
import { runLongJobs } from "../../session/long_jobs.ts";
import type { Session } from "../../session/session.ts";
import { unambiguousPath } from "../../session/typed_path.ts";
import type { SessionWorkOptions } from "../../session/work.ts";
import type { Volume } from "../../volume/volume.ts";
import { type HashInput, hashJob, type HashOutput, hashWithPauses } from "./hash_job.ts";
import { doubtOfRow, type FileInfo, fileInfo, type Row, sizeOfRow } from "../listing.ts";

/** Files are hashed in disk order, but given in the order of their paths, so this many are held at a time. */
const WINDOW_ROWS = 2048;
const WINDOW_BYTES = 4 * 2 ** 30;
const JOB_FILES = 256;
const JOB_BYTES = 8 << 20;
/** The calling thread would be deaf to signals, and let the workers run dry, if it hashed a file of this size in one go. */
const LARGE_FILE = 64 << 20;

/** A file, directory, link or named stream, with its volume. */
export interface FindResult extends FileInfo {
  /** The volume's number or id. */
  readonly volume: VolumeId;
  /** The media type, where files were chosen by their content. */
  readonly contentType?: string;
  /** Where it was asked for. It is null for a directory or a link, and for a file that cannot be read whole. */
  readonly sha256?: string | null;
  /** Like `sha256`. */
  readonly sha1?: string | null;
  /** Like `sha256`. */
  readonly md5?: string | null;
  /** With `shadows`: the later copy whose content lies in the same blocks. This one is not hashed again. */
  readonly sameAs?: { readonly volume: VolumeId; readonly path: string };
  /** Why the file could not be hashed. */
  readonly error?: string;
}

export interface VolumeRow extends Row {
  readonly volume: Volume;
  readonly contentType?: string;
  readonly sameAs: FindResult["sameAs"];
  readonly isToBeHashed: boolean;
  /** Set for files and streams once they have been hashed. */
  hashed?: HashOutput;
}

export function findResultOf(row: VolumeRow, hashes: readonly HashName[]): FindResult {
  const { volume, contentType, sameAs, hashed } = row;
  const result: { -readonly [key in keyof FindResult]: FindResult[key] } = Object.assign(fileInfo(volume, row), {
    volume: volume.listedAs,
  });
  if (contentType) result.contentType = contentType;
  if (sameAs) result.sameAs = sameAs;
  for (const name of hashes) result[name] = hashed?.[name] ?? null;
  if (hashed?.failure) result.error = hashed.failure.message;
  return result;
}

function rowOfChosen(chosen: Chosen): VolumeRow {
  const { folder: { volume }, entry, stream, contentType, sameAs } = chosen;
  const isToBeHashed = hasContent(chosen) && !isOnlyRecorded(chosen);
  const path = pathOfChosen(chosen);
  return {
    volume,
    entry,
    stream,
    contentType,
    sameAs,
    isToBeHashed,
    path: stream ? path : unambiguousPath(volume, path, entry),
  };
}

/** Hashes rows a window at a time, and counts for the progress. */
class Hasher {
  readonly #stop = new Int32Array(new SharedArrayBuffer(4));
  readonly #progress = { doneBytes: 0, totalBytes: 0, doneFiles: 0, totalFiles: 0 };
  readonly #onAbort = (): unknown => Atomics.store(this.#stop, 0, 1);

  constructor(readonly session: Session, readonly hashes: readonly HashName[], readonly options: SessionWorkOptions) {}

  *#inputs(rows: readonly VolumeRow[]): Generator<HashInput> {
    for (let start = 0, end = 0; start < rows.length; start = end) {
      for (let bytes = 0; end < rows.length && end - start < JOB_FILES && bytes < JOB_BYTES; end++) {
        bytes += sizeOfRow(rows[end]);
      }
      yield this.#inputOf(rows.slice(start, end));
    }
  }

  #inputOf(rows: readonly VolumeRow[]): HashInput {
    const refs = rows.map(({ volume, entry, stream }) => ({ volume: volume.id, id: entry.id, stream: stream?.name }));
    return { refs, hashes: this.hashes, stop: this.#stop };
  }

  /** `outputs` are those of the rows from `first` on. */
  #take(rows: readonly VolumeRow[], first: number, outputs: readonly HashOutput[]): void {
    const progress = this.#progress;
    outputs.forEach((hashed, i) => {
      progress.doneBytes += sizeOfRow(rows[first + i]);
      rows[first + i].hashed = hashed;
    });
    progress.doneFiles += outputs.length;
    this.options.onProgress?.({ ...progress });
  }

  async #run(rows: readonly VolumeRow[]): Promise<void> {
    const { session, options: { signal, useCaller = true } } = this;
    const small = rows.filter((row) => sizeOfRow(row) < LARGE_FILE);
    const inputs = this.#inputs(small);
    let next = 0;
    for await (const { output } of runJobs(session, { name: "hash", job: hashJob, inputs, useCaller, signal })) {
      this.#take(small, next, output);
      next += output.length;
    }
    await runLongJobs(session, {
      name: "hash",
      items: rows.filter((row) => sizeOfRow(row) >= LARGE_FILE).sort((a, b) => sizeOfRow(b) - sizeOfRow(a)),
      inputOf: (row) => this.#inputOf([row]),
      runHere: useCaller ? (row) => hashWithPauses(session, this.#inputOf([row])) : undefined,
      onDone: (row, output) => this.#take([row], 0, output),
      signal,
    });
  }

  async hash(rows: readonly VolumeRow[]): Promise<void> {
    const { signal } = this.options;
    const files = rows.filter((row) => row.isToBeHashed);
    // The hard links of a file are hashed once.
    const keyOf = ({ volume, entry, stream }: VolumeRow): string => `${volume.id} ${entry.id} ${stream?.name ?? ""}`;
    const linked = new Map(files.filter(({ entry }) => entry.linkCount > 1).map((row) => [keyOf(row), row]));
    const twinOf = (row: VolumeRow): VolumeRow => row.entry.linkCount > 1 ? linked.get(keyOf(row))! : row;
    const distinct = files.filter((row) => twinOf(row) === row).sort((a, b) => a.entry.location - b.entry.location);
    this.#progress.totalFiles += distinct.length;
    this.#progress.totalBytes += distinct.reduce((sum, row) => sum + sizeOfRow(row), 0);
    signal?.addEventListener("abort", this.#onAbort);
    try {
      await this.#run(distinct);
    } finally {
      signal?.removeEventListener("abort", this.#onAbort);
    }
    if (signal?.aborted) return;
    for (const row of files) {
      row.hashed = twinOf(row).hashed;
      reportFaults(row);
    }
  }
}

function reportFaults(row: VolumeRow): void {
  const { volume, path } = row;
  const { failure } = row.hashed!;
  const doubt = doubtOfRow(volume, row);
  if (failure) volume.report(loss(inContext(`cannot hash ${path}`, unpackError(failure))));
  else if (doubt) volume.report(loss(`the bytes that were hashed may not be those of ${path}: ${doubt}`));
}

/** Gives the chosen files and folders in batches, each folder before what it holds. */
export async function* findFiles(
  session: Session,
  selection: Selection,
  options: SessionWorkOptions & { readonly hashes?: readonly HashName[] } = {},
): AsyncGenerator<VolumeRow[]> {
  const { signal, hashes = [] } = options;
  const hasher = hashes.length > 0 ? new Hasher(session, checkHashes(hashes), options) : undefined;
  let rows: VolumeRow[] = [];
  let bytes = 0;
  let count = 0;
  for await (const batch of select(session, { sorted: true, ...selection, foldersAsRows: true })) {
    for (const row of batch.map(rowOfChosen)) {
      rows.push(row);
      bytes += sizeOfRow(row);
    }
    count += batch.length;
    if (!hasher) options.onProgress?.({ doneBytes: 0, totalBytes: 0, doneFiles: count, totalFiles: count });
    else if (rows.length >= WINDOW_ROWS || bytes >= WINDOW_BYTES) await hasher.hash(rows);
    else if (!signal?.aborted) continue;
    if (signal?.aborted) return;
    yield rows;
    [rows, bytes] = [[], 0];
  }
  await hasher?.hash(rows);
  if (!signal?.aborted) yield rows;
}
