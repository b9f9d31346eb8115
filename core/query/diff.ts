// What was added, removed, renamed and changed between two volumes.
import { expectNtError, inContext } from "../base/error/error.ts";
import { loss, notice } from "../base/error/finding.ts";
import { counted } from "../base/text/size.ts";
import type { Timestamp } from "../base/text/time.ts";
import type { View } from "../fs/filesystem.ts";
import { compareNames } from "../fs/walk.ts";
import { builtin } from "../host/builtins.ts";
import { CHUNK_SIZE } from "../session/read_ahead.ts";
import { nextTurn } from "../session/jobs.ts";
import type { Session } from "../session/session.ts";
import { findRecord } from "../session/typed_path.ts";
import { isShadowCopyFile, unsharedRanges } from "../volume/shadow/sharing.ts";
import type { Volume } from "../volume/volume.ts";
import { doubtOfRow, type FileInfo, fileInfo, listRows, type Row, sizeOfRow, typeOfRow } from "./listing.ts";

/** One way in which a file differs between two volumes. */
export type Difference = "content" | "size" | "modified" | "created" | "attributes" | "target";

/** A file, directory, link or stream that is not the same on both volumes. */
export interface Change {
  /** A file that was both renamed and changed is `renamed`, with its `differences`. */
  readonly change: "added" | "removed" | "renamed" | "changed";
  /** On the second volume, or for a removed file on the first. */
  readonly path: string;
  /** For a renamed file: its path on the first volume. */
  readonly oldPath?: string;
  /** Set where it has only moved along with the folder or file that it is in. */
  readonly withParent?: boolean;
  /** As in a listing. */
  readonly type: FileInfo["type"];
  /** Empty for a file that was added, removed or only renamed. */
  readonly differences: readonly Difference[];
  /** As the first volume has it. */
  readonly before: FileInfo | null;
  /** As the second volume has it. */
  readonly after: FileInfo | null;
  /** Why the comparison of its content cannot be trusted. */
  readonly doubt?: string;
}

/** Timers and signals get their turn after this many rows. */
const ROWS_PER_TURN = 1024;

type Pair<Value> = readonly [before: Value, after: Value];

function hasBytes(row: Row): boolean {
  return typeOfRow(row) === "file" || typeOfRow(row) === "stream";
}

function isSameTime(a: Timestamp | undefined, b: Timestamp | undefined): boolean {
  return a?.seconds === b?.seconds && a?.ticks === b?.ticks;
}

/** The file system's own files change with every other, and are left out. */
function rowsOf(volume: Volume): Iterator<Row> {
  const options = { recursive: true, onDamage: volume.reportDamage };
  return listRows(volume, findRecord(volume, volume.fs.rootId), options, false)
    .filter(({ entry, path }) => !entry.metafile && !isShadowCopyFile(path));
}

/** Takes out of both lists the rows that have the same key, and gives them in pairs. */
function* takePairs(
  lists: Pair<Set<Row>>,
  keyOf: (row: Row, side: number) => string | undefined,
): Generator<Pair<Row>> {
  const earlier = Map.groupBy(lists[0], (row) => keyOf(row, 0));
  earlier.delete(undefined);
  for (const after of lists[1]) {
    const before = earlier.get(keyOf(after, 1))?.shift();
    if (!before) continue;
    lists[0].delete(before);
    lists[1].delete(after);
    yield [before, after];
  }
}

/** The path of the folder that a row is in, or of the file that a stream belongs to, and the row's own name. */
function splitPath({ path, stream }: Row): [parent: string, name: string] {
  const at = stream ? path.length - stream.name.length - 1 : path.lastIndexOf("/");
  return [path.slice(0, at), path.slice(at)];
}

class Comparison {
  readonly changes: Change[] = [];
  /** Files that look unchanged, but whose content a snapshot did not preserve. */
  unpreserved = 0;
  readonly #buffers = [new Uint8Array(CHUNK_SIZE), new Uint8Array(CHUNK_SIZE)];

  constructor(readonly session: Session, readonly volumes: Pair<Volume>) {}

