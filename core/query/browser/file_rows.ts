import { formatPath } from "../../fs/path.ts";
import { compareNames } from "../../fs/walk.ts";
import type { Session } from "../../session/session.ts";
import { COLUMN, FileIndex, type FileRow, type FileScope, type TIME_KEYS } from "./file_index.ts";
import { ENTRY_FLAG, rankOf } from "./folder.ts";

export type SortKey = "name" | "size" | typeof TIME_KEYS[number] | "attributes";

/** What a file table shows. */
export interface FileQuery {
  readonly scope: FileScope;
  /** Part of a name, or with `*` or `?` all of it. What stands before the last slash is part of the folder's path. */
  readonly pattern: string;
  /** Without it, rows come as they are found, with the file system's own last. */
  readonly sort?: { readonly key: SortKey; readonly descending: boolean };
}

/** Some rows of a file table. */
export interface FileRows {
  readonly rows: readonly FileRow[];
  /** How many rows match, and how many have been read so far. */
  readonly matched: number;
  readonly read: number;
  /** Until it is, the rows are not sorted, and asking again reads further. */
  readonly isComplete: boolean;
  readonly damage: number;
}

/** A job cannot be cancelled, so it reads only this long before it answers with what it has. */
const STEP_MILLISECONDS = 150;
/** One for finding by name, and one for a flattened folder. */
const KEPT_INDEXES = 2;

/** Matches text that holds the pattern, or with `whole`, text that is the pattern from start to end. */
function expressionOf(pattern: string, whole: boolean): RegExp {
  const parts = pattern.replace(/[.+^${}()|[\]\\]/g, "\\$&").replaceAll("?", ".").split(/\*+/);
  if (parts.length === 1) return new RegExp(whole ? `^${parts[0]}$` : parts[0], "is");
  const [first, ...middle] = whole ? parts : ["", ...parts, ""];
  const last = middle.pop();
  // A lookahead takes each part at its first place for good. With plain `.*`, many stars would backtrack for ever.
  const between = middle.map((part, index) => `(?=(.*?${part}))(?:\\${index + 1})`).join("");
  return new RegExp(`^${first}${between}.*${last}$`, "is");
}

function matcherOf(index: FileIndex, pattern: string): (row: number) => boolean {
  if (pattern === "") return () => true;
  const path = pattern.replaceAll("\\", "/").replace(/^[a-z]:(?=\/)/i, "");
  const slash = path.lastIndexOf("/");
  const name = expressionOf(path.slice(slash + 1), /[*?]/.test(path.slice(slash + 1)));
  if (slash < 0) return (row) => name.test(index.labels[row]);
  const folder = expressionOf(path.slice(0, slash), false);
  const known = new Map<number, boolean>();
  return (row) => {
    if (!name.test(index.labels[row])) return false;
    const parent = index.numbers.get(row, COLUMN.parent);
    if (!known.has(parent)) {
      const { top, below } = index.folderAt(parent);
      known.set(parent, folder.test(formatPath([...top, ...below])));
    }
    return known.get(parent)!;
  };
}

function sortRows({ labels, numbers }: FileIndex, rows: Uint32Array, key: SortKey, descending: boolean): Uint32Array {
  const sign = descending ? -1 : 1;
  const values = new Float64Array(labels.length);
  if (key !== "name") {
    for (const row of rows) values[row] = sign * numbers.get(row, COLUMN[key]);
    return rows.sort((a, b) => values[a] - values[b]);
  }
  const folded = new Array<string>(labels.length);
  for (const row of rows) {
    values[row] = rankOf(numbers.get(row, COLUMN.flags));
    folded[row] = labels[row].toUpperCase();
  }
  return rows.sort((a, b) => values[a] - values[b] || sign * compareNames(folded[a], folded[b]));
}

/** The rows that match one query. They are kept, so that scrolling costs nothing. */
class Matches {
  /** The first `count` are in use. */
  rows: Uint32Array = new Uint32Array();
  count = 0;
  #tested = 0;
  /** Held back, so that they come after the other rows. */
  readonly #metafiles: number[] = [];
  #isFinished = false;
  readonly #matches: (row: number) => boolean;

  constructor(readonly index: FileIndex, readonly query: FileQuery) {
    this.#matches = matcherOf(index, query.pattern);
  }

  update(): void {
    const { index, index: { labels, numbers }, query: { sort } } = this;
    if (this.#isFinished) return;
    const rows = new Uint32Array(labels.length);
    rows.set(this.rows.subarray(0, this.count));
    for (let row = this.#tested; row < labels.length; row++) {
      if (!this.#matches(row)) continue;
      if (numbers.get(row, COLUMN.flags) & ENTRY_FLAG.metafile) this.#metafiles.push(row);
      else rows[this.count++] = row;
    }
    [this.rows, this.#tested, this.#isFinished] = [rows, labels.length, index.isComplete];
    if (!index.isComplete) return;
    for (const row of this.#metafiles) rows[this.count++] = row;
    if (sort) sortRows(index, rows.subarray(0, this.count), sort.key, sort.descending);
  }
}

/** The last matches in each scope, with the most recently used last. */
const kept = new WeakMap<Session, Map<string, Matches>>();

/** Gives `count` rows of a table, from row `first`. */
export function fileRows(
  session: Session,
  { query, first, count }: { query: FileQuery; first: number; count: number },
): FileRows {
  const byScope = kept.get(session) ?? new Map<string, Matches>();
  kept.set(session, byScope);
  const scope = JSON.stringify(query.scope);
  const last = byScope.get(scope);
  // It is put back only if reading does not fail.
  byScope.delete(scope);
  if (byScope.size >= KEPT_INDEXES) byScope.delete(byScope.keys().next().value!);
  const index = last?.index ?? new FileIndex(session.media, query.scope);
  const matches = JSON.stringify(last?.query) === JSON.stringify(query) ? last! : new Matches(index, query);
  index.advance(STEP_MILLISECONDS);
  matches.update();
  byScope.set(scope, matches);
  return {
    rows: Array.from(matches.rows.subarray(first, Math.min(matches.count, first + count)), (row) => index.rowAt(row)),
    matched: matches.count,
    read: index.labels.length,
    isComplete: index.isComplete,
    damage: index.damage,
  };
}
