// MD5 of a whole disk, which is what verifying an image waits for. `assembly/` takes a fifth less time than the runtime.
import { hexDigits, viewOf } from "../base/layout/bytes.ts";
import { WasmModule } from "../base/wasm.ts";
import { WASM } from "./assembly_wasm.ts";

const BLOCK = 64;
/** Small enough to stay in the processor's nearest cache. */
const BATCH = 16 << 10;
const INITIAL_STATE = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];

/** See `assembly/index.ts`. */
interface Exports {
  readonly STATE: WebAssembly.Global;
  readonly SINES: WebAssembly.Global;
  compress(start: number, end: number): void;
}

export class Md5 {
  readonly #module = new WasmModule<Exports>(WASM);
  #size = 0;

  constructor() {
    const { exports: { STATE, SINES }, start } = this.#module;
    const view = viewOf(this.#module.reserve(start + BATCH));
    INITIAL_STATE.forEach((word, i) => view.setUint32(STATE.value + 4 * i, word, true));
    for (let i = 0; i < 64; i++) view.setUint32(SINES.value + 4 * i, Math.abs(Math.sin(i + 1)) * 2 ** 32, true);
  }

  update(input: Uint8Array): void {
    const { bytes, start, exports } = this.#module;
    for (let done = 0; done < input.length;) {
      // An unfinished block waits at the start.
      const waiting = this.#size % BLOCK;
      const piece = input.subarray(done, done + BATCH - waiting);
      bytes.set(piece, start + waiting);
      const end = start + waiting + piece.length;
      const rest = (this.#size += piece.length) % BLOCK;
      exports.compress(start, end - rest);
      if (rest > 0) bytes.copyWithin(start, end - rest, end);
      done += piece.length;
    }
  }

  /** In hexadecimal. It ends the hash. */
  digest(): string {
    const padding = new Uint8Array(BLOCK - (this.#size + 8) % BLOCK + 8);
    padding[0] = 0x80;
    viewOf(padding).setBigUint64(padding.length - 8, BigInt(this.#size) * 8n, true);
    this.update(padding);
    const state = this.#module.exports.STATE.value;
    return hexDigits(this.#module.bytes.subarray(state, state + 16));
  }
}
