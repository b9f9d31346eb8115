import assert from "node:assert/strict";
import { attributeAt, blocksNaming, recordAt, rescueMap } from "../../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { writeAt } from "../../../fixtures/ntfs/patch.ts";
import { NTFS_WRITER_NEEDS } from "../../../fixtures/ntfs/random_tree.ts";
import { MIB, Volume } from "../../../fixtures/ntfs/volume.ts";
import { viewOf } from "../../../fixtures/partition/memory.ts";
import { fixtureBytes, scratchFile, seededBytes, sha256, testNeeding } from "../../../fixtures/support.ts";
import { openImage } from "../../mod.ts";

/** Reads every file by its record, as `extract` does, and gives the hashes with all that was said. */
async function readAll(path, options = {}, deleted = false) {
  const [hashes, losses, notices] = [new Map(), [], []];
  const onFinding = ({ kind, message }) => (kind === "loss" ? losses : notices).push(message);
  await using image = openImage(path, { ...options, onFinding });
  const volume = image.volume();
  for (const row of volume.list("/", { recursive: true, deleted, onDamage: (error) => losses.push(error.message) })) {
    if (row.type === "directory" || row.path[1] === "$" || row.size > MIB) continue;
    try {
      hashes.set(row.path, sha256(volume.open({ record: row.record, stream: row.path.split(":")[1] }).readSync()));
    } catch (error) {
      losses.push(error.message);
    }
  }
  return { hashes, losses: losses.join("\n"), notices: notices.join("\n") };
}

function damaged(edit, name = "basic") {
  const bytes = fixtureBytes(`ntfs/${name}.img`);
  edit(bytes, viewOf(bytes));
  return scratchFile(bytes);
}

testNeeding(NTFS_WRITER_NEEDS, "no older copy of a record or an index block loses a file without a word", async () => {
  const volume = new Volume({ size: 4 * MIB, realTime: true });
  volume.mount(() => {
    for (let i = 0; i < 30; i++) volume.write(`/folder ${i % 2}/old ${i}.bin`, seededBytes(i, i * 300));
  });
  const older = Deno.readFileSync(volume.image);
  volume.mount(() => {
    volume.delete("/folder 0/old 0.bin");
    volume.write("/folder 1/old 1.bin", seededBytes(50, 9000));
    volume.write("/folder 0/old 2.bin", seededBytes(51, 600));
    volume.write("/folder 1/old 3.bin:added", "a stream");
    volume.hardLink("/folder 0/old 4.bin", "/link.bin");
    Deno.renameSync(`${volume.root}/folder 1/old 5.bin`, `${volume.root}/folder 0/moved.bin`);
    volume.row("/folder 1/old 5.bin").path = "/folder 0/moved.bin";
    for (let i = 0; i < 24; i++) volume.write(`/folder ${i % 3}/new ${i}.bin`, seededBytes(100 + i, i * 300));
  });
  const newer = Deno.readFileSync(volume.image);
  const files = volume.files.filter((file) => file.sha256 && !file.deleted);
  const isWhole = ({ hashes }) => files.every(({ path, sha256 }) => hashes.get(path) === sha256);
  const sound = await readAll(volume.image);
  assert.deepEqual([isWhole(sound), sound.losses, sound.notices], [true, "", ""]);

  let caught = 0;
  for (const [magic, size] of [["FILE", 1024], ["INDX", 4096]]) {
    for (const at of blocksNaming(newer, magic, size, "")) {
      const [before, after] = [older, newer].map((bytes) => bytes.subarray(at, at + size));
      if (sha256(before) === sha256(after)) continue;
      writeAt(volume.image, at, before);
      const result = await readAll(volume.image);
      assert.ok(isWhole(result) || result.losses !== "", `${magic} at ${at}`);
      if (!isWhole(result)) caught++;
      writeAt(volume.image, at, after);
    }
  }
  assert.ok(caught > 25, `${caught}`);

  // Record 0 and its mirror date from before the MFT grew.
  for (const field of [0x30, 0x38]) {
    const at = viewOf(newer).getUint32(field, true) * 4096;
    writeAt(volume.image, at, older.subarray(at, at + 1024));
  }
  const grown = await readAll(volume.image);
  assert.ok(isWhole(grown));
  assert.match(grown.losses, /^record 0 is out of date.*$/);
  await using image = openImage(volume.image, { onFinding: () => {} });
  assert.deepEqual(image.volume().open("/folder 2/new 23.bin").readSync(), seededBytes(123, 23 * 300));
});

