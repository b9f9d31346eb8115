import type { HitContext } from "../../core/query/mod.ts";
import type { Hit } from "../../core/query/search/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";
import { explain, type Host } from "./host.ts";
import { Latest } from "./latest.ts";
import { ListCursor } from "./list_cursor.ts";
import type { Stack } from "./stack.ts";

/** Nobody reads through more, and the search stops there. */
export const MAX_HITS = 10_000;

export interface HitRow {
  readonly ref: StreamRef;
  readonly names?: readonly string[];
  readonly hit: Hit;
  /** The file, or for a hit on a disk or volume whatever owns the byte. Those are looked up when they come on screen. */
  owner?: string;
  context?: HitContext;
}

/** The hits of the last search, in the order in which they were found. */
export class Hits {
  readonly rows: HitRow[] = [];
  readonly cursor: ListCursor = new ListCursor();
  state: "searching" | "complete" | "stopped" = "searching";
  readonly #contexts = new Latest();
  readonly #owners = new Latest();

  /** `from` is where the search of one stream began, and undefined for a search of a folder's files. */
  constructor(
    readonly host: Host,
    readonly stack: Stack,
    readonly title: string,
    readonly from: { readonly ref: StreamRef; readonly offset: number; readonly size: number } | undefined,
  ) {}

  /** The index of the nearest hit before or after a byte of the stream. Undefined if the search has not got far enough to tell. */
  nearest(offset: number, backward: boolean): number | undefined {
    const { rows, from } = this;
    const distance = (at: number): number => (at - from!.offset + from!.size) % from!.size;
    const next = rows.findIndex(({ hit }) => distance(hit.offset) >= distance(offset) + (backward ? 0 : 1));
    if (next >= (backward ? 1 : 0)) return backward ? next - 1 : next;
    if (this.state !== "complete" || rows.length === 0) return undefined;
    return backward ? rows.length - 1 : 0;
  }

  /** Looks up the context and the owner of the rows on screen. */
  demand(height: number): void {
    const { backend } = this.host;
    this.cursor.fit(this.rows.length, height);
    const shown = this.rows.slice(this.cursor.top, this.cursor.top + height);
    const fill = (queue: Latest, key: "context" | "owner", lookUp: (row: HitRow) => Promise<unknown>): void => {
      if (shown.every((row) => row[key])) return;
      const work = queue.run(async () => {
        await Promise.all(shown.filter((row) => !row[key]).map(lookUp));
      });
      this.host.track(work, key === "owner");
    };
    fill(this.#contexts, "context", async (row) => {
      row.context = await backend.run("hitContext", { ref: row.ref, hit: row.hit })
        .catch((error) => ({ before: "", match: "", after: explain(error) }));
    });
    fill(this.#owners, "owner", async (row) => {
      row.owner = await backend.run("ownerAt", { volume: this.stack.volumeOf(row.ref).id, offset: row.hit.offset })
        .then(({ brief }) => brief, (error) => `owner unknown: ${explain(error)}`);
    });
  }
}
