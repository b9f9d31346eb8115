import { builtin, type Hash } from "../host/builtins.ts";

export const HASH_NAMES = ["sha256", "sha1", "md5"] as const;
/** A hash that can be taken of a file. */
export type HashName = "sha256" | "sha1" | "md5";
export type Digests = { readonly [name in HashName]?: string };

/** Hashing this many zeros takes a quarter of an hour. Old change journals reach a few hundred GiB. */
export const MAX_HASHED_ZEROS = 2 ** 40;

/** Several hashes of the same bytes. */
export class Hashes {
  readonly #running: Hash[];

  constructor(readonly names: readonly HashName[]) {
    this.#running = names.map((name) => builtin.crypto().createHash(name));
  }

  update(bytes: Uint8Array): void {
    for (const hash of this.#running) hash.update(bytes);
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
