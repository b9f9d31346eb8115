// The decoders of NTFS and CompactOS. They are written in `assembly/`, and run as WebAssembly.
import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { Codec } from "../base/extent/source.ts";
import { roundUp, u32, utf16 } from "../base/layout/bytes.ts";
import { hex } from "../base/text/size.ts";
import { WasmModule } from "../base/wasm.ts";
import { WASM } from "./assembly_wasm.ts";

/** Each chunk of LZNT1 stands for this many bytes of output. */
export const LZNT1_CHUNK_SIZE = 4096;
/** More than any decoder reads or writes past an end before it notices. */
const MARGIN = 64;

type Decoder = (input: number, inputEnd: number, output: number, outputEnd: number) => void;
type Decoders = Record<"lznt1" | "xpress" | "lzx", Decoder>;

let decoders: WasmModule<Decoders> | undefined;
let inputSize = 0;

/** AssemblyScript keeps a string as UTF-16, with its size in bytes before it. */
function fail(message: number, at: number, value: number): never {
  const { bytes, start } = decoders!;
  const what = utf16(bytes, message, u32(bytes, message - 4) / 2).replace("%d", String(value)).replace(
    "%x",
    hex(value),
  );
  const where = hex(Math.min(at - start, inputSize));
  throw new NtError(STATUS.BAD_COMPRESSION_BUFFER, `${what}, at byte ${where} of the compressed data`);
}

function codec(name: string, decoder: keyof Decoders): Codec {
  return {
    name,
    decode(input, output): void {
      decoders ??= new WasmModule(WASM, { lz77: { fail } });
      const inputEnd = decoders.start + (inputSize = input.length);
      // The output is aligned, since copies to shared memory are slow otherwise.
      const start = roundUp(inputEnd + MARGIN, 16);
      const end = start + output.length;
      const bytes = decoders.reserve(end + MARGIN);
      bytes.set(input, decoders.start);
      bytes.fill(0, inputEnd, start);
      decoders.exports[decoder](decoders.start, inputEnd, start, end);
      output.set(bytes.subarray(start, end));
    },
  };
}

/** Decodes a whole compression unit. As on Windows, what the chunks leave unwritten is zero. */
export const LZNT1: Codec = codec("LZNT1", "lznt1");
/** Decodes a stream of any number of blocks. The output must have the exact size of the content. */
export const XPRESS_HUFFMAN: Codec = codec("XPRESS", "xpress");
/** Decodes one chunk of at most 32 KiB. The output must have the exact size of the content. */
export const LZX: Codec = codec("LZX", "lzx");
