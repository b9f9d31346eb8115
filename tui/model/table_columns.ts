import type { FileQuery, SortKey } from "../../core/query/mod.ts";
import { SORT_KEYS } from "./file_table.ts";

export interface TableColumn {
  readonly key: SortKey;
  readonly x: number;
  /** With the space before it. */
  readonly width: number;
}

/** What the name keeps before more columns are added. */
const NAME_WIDTH = 24;
const SIZE_WIDTH = 11;
const ATTRIBUTES_WIDTH = 9;
/** To the minute, and to the second with the zone. */
const SHORT_TIME_WIDTH = 18;
export const LONG_TIME_WIDTH = 22;

/** The columns that fit. The size and the column that is sorted by always do: it is the name that is cut. */
export function tableColumns(width: number, { sort, scope }: FileQuery): TableColumn[] {
  // Paths are longer than names.
  const leastName = scope.recursive ? Math.min(2 * NAME_WIDTH, width / 2) : Math.min(NAME_WIDTH, width / 3);
  const fitsAll = width >= leastName + SIZE_WIDTH + ATTRIBUTES_WIDTH + 4 * LONG_TIME_WIDTH;
  const widthOf = (key: SortKey): number =>
    key === "size"
      ? SIZE_WIDTH
      : key === "attributes"
      ? ATTRIBUTES_WIDTH
      : fitsAll
      ? LONG_TIME_WIDTH
      : SHORT_TIME_WIDTH;
  const shown = new Set<SortKey>(["size", sort?.key ?? "size"]);
  shown.delete("name");
  const rest = (): number => [...shown].reduce((left, key) => left - widthOf(key), width);
  for (const key of ["modified", "attributes", "created", "changed", "accessed"] as const) {
    if (rest() - widthOf(key) >= leastName) shown.add(key);
  }
  let end = 0;
  return SORT_KEYS.filter((key) => key === "name" || shown.has(key)).map((key) => {
    const column = { key, x: end, width: key === "name" ? rest() : widthOf(key) };
    end += column.width;
    return column;
  });
}

export function columnAt(columns: readonly TableColumn[], x: number): SortKey {
  return columns.findLast((column) => column.x <= x)?.key ?? "name";
}
