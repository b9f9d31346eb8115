// Which panes are shown, and the columns of the hex pane. Ink gives the panes their sizes.

/** In the order of the Tab key. */
export const PANES = ["tree", "main", "hits", "inspector", "trace"] as const;
export type PaneName = typeof PANES[number];

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** Where a pane's content lies on the screen, below its heading. */
export interface Box extends Size {
  readonly x: number;
  readonly y: number;
}

export interface Layout {
  /** A narrow tree takes room that the hex pane needs for 16 bytes a row. */
  readonly tree: "wide" | "narrow" | undefined;
  readonly inspectorBeside: boolean;
  /** The panes under the main one, from the top. */
  readonly below: readonly ("hits" | "inspector" | "trace")[];
}

/** Below this there is only room to say so. */
export const LEAST_SIZE: Size = { width: 40, height: 12 };
/** What 16 and 32 bytes a row take, with offsets of up to 11 digits. */
export const HEX_WIDTH = 80;
export const WIDE_HEX_WIDTH = 146;
export const TREE_WIDTH = 34;
export const SIDE_INSPECTOR_WIDTH = 46;
const LEAST_TREE_WIDTH = 28;
const LEAST_HEIGHT_FOR_TWO_BELOW = 38;

/**
 * Where there is no room for all the wanted panes, the one in focus is among those shown. A table or a text
 * `mainIsWide`, and has the inspector below it.
 */
export function layOut(size: Size, focus: PaneName, wanted: ReadonlySet<PaneName>, mainIsWide: boolean): Layout {
  const shown = (pane: PaneName): boolean => focus === pane || wanted.has(pane);
  const isRoomy = size.width >= HEX_WIDTH + LEAST_TREE_WIDTH;
  const tree = isRoomy ? shown("tree") ? "wide" : undefined : focus === "tree" ? "narrow" : undefined;
  const inspectorBeside = shown("inspector") && !mainIsWide &&
    size.width - (tree ? TREE_WIDTH : 0) >= HEX_WIDTH + SIDE_INSPECTOR_WIDTH;
  const candidates = (["hits", "trace", "inspector"] as const)
    .filter((pane) => shown(pane) && !(pane === "inspector" && inspectorBeside))
    .sort((a, b) => Number(b === focus) - Number(a === focus));
  const below = candidates.slice(0, size.height < LEAST_HEIGHT_FOR_TWO_BELOW ? 1 : 2);
  return { tree, inspectorBeside, below: below.sort((a, b) => PANES.indexOf(a) - PANES.indexOf(b)) };
}

export function isShown({ tree, inspectorBeside, below }: Layout, pane: PaneName): boolean {
  if (pane === "tree") return tree !== undefined;
  return pane === "main" || (pane === "inspector" && inspectorBeside) || below.includes(pane);
}

/** The columns of a hex row. */
export interface HexColumns {
  readonly digits: number;
  readonly bytesPerRow: number;
  /** Where the first byte's digits start, and the first byte's text. */
  readonly hexAt: number;
  readonly textAt: number;
}

/** Where a byte's digits start, counted from those of the row's first byte. Every eight are set apart. */
export function hexColumn(index: number): number {
  return index * 3 + (index >> 3);
}

/** A power of two bytes a row, so that sectors always start rows. */
export function hexColumns(width: number, size: number): HexColumns {
  const digits = Math.max(8, Math.max(0, size - 1).toString(16).length);
  const hexAt = digits + 2;
  const textAt = (bytes: number): number => hexAt + hexColumn(bytes);
  const bytesPerRow = [64, 32, 16, 8, 4].find((bytes) => textAt(bytes) + bytes < width) ?? 2;
  return { digits, bytesPerRow, hexAt, textAt: textAt(bytesPerRow) };
}
