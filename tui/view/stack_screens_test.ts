import assert from "node:assert/strict";
import { dynamicDisks } from "../../fixtures/dynamic/build.ts";
import { encryptVolume } from "../../fixtures/bitlocker/encrypt.ts";
import { mbrDisk } from "../../fixtures/pack.ts";
import { fixture, ROOT, scratch, scratchFile } from "../../fixtures/support.ts";
import { Screen, screenTest } from "../testing/screen.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const BASIC = Deno.readFileSync(fixture("ntfs/basic.img"));
/** Where the recipe puts the second piece of fragmented.bin, which starts 12 KiB into the file. */
const SECOND_PIECE = 900 * 4096;

screenTest("a key is asked for without echo, and is kept nowhere", async (size, isWide) => {
  const { image, volumeKey, startupKey } = encryptVolume(BASIC.slice());
  const { disk, offsets: [start] } = mbrDisk(image);
  const stateFolder = scratch();
  await using screen = new Screen(scratchFile(disk), size, { stateFolder });
  await screen.see("G", /▾ 1 BitLocker.*\n +bitlocker locked/, "Enter unlock");
  await screen.see(
    "<enter>123456-123456-123456-123456-123456-123456-123456-123456<enter>",
    /group/,
    "for 1.bitlocker:",
  );
  const key = volumeKey.toHex();
  if (isWide) {
    await screen.see(`${key.slice(0, 16)}<tab>${scratchFile(startupKey, "key.bek")}`, "Key file for", "key.bek");
  } else await screen.see(key, /recovery key for 1.bitlocker: +not shown/);
  await screen.see("<enter>", "Unlocked 1.bitlocker", "fragmented.bin");

  await screen.see(":/fragmented.bin<enter>|:12K<enter>", "[fragmented 24]", "through AES-128-XTS", "cluster 900");
  await screen.see(
    "mhere<enter>|o",
    "─ Volume 1.bitlocker ─",
    "[fragmented 24]",
    "owner /fragmented.bin at byte 12,288",
  );
  assert.doesNotMatch(await screen.see("O", "─ Disk ─", "owner /fragmented.bin at byte 12,288"), /\[fragmented 24/);
  assert.equal(screen.at[1], start + SECOND_PIECE);
  await screen.see("'<enter>", "─ /fragmented.bin ─");
  const [{ name }] = Deno.readDirSync(`${stateFolder}/bookmarks`);
  const stored = Deno.readTextFileSync(`${stateFolder}/bookmarks/${name}`);
  assert.equal(JSON.parse(stored).bookmarks[0].ref.volume, "1.bitlocker");
  for (const text of [stored, screen.output, JSON.stringify(screen.events)]) {
    assert(!text.includes(key.slice(0, 16)) && !text.includes("123456-"));
  }
});

screenTest("snapshots are in the tree, and a file's earlier versions can be opened", async (size) => {
  await using screen = new Screen(DEMO, size);
  await screen.see("jj<enter>|j<enter>", /▾ Snapshots +1.*\n +▸ vss1 2024-03-13 18:00/);
  await screen.see(
    "Fetc/hosts<tab>|V",
    /2 +now +36 +2024-03-14 16:48:02/,
    /2\.vss1 +2024-03-13 18:00:00 +21 +2024-03-11 09:12:40 *\n/,
  );
  assert.doesNotMatch(await screen.see("j<enter>|a", "etc/hosts in 2.vss1 ─", "▸127.0.0.1 localhost"), /::1/);
  // The snapshot is searched, and not the live volume, where one of these is deleted and the other is new.
  await screen.see("Fse*t", "Find in 2.vss1", "secret.txt");
  await screen.see("<escape>:/Users/demo/Downloads/setup.exe<enter>", 'there is no "Downloads"');
  await screen.see(":p2<enter>:/Users/demo/Downloads/setup.exe<enter>|V", /2\.vss1 .* not there/);
  await screen.see("<escape>:/Users/demo/Documents/report.txt<enter>|V", /2\.vss1 .* same as above/);
});

screenTest("a striped volume's bytes lead to their disk, and back to their file", async (size) => {
  const disks = dynamicDisks([{ name: "Volume1", layout: "striped", content: BASIC, disks: [0, 1] }]);
  const [first, second] = disks.map((bytes, index) => scratchFile(bytes, `${["one", "two"][index]}.img`));
  await using screen = new Screen(first, size, { disks: [second] });
  await screen.see("", /▾ one.img.*\n +1 part of ldm[^]*▾ two.img[^]*\n▾ ldm.Volume1 NTFS/, "fragmented.bin");
  await screen.see(":/$Boot<enter>|:0x30<enter>|<enter>", "─ Volume ldm.Volume1 ─", "FILE0", "owner /$MFT at byte 0");
  // Chunks of 64 KiB take turns, so this one, the 58th, is on the second disk.
  await screen.see(`:${57 << 16}<enter>|O`, "─ Disk two.img ─", /disk1 0x/, "cluster 912");
  assert.deepEqual(disks[1].subarray(screen.at[1]).subarray(0, 512), BASIC.subarray(57 << 16).subarray(0, 512));
  await screen.see(":/fragmented.bin<enter>|:12K<enter>|O", "─ Disk one.img ─", "[fragmented 24]");
  await screen.see("lo", "─ /fragmented.bin ─", "offset 0x3001");
});

screenTest("a loose $MFT is browsed, and says why content is missing", async (size) => {
  // The MFT starts at cluster 4, and the records of the root's first files lie in its first piece.
  await using screen = new Screen(scratchFile(BASIC.slice(4 * 4096, 23 * 4096), "$MFT"), size);
  await screen.see("Fresident.t<enter>|a", "─ /resident.txt ─", "text lives");
  await screen.see("Ffragmented.b<enter>", /this is only its\s+\$MFT/, "─ /fragmented.bin ─");
});
