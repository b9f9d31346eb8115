// Builds each `NAME.wat` under core/ into `NAME_wasm.ts`, which is committed so that users need no assembler.
import loadWabt from "wabt";
import { globSync } from "node:fs";
import { ROOT } from "../fixtures/support.ts";

/**
 * Writes out the lines between `;; repeat N times, M bytes apart` and `;; end of repeat`, with each `offset=` M higher
 * every time. V8 does not unroll a loop whose body is long.
 */
function unrolled(text: string): string {
  return text.replace(
    /;; repeat (\d+) times, (\d+) bytes apart\n([^]*?);; end of repeat/g,
    (_, count: string, stride: string, body: string) =>
      Array.from(
        { length: Number(count) },
        (_, turn) => body.replace(/(?<=offset=)\d+/g, (offset) => String(Number(offset) + turn * Number(stride))),
      ).join(""),
  );
}

/** Each module's path, and what it should hold. */
export async function assembleAll(): Promise<[path: string, text: string][]> {
  const wabt = await loadWabt();
  return globSync(`${ROOT}core/**/*.wat`).map((source) => {
    const module = wabt.parseWat(source, unrolled(Deno.readTextFileSync(source)));
    module.validate();
    const base64 = new Uint8Array(module.toBinary({}).buffer).toBase64();
    const header = `// Made from ${source.split("/").at(-1)} by \`deno task wasm\`.`;
    return [source.replace(/\.wat$/, "_wasm.ts"), `${header}\nexport const WASM =\n  "${base64}";\n`];
  });
}

if (import.meta.main) { for (const [path, text] of await assembleAll()) Deno.writeTextFileSync(path, text); }
