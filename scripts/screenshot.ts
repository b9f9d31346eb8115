// Makes docs/screenshot.png from the real program on the demo image. It needs chromium, pngquant and util-linux's script.
//   deno run --allow-all scripts/screenshot.ts
import type { IBufferCell } from "@xterm/headless";
import { escapeMarkup } from "../core/base/mod.ts";
import { PASSWORD } from "../fixtures/demo/texts.ts";
import { NTREAD, ROOT, scratchFile, tool } from "../fixtures/support.ts";
import { Pty } from "../tui/testing/pty.ts";

interface Palette {
  readonly background: string;
  readonly foreground: string;
  /** The first eight colours. */
  readonly colors: readonly string[];
}

export const PALETTES: Readonly<Record<"dark" | "light", Palette>> = {
  dark: {
    background: "#16181d",
    foreground: "#d7dae0",
    colors: ["#000000", "#f47067", "#6bc46d", "#daaa3f", "#6cb6ff", "#d68fe0", "#56c8d8", "#d7dae0"],
  },
  light: {
    background: "#ffffff",
    foreground: "#1f2328",
    colors: ["#000000", "#cc0000", "#4e9a06", "#c4a000", "#3465a4", "#75507b", "#06989a", "#d3d7cf"],
  },
};

const CELL = { width: 9, height: 18 };
const MARGIN = 10;

function colorOf(index: number, { colors }: Palette): string {
  if (index < 16) return colors[index % 8];
  const level = (step: number): number => step === 0 ? 0 : 55 + 40 * step;
  const channels = [36, 6, 1].map((unit) =>
    index < 232 ? level(Math.floor((index - 16) / unit) % 6) : 10 * index - 2312
  );
  return `rgb(${channels.join()})`;
}

function cellMarkup(cell: IBufferCell, palette: Palette): string {
  const colors = [
    cell.isFgDefault() ? palette.foreground : colorOf(cell.getFgColor(), palette),
    cell.isBgDefault() ? palette.background : colorOf(cell.getBgColor(), palette),
  ];
  const [ink, paper] = cell.isInverse() ? colors.reverse() : colors;
  const style = [
    `width:${cell.getWidth() * CELL.width}px`,
    `color:${cell.isDim() ? `color-mix(in srgb,${ink} 55%,${paper})` : ink}`,
    `background:${paper}`,
    cell.isBold() && "font-weight:bold",
    cell.isUnderline() && "text-decoration:underline",
  ];
  return `<span style="${style.filter(Boolean).join(";")}">${escapeMarkup(cell.getChars())}</span>`;
}

/** Writes what is on a terminal's screen to a PNG file. */
export function photograph({ terminal }: Pty, palette: Palette, path: string): void {
  const rows = Array.from({ length: terminal.rows }, (_, y) => {
    const line = terminal.buffer.active.getLine(y)!;
    return `<div>${
      Array.from({ length: terminal.cols }, (_, x) => cellMarkup(line.getCell(x)!, palette)).join("")
    }</div>`;
  });
  const page = scratchFile(
    `<!doctype html><meta charset="utf-8"><style>
      body { margin: ${MARGIN}px; background: ${palette.background}; font: 15px/${CELL.height}px "DejaVu Sans Mono", monospace }
      div { display: flex; height: ${CELL.height}px; white-space: pre }
      span { flex: none }
    </style>${rows.join("")}`,
    "screen.html",
  );
  const size = [terminal.cols * CELL.width + 2 * MARGIN, terminal.rows * CELL.height + 2 * MARGIN];
  const flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-lcd-text", "--hide-scrollbars"];
  const quiet = ["--disable-background-networking", "--disable-component-update", `--user-data-dir=${page}.profile`];
  tool("chromium", ...flags, ...quiet, `--window-size=${size.join()}`, `--screenshot=${path}`, `file://${page}`);
}

if (import.meta.main) {
  await using pty = new Pty([...NTREAD, "demo"], { columns: 160, rows: 44 });
  await pty.press("", "NTFS");
  await pty.press("K", "Password");
  await pty.press(`${PASSWORD}\r`, "Read me.txt");
  await pty.press("d:/Users/demo/Documents/report.txt\r", "HARBOUR", "secret.txt");
  await pty.press(":/$MFT\r", "FILE record");
  // The name in the record of fragmented.bin.
  await pty.press(`:${79 * 1024}\r`, "offset 0x13c00", "FILE record");
  await pty.press(`:+0x98\r`, "parent record");
  await pty.press(`t`, "NtReadFile");
  await pty.press("\t\twwww", "Enter follow", /▸ +changed/);
  // The panes take their new sizes a frame after the focus moves.
  let written;
  while (written !== pty.output.length) {
    written = pty.output.length;
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  const path = `${ROOT}docs/screenshot.png`;
  photograph(pty, PALETTES.dark, path);
  tool("pngquant", "--force", "--nofs", "--output", path, path);
}
