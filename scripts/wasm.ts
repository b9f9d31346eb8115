// Compiles each `assembly/` folder into `assembly_wasm.ts`, which is committed so that users need no compiler.
import asc from "assemblyscript/asc";
import { globSync } from "node:fs";
import { ROOT } from "../fixtures/support.ts";

/**
 * The code frees nothing, so it needs no collector. V8 optimises it again, and the higher levels only put the
 * instructions in a worse order, which costs LZX and key stretching up to a tenth.
 */
const FLAGS = ["--optimizeLevel", "1", "--shrinkLevel", "0", "--runtime", "stub", "--enable", "simd", "--noAssert"];

async function compile(folder: string): Promise<[path: string, text: string]> {
  let binary: Uint8Array | undefined;
  const writeFile = (name: string, content: Uint8Array | string): void => {
    if (name.endsWith(".wasm")) binary = new Uint8Array(content as Uint8Array);
  };
  const { error, stderr } = await asc.main(["index.ts", "--baseDir", folder, "--outFile", "out.wasm", ...FLAGS], {
    writeFile,
  });
  if (error) throw new Error(`${folder}: ${stderr}`);
  const text = `// Made from assembly/ by \`deno task wasm\`.\nexport const WASM =\n  "${binary!.toBase64()}";\n`;
  return [`${folder}_wasm.ts`, text];
}

/** Each module's path, and what it should hold. */
export function compileAll(): Promise<[path: string, text: string][]> {
  return Array.fromAsync(globSync(`${ROOT}{core,cli}/**/assembly`), compile);
}

if (import.meta.main) { for (const [path, text] of await compileAll()) Deno.writeTextFileSync(path, text); }
