import { grouped } from "../../core/base/mod.ts";
import type { FileFacts, FileQuery, FileRow, FileRows, SortKey } from "../../core/query/mod.ts";
import { explain, type Host } from "./host.ts";
import { Latest } from "./latest.ts";
import { ListCursor } from "./list_cursor.ts";

/** The columns, in the order of the keys 1 to 7 that sort by them. */
export const SORT_KEYS: readonly SortKey[] = [
  "name",
  "size",
  "modified",
  "created",
  "changed",
  "accessed",
  "attributes",
];

/** How many rows are fetched to either side of the screen. */
const MARGIN = 200;
const MAX_ROWS_AT_ONCE = 100_000;

/** A list of files: those of a folder, or those that a name finds. The rows stay on a worker until they are near the screen. */
export class FileTable {
  readonly cursor: ListCursor = new ListCursor();
  /** Why it cannot be listed. */
  problem: string | undefined;
  /** Ends when the last rows asked for are here. */
  fetched: Promise<void> = Promise.resolve();
  #query: FileQuery;
  #window: (FileRows & { readonly query: FileQuery; readonly first: number }) | undefined;
  #asked: { readonly query: FileQuery; readonly first: number; readonly end: number } | undefined;
  #described: { readonly key: string; facts?: FileFacts } | undefined;
  readonly #fetching = new Latest();
  readonly #describing = new Latest();

  /** `folder` is the path of the folder, and undefined for a search by name. */
  constructor(readonly host: Host, readonly folder: readonly string[] | undefined, query: FileQuery) {
    this.#query = query;
  }

  get query(): FileQuery {
    return this.#query;
  }

  /** Goes back to the first row of the new list. The old rows stay on screen until those arrive. */
  change(changes: Partial<FileQuery>): void {
    this.#query = { ...this.#query, ...changes };
    this.problem = undefined;
    this.cursor.index = 0;
  }

  /** Sorts by a column, or turns the order round if it does already. Sizes and times start with the greatest. */
  sortBy(key: SortKey): void {
    const { sort } = this.#query;
    this.change({ sort: { key, descending: sort?.key === key ? !sort.descending : key !== "name" } });
  }

  /** Undefined until the first rows arrive. */
  get progress(): Omit<FileRows, "rows"> | undefined {
    return this.#window;
  }

  /** Whether the rows at hand answer the present query. */
  get isCurrent(): boolean {
    return this.#window?.query === this.#query;
  }

  get count(): number {
    return this.#window?.matched ?? 0;
  }

  rowAt(index: number): FileRow | undefined {
    return this.#window?.rows[index - this.#window.first];
  }

  /** Undefined while the rows at hand answer an earlier query. */
  get chosen(): FileRow | undefined {
    return this.isCurrent ? this.rowAt(this.cursor.index) : undefined;
  }

  /** All that is known of the chosen row, once it is. */
  get facts(): FileFacts | undefined {
    return this.#described?.key === JSON.stringify(this.chosen?.ref) ? this.#described?.facts : undefined;
  }

  /** Reading a whole volume takes seconds, so it has a worker of its own. */
  #run(first: number, count: number, query: FileQuery): Promise<FileRows> {
    return this.host.backend.run("fileRows", { query, first, count }, query.scope.recursive ? "names" : undefined);
  }

  /** Throws a RangeError unless the list is whole and of a size that this thread can hold. */
  async allRows(): Promise<readonly FileRow[]> {
    const { rows, matched, isComplete } = await this.#run(0, MAX_ROWS_AT_ONCE, this.#query);
    if (!isComplete) throw new RangeError("the list is still being read");
    if (matched === rows.length) return rows;
    throw new RangeError(`up to ${grouped(MAX_ROWS_AT_ONCE)} rows are taken at once; choose their folder instead`);
  }

  /** Fetches the rows around the screen unless they are at hand, and reads on while the list is not whole. */
  demand(height: number): void {
    const query = this.#query;
    this.cursor.fit(this.count, height);
    const { top } = this.cursor;
    const asked = this.#asked;
    if (asked?.query !== query || top < asked.first || top + height > asked.end) {
      const first = Math.max(0, top - MARGIN);
      const request = this.#asked = { query, first, end: top + height + MARGIN };
      this.fetched = this.#fetching.run(async () => {
        try {
          this.#window = { ...await this.#run(first, request.end - first, query), query, first };
          if (!this.#window.isComplete && this.#asked === request) this.#asked = undefined;
        } catch (error) {
          this.problem = explain(error);
        }
        this.host.changed();
      });
      this.host.track(this.fetched, this.#window?.isComplete === false);
    }
    this.#describeChosen();
  }

  #describeChosen(): void {
    const { chosen } = this;
    const key = JSON.stringify(chosen?.ref);
    if (!chosen || this.#described?.key === key) return;
    const described: { key: string; facts?: FileFacts } = this.#described = { key };
    this.host.track(this.#describing.run(async () => {
      described.facts = await this.host.backend.run("describeFile", chosen.ref).catch(() => undefined);
    }));
  }
}
