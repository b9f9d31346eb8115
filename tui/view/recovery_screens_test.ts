import assert from "node:assert/strict";
import { pattern } from "../../fixtures/ntfs/content.ts";
import { mbrDisk } from "../../fixtures/pack.ts";
import { fixture, scratch, scratchFile } from "../../fixtures/support.ts";
import { Screen, screenTest } from "../testing/screen.ts";

const BASIC = Deno.readFileSync(fixture("ntfs/basic.img"));

/** Without record 0, in the MFT at cluster 4 and in its mirror. */
function withoutMftRecord(volume) {
  const mirror = Number(new DataView(volume.buffer).getBigUint64(56, true)) * 4096;
  return volume.slice().fill(0, 4 * 4096, 4 * 4096 + 1024).fill(0, mirror, mirror + 1024);
}

screenTest("lost volumes are found and opened, and a lost tree is rebuilt", async (size) => {
  const { disk, offsets: [first, second] } = mbrDisk(
    BASIC,
    withoutMftRecord(Deno.readFileSync(fixture("ntfs/deleted.img"))),
  );
  await using screen = new Screen(scratchFile(disk.fill(0, 0, 512)), size);
  await screen.see("", "S scan for lost volumes");
  const row = (offset, rest) => new RegExp(`0x${offset.toString(16)} +\\S+ MiB +NTFS +${rest}`);
  await screen.see("S", row(first, "BASIC +high"), row(second, "\\w+ +needs recovery"), /Found by: .*boot sector/);
  await screen.see("<enter>", `▾ lost-${first} NTFS`, "fragmented.bin");
  const out = `${scratch()}/out`;
  await screen.see(`Ffragmented.b<tab>|x|${out}<enter>`, "Extracted 1 file");
  const [saved] = Array.from(Deno.readDirSync(out)).filter(({ isDirectory }) => isDirectory);
  assert.deepEqual(Deno.readFileSync(`${out}/${saved.name}/fragmented.bin`), pattern("fragmented", 40_000));
  await screen.see("Sj<enter>", "Rebuilt the tree", /▾ recovered NTFS/, "kept.txt");
});

screenTest("a listed volume whose MFT has lost its first record is recovered in its place", async (size) => {
  await using screen = new Screen(scratchFile(mbrDisk(withoutMftRecord(BASIC)).disk), size);
  await screen.see("j", "U recover", "Problem");
  await screen.see("U", "Rebuild partition 1 from a scan");
  await screen.see("<enter>", /▾ 1 NTFS.*\n +▾ recovered NTFS/, "fragmented.bin");
  await screen.see(":/fragmented.bin<enter>|:12K<enter>|O", "─ Disk ─", "[fragmented 24]", "owner /fragmented.bin");
});
