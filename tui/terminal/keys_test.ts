import assert from "node:assert/strict";
import { keyNames } from "./keys.ts";

Deno.test("what Ink gives becomes the model's keys, one for each that was pressed", () => {
  const cases = [
    ["jj\r\t\x15é😀", {}, ["j", "j", "enter", "tab", "ctrl-u", "é", "😀"]],
    ["G", { shift: true }, ["G"]],
    ["u", { ctrl: true }, ["ctrl-u"]],
    ["\r", { return: true }, ["enter"]],
    ["", { tab: true, shift: true }, ["shift-tab"]],
    ["", { home: true, ctrl: true }, ["ctrl-home"]],
    ["", { leftArrow: true, meta: true }, ["alt-left"]],
    ["q", { meta: true }, ["escape", "q"]],
    ["", { escape: true, meta: true }, ["escape", "escape"]],
    ["", {}, []],
  ];
  for (const [text, key, names] of cases) assert.deepEqual(keyNames(text, key), names);
});
