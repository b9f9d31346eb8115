import type { ByteClass } from "../../core/base/mod.ts";

/** The parameters of an SGR sequence; "" is plain text. */
export type Style = string;

export type Theme =
  & Readonly<
    Record<
      | ByteClass
      | "hole"
      | "uninitialized"
      | "unreadable"
      | "dim"
      | "strong"
      | "accent"
      | "error"
      | "notice"
      | "loss"
      | "focused"
      | "chosen"
      | "chosenAway"
      | "cursor"
      | "cursorAway"
      | "selection"
      | "hit"
      | "bookmark"
      | "marked"
      | "folder"
      | "link"
      | "stream"
      | "deleted"
      | "currentField"
      | "status"
      | "statusLabel"
      | "mapCursor",
      Style
    >
  >
  & {
    /** Taken in turn by neighbouring fields, and by neighbouring volumes in the map. */
    readonly fields: readonly Style[];
    readonly volumes: readonly Style[];
  };

/** Black on a tint. With both colours fixed, it reads the same on any background. */
function tint(color: number): Style {
  return `38;5;16;48;5;${color}`;
}

/** Plain text takes the terminal's own colours, which its theme keeps readable; yellow and white are left out. */
export const COLORED: Theme = {
  zero: "2",
  printable: "",
  whitespace: "32",
  control: "35",
  high: "36",
  hole: "2",
  uninitialized: "2;35",
  unreadable: "1;31",
  dim: "2",
  strong: "1",
  accent: "1;36",
  error: "1;31",
  notice: tint(221),
  loss: "1;38;5;231;48;5;160",
  focused: "1;38;5;231;48;5;25",
  chosen: "38;5;231;48;5;25",
  chosenAway: "1;4",
  cursor: "1;38;5;231;48;5;161",
  cursorAway: "38;5;231;48;5;242",
  selection: "38;5;231;48;5;25",
  hit: tint(220),
  bookmark: "1;35",
  marked: "1;32",
  folder: "1",
  link: "36",
  stream: "35",
  deleted: "31",
  currentField: "1;4",
  status: "38;5;231;48;5;239",
  statusLabel: "38;5;250;48;5;239",
  mapCursor: "1;38;5;231;48;5;161",
  fields: [152, 187, 182, 151, 181, 146].map(tint),
  volumes: [110, 151, 182].map(tint),
};

/** For NO_COLOR: only weight, underline and reverse video. */
export const PLAIN: Theme = {
  zero: "2",
  printable: "",
  whitespace: "",
  control: "",
  high: "",
  hole: "2",
  uninitialized: "2",
  unreadable: "1",
  dim: "2",
  strong: "1",
  accent: "1",
  error: "1",
  notice: "7",
  loss: "1;7",
  focused: "1;7",
  chosen: "7",
  chosenAway: "1;4",
  cursor: "1;7",
  cursorAway: "7",
  selection: "4;7",
  hit: "1;4",
  bookmark: "1",
  marked: "1",
  folder: "1",
  link: "",
  stream: "",
  deleted: "",
  currentField: "1;4",
  status: "7",
  statusLabel: "7",
  mapCursor: "1",
  fields: ["4"],
  volumes: ["7"],
};
