// The images and rows for BitLocker and shadow copies.
import { encryptor } from "../../fixtures/bitlocker/ciphers.ts";
import { BITLOCKER_OVERHEAD, emptyBitLocker, encryptVolume } from "../../fixtures/bitlocker/encrypt.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { GIB, MIB } from "../../fixtures/ntfs/volume.ts";
import { BLOCK, withStores } from "../../fixtures/shadow/snapshots.ts";
import { fixtureBytes, scratchFile, seededBytes } from "../../fixtures/support.ts";
import { kept } from "./images.ts";
import { HASH, type Row } from "./rows.ts";

const PASSWORD = "benchmark";
const SNAPSHOTS = 64;

/** 1 GiB under XTS-128. Past its file system it holds noise, which is as good a ciphertext as any. */
function largeBitLocker(): string {
  const size = GIB - BITLOCKER_OVERHEAD;
  const { image, volumeKey, at } = emptyBitLocker(size, { clearKey: true });
  const boot = fixtureBytes("ntfs/basic.img").slice(0, 8192);
  encryptor("xts-128", volumeKey, 512)(boot, at.bootSectors);
  image.set(boot, at.bootSectors);
  const path = scratchFile(image);
  const noise = seededBytes(1, 16 * MIB);
  for (let offset = boot.length; offset < size; offset += noise.length) {
    writeAt(path, offset, noise.subarray(0, size - offset));
  }
  return path;
}

/** dislocker writes only to a file, so both sides write into `out`. */
export function bitLockerRows(ntread: string, folder: string, out: string): Row[] {
  const large = kept(`${folder}/bitlocker-large.img`, largeBitLocker);
  const small = kept(
    `${folder}/bitlocker-small.img`,
    () => scratchFile(encryptVolume(fixtureBytes("ntfs/basic.img").subarray(0, 1 << 16), { password: PASSWORD }).image),
  );
  Deno.writeTextFileSync(`${folder}/password.txt`, PASSWORD);
  const row = (work: string, target: number, image: string, size: number, ours: string, theirs: string): Row => {
    const list = `${folder}/whole-${size}.txt`;
    Deno.writeTextFileSync(list, `0 ${size} whole\n`);
    return {
      work,
      target,
      ours: {
        command: `${ntread} extract ${image} -p 0.bitlocker --ranges --from ${list} --hash none -o ${out}${ours}`,
        digest: `cat >/dev/null; ${HASH} <${out}/ranges/whole`,
      },
      peer: {
        name: "dislocker-file",
        command: `dislocker-file -r -V ${image} ${theirs} ${out}`,
        digest: `cat >/dev/null; ${HASH} <${out}`,
      },
    };
  };
  return [
    row("BitLocker: decrypt 1 GiB of XTS", 0.6, large, GIB, "", "-c"),
    row(
      "BitLocker: unlock by password",
      1,
      small,
      Deno.statSync(small).size,
      ` --unlock ${folder}/password.txt`,
      `-u${PASSWORD}`,
    ),
  ];
}

/** A volume with 64 snapshots, whose stores have this many descriptors in all, scattered over 256 GiB. */
export function shadowImage(folder: string, descriptors: number): string {
  return kept(`${folder}/shadows-${descriptors}.img`, () => {
    const live = fixtureBytes("ntfs/basic.img");
    const [data, first, span] = [new Uint8Array(BLOCK), live.length / BLOCK, 2 ** 24];
    const plans = Array.from({ length: SNAPSHOTS }, (_, store) => ({
      descriptors: Array.from({ length: descriptors / SNAPSHOTS }, (_, index) => (
        { block: first + (store * 7919 + index * 1_000_003) % span, data }
      )),
    }));
    return scratchFile(withStores(live, plans, (first + span) * BLOCK).image);
  });
}
