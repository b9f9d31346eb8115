import { u32 } from "../../base/layout/bytes.ts";
import { WasmModule } from "../../base/wasm.ts";
import { WASM } from "./assembly_wasm.ts";

const ROUNDS = 1 << 20;
/** V8 switches to optimised code only between calls. */
const ROUNDS_PER_CALL = 256;
/** The last hash, the hash of the secret, the salt and the count. */
const MESSAGE_SIZE = 32 + 32 + 16 + 8;

/** See `assembly/stretch.ts`. */
interface Stretcher {
  readonly MESSAGE: { readonly value: number };
  readonly HASH: { readonly value: number };
  prepareStretch(): void;
  stretch(count: number, end: number): void;
}

/** The key that opens a protector, from the hash of a password or recovery password and that protector's salt. */
export function stretch(secretHash: Uint8Array, salt: Uint8Array): Uint8Array {
  const padded = new Uint8Array(128);
  padded.set(secretHash, 32);
  padded.set(salt, 64);
  padded[MESSAGE_SIZE] = 0x80;
  new DataView(padded.buffer).setUint32(124, MESSAGE_SIZE * 8);

  const { exports, bytes } = new WasmModule<Stretcher>(WASM);
  bytes.set(padded, exports.MESSAGE.value);
  exports.prepareStretch();
  for (let count = 0; count < ROUNDS; count += ROUNDS_PER_CALL) exports.stretch(count, count + ROUNDS_PER_CALL);
  const key = new DataView(new ArrayBuffer(32));
  for (let at = 0; at < 32; at += 4) key.setUint32(at, u32(bytes, exports.HASH.value + at));
  return new Uint8Array(key.buffer);
}
