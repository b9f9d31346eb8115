#!/usr/bin/env node
// The `ntread` of an npm installation: runs the bundle on the Deno that npm installed with it.
import { spawn } from "node:child_process";
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { isatty } from "node:tty";
import { fileURLToPath } from "node:url";

const rules = JSON.parse(readFileSync(new URL("permissions.json", import.meta.url), "utf8"));
const args = process.argv.slice(2);

/** What `call` gives, or undefined where the file is not there or may not be read. */
function attempt(call) {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** Deno demands everything for a device, a Windows share, and any path under these folders, /dev/shm among them. */
function needsEverything(path) {
  // A mapped drive leads to a share, and the image's files are opened by their real paths.
  if (process.platform === "win32") return [path, attempt(() => realpathSync.native(path))].some(isUncPath);
  const found = attempt(() => statSync(path));
  return /^\/(dev|proc|sys)\//.test(path) || found?.isBlockDevice() || found?.isCharacterDevice();
}

function isUncPath(path = "") {
  return /^[\\/]{2}/.test(path);
}

/** To keep its output off an image that is attached or mounted, the program has to read /sys and /proc. */
function anyIsAttached(paths) {
  const read = (file) => attempt(() => readFileSync(file, "utf8")) ?? "";
  const loops = (attempt(() => readdirSync("/sys/block")) ?? []).filter((name) => name.startsWith("loop"));
  const attached = [
    ...loops.map((name) => read(`/sys/block/${name}/loop/backing_file`).trimEnd()),
    ...read("/proc/self/mounts").split("\n").map((line) => line.split(" ")[0].replaceAll("\\040", " ")),
  ];
  return paths.some((path) => attempt(() => statSync(path).isFile() && attached.includes(realpathSync(path))));
}

function permissions() {
  const paths = args.map((word) => word.replace(/^--[^=]*=/, ""));
  const places = [...paths, `${process.cwd()}/`, `${process.env.TMPDIR}/`];
  if (args[0] === "devices" || process.env.NTREAD_ALLOW_ALL || places.some(needsEverything)) return ["--allow-all"];
  const writes = !rules.readOnlyCommands.includes(args[0]) ||
    args.some((word) => rules.writingFlags.includes(word.split("=")[0]));
  if (!writes) return rules.reading;
  return anyIsAttached(paths) ? ["--allow-all"] : rules.writing;
}

/** The package's own `deno` command is a second Node process, which would pass no signals on. */
function denoPath() {
  const name = process.platform === "win32" ? "deno.exe" : "deno";
  const own = fileURLToPath(new URL(`../../dist/runtime/${name}`, import.meta.url));
  if (existsSync(own)) return own;
  try {
    const require = createRequire(import.meta.url);
    const installed = require.resolve("deno/bin.cjs").replace(/bin\.cjs$/, name);
    return existsSync(installed) ? installed : require("deno/install_api.cjs").runInstall();
  } catch {
    process.stderr.write("ntread: its Deno runtime is missing; install again, without --omit=optional\n");
    process.exit(1);
  }
}

const program = fileURLToPath(new URL("../../dist/bundle/main.js", import.meta.url));
const command = [denoPath(), "run", ...rules.runFlags, ...permissions(), program, ...args];
// Left to itself, glibc soon stops giving large freed blocks back to the system.
const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", MALLOC_MMAP_THRESHOLD_: "131072" };
// Node has already undone what nohup did. What is left of it is that no stream is a terminal, so hang-ups are ignored then.
const ignoresHangUp = process.platform !== "win32" && ![0, 1, 2].some(isatty);
if (ignoresHangUp) command.unshift("/bin/sh", "-c", 'trap "" HUP; exec "$@"', "ntread");
// From Node 22.15 the runtime takes this process's place, so that even SIGKILL reaches it.
if (process.execve && process.platform !== "win32") process.execve(command[0], command, env);
const child = spawn(command[0], command.slice(1), { stdio: "inherit", env });
// Windows sends Ctrl-C to the child too, and there kill() would end it before it could clean up.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => process.platform === "win32" || child.kill(signal));
}
child.on("exit", (code, signal) => {
  if (!signal) process.exit(code);
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
