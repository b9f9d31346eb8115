import assert from "node:assert/strict";
import { Attribute, NON_RESIDENT } from "./attribute.ts";
import { HOLE, lengthOfSoleRun, RunList } from "./runlist.ts";

const CLUSTERS = 0x6000;

/** An attribute of 0x18 clusters from cluster 0x5634. */
function attributeBytes() {
  const bytes = new Uint8Array(NON_RESIDENT.size + 8);
  const { length, nonResident, lastVcn, runsOffset } = NON_RESIDENT.at;
  [bytes[length], bytes[nonResident], bytes[lastVcn], bytes[runsOffset]] = [bytes.length, 1, 0x17, NON_RESIDENT.size];
  bytes.set([0x21, 0x18, 0x34, 0x56], NON_RESIDENT.size);
  return bytes;
}

const attributeOf = (bytes) =>
  new Attribute({ bytes, placeOf: (offset) => ({ space: "test", offset }) }, 0, bytes.length);

Deno.test("the short way takes no run that the full decoder would doubt, whichever byte is changed", () => {
  assert.equal(lengthOfSoleRun(attributeOf(attributeBytes()), CLUSTERS), 0x18);
  for (let at = NON_RESIDENT.at.lastVcn; at < attributeBytes().length; at++) {
    if (at >= NON_RESIDENT.at.allocatedSize && at < NON_RESIDENT.size) continue;
    for (let value = 0; value < 256; value++) {
      const attribute = attributeOf(attributeBytes().with(at, value));
      const count = lengthOfSoleRun(attribute, CLUSTERS);
      if (count === 0) continue;
      const { runs } = new RunList([attribute], CLUSTERS);
      assert.deepEqual(runs.map((run) => [run.count, run.lcn !== HOLE]), [[count, true]], `${value} at ${at}`);
    }
  }
});