  /** Blocks are copied whole, also for a neighbour's sake, so those that are not shared may still hold the same bytes. */
  #contentDiffers(rows: Pair<Row>, view: View): boolean {
    const refs = rows.map(({ entry, stream }, side) => (
      { volume: this.volumes[side].id, id: entry.id, stream: stream?.name, ...view }
    ));
    const [first, second] = refs.map((ref) => this.session.media.map(ref));
    if (first.size !== second.size) return true;
    if (unsharedRanges(first, second).next().done) return false;
    using before = this.session.openStream(refs[0]);
    using after = this.session.openStream(refs[1]);
    for (const { offset, length } of unsharedRanges(first, second)) {
      for (let done = 0; done < length; done += CHUNK_SIZE) {
        const [a, b] = this.#buffers.map((buffer) => buffer.subarray(0, length - done));
        before.readSync(offset + done, a);
        after.readSync(offset + done, b);
        if (builtin.buffer().Buffer.compare(a, b) !== 0) return true;
      }
    }
    return false;
  }

  /** A file that Windows would refuse to open, such as one under EFS, is compared as it is stored. */
  #compareContent(rows: Pair<Row>, raw = false): { readonly differs: boolean; readonly failure?: string } {
    try {
      return { differs: this.#contentDiffers(rows, { raw }) };
    } catch (caught) {
      const error = expectNtError(caught);
      if (!raw && !error.range) return this.#compareContent(rows, true);
      this.session.media.report(loss(inContext(`cannot compare ${rows[1].path}`, error)));
      return { differs: false, failure: error.message };
    }
  }

  /** Records a change, unless the two are the same in path and all else. */
  compare(rows: Pair<Row>, withParent = false): void {
    const [before, after] = rows;
    const [{ entry: old }, { entry: now }] = rows;
    const size = sizeOfRow(before) !== sizeOfRow(after);
    const content = hasBytes(after) && !size ? this.#compareContent(rows) : { differs: size };
    const differs: Record<Difference, boolean> = {
      content: content.differs,
      size,
      // A stream has its file's times and attributes, and a folder's time only echoes what happened in it.
      modified: !after.stream && !now.isDirectory && !isSameTime(old.times.modified, now.times.modified),
      created: !after.stream && !isSameTime(old.times.created, now.times.created),
      attributes: !after.stream && old.attributes !== now.attributes,
      target: !after.stream && old.link?.target !== now.link?.target,
    };
    const differences = (Object.keys(differs) as Difference[]).filter((name) => differs[name]);
    const unsure = size ? undefined : doubtOfRow(this.volumes[0], before) ?? doubtOfRow(this.volumes[1], after);
    const isRenamed = before.path !== after.path;
    if (!isRenamed && differences.length === 0 && !content.failure) return void (unsure && this.unpreserved++);
    if (unsure) this.session.media.report(loss(`the content of ${after.path} cannot be compared for sure: ${unsure}`));
    const doubt = content.failure ?? unsure;
    this.changes.push({
      change: isRenamed ? "renamed" : "changed",
      path: after.path,
      ...(isRenamed && { oldPath: before.path }),
      ...(withParent && { withParent }),
      type: typeOfRow(after),
      differences,
      before: fileInfo(this.volumes[0], before),
      after: fileInfo(this.volumes[1], after),
      ...(doubt !== undefined && { doubt }),
    });
  }

  /**
   * Compares the files that have kept both their path and their record, and gives the others. The volumes are walked in
   * step, so only as many rows are held as there are changes.
   */
  async compareUnmoved(signal: AbortSignal | undefined): Promise<Pair<Set<Row>>> {
    const walks = this.volumes.map(rowsOf);
    const waiting = [new Map<string, Row>(), new Map<string, Row>()];
    for (let side = 0, ended = 0, seen = 0; ended < 2; side = 1 - side) {
      if (++seen % ROWS_PER_TURN === 0) await nextTurn();
      signal?.throwIfAborted();
      const { value: row, done } = walks[side].next();
      ended = done ? ended + 1 : 0;
      if (done) continue;
      const key = `${row.entry.id} ${typeOfRow(row)} ${row.path}`;
      const other = waiting[1 - side].get(key);
      if (!other) waiting[side].set(key, row);
      else if (waiting[1 - side].delete(key)) this.compare(side === 0 ? [row, other] : [other, row]);
    }
    return [new Set(waiting[0].values()), new Set(waiting[1].values())];
  }

  /** NTFS counts each reuse of a record, so a record with the same count is the same file. FAT has nothing like it. */
  identityOf({ entry, stream }: Row, side: number): string | undefined {
    const { fs, reportDamage } = this.volumes[side];
    try {
      const { sequence } = fs.describe(entry.id);
      return sequence === undefined ? undefined : `${entry.id} ${sequence} ${entry.isDirectory} ${stream?.name}`;
    } catch (error) {
      reportDamage(expectNtError(error));
      return undefined;
    }
  }
}

/** The changes from the first volume to the second, by path. It reads only content that is not in shared blocks. */
export async function diffVolumes(
  session: Session,
  first: Volume,
  second: Volume,
  signal?: AbortSignal,
): Promise<Change[]> {
  const comparison = new Comparison(session, [first, second]);
  const { changes } = comparison;
  const unpaired = await comparison.compareUnmoved(signal);
  const areStatesOfOne = first.fs.details().serial === second.fs.details().serial;
  const renames = areStatesOfOne ? [...takePairs(unpaired, (row, side) => comparison.identityOf(row, side))] : [];
  const newPaths = new Map(renames.map(([before, after]) => [before.path, after.path]));
  for (const rows of renames) {
    const [[oldParent, oldName], [parent, name]] = rows.map(splitPath);
    comparison.compare(rows, name === oldName && newPaths.get(oldParent) === parent);
  }
  // Many programs save a file by putting a new one in its place.
  for (const rows of takePairs(unpaired, (row) => `${typeOfRow(row)} ${row.path}`)) comparison.compare(rows);
  for (const [side, change] of (["removed", "added"] as const).entries()) {
    for (const row of unpaired[side]) {
      const info = fileInfo(comparison.volumes[side], row);
      const [before, after] = side === 0 ? [info, null] : [null, info];
      changes.push({ change, path: row.path, type: info.type, differences: [], before, after });
    }
  }
  if (comparison.unpreserved > 0) {
    const files = counted(comparison.unpreserved, "file");
    session.media.report(
      notice(`a shadow copy did not preserve the content of ${files} with unchanged sizes and times`),
    );
  }
  return changes.sort((a, b) => compareNames(a.path.toUpperCase(), b.path.toUpperCase()));
}
