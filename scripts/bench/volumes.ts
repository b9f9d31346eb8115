// The images and rows for BitLocker and shadow copies.
import { encryptor } from "../../fixtures/bitlocker/ciphers.ts";
import { BITLOCKER_OVERHEAD, emptyBitLocker, encryptVolume } from "../../fixtures/bitlocker/encrypt.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { GIB, MIB } from "../../fixtures/ntfs/volume.ts";
import { BLOCK, withStores } from "../../fixtures/shadow/snapshots.ts";
import { fixtureBytes, scratchFile, seededBytes } from "../../fixtures/support.ts";
import { kept } from "./images.ts";
import { type Commands, HASH, type Places, type Row } from "./row.ts";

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

function smallBitLocker(): string {
  return scratchFile(encryptVolume(fixtureBytes("ntfs/basic.img").subarray(0, 1 << 16), { password: PASSWORD }).image);
}

/** dislocker writes only to a file, so both sides write into `out`. */
export function bitLockerRows({ ntread, folder, out }: Places): Row[] {
  const commands = (image: string, size: number, ours: string, theirs: string): Commands => {
    const list = `${folder}/whole-${size}.txt`;
    Deno.writeTextFileSync(list, `0 ${size} whole\n`);
    return {
      ours: {
        command: `${ntread} extract ${image} -p 0.bitlocker --ranges --from ${list} --hash none -o ${out}${ours}`,
        digest: `cat >/dev/null; cat ${out}/ranges/whole | ${HASH}`,
      },
      peer: {
        command: `dislocker-file -r -V ${image} ${theirs} ${out}`,
        digest: `cat >/dev/null; cat ${out} | ${HASH}`,
      },
    };
  };
  return [{
    work: "BitLocker: decrypt 1 GiB of XTS",
    peer: "dislocker-file",
    target: 0.6,
    prepare: () => commands(kept(`${folder}/bitlocker-large.img`, largeBitLocker), GIB, "", "-c"),
  }, {
    work: "BitLocker: unlock by password",
    peer: "dislocker-file",
    target: 1,
    prepare(): Commands {
      const image = kept(`${folder}/bitlocker-small.img`, smallBitLocker);
      const key = kept(`${folder}/password.txt`, () => scratchFile(PASSWORD));
      return commands(image, Deno.statSync(image).size, ` --unlock ${key}`, `-u${PASSWORD}`);
    },
  }];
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
