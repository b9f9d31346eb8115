// Bundles the program into one folder of plain JavaScript that needs no packages.
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));
export const BUNDLE = `${ROOT}dist/bundle`;

/** The bundle's name for each entry point. The pool looks for `worker.js` beside whichever file it is in. */
const ENTRY_POINTS = { main: "cli/main.ts", worker: "core/worker.ts" } as const;

/** Runs this Deno in the project's root. */
export function deno(args: string[], options: Deno.CommandOptions = {}): Deno.CommandOutput {
  return new Deno.Command(Deno.execPath(), { args, cwd: ROOT, ...options }).outputSync();
}

export function remove(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Two things in the bundler's output would each double the start-up of every command. */
function deferLoading(code: string): string {
  // Deno reads and links every module that it can see imported, however late the import.
  return code.replace(/\bimport\(("(?:\.\/|node:)[^"]+")\)/g, "import(String($1))")
    // The `require` for CommonJS packages starts Deno's whole Node layer, whether or not one is loaded.
    .replace(
      /import\{createRequire as (\w+)\} ?from ?"node:module";/,
      'var $1=(url)=>(name)=>process.getBuiltinModule("node:module").createRequire(url)(name);',
    );
}

export function bundledFiles(): string[] {
  return Array.from(Deno.readDirSync(BUNDLE), (entry) => entry.name).sort();
}

export function bundle(): void {
  // The bundler mirrors the folders of its entry points, so they get stand-ins in one folder.
  const entries = `${ROOT}dist/entries`;
  remove(BUNDLE);
  Deno.mkdirSync(entries, { recursive: true });
  const inputs = Object.entries(ENTRY_POINTS).map(([name, path]) => {
    Deno.writeTextFileSync(`${entries}/${name}.ts`, `export * from "../../${path}";\n`);
    return `${entries}/${name}.ts`;
  });
  const flags = ["--quiet", "--minify", "--code-splitting", "--external=react-devtools-core", `--outdir=${BUNDLE}`];
  const { success, stderr } = deno(["bundle", ...flags, ...inputs]);
  remove(entries);
  if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
  for (const name of bundledFiles()) {
    Deno.writeTextFileSync(`${BUNDLE}/${name}`, deferLoading(Deno.readTextFileSync(`${BUNDLE}/${name}`)));
  }
  for (const name of ["demo.qcow2", "locked.qcow2"]) {
    Deno.copyFileSync(`${ROOT}fixtures/demo/${name}`, `${BUNDLE}/${name}`);
  }
}

if (import.meta.main) {
  bundle();
  const runtime = `${ROOT}dist/runtime`;
  remove(runtime);
  if (Deno.args.includes("--with-runtime")) {
    Deno.mkdirSync(runtime);
    Deno.copyFileSync(Deno.execPath(), `${runtime}/${Deno.build.os === "windows" ? "deno.exe" : "deno"}`);
  }
}
