// Builds the program as one file in dist/, with its man page. docs/installation.md describes the flags.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { bundledFiles, bundleProgram, deno, remove, ROOT } from "./build/bundle.ts";
import { manPage } from "./build/man.ts";
import permissions from "./build/permissions.json" with { type: "json" };
import { runtimeFor, TARGETS } from "./build/runtimes.ts";
import { writeSelfUnpacking } from "./build/self_unpacking.ts";
import { writeWindowsZip } from "./build/windows_zip.ts";

function fail(message: string): never {
  console.error(message);
  Deno.exit(1);
}

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    target: { type: "string" },
    into: { type: "string", default: `${ROOT}dist` },
    native: { type: "boolean" },
    packed: { type: "boolean" },
  },
});
const target = flags.target ?? Deno.build.target;
if (!Object.hasOwn(TARGETS, target)) fail(`${target} is not a target; choose ${Object.keys(TARGETS).join(", ")}`);
if (flags.native && flags.packed) fail("give --native or --packed, not both");
const isWindows = target.includes("windows");
const bundle = resolve(flags.into, "bundle");
const output = resolve(flags.into, flags.target ? `ntread-${target}` : "ntread");

/** Gives false where `deno compile` cannot download the runtime that it needs. */
function compileNatively(): boolean {
  const path = isWindows ? `${output}.exe` : output;
  // deno compile replaces only a file that it wrote itself.
  remove(path);
  const { success, stderr } = deno([
    "compile",
    "--quiet",
    "--no-config",
    "--no-check",
    // Permissions are fixed when compiling, and Deno opens a device only with all of them.
    "--allow-all",
    `--target=${target}`,
    `--output=${path}`,
    // Compiling every function at once pays only with the code cache of `deno run`, which then holds them all.
    ...permissions.runFlags.filter((flag) => flag.startsWith("--v8-flags")).map((flag) =>
      flag.replace("--no-lazy,", "")
    ),
    ...bundledFiles(bundle).map((name) => `--include=${bundle}/${name}`),
    `${bundle}/main.js`,
  ], { env: { NO_COLOR: "1", DENO_NO_PACKAGE_JSON: "1" } });
  const complaint = new TextDecoder().decode(stderr);
  if (!success && (flags.native || !/denort|download/i.test(complaint))) fail(complaint);
  console.log(success ? `Wrote ${path} with deno compile.` : "deno compile cannot download its runtime.");
  return success;
}

function packWithRuntime(): void {
  const downloads = Deno.makeTempDirSync();
  try {
    const runtime = runtimeFor(target, downloads);
    if (isWindows) writeWindowsZip(`${output}.zip`, bundle, runtime);
    else writeSelfUnpacking(output, bundle, runtime, target);
    console.log(isWindows ? `Wrote ${output}.zip.` : `Wrote ${output} as a self-unpacking file.`);
  } finally {
    remove(downloads);
  }
}

bundleProgram(bundle);
Deno.writeTextFileSync(resolve(flags.into, "ntread.1"), await manPage());
if (flags.packed || !compileNatively()) packWithRuntime();
