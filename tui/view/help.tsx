import { Box } from "ink";
import type { ReactNode } from "react";
import { ABSENT_BYTES } from "./hex.tsx";
import { Line, useTheme } from "./pane.tsx";
import { Row } from "./row.ts";
import type { Style, Theme } from "./theme.ts";

type Entry = readonly [keys: string, meaning: string, style?: keyof Theme];

const SECTIONS: Readonly<Record<string, readonly Entry[]>> = {
  "Find": [
    ["F", "a file, by name"],
    ["/ n N", "search, next, previous"],
    [":", "go to a place"],
    ["f", "filter the tree or table"],
    ["d", "deleted files (✗)"],
    ["V", "a file's other versions"],
    ["K", "unlock BitLocker"],
    ["S U", "scan for volumes; recover"],
  ],
  "Show": [
    ["a", "a file as text"],
    ["u", "the next encoding"],
    ["r", "a file as stored, slack"],
    ["L R", "file table; all below"],
    ["1-7 s", "sort the table"],
    ["I !", "all facts; findings"],
    ["T i", "tree, inspector"],
    ["H t 1-6", "hits; trace, its layers"],
  ],
  "Move": [
    ["←↓↑→ hjkl", "a byte or a row"],
    ["PgUp PgDn", "a page; ^U ^D half"],
    ["Home End g G", "the start, the end"],
    ["0 $", "the row's start, end"],
    ["b w", "previous, next field"],
    ["< >", "previous, next sector"],
    ["{ }", "non-empty sector"],
    ["Tab", "the next pane"],
  ],
  "Jump": [
    ["Enter", "open; follow a pointer →"],
    ["[ ]", "back, forward"],
    ["o", "file byte ↔ disk byte"],
    ["O", "down through all layers"],
    ["m '", "bookmark, list them"],
    ["Esc", "close, cancel, unselect"],
    ["^Z ^L", "suspend, draw again"],
    ["q ^C", "quit"],
  ],
  "Take out": [
    ["+ * -", "mark (●) one, all, none"],
    ["x", "extract, or save bytes"],
    ["v Shift-→", "select; or drag"],
    ["y", "copy as hex"],
    [ABSENT_BYTES.hole.digits, "hole: nothing is stored", "hole"],
    [ABSENT_BYTES.uninitialized.digits, "uninitialized", "uninitialized"],
    [ABSENT_BYTES.unreadable.digits, "unreadable", "unreadable"],
    ["├─ ╞═", "sector, cluster start", "strong"],
  ],
  "Go to": [
    ["4096 0x1000", "an offset; also 4K, 1000h"],
    ["8s 2c", "in sectors, clusters"],
    ["+1s -16", "from the cursor"],
    ["end-512", "from the end"],
    ["sector 63", "of the disk; cluster 4"],
    ["/Users/x:ads", "a path"],
    ["#5", "a record"],
    ["p2 disk", "a partition, the disk"],
  ],
};
const SECTION_WIDTH = 40;
const KEYS_WIDTH = 15;

function Section({ title, entries }: { title: string; entries: readonly Entry[] }): ReactNode {
  const theme = useTheme();
  const newRow = (): Row => new Row(SECTION_WIDTH).put(" ");
  return (
    <Box flexDirection="column" width={SECTION_WIDTH}>
      <Line row={newRow().add(title, theme.strong)} />
      {entries.map(([keys, meaning, style = "accent"]) => (
        <Line key={keys} row={newRow().add(keys, theme[style] as Style).padTo(KEYS_WIDTH).add(meaning)} />
      ))}
    </Box>
  );
}

export function Help(): ReactNode {
  return (
    <Box flexWrap="wrap" rowGap={1} maxWidth={3 * SECTION_WIDTH}>
      {Object.entries(SECTIONS).map(([title, entries]) => <Section key={title} title={title} entries={entries} />)}
    </Box>
  );
}
