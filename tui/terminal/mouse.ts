// deno-lint-ignore-file no-control-regex
// Ink passes on neither the mouse nor function keys, so these are picked out of what it reads.
import { useStdin } from "ink";
import { useEffect } from "react";
import type { Input } from "../model/input.ts";
import type { PointerKind } from "../model/pointer.ts";

const BUTTONS: Readonly<Record<string, PointerKind>> = { 0: "press", 32: "drag", 64: "wheel-up", 65: "wheel-down" };
/** A button going down or moving, in xterm's SGR form, or F1. */
const SEQUENCE = /\x1b(?:\[<(\d+);(\d+);(\d+)M|OP|\[11~)/g;
const UNFINISHED = /\x1b(?:O|\[<?[\d;]{0,20})?$/;

/** Calls `onInput` for the mouse and for F1. */
export function useMouse(onInput: (input: Input) => void): void {
  const { stdin } = useStdin();
  useEffect(() => {
    let held = "";
    const onData = (chunk: string): void => {
      const text = held + chunk;
      held = UNFINISHED.exec(text)?.[0] ?? "";
      for (const [, button, x, y] of text.matchAll(SEQUENCE)) {
        if (button === undefined) onInput({ kind: "key", key: "f1" });
        else if (button in BUTTONS) onInput({ kind: BUTTONS[button], x: Number(x) - 1, y: Number(y) - 1 });
      }
    };
    stdin.on("data", onData);
    return () => void stdin.off("data", onData);
  }, [stdin, onInput]);
}
