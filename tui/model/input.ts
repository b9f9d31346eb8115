import type { Browser } from "./browser.ts";
import { COMMANDS } from "./commands.ts";
import { explain } from "./host.ts";
import { IN_PANE, inOverlay } from "./pane_keys.ts";
import { point, type PointerKind } from "./pointer.ts";
import type { Prompt } from "./prompt.ts";

/** What the user did. A key is its character, or a name such as `pagedown`, `ctrl-u` or `shift-left`. */
export type Input =
  | { readonly kind: "key"; readonly key: string }
  | { readonly kind: "paste"; readonly text: string }
  | { readonly kind: PointerKind; readonly x: number; readonly y: number };

const VI_KEYS: Readonly<Record<string, string>> = {
  "h": "left",
  "j": "down",
  "k": "up",
  "l": "right",
  "g": "home",
  "G": "end",
  "ctrl-home": "home",
  "ctrl-end": "end",
  "ctrl-f": "pagedown",
  "ctrl-b": "pageup",
};
/** Keys typed right after going to a file are meant for that file, but a slow disk may not keep them waiting long. */
const TYPE_AHEAD_MILLISECONDS = 400;

function inPrompt(browser: Browser, prompt: Prompt, key: string): void {
  const { accept, onCancel, onMove, history } = prompt.options;
  if (onMove && ["up", "down", "pageup", "pagedown"].includes(key)) return onMove(key);
  if (key !== "enter" && key !== "escape") return prompt.edit(key);
  browser.prompt = undefined;
  if (key === "escape") return onCancel?.();
  try {
    accept(prompt.text);
    if (prompt.text !== "" && history?.at(-1) !== prompt.text) history?.push(prompt.text);
  } catch (error) {
    prompt.problem = explain(error);
    browser.prompt = prompt;
  }
}

function press(browser: Browser, typed: string): void {
  if (browser.prompt) return inPrompt(browser, browser.prompt, typed);
  const key = VI_KEYS[typed] ?? typed;
  if (browser.overlay) return inOverlay(browser, key);
  if (!IN_PANE[browser.focus](browser, key)) COMMANDS[key]?.(browser);
}

function holdInputUntil(browser: Browser, arrival: Promise<void>): void {
  const held: Input[] = browser.typedAhead = [];
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, TYPE_AHEAD_MILLISECONDS);
  browser.track(
    Promise.race([arrival, promise]).then(() => {
      clearTimeout(timer);
      browser.typedAhead = undefined;
      for (const input of held) handleInput(browser, input);
    }),
  );
}

/** Applies one input. Whatever goes wrong becomes a message. */
export function handleInput(browser: Browser, input: Input): void {
  if (browser.typedAhead) return void browser.typedAhead.push(input);
  browser.message = undefined;
  try {
    if (input.kind === "key") press(browser, input.key);
    else if (input.kind === "paste") browser.prompt?.insert(input.text.replace(/[\r\n]+$/, ""));
    else point(browser, input.kind, input.x, input.y);
    browser.fit();
  } catch (error) {
    browser.fail(error);
  }
  if (browser.arrival) holdInputUntil(browser, browser.arrival);
  browser.arrival = undefined;
  browser.changed();
}
