import { u32be } from "../../base/layout/bytes.ts";
import { builtin } from "../../host/builtins.ts";
import { WASM } from "./stretch_wasm.ts";

const ROUNDS = 1 << 20;
/** V8 switches to optimised code only between calls. */
const ROUNDS_PER_CALL = 256;
/** Where `stretch.wat` keeps each thing, in words. */
const AT = { initialHash: 64, hash: 72, schedule: 128, constants: 512 } as const;
const LANES = 4;
/** The last hash, the hash of the secret, the salt and the count. */
const MESSAGE_SIZE = 32 + 32 + 16 + 8;

/** SHA-256 takes its constants from the fractional parts of the roots of the first primes. */
function rootFractions(count: number, root: (prime: number) => number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  return primes.map((prime) => Math.floor(root(prime) % 1 * 2 ** 32));
}

/** The key that opens a protector, from the hash of a password or recovery password and that protector's salt. */
export function stretch(secretHash: Uint8Array, salt: Uint8Array): Uint8Array {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(builtin.buffer().Buffer.from(WASM, "base64")));
  const words = new Uint32Array((exports.memory as WebAssembly.Memory).buffer);
  rootFractions(64, Math.cbrt).forEach((constant, round) => words[AT.constants + round * LANES] = constant);
  words.set(rootFractions(8, Math.sqrt), AT.initialHash);

  const padded = new Uint8Array(128);
  padded.set(secretHash, 32);
  padded.set(salt, 64);
  padded[MESSAGE_SIZE] = 0x80;
  new DataView(padded.buffer).setUint32(124, MESSAGE_SIZE * 8);
  for (let word = 0; word < 32; word++) words[AT.schedule + word % 16 * LANES + (word >> 4)] = u32be(padded, 4 * word);

  const run = exports.stretch as (count: number, end: number) => void;
  for (let count = 0; count < ROUNDS; count += ROUNDS_PER_CALL) run(count, count + ROUNDS_PER_CALL);
  const key = new DataView(new ArrayBuffer(32));
  for (let word = 0; word < 8; word++) key.setUint32(4 * word, words[AT.hash + word]);
  return new Uint8Array(key.buffer);
}
