import { hex } from "../../core/base/mod.ts";
import type { Browser } from "./browser.ts";
import { ListCursor } from "./list_cursor.ts";

/** A row of a list to choose from. */
export interface Choice {
  readonly columns: readonly string[];
  /** Shown under the list while the row is chosen. */
  readonly detail?: string;
  readonly choose?: () => void;
  readonly remove?: () => void;
}

export interface Choices {
  readonly title: string;
  readonly headings?: readonly string[];
  /** Called for every frame, since a list may grow while it is shown. */
  readonly rows: () => readonly Choice[];
  /** What to say while there are no rows. */
  readonly empty: () => string;
  /** The keys for the footer. */
  readonly keys: string;
}

/** What covers the panes until Esc: text to scroll, or a list. */
export class Overlay {
  readonly cursor: ListCursor = new ListCursor();
  /** For text: how many rows it took when it was last drawn. */
  textRows = Infinity;

  constructor(readonly content: "help" | "findings" | "facts" | Choices) {}

  get choices(): Choices | undefined {
    return typeof this.content === "string" ? undefined : this.content;
  }
}

export function listBookmarks(browser: Browser): void {
  const { bookmarks } = browser;
  browser.overlay = new Overlay({
    title: "Bookmarks",
    rows: () =>
      bookmarks.all.map((bookmark) => ({
        columns: [`◆ ${bookmark.name}`, hex(bookmark.offset), bookmark.title],
        choose: () => browser.jump(bookmark),
        remove: () => browser.track(bookmarks.remove(bookmark)),
      })),
    empty: () => "None yet. m marks the byte at the cursor.",
    keys: "Enter go|d delete|Esc close",
  });
}
