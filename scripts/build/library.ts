// Builds the library as the package exports it: JavaScript that Deno and Node 22 run as it is, and its declarations.
import { posix } from "node:path";
import ts from "typescript";
import { bundleInto, rewriteEach, ROOT } from "./bundle.ts";

/** Node 22 has no `using`, so it is compiled away. */
function forNode22(code: string): string {
  if (!/\busing \w+ =/.test(code)) return code;
  const compilerOptions = { target: ts.ScriptTarget.ES2024, module: ts.ModuleKind.ESNext };
  return ts.transpileModule(code, { compilerOptions, fileName: "chunk.js" }).outputText;
}

/** A declaration file for each module of the core, by its path there. */
function declarations(): Map<string, string> {
  const core = `${ROOT.replaceAll("\\", "/")}core/`;
  const files = new Map<string, string>();
  // Deno checks the types. Left to do so here, the compiler would need the types of every package.
  const program = ts.createProgram([`${core}mod.ts`], {
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    strict: true,
    stripInternal: true,
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    types: [],
  });
  const { diagnostics } = program.emit(undefined, (path, text) => files.set(path.slice(core.length), text));
  for (const { file, messageText } of diagnostics) {
    console.error(`${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`);
  }
  return files;
}

/** Writes the declarations that `mod.d.ts` leads to. They must need no package, since a user would not have it. */
function writeDeclarations(folder: string): void {
  const all = declarations();
  const reached = new Set(["mod.d.ts"]);
  for (const path of reached) {
    let text = all.get(path);
    if (text === undefined) throw new Error(`no declarations were made for core/${path}`);
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      if (!fileName.startsWith(".")) throw new Error(`the library's types lead to ${fileName}, by way of core/${path}`);
      reached.add(posix.join(posix.dirname(path), fileName.replace(/\.[jt]s$/, ".d.ts")));
      text = text.replaceAll(`"${fileName}"`, `"${fileName.replace(/\.ts$/, ".js")}"`);
    }
    Deno.mkdirSync(posix.dirname(`${folder}/${path}`), { recursive: true });
    Deno.writeTextFileSync(`${folder}/${path}`, (path === "mod.d.ts" ? '/// <reference lib="esnext" />\n' : "") + text);
  }
}

export function buildLibrary(folder: string): void {
  bundleInto(folder, { mod: "core/mod.ts" });
  rewriteEach(folder, forNode22);
  writeDeclarations(`${folder}/types`);
}
