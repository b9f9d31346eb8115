import assert from "node:assert/strict";
import { CORPUS, corpusArchive, sha256, testNeeding } from "../../fixtures/support.ts";
import { u32 } from "../base/layout/bytes.ts";
import { LZNT1, LZX, XPRESS_HUFFMAN } from "./decoders.ts";

function decodeWof(codec, chunkSize, stream, output) {
  const count = Math.ceil(output.length / chunkSize);
  const data = stream.subarray(4 * (count - 1));
  for (let i = 0; i < count; i++) {
    const input = data.subarray(i && u32(stream, 4 * (i - 1)), i < count - 1 ? u32(stream, 4 * i) : data.length);
    const chunk = output.subarray(i * chunkSize, (i + 1) * chunkSize);
    if (input.length === chunk.length) chunk.set(input);
    else codec.decode(input, chunk);
  }
}

const DECODERS = {
  "xpress-huffman": (input, output) => XPRESS_HUFFMAN.decode(input, output),
  "wof-xpress4k": (input, output) => decodeWof(XPRESS_HUFFMAN, 4096, input, output),
  "wof-xpress8k": (input, output) => decodeWof(XPRESS_HUFFMAN, 8192, input, output),
  "wof-xpress16k": (input, output) => decodeWof(XPRESS_HUFFMAN, 16384, input, output),
  "wof-lzx": (input, output) => decodeWof(LZX, 32768, input, output),
  "lznt1": (input, output) => {
    const unit = new Uint8Array(65536);
    LZNT1.decode(input, unit);
    output.set(unit.subarray(0, output.length));
  },
};

testNeeding(["corpus", "tar", "xz"], "streams compressed by Windows decode to their hashes", () => {
  const folder = corpusArchive("vectors/streams.tar.xz");
  const rows = Deno.readTextFileSync(`${CORPUS}/vectors/vectors.tsv`).trim().split("\n").slice(1);
  const seen = new Set();
  for (const [member, algorithm, size, hash] of rows.map((row) => row.split("\t"))) {
    const output = new Uint8Array(Number(size)).fill(0xaa);
    DECODERS[algorithm](Deno.readFileSync(`${folder}/${member}`), output);
    assert.equal(sha256(output), hash, member);
    seen.add(algorithm);
  }
  assert.deepEqual(seen, new Set(Object.keys(DECODERS)));
});
