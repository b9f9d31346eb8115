import assert from "node:assert/strict";
import { loadCommands } from "../../cli/app.ts";
import { scratchFile, testNeeding } from "../../fixtures/support.ts";
import { manPage } from "./man.ts";

testNeeding(
  ["groff"],
  "the man page formats without a warning, and shows every command, flag and example",
  async () => {
    const args = ["-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=500n", scratchFile(await manPage())];
    const { stdout, stderr } = new Deno.Command("groff", { args }).outputSync();
    assert.equal(new TextDecoder().decode(stderr), "");
    const page = new TextDecoder().decode(stdout).replace(/\s+/g, " ");
    for (const [name, { fullDescription, parameters: { flags = {} } }] of Object.entries(await loadCommands())) {
      const shown = Object.entries(flags).filter(([, flag]) => !flag.hidden);
      const long = shown.map(([key]) => `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()} `);
      for (const part of [` ${name} ntread ${name}`, ...long, ...fullDescription.match(/(?<=^ {2})ntread .*/gm)]) {
        assert.ok(page.includes(part.replace(/\s+/g, " ")), part);
      }
    }
  },
);
