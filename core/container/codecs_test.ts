import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { deflateRawSync, deflateSync, zstdCompressSync } from "node:zlib";
import { labelled } from "../../fixtures/containers/samples.ts";
import { NtError } from "../base/error/error.ts";
import { ADLER_CHECKED, DEFLATE, ZLIB, ZSTD } from "./codecs.ts";
import { inflateQuickly } from "./inflate.ts";

const withAdler = (bytes) => Buffer.concat([bytes, deflateSync(bytes).subarray(-4).reverse()]);
const shared = (length) => new Uint8Array(new SharedArrayBuffer(length + 3), 3);

Deno.test("this runtime has the quick way to inflate", () => {
  const content = labelled("x", 5000);
  for (const [wrapping, packed] of [["zlib", deflateSync(content)], ["raw", deflateRawSync(content)]]) {
    assert.deepEqual(inflateQuickly(wrapping, packed, shared(5000)), { read: packed.length, written: 5000 });
  }
});

Deno.test("a codec gives exactly its unit or fails, and works again afterwards", () => {
  for (
    const [codec, pack] of [[ZLIB, deflateSync], [DEFLATE, deflateRawSync], [ZSTD, zstdCompressSync], [
      ADLER_CHECKED,
      withAdler,
    ]]
  ) {
    for (const size of [512, 65535, 65536, 200_000]) {
      const content = labelled(codec.name, size);
      const packed = pack(content);
      const faulty = [packed.subarray(0, -1), packed.subarray(0, 9), pack(content.subarray(1)), new Uint8Array(0)];
      if (codec !== ADLER_CHECKED) faulty.push(pack(labelled("long", size + 1)));
      if (codec === ZLIB || codec === ADLER_CHECKED) faulty.push(packed.with(-1, packed.at(-1) ^ 1));
      for (const input of faulty) assert.throws(() => codec.decode(input, shared(size)), NtError, codec.name);
      const output = shared(size);
      codec.decode(packed, output);
      assert.equal(Buffer.compare(output, content), 0);
    }
  }
});

Deno.test("a unit of zeros is known again only by all of its stored bytes and its size", () => {
  const stored = deflateSync(new Uint8Array(4096));
  const decoded = (input, size) => {
    const output = new Uint8Array(size).fill(7);
    ZLIB.decode(input, output);
    return output;
  };
  for (let round = 0; round < 2; round++) assert.deepEqual(decoded(stored, 4096), new Uint8Array(4096));
  assert.throws(() => decoded(stored, 8192), NtError);
  assert.throws(() => decoded(stored.with(-1, stored.at(-1) ^ 1), 4096), NtError);
  const ones = new Uint8Array(4096).fill(1);
  for (let round = 0; round < 2; round++) assert.deepEqual(decoded(deflateSync(ones), 4096), ones);
});
