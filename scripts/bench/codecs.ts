// The CompactOS decoders beside libwim's, on one thread, over chunks that libwim has compressed.
import assert from "node:assert/strict";
import { LZX, XPRESS_HUFFMAN } from "../../core/codec/decoders.ts";
import { compress, decompressor } from "../../fixtures/codec/libwim.ts";
import { WOF_ALGORITHMS } from "../../fixtures/ntfs/reparse_data.ts";
import { inTurns } from "./measure.ts";
import type { Row, Times } from "./row.ts";

const SIZE = 32 << 20;
const RUNS = 9;

type Decode = (input: Uint8Array, output: Uint8Array) => unknown;

/** Seconds to decode the first 32 MiB of the Deno executable, since programs are what CompactOS stores. */
function timeCodec(algorithm: keyof typeof WOF_ALGORITHMS): Times {
  const { format, chunkSize } = WOF_ALGORITHMS[algorithm];
  const content = Deno.readFileSync(Deno.execPath()).subarray(0, SIZE);
  const chunks = Array.from(
    { length: SIZE / chunkSize },
    (_, i) => content.subarray(i * chunkSize).subarray(0, chunkSize),
  )
    .flatMap((plain) => {
      const stored = compress(format, plain);
      return stored ? [{ plain, stored }] : [];
    });
  using libwim = decompressor(format);
  const decoders: Decode[] = [libwim.decode, (format === "lzx" ? LZX : XPRESS_HUFFMAN).decode];
  const output = new Uint8Array(chunkSize);
  for (const decode of decoders) {
    for (const { plain, stored } of chunks) {
      decode(stored, output);
      assert.deepEqual(output, plain);
    }
  }
  return inTurns(() =>
    decoders.map((decode) => {
      const start = performance.now();
      for (const { stored } of chunks) decode(stored, output);
      return (performance.now() - start) / 1000;
    }), RUNS);
}

export function codecRows(): Row[] {
  return (["xpress4k", "xpress16k", "lzx"] as const).map((algorithm) => ({
    work: `WOF: decode 32 MiB of ${algorithm.toUpperCase()}`,
    peer: "libwim",
    target: 1.1,
    prepare: () => () => timeCodec(algorithm),
  }));
}
