import assert from "node:assert/strict";
import fc from "fast-check";
import picomatch from "picomatch";
import { globTest, loadSetCompiler } from "../../select/glob.ts";
import { hostName, POSIX_RULES } from "./names.ts";

const WINDOWS = { ...POSIX_RULES, windows: true };

Deno.test("a name changes only where the host needs it to", () => {
  for (
    const [name, posix, windows = posix] of [
      ["Привет 100%.txt", "Привет 100%.txt"],
      ["..", "%2E%2E"],
      ["a/b\\c\n", "a%2Fb%5Cc%0A"],
      [String.fromCharCode(0xd800) + "\u{1f600}\u202e", "%uD800\u{1f600}%u202E"],
      ["a:b?.", "a:b?.", "a%3Ab%3F%2E"],
      ["nul.txt", "nul.txt", "%6Eul.txt"],
      ["null.txt", "null.txt"],
    ]
  ) assert.deepEqual([hostName(name, POSIX_RULES), hostName(name, WINDOWS)], [posix, windows]);
  assert.match(hostName(`${"ж".repeat(251)}.txt`, POSIX_RULES), /^ж{121}~[0-9a-f]{8}\.txt$/);
});

Deno.test("any name becomes one that a host can hold", () => {
  const unit = fc.oneof(fc.constantFrom(..."./\\: "), fc.nat(0xffff).map((code) => String.fromCharCode(code)));
  fc.assert(fc.property(fc.string({ unit, maxLength: 511, size: "max" }), (name) => {
    const spelled = hostName(name, WINDOWS);
    assert.ok(spelled.isWellFormed() && new TextEncoder().encode(spelled).length <= 255);
    assert.doesNotMatch(spelled, /^$|[/\\:\0]|[. ]$/);
  }));
});

Deno.test("globs match what picomatch matches", async () => {
  const sets = await loadSetCompiler();
  const glob = fc.string({
    unit: fc.constantFrom("a", "B", "x.", "*", "?", "[a-b]", "[!a]"),
    minLength: 1,
    maxLength: 5,
  });
  const name = fc.string({ unit: fc.constantFrom("A", "b", "x."), minLength: 1, maxLength: 5 });
  const options = { dot: true, nocase: true, posix: true, literalBrackets: false, fastpaths: false };
  fc.assert(
    fc.property(glob, name, (glob, name) => {
      // It takes `x.*` to need something after the dot.
      fc.pre(!glob.includes(".*"));
      assert.equal(globTest(glob, sets)(name), picomatch(glob, options)(name));
    }),
    { numRuns: 3000 },
  );
});
