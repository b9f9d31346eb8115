// From a user's key, by way of a protector and the volume master key, to the key of the sectors.
import { builtin } from "../../host/builtins.ts";
import { openCcm } from "./aes.ts";
import { hasRightSize, METHODS, type VolumeKey } from "./cipher.ts";
import { entriesOf, valuesOf } from "./entries.ts";
import type { Key } from "./keys.ts";
import { KEY, STRETCH_KEY, VALUE_TYPE, WRAPPED_KEY } from "./layout.ts";
import type { Metadata, Protector } from "./metadata.ts";
import { stretch } from "./stretch.ts";

const WRAPPING_KEY_SIZE = 32;

export interface Unlocked {
  readonly key: VolumeKey;
  /** The kind of protector that opened, or `volume key`. */
  readonly by: string;
}

function sha256(bytes: Uint8Array): Uint8Array {
  return builtin.crypto().hash("sha256", bytes, "buffer");
}

/** The values of the key entries that `key` opens among `wrapped`. */
function unwrap(wrapped: readonly Uint8Array[], key: Uint8Array): Uint8Array[] {
  if (key.length !== WRAPPING_KEY_SIZE) return [];
  return wrapped.flatMap((value) => {
    const { nonce, tag } = WRAPPED_KEY.parse(value);
    const plain = openCcm(key, nonce, tag, value.subarray(WRAPPED_KEY.size));
    return plain ? valuesOf(entriesOf(plain), VALUE_TYPE.key, KEY.size) : [];
  });
}

function withMasterKey({ wrappedVolumeKeys }: Metadata, masterKey: Uint8Array): VolumeKey | undefined {
  return unwrap(wrappedVolumeKeys, masterKey).flatMap((value) => {
    const method = METHODS[KEY.parse(value).method];
    return method ? [{ method, bytes: value.subarray(KEY.size) }] : [];
  }).find(hasRightSize);
}

/** Each protector with each key that may open it. Stretching takes half a second, so it comes last and on demand. */
function* attempts({ protectors }: Metadata, keys: readonly Key[]): Generator<[Protector, Uint8Array]> {
  for (const protector of protectors) {
    for (const own of valuesOf(protector.entries, VALUE_TYPE.key, KEY.size)) yield [protector, own.subarray(KEY.size)];
    for (const startupKey of keys.flatMap((key) => key.startupKeys)) yield [protector, startupKey];
  }
  const { Buffer } = builtin.buffer();
  const secretHashes = {
    "recovery password": keys.flatMap((key) => key.recoveryKeys).map(sha256),
    "password": keys.flatMap((key) => key.passwords).map((text) => sha256(sha256(Buffer.from(text, "utf16le")))),
  };
  for (const [kind, hashes] of Object.entries(secretHashes)) {
    for (const hash of hashes) {
      for (const protector of protectors.filter((each) => each.kind === kind)) {
        const [value] = valuesOf(protector.entries, VALUE_TYPE.stretchKey, STRETCH_KEY.size);
        if (value) yield [protector, stretch(hash, STRETCH_KEY.parse(value).salt)];
      }
    }
  }
}

/**
 * Tries the volume's clear key and each of `keys`. Nothing in the metadata vouches for a bare key of the sectors, so
 * `decryptsWell` has to judge that by what it decrypts.
 */
export function unlock(
  metadata: Metadata,
  keys: readonly Key[],
  decryptsWell: (key: VolumeKey) => boolean,
): Unlocked | undefined {
  const method = METHODS[metadata.list.method];
  for (const bytes of keys.flatMap((key) => key.volumeKeys)) {
    const bare = method && { method, bytes };
    const key = withMasterKey(metadata, bytes) ?? (bare && hasRightSize(bare) && decryptsWell(bare) ? bare : undefined);
    if (key) return { key, by: "volume key" };
  }
  for (const [{ entries, kind }, wrappingKey] of attempts(metadata, keys)) {
    for (const masterKey of unwrap(valuesOf(entries, VALUE_TYPE.wrappedKey, WRAPPED_KEY.size), wrappingKey)) {
      const key = withMasterKey(metadata, masterKey.subarray(KEY.size));
      if (key) return { key, by: kind };
    }
  }
  return undefined;
}
