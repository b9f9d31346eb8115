// Decrypts sectors: XTS (IEEE 1619), CBC, and CBC under the diffuser of Ferguson's "AES-CBC + Elephant diffuser".
import type { Codec } from "../../base/extent/source.ts";
import { WasmModule } from "../../base/wasm.ts";
import { aes, BLOCK } from "./aes.ts";
import { WASM } from "./assembly_wasm.ts";

export interface Method {
  readonly name: string;
  readonly mode: "xts" | "cbc" | "elephant";
  /** Of one AES key, in bytes. XTS and Elephant have two. */
  readonly keySize: number;
}

/** By the number that the metadata gives them. */
export const METHODS: Readonly<Record<number, Method | undefined>> = {
  0x8000: { name: "AES-128-CBC + Elephant", mode: "elephant", keySize: 16 },
  0x8001: { name: "AES-256-CBC + Elephant", mode: "elephant", keySize: 32 },
  0x8002: { name: "AES-128-CBC", mode: "cbc", keySize: 16 },
  0x8003: { name: "AES-256-CBC", mode: "cbc", keySize: 32 },
  0x8004: { name: "AES-128-XTS", mode: "xts", keySize: 16 },
  0x8005: { name: "AES-256-XTS", mode: "xts", keySize: 32 },
};

/** The key of the sectors, which Microsoft calls the full volume encryption key. */
export interface VolumeKey {
  readonly method: Method;
  readonly bytes: Uint8Array;
}

/** Whether a key is long enough for its method. Some tools pad every key to 64 bytes. */
export function hasRightSize({ method: { mode, keySize }, bytes }: VolumeKey): boolean {
  return bytes.length >= (mode === "cbc" ? keySize : 2 * keySize);
}

/** Windows gives each of Elephant's two keys 32 bytes, whatever they need, and other tools put them side by side. */
function secondKeyOf({ method: { mode, keySize }, bytes }: VolumeKey): Uint8Array {
  const start = mode === "cbc" ? 0 : mode === "elephant" && bytes.length >= 64 ? 32 : keySize;
  return bytes.subarray(start, start + keySize);
}

/** The runtime keeps a copy of each batch until the next collection. With larger batches, those copies reach 60 MB a thread. */
const BATCH = 12 << 10;

type Pass = (at: number, end: number, sectorSize: number, seeds: number, stored?: number) => void;

interface Modes {
  readonly memory: Uint8Array;
  /** See `assembly/modes.ts`. */
  readonly passes: Readonly<Record<"whiten" | "unchain" | "elephant", Pass>>;
}

/** Where the memory has the sectors being worked on, their stored form, and a seed for each. Its first page is the module's. */
const [WORK, STORED, SEEDS] = [64 << 10, (64 << 10) + BATCH, (64 << 10) + 2 * BATCH];

let modes: Modes | undefined;

function loadModes(): Modes {
  const module = new WasmModule<Modes["passes"]>(WASM);
  return { memory: module.reserve(SEEDS + BATCH), passes: module.exports };
}

/** Decrypts sectors that were stored from a position of the volume on, and leaves them at WORK. */
type Batch = (sectors: Uint8Array, position: number) => void;

function batchDecryptor(key: VolumeKey, sectorSize: number): Batch {
  const { method: { mode, keySize }, bytes } = key;
  const { memory, passes } = modes ??= loadModes();
  const view = new DataView(memory.buffer);
  const first = bytes.subarray(0, keySize);
  const second = secondKeyOf(key);
  const [decrypt, encryptWithFirst, encryptWithSecond] = [
    aes("decrypt", first),
    aes("encrypt", first),
    aes("encrypt", second),
  ];
  /** Frees the runtime's buffer at once. Left to the collector, hundreds of megabytes of them pile up. */
  const move = (blocks: Uint8Array, to: number): void => {
    memory.set(blocks, to);
    if (blocks.length === blocks.buffer.byteLength) (blocks.buffer as ArrayBuffer).transfer(0);
  };
  /** Writes `perSector` blocks for each sector at SEEDS, each holding that sector's number or position. */
  const numbered = (length: number, start: number, step: number, perSector = 1): Uint8Array => {
    const blocks = memory.subarray(SEEDS, SEEDS + length / sectorSize * perSector * BLOCK).fill(0);
    for (let block = 0; block * BLOCK < blocks.length; block++) {
      const value = start + Math.floor(block / perSector) * step;
      view.setUint32(SEEDS + block * BLOCK, value % 2 ** 32, true);
      view.setUint32(SEEDS + block * BLOCK + 4, value / 2 ** 32, true);
    }
    return blocks;
  };
  if (mode === "xts") {
    return (sectors, position) => {
      const { length } = sectors;
      move(encryptWithSecond(numbered(length, position / sectorSize, 1)), SEEDS);
      memory.set(sectors, WORK);
      passes.whiten(WORK, WORK + length, sectorSize, SEEDS);
      move(decrypt(memory.subarray(WORK, WORK + length)), WORK);
      passes.whiten(WORK, WORK + length, sectorSize, SEEDS);
    };
  }
  return (sectors, position) => {
    const { length } = sectors;
    move(encryptWithFirst(numbered(length, position, sectorSize)), SEEDS);
    memory.set(sectors, STORED);
    move(decrypt(memory.subarray(STORED, STORED + length)), WORK);
    passes.unchain(WORK, WORK + length, sectorSize, SEEDS, STORED);
    if (mode === "cbc") return;
    // A sector's key is two blocks, the second with its top bit set.
    const pairs = numbered(length, position, sectorSize, 2);
    for (let last = 2 * BLOCK - 1; last < pairs.length; last += 2 * BLOCK) pairs[last] = 0x80;
    move(encryptWithSecond(pairs), SEEDS);
    passes.elephant(WORK, WORK + length, sectorSize, SEEDS);
  };
}

/** The key must have the right size. Nothing is loaded before the first sector is read. */
export function sectorCipher(key: VolumeKey, sectorSize: number): Codec {
  let decryptBatch: Batch | undefined;
  return {
    name: key.method.name,
    sectorSize,
    decode(input, output, position = 0): void {
      decryptBatch ??= batchDecryptor(key, sectorSize);
      for (let done = 0; done < input.length; done += BATCH) {
        const sectors = input.subarray(done, done + BATCH);
        decryptBatch(sectors, position + done);
        output.set(modes!.memory.subarray(WORK, WORK + sectors.length), done);
      }
    },
  };
}
