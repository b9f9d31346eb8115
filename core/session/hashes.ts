import { NtError } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import { eachOfZeros } from "../base/layout/bytes.ts";
import { humanSize } from "../base/text/size.ts";
import { builtin, type Hash } from "../host/builtins.ts";

export const HASH_NAMES = ["sha256", "sha1", "md5"] as const;
/** A hash that can be taken of a file. */
export type HashName = "sha256" | "sha1" | "md5";
export type Digests = { readonly [name in HashName]?: string };

/** Hashing this many zeros takes a quarter of an hour. Old change journals reach a few hundred GiB. */
const MAX_HASHED_ZEROS = 2 ** 40;

/** Throws where a size field, right or wrong, would keep a thread hashing zeros for hours. */
export function refuseEndlessZeros(size: number, countZeros: () => number, remedy?: string): void {
  if (size <= MAX_HASHED_ZEROS) return;
  const zeros = countZeros();
  if (zeros <= MAX_HASHED_ZEROS) return;
  const message = `it has ${humanSize(zeros)} that the disk does not store, which is too much to hash`;
  throw new NtError(STATUS.INSUFFICIENT_RESOURCES, message, remedy);
}

/** For bytes that are all at hand. For a small file, making a hash object would take longer than hashing. */
export function hashAtOnce(names: readonly HashName[], bytes: Uint8Array): Digests {
  const digests: { [name in HashName]?: string } = {};
  for (const name of names) digests[name] = builtin.crypto().hash(name, bytes);
  return digests;
}

/** Several hashes of the same bytes. */
export class Hashes {
  readonly #running: Hash[];

  constructor(readonly names: readonly HashName[]) {
    this.#running = names.map((name) => builtin.crypto().createHash(name));
  }

  update(bytes: Uint8Array): void {
    for (const hash of this.#running) hash.update(bytes);
  }

  updateWithZeros(length: number): void {
    if (this.#running.length > 0) eachOfZeros(length, (zeros) => this.update(zeros));
  }

  digests(): Digests {
    const digests: { [name in HashName]?: string } = {};
    this.names.forEach((name, i) => digests[name] = this.#running[i].digest("hex"));
    return digests;
  }
}

/** Each once, in the usual order. Throws a RangeError for a name that is not one of ours. */
export function checkHashes(names: readonly string[]): HashName[] {
  const unknown = names.find((name) => !HASH_NAMES.includes(name as HashName));
  if (unknown !== undefined) throw new RangeError(`"${unknown}" is not one of ${HASH_NAMES.join(", ")}`);
  return HASH_NAMES.filter((name) => names.includes(name));
}
