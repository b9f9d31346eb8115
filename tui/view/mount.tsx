import { type Instance, render, type RenderOptions } from "ink";
import type { Browser } from "../model/browser.ts";
import { usableSize } from "../terminal/use_terminal.ts";
import { App } from "./app.tsx";
import { ThemeContext } from "./pane.tsx";
import { COLORED, PLAIN } from "./theme.ts";

/** The model already joins changes that come together, so Ink need hold no frame back. */
const MAX_FPS = 1000;

/** Gives Ink the terminal, or other streams. */
export function mount(browser: Browser, colored: boolean, streams: Pick<RenderOptions, "stdin" | "stdout">): Instance {
  // The first frame is drawn before any hook can tell the model the size.
  const { columns, rows } = (streams.stdout ?? process.stdout) as NodeJS.WriteStream;
  browser.resize(usableSize(columns || 80, rows || 24));
  // Ink makes the terminal raw only after its first frame, and a key pressed in between would be echoed over that.
  const stdin = (streams.stdin ?? process.stdin) as NodeJS.ReadStream;
  stdin.setRawMode(true);
  const ink = render(
    <ThemeContext value={colored ? COLORED : PLAIN}>
      <App browser={browser} />
    </ThemeContext>,
    {
      ...streams,
      alternateScreen: true,
      incrementalRendering: true,
      maxFps: MAX_FPS,
      exitOnCtrlC: false,
      patchConsole: false,
      // Ink would otherwise draw nothing where the variable CI is set.
      interactive: true,
      isScreenReaderEnabled: false,
    },
  );
  // Ink would not undo this if its first frame failed.
  const restore = (): void => void stdin.setRawMode(false);
  ink.waitUntilExit().then(restore, restore);
  return ink;
}
