// Bundles the program into one folder of plain JavaScript that needs no packages.
import { fileURLToPath, pathToFileURL } from "node:url";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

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
      /import ?\{ ?createRequire as (\w+) ?\} ?from ?"node:module";/,
      'var $1=(url)=>(name)=>process.getBuiltinModule("node:module").createRequire(url)(name);',
    );
}

export function bundledFiles(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder), (entry) => entry.name).sort();
}

function runBundler(folder: string, inputs: readonly string[], flags: readonly string[]): void {
  remove(folder);
  const { success, stderr } = deno([
    "bundle",
    "--quiet",
    "--code-splitting",
    `--outdir=${folder}`,
    ...flags,
    ...inputs,
  ]);
  if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
}

/** Bundles the modules at `entryPoints`, each under its key. The pool looks for `worker.js` beside whichever file it is in. */
function bundleEntries(folder: string, entryPoints: Readonly<Record<string, string>>, flags: readonly string[]): void {
  // The bundler mirrors the folders of its entry points, so they get stand-ins in one folder.
  const entries = `${folder}.entries`;
  Deno.mkdirSync(entries, { recursive: true });
  try {
    const inputs = Object.entries({ ...entryPoints, worker: "core/worker.ts" }).map(([name, path]) => {
      Deno.writeTextFileSync(`${entries}/${name}.ts`, `export * from "${pathToFileURL(ROOT + path)}";\n`);
      return `${entries}/${name}.ts`;
    });
    runBundler(folder, inputs, flags);
  } finally {
    remove(entries);
  }
}

export function bundleInto(folder: string, entryPoints: Readonly<Record<string, string>>, ...flags: string[]): void {
  bundleEntries(folder, entryPoints, flags);
  rewriteEach(folder, deferLoading);
}

export function rewriteEach(folder: string, rewrite: (code: string) => string): void {
  for (const name of bundledFiles(folder)) {
    Deno.writeTextFileSync(`${folder}/${name}`, rewrite(Deno.readTextFileSync(`${folder}/${name}`)));
  }
}

/** What nearly every command loads. */
const COMMON = { run: "cli/run.ts", image: "cli/image.ts" } as const;

/**
 * The bundler makes a file for each set of commands that share code, and loading sixty files slows every start by a
 * tenth. So it runs twice, and in between all entry points are made to import the common code, which joins it in one file.
 */
export function bundleProgram(folder: string): void {
  const [draft, external] = [`${folder}.draft`, "--external=react-devtools-core"];
  try {
    // Only when it minifies does the bundler take React's production build. The other draws several times as slowly.
    bundleEntries(draft, { main: "cli/main.ts", ...COMMON }, ["--minify", external]);
    const common = Object.keys(COMMON).map((name) => `${name}.js`);
    const imports = common.map((name) => `import "./${name}";\n`).join("");
    for (const name of bundledFiles(draft).filter((name) => !name.startsWith("chunk-") && !common.includes(name))) {
      Deno.writeTextFileSync(`${draft}/${name}`, imports + Deno.readTextFileSync(`${draft}/${name}`));
    }
    runBundler(folder, [`${draft}/main.js`, `${draft}/worker.js`], ["--minify", external]);
  } finally {
    remove(draft);
  }
  rewriteEach(folder, deferLoading);
  if (
    !bundledFiles(folder).some((name) => Deno.readTextFileSync(`${folder}/${name}`).includes("Minified React error"))
  ) {
    throw new Error("the bundle lacks React's production build");
  }
  for (const name of ["demo.qcow2", "locked.qcow2"]) {
    Deno.copyFileSync(`${ROOT}fixtures/demo/${name}`, `${folder}/${name}`);
  }
}

if (import.meta.main) bundleProgram(`${ROOT}dist/bundle`);
