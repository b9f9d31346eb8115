import assert from "node:assert/strict";
import fc from "fast-check";
import { ClaimIndex } from "./claim_index.ts";

const magnitude = fc.tuple(fc.nat(40), fc.constantFrom(1, 512, 4096, 65536, 2 ** 20, 2 ** 44), fc.nat(1))
  .map(([count, unit, rest]) => count * unit + rest);
const span = { offset: magnitude, length: magnitude.map((length) => length + 1) };
const claim = fc.oneof(
  fc.record({
    ...span,
    kind: fc.constantFrom("content", "slack"),
    id: fc.nat(),
    stream: fc.constantFrom("", "s"),
    fileOffset: magnitude,
    compressed: fc.boolean(),
    deleted: fc.boolean(),
  }),
  fc.record({
    ...span,
    kind: fc.constant("structure"),
    name: fc.constantFrom("FAT 1", "s"),
    id: fc.option(fc.nat(), { nil: undefined }),
    deleted: fc.boolean(),
  }),
).map((each) => ({ ...each }));

Deno.test("the index gives what a look at every claim gives", () => {
  const property = fc.property(fc.array(claim, { size: "medium" }), fc.record(span), (claims, range) => {
    const wanted = claims.filter(({ offset, length }) =>
      offset < range.offset + range.length && range.offset < offset + length
    );
    assert.deepEqual(new ClaimIndex((visit) => claims.forEach((each) => visit(each))).overlapping(range), wanted);
  });
  fc.assert(property, { numRuns: 2000 });
});
