import assert from "node:assert/strict";
import { compileAll } from "./wasm.ts";

Deno.test("the committed WebAssembly is what its source compiles to", async () => {
  const modules = await compileAll();
  assert.ok(modules.length > 0);
  for (const [path, text] of modules) assert.equal(Deno.readTextFileSync(path), text, path);
});
