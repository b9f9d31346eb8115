import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../fixtures/support.ts";

const sources = globSync("{cli,core,tui}/**/*.{ts,tsx}", { cwd: ROOT }).filter((path) => !/_test\.tsx?$/.test(path));
const code = (path) => Deno.readTextFileSync(ROOT + path).replace(/\/\*\*[^]*?\*\//g, "");
const imports = sources.flatMap((from) =>
  Array.from(
    code(from).matchAll(/(?:^(?:import|export) (type )?[^;]*?\bfrom |\bimport\(|^import )"([^"]+)"/gm),
    ([, type, to]) => ({ from, to: to.startsWith(".") ? join(dirname(from), to) : to, typeOnly: Boolean(type) }),
  )
);

/** From the top down. A folder imports only from itself and from later rows. */
const LAYERS = [
  ["cli"],
  ["tui"],
  ["core/mod.ts", "core/worker.ts", "core/jobs.ts"],
  ["core/library"],
  ["core/extract"],
  ["core/query"],
  ["core/select"],
  ["core/session"],
  ["core/nt"],
  ["core/pool"],
  ["core/cache", "core/volume"],
  ["core/fs"],
  ["core/container"],
  ["core/host"],
  ["core/codec"],
  ["core/base"],
];
const layerOf = (path) =>
  LAYERS.findIndex((row) => row.some((folder) => path === folder || path.startsWith(`${folder}/`)));

Deno.test("imports point one way", () => {
  assert.ok(imports.length > 500);
  assert.deepEqual(sources.filter((path) => layerOf(path) < 0), []);
  const upward = imports.filter(({ from, to }) => layerOf(to) >= 0 && layerOf(to) < layerOf(from));
  // A session is typed by the registry of jobs, and loads none of it.
  assert.deepEqual(upward.filter(({ to, typeOnly }) => !(typeOnly && to === "core/jobs.ts")), []);
  assert.deepEqual(imports.filter(({ to }) => /^(fixtures|scripts)\//.test(to)), []);
});

Deno.test("no module loads itself by way of others", () => {
  const loads = Map.groupBy(imports.filter(({ typeOnly }) => !typeOnly), ({ from }) => from);
  const cleared = new Set();
  const visit = (path, trail) => {
    assert.ok(!trail.includes(path), [...trail.slice(trail.indexOf(path)), path].join(" > "));
    if (cleared.has(path)) return;
    for (const { to } of loads.get(path) ?? []) visit(to, [...trail, path]);
    cleared.add(path);
  };
  for (const path of sources) visit(path, []);
});

Deno.test("the command line and the TUI reach the core through its facades only", () => {
  assert.deepEqual(
    imports.filter(({ from, to }) => !from.startsWith("core/") && to.startsWith("core/") && !to.endsWith("/mod.ts")),
    [],
  );
  assert.deepEqual(imports.filter(({ from, to }) => to === "@stricli/core" && !from.startsWith("cli/")), []);
});

Deno.test("above the NT layer, nothing turns extents into bytes", () => {
  const above = sources.filter((path) => layerOf(path) <= layerOf("core/nt"));
  assert.deepEqual(above.filter((path) => /\b(readInto|readBytes|readMetadata)\b/.test(code(path))), []);
});

Deno.test("the core has no terminal, no arguments and no exit", () => {
  assert.deepEqual(
    sources.filter((path) => path.startsWith("core/") && /Deno\.(exit|args|stdout|stderr|stdin)\b/.test(code(path))),
    [],
  );
});

const core = sources.filter((path) => path.startsWith("core/"));
const withoutComments = (path) => code(path).replace(/(^|\s)\/\/ .*/g, "");

Deno.test("in the core, only host/ calls the runtime, and it imports none of Node's modules at start-up", () => {
  const calls = /\bDeno\.|\bprocess\.(getBuiltinModule|env|platform|arch|cwd|versions|pid)\b|"node:|\bglobalThis\b/;
  assert.deepEqual(core.filter((path) => !path.startsWith("core/host/") && calls.test(withoutComments(path))), []);
  assert.deepEqual(core.filter((path) => /\bDeno[. ;]/.test(withoutComments(path).replace(/"[^"\n]*"/g, ""))), [
    "core/host/runtime.ts",
  ]);
  assert.deepEqual(
    imports.filter(({ from, to, typeOnly }) => core.includes(from) && /^node:/.test(to) && !typeOnly),
    [],
  );
});

Deno.test("the core's messages name options through option(), and flags only within a whole quoted command", () => {
  const commands = /`(ntread|deno|qemu-img|affconvert|ntfsclone|partclone\.restore) [^`]*`/g;
  const flags = (path) =>
    withoutComments(path).replace(commands, "").match(/(?<=[ ("`])(--[a-z][-a-z]+|-[a-zA-Z] [A-Z$])/g);
  // The trace's page has style sheets, whose variables look like flags.
  const found = core.filter((path) => path !== "core/base/trace/html.ts" && flags(path));
  assert.deepEqual(found.map((path) => `${path}: ${flags(path)}`), []);
});
