import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { seededBytes, seededRandom } from "../../fixtures/support.ts";
import { Md5 } from "./md5.ts";

Deno.test("MD5 is the runtime's, at every length of the last block and however the bytes are cut", () => {
  const [bytes, random] = [seededBytes(1, 100_000), seededRandom(2)];
  for (const length of [...Array(200).keys(), 16_383, 16_384, 16_385, 100_000]) {
    const md5 = new Md5();
    for (let at = 0; at < length;) md5.update(bytes.subarray(at, at = Math.min(length, at + random(length + 2))));
    assert.equal(md5.digest(), createHash("md5").update(bytes.subarray(0, length)).digest("hex"), `${length}`);
  }
});

Deno.test("MD5 counts a length of more than 2^32 bits", () => {
  const [md5, zeros] = [new Md5(), new Uint8Array(1 << 20)];
  for (let i = 0; i < 513; i++) md5.update(zeros);
  // From `head -c 513M /dev/zero | md5sum`.
  assert.equal(md5.digest(), "f3a8799d64129a6fd8a5aa56f199ac54");
});
