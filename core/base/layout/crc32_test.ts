import assert from "node:assert/strict";
import { crc32 as zlibCrc32 } from "node:zlib";
import { seededBytes } from "../../../fixtures/support.ts";
import { crc32 } from "./crc32.ts";

Deno.test("crc32 agrees with zlib, whole and in parts", () => {
  const bytes = seededBytes(1, 5000);
  assert.equal(crc32(bytes), zlibCrc32(bytes));
  assert.equal(crc32(bytes.subarray(77), crc32(bytes.subarray(0, 77))), zlibCrc32(bytes));
  assert.equal(crc32(new Uint8Array()), 0);
});
