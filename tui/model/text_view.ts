import { roundDown } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import type { ByteView } from "./byte_view.ts";
import { clamp } from "./list_cursor.ts";
import { PAGE_SIZE } from "./pages.ts";
import { detectEncoding, type Encoding, splitRows, type TextRow } from "./text_rows.ts";

/** How many bytes are laid out to either side of the cursor: at least this, and enough for a screen of UTF-16. */
const LEAST_REACH = 2 * PAGE_SIZE;

/** A file as lines of text. Only the bytes near the cursor are laid out, so a log of any size opens at once. */
export class TextView {
  /** Set where the user has overruled the guess. */
  chosenEncoding: Encoding | undefined;
  #guess: Encoding | undefined;
  /** Where the first row on screen starts. */
  #top = 0;
  #width = 80;
  #height = 1;
  #laidOut: { readonly key: string; readonly rows: readonly TextRow[] } | undefined;

  constructor(readonly view: ByteView) {}

  get encoding(): Encoding {
    return this.chosenEncoding ?? this.#guess ?? "UTF-8";
  }

  /** The bytes that must be read. The start of the file comes first, since it tells the encoding. */
  get wanted(): Range {
    if (!this.#guess) return { offset: 0, length: 1 };
    const reach = Math.max(LEAST_REACH, 2 * this.#width * this.#height);
    const offset = roundDown(Math.max(0, this.view.cursor - reach), PAGE_SIZE);
    return {
      offset,
      length: Math.min(this.view.size, roundDown(this.view.cursor + reach, PAGE_SIZE) + PAGE_SIZE) - offset,
    };
  }

  /** The rows around the cursor. While bytes are missing, those that were laid out last. */
  get #rows(): readonly TextRow[] {
    const { wanted, view: { pages }, encoding } = this;
    const key = `${wanted.offset} ${wanted.length} ${this.#width} ${encoding}`;
    const read = this.#guess && key !== this.#laidOut?.key ? pages?.whole(wanted) : undefined;
    if (read) this.#laidOut = { key, rows: splitRows(read.bytes, wanted.offset, read.bad, encoding, this.#width) };
    return this.#laidOut?.rows ?? [];
  }

  #indexAt(offset: number): number {
    return Math.max(0, this.#rows.findLastIndex((row) => row.offset <= offset));
  }

  /** Takes the shape of the pane, and scrolls no further than it takes to show the cursor. */
  fit(width: number, height: number): void {
    [this.#width, this.#height] = [width, height];
    const start = this.#guess ? undefined : this.view.pages?.at(0);
    if (start) this.#guess = detectEncoding(start.bytes);
    const rows = this.#rows;
    const cursor = this.#indexAt(this.view.cursor);
    const top = clamp(clamp(this.#indexAt(this.#top), cursor - height + 1, cursor), 0, rows.length - height);
    this.#top = rows[top]?.offset ?? this.#top;
  }

  get visibleRows(): readonly TextRow[] {
    const top = this.#indexAt(this.#top);
    return this.#rows.slice(top, top + this.#height);
  }

  /** With `scroll`, the rows move under the cursor. */
  moveRows(count: number, scroll: boolean): void {
    const rows = this.#rows;
    if (rows.length === 0) return;
    const moved = (offset: number): number => rows[clamp(this.#indexAt(offset) + count, 0, rows.length - 1)].offset;
    if (scroll) this.#top = moved(this.#top);
    this.view.moveTo(moved(this.view.cursor));
  }
}
