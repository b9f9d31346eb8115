// Sound images and key files of the volume layers, for the fuzzer to start from.
import {
  type BitLockerPlan,
  emptyBitLocker,
  encryptVolume,
  RECOVERY_PASSWORD,
} from "../../fixtures/bitlocker/encrypt.ts";
import { utf16Bytes } from "../../fixtures/pack.ts";
import { BLOCK, storeBetween, withStores } from "../../fixtures/shadow/snapshots.ts";
import { fixtureBytes, scratchFile } from "../../fixtures/support.ts";

/** It opens by its clear key, since stretching a password would take most of the time. */
export function bitLockerVolume(plan: BitLockerPlan): string {
  return scratchFile(encryptVolume(fixtureBytes("fat/fat12.img"), { ...plan, clearKey: true }).image);
}

export function keyFiles(): Uint8Array[] {
  const { startupKey, volumeKey } = emptyBitLocker(8192);
  return [startupKey, utf16Bytes(`\ufeffRecovery key:\r\n\t${RECOVERY_PASSWORD}\r\n`), utf16Bytes(volumeKey.toHex())];
}

/** Two snapshots, with descriptors of every kind and both bitmaps. */
export function shadowedVolume(): string {
  const [older, live] = ["ntfs/basic.img", "ntfs/deleted.img"].map(fixtureBytes);
  const data = new Uint8Array(BLOCK).fill(1);
  const odd = [{ block: 250, forwardTo: 251 }, { block: 251, forwardTo: 252 }, { block: 249, data, overlay: 0xf0 }];
  const newest = { descriptors: odd, unpreserved: [200, 201], previouslyUnpreserved: [201] };
  return scratchFile(withStores(live, [storeBetween(older, live), newest]).image);
}
