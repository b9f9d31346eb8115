import { escapeText } from "../../core/base/mod.ts";
import type { Output } from "../output.ts";

/** Shows a file's bytes on a terminal as text that cannot control it. Line ends and tabs pass. */
export function showInertly(output: Output): Disposable & { bytes(bytes: Uint8Array): void } {
  const decoder = new TextDecoder();
  const show = (text: string): void => {
    output.write(text.split(/(\r?\n|\t)/).map((piece, index) => index % 2 === 1 ? piece : escapeText(piece)).join(""));
  };
  return {
    bytes: (bytes) => show(decoder.decode(bytes.slice(), { stream: true })),
    [Symbol.dispose]: () => show(decoder.decode()),
  };
}