Deno.test("an indexed file whose record is marked free is named", async () => {
  const { losses } = await readAll(damaged((bytes) => bytes[recordAt(bytes, "NTUSER.DAT") + 0x16] = 0));
  assert.match(losses, /^\/Users\/alice\/NTUSER.DAT is in its directory's index: .* is not in use$/);
});

Deno.test("a record that is older than its index entry is a loss by path too", async () => {
  const path = damaged((bytes) => bytes[attributeAt(bytes, recordAt(bytes, "slack.bin"), 0x10) + 0x18 + 0x15]--);
  await using image = openImage(path, { onFinding: () => {} });
  image.volume().open("/slack.bin");
  assert.match(image.findings().find(({ kind }) => kind === "loss").message, /older than its index entry/);
});

Deno.test("an unreadable index block is only a notice, since the scan has its files", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const mapfile = rescueMap(bytes.length, [blocksNaming(bytes, "INDX", 4096, "sparse.bin")[0], 512]);
  const { hashes, losses, notices } = await readAll(scratchFile(bytes), { mapfile });
  assert.deepEqual([hashes.has("/slack.bin"), losses], [true, ""]);
  assert.match(notices, /the index of \/ is not checked: cannot read index block/);
});

Deno.test("a $Bitmap that lacks the clusters of live files is a loss for deleted ones", async () => {
  const path = damaged((bytes, view) => {
    const data = attributeAt(bytes, recordAt(bytes, "$Bitmap"), 0x80);
    const at = view.getUint16(data + view.getUint16(data + 0x20, true) + 2, true) * 4096;
    bytes.fill(0, at + 8, at + 4096);
  }, "deleted");
  assert.equal((await readAll(path)).losses, "");
  assert.match((await readAll(path, {}, true)).losses, /^\$Bitmap marks cluster \d+ of record \d+ as free/);
});

Deno.test("without the first records and their mirror, the MFT's first extent is read", async () => {
  const path = damaged((bytes, view) => {
    for (const at of [0x30, 0x38].map((field) => view.getUint32(field, true) * 4096)) bytes.fill(0, at, at + 4096);
  });
  const { hashes, losses } = await readAll(path);
  const files = readExpected("ntfs/basic").files.filter((file) => file.sha256 && file.size <= MIB);
  for (const { path, sha256 } of files) assert.equal(hashes.get(path), sha256, path);
  assert.match(losses, /record 0: .*\$MFTMirr is bad too; only the \d+ records of the MFT's first extent are read/);
});

Deno.test("a free record that is torn or unreadable is a loss only where deleted files are wanted", async () => {
  const bytes = fixtureBytes("ntfs/deleted.img");
  const at = blocksNaming(bytes, "FILE", 1024, "").findLast((each) =>
    bytes[each + 0x16] === 0 && bytes[each + 0x19] > 0
  );
  const mapfile = rescueMap(bytes.length, [at, 512]);
  const cases = [[scratchFile(bytes), { mapfile }, /cannot read MFT records/], [
    damaged((copy) => copy[at + 1022] ^= 1, "deleted"),
    {},
    /torn write/,
  ]];
  for (const [path, options, message] of cases) {
    assert.equal((await readAll(path, options)).losses, "");
    assert.match((await readAll(path, options, true)).losses, message);
  }
});
