// AES on whole blocks, from the runtime, which has neither XTS nor CCM.
import { builtin } from "../../host/builtins.ts";

export const BLOCK = 16;

/** Encrypts or decrypts each block on its own, into a new buffer. */
export type Blocks = (input: Uint8Array) => Uint8Array;

export function aes(direction: "encrypt" | "decrypt", key: Uint8Array): Blocks {
  const { createCipheriv, createDecipheriv } = builtin.crypto();
  const cipher = (direction === "encrypt" ? createCipheriv : createDecipheriv)(`aes-${key.length * 8}-ecb`, key, null);
  cipher.setAutoPadding(false);
  return (input) => cipher.update(input);
}

/**
 * Opens AES-CCM (NIST SP 800-38C) as BitLocker uses it: a nonce of 12 bytes, a tag of 16 and no associated data. Gives
 * undefined if the tag does not match, which means that the key is wrong.
 */
export function openCcm(
  key: Uint8Array,
  nonce: Uint8Array,
  tag: Uint8Array,
  sealed: Uint8Array,
): Uint8Array | undefined {
  const encrypt = aes("encrypt", key);
  const block = (flags: number, count: number): Uint8Array =>
    Uint8Array.of(flags, ...nonce, count >> 16, count >> 8, count);
  // The flags give the width of the count less one, and for the tag also half its length less one.
  const [counterFlags, tagFlags] = [2, 7 << 3 | 2];
  const plain = new Uint8Array(sealed.length);
  let expected = encrypt(block(tagFlags, sealed.length));
  for (let at = 0; at < sealed.length; at += BLOCK) {
    const stream = encrypt(block(counterFlags, at / BLOCK + 1));
    for (let i = 0; i < BLOCK && at + i < sealed.length; i++) expected[i] ^= plain[at + i] = sealed[at + i] ^ stream[i];
    expected = encrypt(expected);
  }
  const mask = encrypt(block(counterFlags, 0));
  return tag.every((byte, i) => byte === (expected[i] ^ mask[i])) ? plain : undefined;
}
