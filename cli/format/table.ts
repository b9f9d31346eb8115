import { escapeText, grouped, label } from "../../core/base/mod.ts";
import type { Detail } from "../../core/session/mod.ts";
import type { Paint } from "./style.ts";

/** Lines up cells, which are already escaped, under a heading row. Columns in `right` are aligned to the right. */
export function table(rows: readonly (readonly string[])[], right: readonly number[], paint: Paint): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  return rows.map((row, index) => {
    const cells = row.map((cell, column) =>
      right.includes(column) ? cell.padStart(widths[column]) : cell.padEnd(widths[column])
    );
    const line = cells.join("  ").trimEnd();
    return index === 0 ? paint("bold", line) : line;
  });
}

type Fields = { readonly [key: string]: Detail | undefined };

function isFields(value: Detail | undefined): value is { readonly [key: string]: Detail } {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isEmpty(value: Detail | undefined): boolean {
  return value === undefined || value === null || value === "" ||
    (typeof value === "object" && Object.keys(value).length === 0);
}

function scalar(key: string, value: Detail | undefined): string {
  if (Array.isArray(value)) return value.map((each) => scalar(key, each)).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  // Sizes are easier to read in groups. Other numbers get typed into commands, so they stay plain.
  if (typeof value === "number" && /size$/i.test(key)) return grouped(value);
  return value === undefined || value === null ? "-" : escapeText(String(value));
}

function heading(key: string): string {
  return label(key).replace(/^./, (first) => first.toUpperCase());
}

/** Shows plain data as labelled lines. A list of flat objects becomes a table, and deeper ones are indented. */
export function outline(fields: Fields, paint: Paint): string[] {
  const shown = Object.entries(fields).filter(([, value]) => !isEmpty(value));
  const width = Math.max(...shown.map(([key]) => heading(key).length));
  return shown.flatMap(([key, value]) => {
    const objects = isFields(value)
      ? [value]
      : Array.isArray(value) && value.every(isFields)
      ? value as Fields[]
      : undefined;
    if (!objects) return [`${paint("dim", heading(key).padEnd(width))}  ${scalar(key, value)}`];
    return [
      paint("dim", heading(key)),
      ...objectLines(objects, isFields(value), paint).map((line) => line && `  ${line}`),
    ];
  });
}

const MAX_TABLE_COLUMNS = 5;

function objectLines(objects: readonly Fields[], single: boolean, paint: Paint): string[] {
  const keys = [...new Set(objects.flatMap((each) => Object.keys(each)))];
  if (single || keys.length > MAX_TABLE_COLUMNS) {
    return objects.flatMap((each, index) => [...(index > 0 ? [""] : []), ...outline(each, paint)]);
  }
  const numeric = keys.flatMap((key, column) => objects.some((each) => typeof each[key] === "number") ? [column] : []);
  return table(
    [keys.map(heading), ...objects.map((each) => keys.map((key) => scalar(key, each[key])))],
    numeric,
    paint,
  );
}
