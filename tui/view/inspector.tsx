import { Box } from "ink";
import type { ReactNode } from "react";
import { hex } from "../../core/base/mod.ts";
import { clamp } from "../model/list_cursor.ts";
import { type Integer, type Values, valuesOf } from "../model/values.ts";
import { Facts } from "./facts.tsx";
import { type ContentProps, Heading, Line, useTheme } from "./pane.tsx";
import { Row, shownWidth } from "./row.ts";

const NONE = "-";
/** What the values take in four rows. */
const WIDE = 76;
/** With less room the fields come first, and share the heading. */
const LEAST_ROWS_FOR_FIELDS = 12;

type Labelled = readonly [label: string, value: string | undefined, width?: number];

function ValueRow({ items, width }: { items: readonly Labelled[]; width: number }): ReactNode {
  const theme = useTheme();
  const row = new Row(width).put(" ");
  for (const [label, value, room = 0] of items) {
    const end = row.add(`${label} `, theme.dim).used + room;
    row.add(value ?? NONE, value === undefined ? theme.dim : "").padTo(end);
  }
  return <Line row={row} />;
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
function Fields({ browser: { view, focus }, width, height }: ContentProps): ReactNode {
  const theme = useTheme();
  const { fields, field: current, cursor } = view;
  const nameWidth = Math.min(Math.floor(width * 0.45), Math.max(...fields.map(({ name }) => name.length)));
  let middle = 0;
  const rows: Row[] = [];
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
    if (spills) rows.push(row.padTo(width, fill));
    const valueRow = spills ? new Row(width).put("  ").padTo(Math.max(4, width - needed), fill) : row;
    valueRow.add(field.value, chosen, valueRow.room - pointer.length).put(
      pointer,
      fill ?? theme.accent,
      pointer.length,
    );
    rows.push(valueRow.padTo(width, fill));
  }
  const top = clamp(middle - Math.floor((height - 1) / 2), 0, rows.length - height);
  return (
    <Box flexDirection="column" height={height}>
      {rows.slice(top, top + height).map((row, y) => <Line key={y} row={row} />)}
    </Box>
  );
}

/** The facts of the chosen row, or else the value at the cursor and the structure that holds it. */
export function Inspector({ browser, width, height }: ContentProps): ReactNode {
  const { view, focus, mode } = browser;
  const focused = focus === "inspector";
  if (focus === "tree" || mode !== "hex") {
    return (
      <>
        <Heading title={browser.chosen?.label ?? "Facts"} note="I shows all" width={width} focused={focused} />
        <Facts browser={browser} width={width} height={height} />
      </>
    );
  }
  const { structure } = view;
  const withSigned = height >= (width >= WIDE ? structure ? 13 : 6 : 20);
  const table = valueTable(valuesOf(view.pages?.bytesAt(view.cursor, 16) ?? new Uint8Array()), width, withSigned);
  const values = table.map((items, y) => <ValueRow key={y} items={items} width={width} />);
  const room = height - table.length;
  if (structure && room < LEAST_ROWS_FOR_FIELDS) {
    return (
      <>
        <Heading title={structure.name} note={`at ${hex(structure.offset)}`} width={width} focused={focused} />
        <Fields browser={browser} width={width} height={Math.max(1, room)} />
        {values}
      </>
    );
  }
  return (
    <>
      <Heading title="Inspector" width={width} focused={focused} />
      {values}
      {structure && <Heading title={structure.name} note={`at ${hex(structure.offset)}`} width={width} />}
      {structure && <Fields browser={browser} width={width} height={room - 1} />}
    </>
  );
}
