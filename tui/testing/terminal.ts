// A terminal emulator, which tests read as a user would read the screen.
import xterm from "@xterm/headless";
import { widthOf } from "../model/width.ts";

export type Terminal = InstanceType<typeof xterm.Terminal>;

export function newTerminal(columns: number, rows: number): Terminal {
  const terminal = new xterm.Terminal({ cols: columns, rows, allowProposedApi: true, scrollback: 0, convertEol: true });
  // Its own widths are those of Unicode 6, in which no emoji is wide. Today's terminals give them two columns.
  const wcwidth = (codePoint: number) => widthOf(String.fromCodePoint(codePoint)) as 0 | 1 | 2;
  terminal.unicode.register({
    version: "current",
    wcwidth,
    charProperties: (codePoint, preceding) => {
      const width = wcwidth(codePoint);
      // Bits 1 and 2 hold the width, and bit 0 joins the character to the one before.
      return width === 0 && preceding !== 0 ? preceding | 1 : width << 1;
    },
  });
  terminal.unicode.activeVersion = "current";
  return terminal;
}

export function textOf({ buffer: { active }, rows }: Terminal): string {
  return Array.from({ length: rows }, (_, y) => active.getLine(y)!.translateToString(true)).join("\n");
}
