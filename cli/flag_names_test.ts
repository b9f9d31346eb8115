import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { nameOptionsAsFlags, option } from "../core/base/error/option.ts";
import { openImage } from "../core/mod.ts";
import { fixture, ntread, ROOT, scratchFile } from "../fixtures/support.ts";
import { loadCommands } from "./app.ts";
import { FLAG_NAMES } from "./flag_names.ts";

Deno.test("every option that the core names has a flag", async () => {
  const names = globSync("core/**/*.ts", { cwd: ROOT }).filter((path) => !path.endsWith("_test.ts"))
    .flatMap((path) => Deno.readTextFileSync(ROOT + path).match(/(?<=\boption\(")\w+/g) ?? []);
  const flags = Object.values(await loadCommands()).flatMap((command) =>
    Object.keys({ ...command.parameters.flags, ...command.parameters.aliases })
  );
  assert.ok(names.length > 15);
  assert.deepEqual(names.filter((name) => !flags.includes(FLAG_NAMES[name]?.replace(/^-+/, "") ?? name)), []);
  nameOptionsAsFlags(FLAG_NAMES);
  assert.deepEqual([option("parents"), option("volumeOffset", 0)], ["--parent", "--volume-offset 0"]);
  nameOptionsAsFlags(undefined);
});

Deno.test("one message names an option in the library and a flag on the command line", () => {
  const child = scratchFile(Deno.readFileSync(fixture("containers/qcow2-backed/disk.qcow2")), "disk.qcow2");
  assert.throws(() => openImage(child), { remedy: "put it beside the image, or name it with the option `parents`" });
  assert.match(ntread("info", child).stderr, /put it beside the image, or name it with --parent\n/);
});
