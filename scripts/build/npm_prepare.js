// Builds the package when npm packs it or installs it from git. The package's own dependencies may not be there yet.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const root = new URL("../..", import.meta.url);

/**
 * For `npm install -g git+...`, npm first runs an install in its temporary clone, which is global by mistake and links the
 * package's folder to that clone. The package would be unpacked through the link, and then deleted with the clone.
 * Its dependencies are lost to that link as well, so this says whether the package has to bring the runtime itself.
 */
function undoLinkToClone() {
  const prefix = process.env.npm_config_global_prefix ?? "";
  const installed = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "ntread");
  const clone = realpathSync(root);
  if (!/_cacache.tmp.git-clone/.test(clone) || !existsSync(installed) || realpathSync(installed) !== clone) {
    return false;
  }
  unlinkSync(installed);
  mkdirSync(installed);
  return true;
}

// That first install is followed by another run of this script, which is the one that counts.
if (process.env._PACOTE_NO_PREPARE_) process.exit(0);
const flags = undoLinkToClone() ? ["--with-runtime"] : [];
// Deno is listed as optional because `deno task` would run a plain dependency of that name in place of itself.
const { optionalDependencies } = JSON.parse(readFileSync(new URL("package.json", root), "utf8"));
// Settings that the outer npm passes down would make npx install globally, or only pretend to.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_config_(global|location|dry_run|local_prefix)$/i.test(name)),
);
const words = [
  "--yes",
  `deno@${optionalDependencies.deno}`,
  "run",
  "--quiet",
  "--allow-all",
  "scripts/build/package.ts",
  ...flags,
];
// Standard output belongs to npm, which prints the name of the tarball there.
const { status } = spawnSync("npx", words, {
  cwd: root,
  env,
  stdio: ["ignore", 2, 2],
  shell: process.platform === "win32",
});
process.exit(status ?? 1);
