import assert from "node:assert/strict";
import { Fuzzer } from "./fuzz.ts";
import { TARGETS } from "./targets.ts";

const IMAGE_CASES = Deno.env.get("CI_LONG") ? 20 : 6;

Deno.test("a quick round of fuzzing finds no fault", async (t) => {
  using fuzzer = new Fuzzer(false);
  const refusedByKind = new Map();
  for (const target of TARGETS.keys()) {
    await t.step(target, async () => {
      const [kind] = target.split("/");
      const cases = kind === "codec" || kind === "text" ? 100 : IMAGE_CASES;
      const outcome = await fuzzer.run({ target, firstSeed: 1, cases, seconds: Infinity });
      assert.deepEqual([outcome.faults, outcome.cases], [[], cases]);
      refusedByKind.set(kind, (refusedByKind.get(kind) ?? 0) + outcome.refused);
    });
  }
  for (const [kind, refused] of refusedByKind) assert.ok(refused > 0, `no mutation reached a parser of ${kind}`);
});
