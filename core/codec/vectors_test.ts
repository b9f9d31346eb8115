import assert from "node:assert/strict";
import fc from "fast-check";
import { readVectors } from "../../fixtures/codec/vectors.ts";
import { sha256 } from "../../fixtures/support.ts";
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { LZNT1, LZX, XPRESS_HUFFMAN } from "./decoders.ts";

const CODECS = { lznt1: LZNT1, xpress: XPRESS_HUFFMAN, lzx: LZX };
const VECTORS = readVectors();

/** The hash of the output, or "refused". Any other outcome fails the test. */
function outcome(codec, input, size, filler = 0xaa) {
  const whole = new Uint8Array(new SharedArrayBuffer(size + 6)).fill(filler);
  try {
    codec.decode(input, whole.subarray(3, -3));
  } catch (error) {
    assert(error instanceof NtError, error);
    assert.equal(error.status, STATUS.BAD_COMPRESSION_BUFFER);
    const position = Number(error.message.match(/at byte (0x[0-9a-f]+) /)[1]);
    assert(position <= input.length, error.message);
    return "refused";
  }
  assert.deepEqual([...whole.subarray(0, 3), ...whole.subarray(-3)], Array(6).fill(filler));
  return sha256(whole.slice(3, -3));
}

for (const [name, codec] of Object.entries(CODECS)) {
  const vectors = VECTORS.filter((vector) => vector.codec === name);

  Deno.test(`${codec.name} decodes what another compressor wrote`, () => {
    assert(vectors.length >= 4);
    for (const vector of vectors) assert.equal(outcome(codec, vector.input, vector.size), vector.sha256, vector.name);
  });

  Deno.test(`${codec.name} refuses damaged input, or gives bytes that owe nothing to earlier calls`, () => {
    const place = fc.oneof(fc.nat(300), fc.nat(65535));
    const edits = fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 4 });
    const anyVector = fc.constantFrom(...vectors);
    fc.assert(
      fc.property(anyVector, anyVector, edits, fc.option(fc.nat(9000)), (vector, other, edits, cut) => {
        const input = vector.input.slice(0, cut ?? undefined);
        for (const [at, value] of edits) input[at % input.length] = value;
        const first = outcome(codec, input, vector.size, 0x11);
        assert.equal(outcome(codec, other.input, other.size), other.sha256);
        assert.equal(outcome(codec, input, vector.size, 0x22), first);
      }),
      { numRuns: 1000 },
    );
  });

  // An LZNT1 unit may end after any chunk, so neither fault can be seen there.
  if (codec === LZNT1) continue;

  Deno.test(`${codec.name} never gives wrong bytes for input that is cut short`, () => {
    for (const { input, size, name, sha256 } of vectors) {
      for (let cut = input.length - 1; cut >= 0; cut -= cut > input.length - 20 ? 1 : 97) {
        assert(["refused", sha256].includes(outcome(codec, input.subarray(0, cut), size)), `${name} cut at ${cut}`);
      }
    }
  });

  Deno.test(`${codec.name} refuses an output of the wrong size`, () => {
    const { input, size } = vectors.find((vector) => vector.name === "text");
    for (const change of [-100, -1, 1, 100]) assert.equal(outcome(codec, input, size + change), "refused");
  });
}

Deno.test("LZX takes zeros after its last block, but nothing else", () => {
  const { input, size, sha256 } = VECTORS.find((vector) => vector.codec === "lzx");
  assert.equal(outcome(LZX, Uint8Array.from([...input, 0, 0]), size), sha256);
  assert.equal(outcome(LZX, Uint8Array.from([...input, 0, 1]), size), "refused");
});
