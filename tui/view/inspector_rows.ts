import { counted, grouped, hex, humanSize } from "../../core/base/mod.ts";
import { fileSystemTitle, formatPath } from "../../core/session/mod.ts";
import type { Browser } from "../model/browser.ts";
import type { Size } from "../model/layout.ts";
import { clamp } from "../model/list_cursor.ts";
import { type Integer, type Values, valuesOf } from "../model/values.ts";
import { Row, shownWidth, titleRow, wrap } from "./row.ts";
import type { Theme } from "./theme.ts";

const NONE = "-";
const LABEL_WIDTH = 11;
/** What the values take in four rows. */
const WIDE = 76;

type Labelled = readonly [label: string, value: string | undefined, width?: number];

function labelledRow(theme: Theme, width: number, items: readonly Labelled[]): string {
  const row = new Row(width).put(" ");
  for (const [label, value, room = 0] of items) {
    const end = row.add(`${label} `, theme.dim).used + room;
    row.add(value ?? NONE, value === undefined ? theme.dim : "").padTo(end);
  }
  return row.end();
}

/** Both orders of each size. The signed reading has a row of its own where it can, and is otherwise left out. */
function valueTable(values: Values, width: number, withSigned: boolean): Labelled[][] {
  const { integers: [u8, u16, u32, u64], binary, filetime, dosTime, unixTime, guid } = values;
  const u = (integer: Integer | undefined): string | undefined => integer?.unsigned.toString();
  const i = (integer: Integer | undefined): string | undefined => integer?.signed.toString();
  if (width >= WIDE) {
    const order = (name: string, key: "little" | "big", signed: boolean): Labelled[] => {
      const [letter, show] = signed ? ["i", i] : ["u", u];
      return [u8, u16, u32, u64].map((size, at) => [
        `${at === 0 ? `${name}  ` : ""}${letter}${size.bits}`,
        show(size[key]),
        [6, 8, 13, 21][at],
      ]);
    };
    return [
      order("LE", "little", false),
      ...withSigned ? [order("LE", "little", true)] : [],
      order("BE", "big", false),
      ...withSigned ? [order("BE", "big", true)] : [],
      [["FILETIME", filetime, 34], ["DOS ", dosTime]],
      [["GUID", guid, 38], ["Unix", unixTime]],
    ];
  }
  const pair = (
    label: string,
    little?: string,
    big?: string,
  ): Labelled[] => [[`${label} LE  `, little, 13], ["BE", big]];
  const rows: (Labelled[] | false)[] = [
    [["u8      ", u(u8.little), 5], ["i8", i(u8.little), 5], ["bits", binary]],
    pair("u16", u(u16.little), u(u16.big)),
    withSigned && pair("i16", i(u16.little), i(u16.big)),
    pair("u32", u(u32.little), u(u32.big)),
    withSigned && pair("i32", i(u32.little), i(u32.big)),
    [["u64 LE  ", u(u64.little)]],
    [["u64 BE  ", u(u64.big)]],
    withSigned && [["i64 LE  ", i(u64.little)]],
    withSigned && [["i64 BE  ", i(u64.big)]],
    [["FILETIME", filetime]],
    [["DOS time", dosTime]],
    [["Unix    ", unixTime]],
    [["GUID", guid]],
  ];
  return rows.filter((row) => row !== false);
}

/** The fields of the structure at the cursor, scrolled so that the one there is in the middle. */
function fieldRows({ view, focus }: Browser, theme: Theme, { width, height }: Size): string[] {
  const { fields, field: current, cursor } = view;
  const nameWidth = Math.min(Math.floor(width * 0.45), Math.max(...fields.map(({ name }) => name.length)));
  let middle = 0;
  const rows: string[] = [];
  for (const [index, field] of fields.entries()) {
    if (field.offset <= cursor) middle = rows.length;
    const chosen = field !== current ? undefined : focus === "inspector" ? theme.chosen : theme.strong;
    const fill = focus === "inspector" ? chosen : undefined;
    const swatch = theme.fields.length > 1 ? theme.fields[index % theme.fields.length] : "";
    const row = new Row(width).put(chosen ? "▸" : " ", theme.accent).put(" ", swatch);
    const pointer = field.target === undefined ? "" : " →";
    const needed = shownWidth(field.value + pointer);
    row.put(" ", fill).add(field.name, chosen ?? theme.dim).put(" ", fill);
    row.padTo(Math.min(nameWidth + 4, width - needed), fill);
    // A value that does not fit is worth a row of its own.
    const spills = needed > row.room && height > 2;
    if (spills) rows.push(row.padTo(width, fill).end());
    const valueRow = spills ? new Row(width).put("  ").padTo(Math.max(4, width - needed), fill) : row;
    valueRow.add(field.value, chosen, valueRow.room - pointer.length).put(
      pointer,
      fill ?? theme.accent,
      pointer.length,
    );
    rows.push(valueRow.padTo(width, fill).end());
  }
  return rows.slice(clamp(middle - Math.floor((height - 1) / 2), 0, rows.length - height));
}

