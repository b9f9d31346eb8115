import type { Key } from "ink";

const NAMES = {
  upArrow: "up",
  downArrow: "down",
  leftArrow: "left",
  rightArrow: "right",
  pageUp: "pageup",
  pageDown: "pagedown",
  home: "home",
  end: "end",
  return: "enter",
  escape: "escape",
  tab: "tab",
  backspace: "backspace",
  delete: "delete",
} as const;

const CONTROLS: Readonly<Record<string, string>> = { "\r": "enter", "\n": "enter", "\t": "tab" };

function nameOfCharacter(character: string): string {
  return CONTROLS[character] ??
    (character < " " ? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 96)}` : character);
}

/** The model's names for what `useInput` gives. Characters that arrive together, as from a held key, come as one text. */
export function keyNames(text: string, key: Key): string[] {
  if (key.meta && (key.leftArrow || key.rightArrow)) return [key.leftArrow ? "alt-left" : "alt-right"];
  const name = Object.entries(NAMES).find(([flag]) => key[flag as keyof typeof NAMES])?.[1];
  const names = name
    ? [(key.ctrl ? "ctrl-" : key.shift ? "shift-" : "") + name]
    : key.ctrl
    ? [`ctrl-${text}`]
    : Array.from(text, nameOfCharacter);
  // A terminal sends Alt as Esc. No other key is used with Alt, so this is Esc with a key right after it.
  return key.meta ? ["escape", ...names] : names;
}
