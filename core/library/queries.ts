// The library's long calls. Each loads its code on first use, so a program that only reads files starts no slower.
import { NtError, type Range } from "../base/error/error.ts";
import type { VolumeId } from "../base/error/finding.ts";
import type { ExtractOptions, ExtractSummary } from "../extract/extract.ts";
import type { Change } from "../query/diff.ts";
import type { FindResult } from "../query/find/find.ts";
import type { JournalRecord } from "../query/journal/changes.ts";
import type { JournalOptions } from "../query/journal/journal.ts";
import { type Owner, Owners } from "../query/owner.ts";
import type { SearchHit } from "../query/search/hit.ts";
import type { Query } from "../query/search/query.ts";
import type { FileSelection } from "../select/selection.ts";
import type { HashName } from "../session/hashes.ts";
import type { Session } from "../session/session.ts";
import { chooseVolume } from "../session/target.ts";
import type { WorkOptions } from "../session/work.ts";

/** Which files to list, and what to work out for each. */
export interface FindOptions extends FileSelection, WorkOptions {
  /** The hashes to take of each file and stream. */
  readonly hashes?: readonly HashName[];
}

/** Where to search. The default is every disk as it is stored. */
export interface SearchOptions extends WorkOptions {
  /** Searches the content of these files, decompressed and across fragments. `{}` is all of them. */
  readonly files?: FileSelection;
  /** With `files`: gives only the first hit of each file. */
  readonly firstOnly?: boolean;
  /** Without `files`: searches the bytes of this volume in place of the disk's. */
  readonly volume?: VolumeId;
  /** Without `files`: where hits may start, in that volume or else on the first disk. */
  readonly range?: Range;
  /** Without `files`: searches only the free clusters. */
  readonly unallocated?: boolean;
  /** Gives each hit an `excerpt`. */
  readonly excerpts?: boolean;
}

/** The questions that take in a whole image. They go on past damage, which they add to the image's findings. */
export interface ImageQueries {
  /** The chosen files and folders of all volumes, each folder before what it holds. */
  find(options?: FindOptions): AsyncGenerator<FindResult, void>;
  /** The hits of a query, in the order in which they lie on the disk. A bad query is a `RangeError`. */
  search(query: Query, options?: SearchOptions): AsyncGenerator<SearchHit, void>;
  /** The records of the NTFS change journal, oldest first, with the paths that files had at the time. */
  journal(options?: JournalOptions): AsyncGenerator<JournalRecord, void>;
  /** What was added, removed, renamed and changed from one volume to another, such as a shadow copy and the live one. */
  diff(first: VolumeId, second: VolumeId, options?: { readonly signal?: AbortSignal }): Promise<Change[]>;
  /** Copies the chosen files out with a manifest, as `ntread extract` does. */
  extract(options: FileSelection & ExtractOptions): Promise<ExtractSummary>;
  /** What a byte of the disk, or of a volume, belongs to. The first call for a volume scans it; later ones are quick. */
  owner(offset: number, volume?: VolumeId): Owner;
}

/** The core ends early and quietly once it is aborted. A caller must not take that for the end of the results. */
async function* untilAborted<Item>(items: AsyncIterable<Item>, signal: AbortSignal | undefined): AsyncGenerator<Item> {
  signal?.throwIfAborted();
  for await (const item of items) {
    signal?.throwIfAborted();
    yield item;
  }
  signal?.throwIfAborted();
}

async function* find(session: Session, options: FindOptions): AsyncGenerator<FindResult> {
  const { findFiles, findResultOf } = await import("../query/find/find.ts");
  for await (const rows of findFiles(session, options, options)) {
    yield* rows.map((row) => findResultOf(row, options.hashes ?? []));
  }
}

async function* search(session: Session, query: Query, options: SearchOptions): AsyncGenerator<SearchHit> {
  const { searchFiles, searchTarget } = await import("../query/search/mod.ts");
  const { files, volume: id, range, unallocated, firstOnly } = options;
  if (files ? id !== undefined || range || unallocated : firstOnly) {
    throw new RangeError("`firstOnly` needs `files`, and `volume`, `range` and `unallocated` do not go with it");
  }
  if (files) return yield* searchFiles(session, files, query, options);
  const volume = id === undefined ? undefined : session.media.volume(id);
  const { size } = volume ?? session.media.disks[0];
  const { offset = 0, length = size } = range ?? {};
  if (!Number.isSafeInteger(offset) || offset < 0 || offset > size || !(length >= 0)) {
    throw new RangeError(`the range must start from 0 to ${size}, and its length must not be negative`);
  }
  yield* searchTarget(session, { volume }, query, {
    ...options,
    range: range && { offset, length: Math.floor(Math.min(length, size - offset)) },
  });
}

async function* journal(session: Session, options: JournalOptions): AsyncGenerator<JournalRecord> {
  const { journalRecordOf, readJournal } = await import("../query/journal/mod.ts");
  for await (const changes of readJournal(session, options)) yield* Array.from(changes, journalRecordOf);
}

async function extract(session: Session, options: FileSelection & ExtractOptions): Promise<ExtractSummary> {
  const { extractFiles } = await import("../extract/extract.ts");
  try {
    const summary = await extractFiles(session, options, options);
    if (!summary.finished) options.signal?.throwIfAborted();
    return summary;
  } catch (error) {
    // A tar archive that is cut short fails with a status of ours.
    if (error instanceof NtError) options.signal?.throwIfAborted();
    throw error;
  }
}

export function queriesOf(session: Session): ImageQueries {
  const { media } = session;
  const owners = new Owners(media);
  return {
    find: (options = {}) => untilAborted(find(session, options), options.signal),
    search: (query, options = {}) => untilAborted(search(session, query, options), options.signal),
    journal: (options = {}) => untilAborted(journal(session, options), options.signal),
    async diff(first, second, { signal } = {}): Promise<Change[]> {
      const { diffVolumes } = await import("../query/diff.ts");
      return await diffVolumes(session, chooseVolume(media, first), chooseVolume(media, second), signal);
    },
    extract: (options) => extract(session, options),
    owner(offset, id): Owner {
      const base = id === undefined ? media.disks[0] : media.volume(id);
      if (Number.isSafeInteger(offset) && offset >= 0 && offset < base.size) return owners.at(base, offset);
      throw new RangeError(`offset ${offset} must be a whole number from 0 to ${base.size - 1}`);
    },
  };
}
