import { useApp, useInput, usePaste, useStdout, useWindowSize } from "ink";
import { useCallback, useEffect, useLayoutEffect } from "react";
import type { Browser } from "../model/browser.ts";
import { handleInput, type Input } from "../model/input.ts";
import type { Size } from "../model/layout.ts";
import { keyNames } from "./keys.ts";
import { useMouse } from "./mouse.ts";

/**
 * The modes that Ink does not set: mouse buttons and drags, and no wrapping. A terminal that takes some character to be
 * wider than Ink does would otherwise wrap its line, and every later frame would land one line off.
 */
const MODES_ON = "\x1b[?1002h\x1b[?1006h\x1b[?7l";
const MODES_OFF = "\x1b[?7h\x1b[?1006l\x1b[?1002l";
const CLEAR_SCREEN = "\x1b[2J\x1b[H";
/** As shells report SIGINT. */
const INTERRUPTED = 130;
/** The signal may stop another thread first, so this one waits a moment before it takes the terminal back. */
const STOPPING_MILLISECONDS = 50;

/** Stops as Ctrl-Z would have, had the terminal not been raw. */
function stopJob(): void {
  try {
    process.kill(0, "SIGTSTP");
  } catch {
    // Without the permission to run programs, a process may signal only itself.
    process.kill(process.pid, "SIGTSTP");
  }
}

/** On Windows, Ink clears the screen for every frame that fills it, so the last row is left free there. */
export function usableSize(columns: number, rows: number): Size {
  return { width: columns, height: process.platform === "win32" ? rows - 1 : rows };
}

/** Connects the model to Ink's input and window size. Ink exits with the program's status. */
export function useTerminal(browser: Browser): void {
  const { exit, suspendTerminal } = useApp();
  const { stdout, write } = useStdout();
  const { columns, rows } = useWindowSize();
  const onInput = useCallback((input: Input) => handleInput(browser, input), [browser]);

  const suspend = async (): Promise<void> => {
    stdout.write(MODES_OFF);
    await suspendTerminal(async () => {
      await new Promise((resolve) => stdout.write("", resolve));
      stopJob();
      await new Promise((resolve) => setTimeout(resolve, STOPPING_MILLISECONDS));
      stdout.write(MODES_ON);
    });
  };
  useInput((text, key) => {
    for (const name of keyNames(text, key)) {
      if (name === "ctrl-c") return exit(INTERRUPTED);
      if (name === "ctrl-z" && process.platform !== "win32") return browser.track(suspend(), true);
      if (name === "ctrl-l") write(CLEAR_SCREEN);
      else onInput({ kind: "key", key: name });
    }
  });
  usePaste((text) => onInput({ kind: "paste", text }));
  useMouse(onInput);

  useLayoutEffect(() => browser.resize(usableSize(columns, rows)), [browser, columns, rows]);
  useEffect(() => {
    browser.onQuit = () => exit(0);
    // OSC 52, which also works over ssh.
    browser.onCopy = (text) => stdout.write(`\x1b]52;c;${new TextEncoder().encode(text).toBase64()}\x07`);
    stdout.write(MODES_ON);
    return () => void stdout.write(MODES_OFF);
  }, [browser, exit, stdout]);
}
