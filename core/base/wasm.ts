import { roundUp } from "./layout/bytes.ts";

const PAGE_SIZE = 64 << 10;

/** A module that `deno task wasm` has built from an `assembly/` folder, with the memory that it works in. */
export class WasmModule<Exports> {
  readonly exports: Exports;
  /** Where the module's own data ends, and the caller's may begin. */
  readonly start: number;
  #bytes: Uint8Array = new Uint8Array(0);
  readonly #memory: WebAssembly.Memory;

  constructor(base64: string, imports: WebAssembly.Imports = {}) {
    const binary = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary), imports);
    this.exports = exports as Exports;
    this.start = roundUp((exports.FREE_MEMORY as WebAssembly.Global).value, 64);
    this.#memory = exports.memory as WebAssembly.Memory;
  }

  /** All of the memory. When that grows, earlier views of it become empty. */
  get bytes(): Uint8Array {
    return this.#bytes.length > 0 ? this.#bytes : this.#bytes = new Uint8Array(this.#memory.buffer);
  }

  /** Makes the memory reach to `end`, and gives it. */
  reserve(end: number): Uint8Array {
    if (end <= this.bytes.length) return this.bytes;
    this.#memory.grow(Math.ceil((end - this.bytes.length) / PAGE_SIZE));
    return this.bytes;
  }
}
