import { type AnnotatedField, overlaps, roundDown } from "../../core/base/mod.ts";
import type { Range } from "../../core/mod.ts";
import { type FileFacts, NOTE_SPAN, type PageExtent, type VolumeStructure } from "../../core/query/mod.ts";
import type { StreamRef } from "../../core/session/mod.ts";
import { clamp } from "./list_cursor.ts";
import type { Pages } from "./pages.ts";

/** A byte of the disk, a volume or a file. */
export interface Place {
  readonly ref: StreamRef;
  readonly offset: number;
  /** The path that led to a file, which may have others. */
  readonly names?: readonly string[];
}

export function sameStream(a: StreamRef, b: StreamRef): boolean {
  return a.volume === b.volume && a.id === b.id && (a.stream ?? "") === (b.stream ?? "") && !a.raw === !b.raw &&
    !a.slack === !b.slack;
}

/** A stream in the hex pane, with its cursor and selection. */
export class ByteView {
  cursor = 0;
  /** The first byte on screen. */
  top = 0;
  /** Where the selection began. */
  anchor: number | undefined;
  /** The last search hit. */
  hit: Range | undefined;
  #bytesPerRow = 16;
  #rows = 1;

  /** Without `pages` the stream could not be opened, and `problem` says why. */
  constructor(
    readonly ref: StreamRef,
    readonly title: string,
    readonly pages: Pages | undefined,
    readonly file?: FileFacts,
    readonly problem?: string,
  ) {}

  get size(): number {
    return this.pages?.reader.size ?? 0;
  }

  get place(): Place {
    return { ref: this.ref, offset: this.cursor, names: this.file?.names };
  }

  get visible(): Range {
    return { offset: this.top, length: Math.min(this.#rows * this.#bytesPerRow, this.size - this.top) };
  }

  get selection(): Range | undefined {
    const { anchor, cursor } = this;
    if (anchor === undefined) return undefined;
    return { offset: Math.min(anchor, cursor), length: Math.abs(anchor - cursor) + 1 };
  }

  /** Takes the shape of the pane, and scrolls no further than it takes to show the cursor. */
  fit(bytesPerRow: number = this.#bytesPerRow, rows: number = this.#rows): void {
    this.#bytesPerRow = bytesPerRow;
    this.#rows = rows;
    const row = Math.floor(this.cursor / bytesPerRow);
    const top = clamp(Math.floor(this.top / bytesPerRow), row - rows + 1, row);
    this.top = clamp(top, 0, Math.ceil(this.size / bytesPerRow) - rows) * bytesPerRow;
  }

  moveTo(offset: number): void {
    this.cursor = clamp(offset, 0, this.size - 1);
    this.fit();
  }

  /** Moves far. What lies off the screen comes to its top, since what follows a place matters most. */
  jumpTo(offset: number): void {
    const lead = offset % 512 === 0 ? 0 : Math.floor(this.#rows / 4) * this.#bytesPerRow;
    if (!overlaps(this.visible, offset, 1)) this.top = Math.max(0, offset - lead);
    this.moveTo(offset);
  }

  /** Keeps the column. With `scroll`, the rows move under the cursor. */
  moveRows(count: number, scroll = false): void {
    const width = this.#bytesPerRow;
    const row = Math.floor(this.cursor / width);
    const distance = (clamp(row + count, 0, Math.ceil(this.size / width) - 1) - row) * width;
    if (scroll) this.top += distance;
    this.moveTo(this.cursor + distance);
  }

  moveInRow(toEnd: boolean): void {
    this.moveTo(roundDown(this.cursor, this.#bytesPerRow) + (toEnd ? this.#bytesPerRow - 1 : 0));
  }

  get extent(): PageExtent | undefined {
    return this.pages?.at(this.cursor)?.extents.find((each) => overlaps(each, this.cursor, 1));
  }

  /** Where the byte at the cursor lies, given where its extent starts. A compressed byte lies at its unit's start. */
  atCursor(extentStart: number | undefined): number | undefined {
    const { extent, cursor } = this;
    if (extentStart === undefined || !extent) return undefined;
    return extent.kind === "compressed" && this.ref.id !== undefined
      ? extentStart
      : extentStart + cursor - extent.offset;
  }

  /** In a metafile, what lies at the cursor. */
  get note(): string | undefined {
    const page = this.pages?.at(this.cursor);
    return page?.notes[Math.floor((this.cursor - page.offset) / NOTE_SPAN)];
  }

  /** Why the byte at the cursor cannot be read. */
  get damage(): string | undefined {
    return this.pages?.at(this.cursor)?.bad.find((each) => overlaps(each, this.cursor, 1))?.reason;
  }

  /** The narrowest structure at the cursor. */
  get structure(): VolumeStructure | undefined {
    const around = this.pages?.at(this.cursor)?.structures.filter((each) => overlaps(each, this.cursor, 1));
    return around?.sort((a, b) => a.length - b.length)[0];
  }

  /** The fields of {@linkcode ByteView.structure}, in order of place. */
  get fields(): AnnotatedField[] {
    return this.structure?.fields.toSorted((a, b) => a.offset - b.offset) ?? [];
  }

  get field(): AnnotatedField | undefined {
    return this.fields.findLast((each) => overlaps(each, this.cursor, 1));
  }

  /** Where the field `count` fields on from the cursor starts, through all the structures at hand. */
  fieldStart(count: number): number | undefined {
    const { pages, cursor, field } = this;
    const near = [-1, 0, 1].flatMap((step) =>
      pages?.at(cursor + step * (pages.at(cursor)?.length ?? 0))?.structures ?? []
    );
    const starts = [...new Set(near.flatMap((each) => each.fields.map(({ offset }) => offset)))].sort((a, b) => a - b);
    if (count > 0) return starts.filter((start) => start > cursor).slice(0, count).at(-1);
    return starts.filter((start) => start < (field?.offset ?? cursor)).slice(count)[0];
  }
}
