// The literals of which every match of an expression must hold one. They are looked for first, which is far faster.
import type { Tree, UnitRuns } from "./tree.ts";

/** A row of places, each with the code units that may stand there. */
export type Row = readonly (readonly number[])[];

/** Digits still make a useful place, and letters do not. */
const MAX_UNITS_OF_PLACE = 16;
const MAX_PLACES = 32;
/** Literals that random bytes would hold more often than this save nothing. */
const MAX_FREQUENCY = 1 / 64;

function placeOf(runs: UnitRuns): number[] | undefined {
  const units: number[] = [];
  for (let i = 0; i < runs.length; i += 2) {
    for (let unit = runs[i]; unit < runs[i + 1]; unit++) if (units.push(unit) > MAX_UNITS_OF_PLACE) return undefined;
  }
  return units.length > 0 ? units : undefined;
}

/** How often one of the rows is to be expected at a position. Zeros rule nothing out, since disks are full of them. */
function frequencyOf(rows: readonly Row[] | undefined): number {
  const ofRow = (row: Row): number =>
    row.reduce((product, units) => units[0] === 0 ? product : product * units.length / 256, 1);
  return rows?.reduce((sum, row) => sum + ofRow(row), 0) ?? Infinity;
}

function inSequence(items: readonly Tree[]): Row[] | undefined {
  const choices: (Row[] | undefined)[] = [];
  let row: number[][] = [];
  const endRow = (): void => {
    if (row.length > 0) choices.push([row.slice(0, MAX_PLACES)]);
    row = [];
  };
  for (const item of items) {
    if (item.kind === "edge") continue;
    const { body, min, max } = item.kind === "repeat" ? item : { body: item, min: 1, max: 1 };
    const place = body.kind === "unit" ? placeOf(body.runs) : undefined;
    const places = place ? new Array<number[]>(Math.min(min, MAX_PLACES)).fill(place) : [];
    row.push(...places);
    if (place && places.length === max) continue;
    // The least count of `a+` stands both after what comes before it and before what follows.
    endRow();
    row.push(...places);
    if (min > 0 && body.kind !== "unit") choices.push(rowsIn(body));
  }
  endRow();
  return choices.reduce((best, each) => frequencyOf(each) < frequencyOf(best) ? each : best, undefined);
}

function rowsIn(tree: Tree): Row[] | undefined {
  if (tree.kind !== "choice") return inSequence(tree.kind === "sequence" ? tree.items : [tree]);
  const rows = tree.items.map(rowsIn);
  return rows.every((each) => each !== undefined) ? rows.flat() : undefined;
}

/** `tree` has been loosened. Undefined if no literals are rare enough to be worth looking for. */
export function requiredRows(tree: Tree): Row[] | undefined {
  const rows = rowsIn(tree);
  return frequencyOf(rows) <= MAX_FREQUENCY ? rows : undefined;
}