/** What is known of the row chosen in the tree. */
function factsOf({ tree: { selected }, disk, navigator: { subject } }: Browser): [string, string | null | undefined][] {
  const { kind, ref } = selected.facts;
  const bytes = (size: number): string => size < 1024 ? counted(size, "byte") : `${humanSize(size)} (${grouped(size)})`;
  const { info } = disk;
  const volume = disk.volume(ref.volume);
  if (kind === "disk") {
    return [
      ["Container", info.container],
      ["Size", bytes(info.size)],
      ["Table", info.scheme ? `${info.scheme.toUpperCase()}, ${counted(info.volumes.length, "partition")}` : "none"],
      ["Sector", counted(info.sectorSize, "byte")],
      ["Disk ID", info.diskId],
    ];
  }
  if (kind === "volume") {
    const { fileSystem, label, offset, size, clusterSize, partition, error } = volume!;
    return [
      ["Problem", error ?? selected.problem],
      ["Format", `${fileSystemTitle(fileSystem)}${volume!.readable ? "" : ", shown as bytes only"}`],
      ["Label", label],
      ["Start", `${hex(offset)}, sector ${grouped(offset / info.sectorSize)}`],
      ["Size", bytes(size)],
      ["Cluster", clusterSize === null ? null : humanSize(clusterSize)],
      ["Type", partition?.typeName ?? partition?.type],
      ["Name", partition?.name],
    ];
  }
  const file = subject?.info.record === ref.id ? subject?.info : undefined;
  return [
    ["Problem", selected.problem],
    ["Deleted", file?.deleted ? file.doubt ?? "yes" : undefined],
    ["Target", file?.target],
    ["Size", kind === "file" || kind === "stream" ? bytes(selected.facts.size) : undefined],
    ["Entries", selected.listing && grouped(selected.count)],
    ["Modified", file?.modified],
    ["Created", file?.created],
    ["Changed", file?.changed],
    ["Accessed", file?.accessed],
    ["Record", String(ref.id)],
    ["Flags", file?.attributes.join(", ")],
    ["Path", formatPath(selected.facts.names, ref.stream)],
  ];
}

function factRows(browser: Browser, theme: Theme, width: number): string[] {
  return factsOf(browser).flatMap(([label, value]) => {
    // A value that only just fails to fit, as a GUID may, moves left rather than break.
    const latest = width - shownWidth(value ?? "");
    const column = latest >= label.length + 2 ? Math.min(LABEL_WIDTH, latest) : LABEL_WIDTH;
    return wrap(value ?? "", width - column).map((line, index) =>
      new Row(width).add(index === 0 ? ` ${label}` : "", theme.dim).padTo(column)
        .add(line, label === "Problem" || label === "Deleted" ? theme.error : "").end()
    );
  });
}

export function inspectorRows(browser: Browser, theme: Theme, { width, height }: Size): string[] {
  const { view, focus, tree } = browser;
  if (focus === "tree") {
    return [titleRow(theme, width, tree.selected.facts.label, false), ...factRows(browser, theme, width)];
  }
  const { structure } = view;
  const values = valuesOf(view.pages?.bytesAt(view.cursor, 16) ?? new Uint8Array());
  const withSigned = height > (width >= WIDE ? structure ? 13 : 6 : 20);
  const valueRows = valueTable(values, width, withSigned).map((items) => labelledRow(theme, width, items));
  const title = (text: string, note?: string): string => titleRow(theme, width, text, focus === "inspector", note);
  if (!structure) return [title("Inspector"), ...valueRows];
  const note = `at ${hex(structure.offset)}`;
  if (height > valueRows.length + 12) {
    const fields = fieldRows(browser, theme, { width, height: height - valueRows.length - 2 });
    return [title("Inspector"), ...valueRows, titleRow(theme, width, structure.name, false, note), ...fields];
  }
  const room = { width, height: Math.max(1, height - 1 - valueRows.length) };
  const fields = fieldRows(browser, theme, room).slice(0, room.height);
  return [
    title(structure.name, note),
    ...fields,
    ...Array(room.height - fields.length).fill(" ".repeat(width)),
    ...valueRows,
  ];
}
