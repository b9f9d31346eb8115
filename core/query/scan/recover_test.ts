import assert from "node:assert/strict";
import { encryptVolume } from "../../../fixtures/bitlocker/encrypt.ts";
import { DISASTERS, Victim } from "../../../fixtures/ntfs/disasters.ts";
import { recordAt, rescueMap } from "../../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { locate, readAt, runsOf, writeAt } from "../../../fixtures/ntfs/patch.ts";
import { NTFS_WRITER_NEEDS, writeRandomNtfs } from "../../../fixtures/ntfs/random_tree.ts";
import { MIB, Volume } from "../../../fixtures/ntfs/volume.ts";
import {
  CORPUS,
  corpusImage,
  fixture,
  fixtureBytes,
  scratch,
  scratchFile,
  seededBytes,
  sha256,
  testNeeding,
  tool,
} from "../../../fixtures/support.ts";
import { openImage } from "../../mod.ts";

const NEEDS = [...NTFS_WRITER_NEEDS, "ntfsinfo"];
const open = (path, options?) => openImage(path, { onFinding: () => {}, workers: 1, ...options });
const lossesOf = (image) => image.findings().filter(({ kind }) => kind === "loss").map(({ message }) => message);
const streamOf = (path) => /:([^/]*)$/.exec(path)?.[1];

function hashOf(volume, { record, path, type }) {
  try {
    using file = volume.open({ record, stream: type === "stream" ? streamOf(path) : "" });
    return sha256(file.readSync());
  } catch (error) {
    return error.message;
  }
}

/** What `recover` gives for a disk: the rows of users' files and folders with their hashes, and the losses. */
async function recovered(path, options?) {
  await using image = open(path, options);
  await image.recover();
  const volume = image.volume();
  const rows = volume.list("/", { recursive: true }).filter(({ path, size }) =>
    size < 8 * MIB && !/^\/\$(?!Orphan)/.test(path)
  )
    .map((row) => ({ ...row, sha256: row.type === "directory" ? undefined : hashOf(volume, row) })).toArray();
  return { rows, losses: lossesOf(image), at: (path) => rows.find((row) => row.path === path) };
}

/** The records of a sound volume by path, and a copy of each record's bytes. */
async function recordsOf(victim) {
  await using image = open(victim.path);
  const volume = image.volume();
  const numbers = new Map(volume.list("/", { recursive: true }).map(({ path, record }) => [path, record]));
  return { numbers, bytes: new Map(numbers.values().map((number) => [number, sha256(victim.record(number))])) };
}

/** Every file whose record has survived comes back, with its path where its folders' records have, and with its hash. */
async function checkDisasters(sound, files, offset, names = Object.keys(DISASTERS)) {
  const { numbers, bytes } = await recordsOf(sound);
  for (const name of names) {
    const victim = sound.copy();
    DISASTERS[name](victim);
    const survives = (path) => sha256(victim.record(numbers.get(path))) === bytes.get(numbers.get(path));
    const isOverwritten = (record) =>
      runsOf(sound.path, record).some(({ lcn, length }) =>
        lcn !== null &&
        new Set(
            [sound, victim].map(({ path, clusterSize }) =>
              sha256(readAt(path, lcn * clusterSize, length * clusterSize))
            ),
          ).size > 1
      );
    const isFormat = name.includes("format");
    // The table is gone too, but for a format, which happens to a partition.
    const { rows, losses } = await recovered(isFormat ? victim.path : victim.onDisk(offset));
    const survivors = files.filter(({ path }) => survives(path));
    let exact = 0;
    for (const file of survivors) {
      const about = `${name}: ${file.path} (${losses[0]})`;
      const tail = file.path.slice(file.path.lastIndexOf("/"));
      const row = rows.find(({ record, path }) => record === numbers.get(file.path) && path.endsWith(tail));
      assert.ok(row, about);
      const folders = [...file.path.matchAll(/(?!^)\//g)].map(({ index }) => file.path.slice(0, index));
      if (folders.every(survives)) assert.equal(row.path, file.path, about);
      if (row.sha256 === file.sha256) exact++;
      else {assert.ok(
          row.doubt === "clusters reused" && isOverwritten(row.record),
          `${about}: ${row.sha256}, ${row.doubt}`,
        );}
    }
    assert.ok(exact > 0, name);
    if (survivors.length < files.length) assert.notDeepEqual(losses, [], name);
    if (name === "both boot sectors") assert.deepEqual([losses, rows.filter((row) => row.doubt)], [[], []]);
    Deno.removeSync(victim.path);
  }
}

async function checkSeed(seed, steps) {
  const { image, files } = writeRandomNtfs(seed, { steps });
  await checkDisasters(new Victim(image), files, [MIB, 63 * 512, 1234 * 512][seed % 3]);
}

testNeeding(NEEDS, "a random tree comes back after each disaster", () => checkSeed(0, 120));

testNeeding([...NEEDS, "$CI_LONG"], "random trees with every cluster size come back", async () => {
  for (let seed = 1; seed <= Number(Deno.env.get("NTREAD_SEEDS") ?? 6); seed++) await checkSeed(seed, 250);
});

testNeeding(["ntfsinfo", "mkntfs"], "a fragmented MFT and files with attribute lists come back", async () => {
  for (const name of ["mft-attrlist", "attrlist"]) {
    const files = readExpected(`ntfs/${name}`).files.filter((file) =>
      file.sha256 && !file.deleted && file.size < 8 * MIB
    );
    const disasters = ["the boot sectors and the first records", "the first extent, or the first 80 records"];
    await checkDisasters(
      new Victim(fixture(`ntfs/${name}.img`)),
      files,
      63 * 512,
      disasters.slice(0, name === "attrlist" ? 1 : 2),
    );
  }
});

testNeeding(
  ["corpus", "$CI_LONG"],
  "another volume's records in shadow copy stores are no earlier file system",
  async () => {
    await using image = open(corpusImage("ntfs-win-vss-two-volumes-5g"));
    const list = () => image.volume(1).list("/", { recursive: true }).toArray();
    const before = list();
    await image.recover(1);
    assert.deepEqual([list(), lossesOf(image)], [before, []]);
  },
);

testNeeding(["corpus", "ntfsinfo", "mkntfs", "$CI_LONG"], "volumes that Windows wrote come back", async () => {
  const names = ["win-lznt1-deleted", "win10-lastaccess", "win10-2m-clusters", "xp-ads-dftt8", "win-onedrive-reparse"];
  for (const name of names.map((each) => `ntfs-${each}`)) {
    const rows = Deno.readTextFileSync(`${CORPUS}/files/${name}.tsv`).trim().split("\n").slice(1).map((line) =>
      line.split("\t")
    );
    const files = rows.filter((row) => row[3] !== "placeholder" && row[1][0] !== "$" && Number(row[2]) < 8 * MIB)
      .map(([, path, , sha256]) => ({ path: `/${path}`, sha256 }));
    const path = `${scratch()}/volume.img`;
    tool(
      "dd",
      `if=${corpusImage(name)}`,
      `of=${path}`,
      "bs=1M",
      `skip=${rows[0][0]}`,
      "iflag=skip_bytes",
      "conv=sparse",
      "status=none",
    );
    await checkDisasters(
      new Victim(path),
      files,
      MIB,
      Object.keys(DISASTERS).filter((each) => !/extent|other/.test(each)),
    );
  }
});

Deno.test("a torn record is listed and read, with its doubt", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  bytes[recordAt(bytes, "nonresident.bin") + 1022] ^= 1;
  const { at, losses } = await recovered(scratchFile(bytes));
  const { sha256 } = readExpected("ntfs/basic").files.find(({ path }) => path === "/nonresident.bin");
  assert.deepEqual([at("/nonresident.bin").sha256, at("/nonresident.bin").doubt], [sha256, "torn record"]);
  assert.deepEqual(losses, ["1 file with a torn record may be listed wrongly"]);
});

Deno.test("a later copy in free space does not win over a record in a long extent", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const [real, free] = [recordAt(bytes, "slack.bin"), bytes.length - (64 << 10)];
  bytes.copyWithin(free + real % 4096, real, real + 1024);
  // The copy has the higher log sequence number, and says that the file is deleted.
  bytes[free + real % 4096 + 12] = 1;
  bytes[free + real % 4096 + 0x16] = 0;
  const { at } = await recovered(scratchFile(bytes.fill(0, 0, 20 << 10).fill(0, -512)));
  assert.deepEqual([at("/slack.bin").deleted, at("/slack.bin").doubt], [false, undefined]);
});

Deno.test("a volume is recovered through BitLocker", async () => {
  const plain = fixtureBytes("ntfs/basic.img").fill(0, 16 << 10, 32 << 10);
  const { at } = await recovered(scratchFile(encryptVolume(plain, { password: "p" }).image), { keys: ["p"] });
  const { sha256 } = readExpected("ntfs/basic").files.find(({ path }) => path === "/compressed/text.txt");
  assert.equal(at("/compressed/text.txt").sha256, sha256);
});

Deno.test("a sound volume is recovered as it is, with no loss", async () => {
  for (const name of ["basic", "deleted", "4kn", "mft-attrlist", "cluster-2m"]) {
    await using image = open(fixture(`ntfs/${name}.img`));
    const list = () => image.volume().list("/", { recursive: true, deleted: true }).toArray();
    const before = list();
    assert.equal((await image.recover()).length, 1);
    assert.deepEqual([list(), lossesOf(image)], [before, []], name);
  }
});

Deno.test("the scan goes on past what a rescue map marks as bad, and says so", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const mapfile = rescueMap(bytes.length, [0, 20 << 10], [recordAt(bytes, "slack.bin"), 512], [
    bytes.length - 512,
    512,
  ]);
  const { at, losses } = await recovered(scratchFile(bytes), { mapfile });
  const { sha256 } = readExpected("ntfs/basic").files.find(({ path }) => path === "/nonresident.bin");
  assert.deepEqual([at("/nonresident.bin").sha256, at("/slack.bin")], [sha256, undefined]);
  assert.match(
    losses.join("\n"),
    /cannot scan 20,480 bytes of the disk at 0x0[^]*\/slack.bin is in its directory's index/,
  );
});

testNeeding(NEEDS, "folders whose records are gone are named from index blocks, or else by number", async () => {
  const volume = new Volume({ size: 4 * MIB, realTime: true });
  volume.mount(() => {
    volume.write("/big/inner/a.txt", "a");
    volume.write("/small/unnamed/b.txt", "b");
    for (let i = 0; i < 20; i++) volume.write(`/big/file ${i}.txt`, `${i}`);
  });
  const victim = new Victim(volume.image);
  const { numbers } = await recordsOf(victim);
  for (const path of ["/big", "/big/inner", "/small", "/small/unnamed"]) victim.wipeRecords(numbers.get(path), 1);
  victim.wipeRecords(0, 16);
  victim.wipeMirror();
  const { at } = await recovered(victim.path);
  assert.equal(at("/big/inner/a.txt").sha256, volume.row("/big/inner/a.txt").sha256);
  assert.equal(
    at(`/$OrphanFiles/OrphanFile-${numbers.get("/small/unnamed")}/b.txt`).sha256,
    volume.row("/small/unnamed/b.txt").sha256,
  );
});

/** A volume with a second extent of the MFT, older copies of that in files, and a disk image with records of its own. */
function volumeWithCopies() {
  const inner = new Volume({ size: 2 * MIB, realTime: true });
  inner.mount(() => Array.from({ length: 150 }, (_, i) => inner.write(`/inner ${i}.txt`, "inner")));
  const volume = new Volume({ size: 12 * MIB, realTime: true });
  volume.mount(() => Array.from({ length: 60 }, (_, i) => volume.write(`/file ${i}.txt`, `old ${i}`)), {
    only: (cluster) => cluster < 24 || cluster > 600,
  });
  const { offset, length } = new Victim(volume.image).extents.at(-1);
  const stale = readAt(volume.image, offset, length);
  // A log sequence number that is higher than any real one must not help a copy.
  for (let at = 0; at < stale.length; at += 1024) stale[at + 12] = 1;
  volume.mount(() => {
    for (let i = 0; i < 60; i++) volume.write(`/file ${i}.txt`, `new ${i}`);
    volume.write("/pagefile.sys", stale);
    volume.write("/System Volume Information/{1}{3808876b-c176-4e48-b7ae-04046e6cc752}", stale);
    volume.write("/disk.img", Deno.readFileSync(inner.image));
    // Without its first records, an image is known only by the file that it lies in.
    volume.write("/part of a disk.img", Deno.readFileSync(inner.image).subarray(48 << 10, 256 << 10));
  });
  // Windows leaves the valid data length of a shadow copy store at 0.
  const store = volume.files.find(({ path }) => path.includes("3808876b"));
  volume.patchValidLength(store.path, stale, 0);
  writeAt(volume.image, locate(runsOf(volume.image, 2), 4096, 8192), stale.subarray(0, 4096));
  return volume;
}

testNeeding(NEEDS, "stale copies and the records of a disk image do not win", async () => {
  const volume = volumeWithCopies();
  const sound = new Victim(volume.image);
  assert.ok(sound.extents.length > 1);
  const expected = volume.files.filter((file) => file.sha256 && !file.deleted).map((
    { path, sha256 },
  ) => [path, sha256, undefined]).sort();
  const harms = [
    (victim) => [victim.wipeRecords(0, 2), victim.wipeMirror()],
    (victim) => victim.wipeBootSectors(),
    () => {},
  ];
  for (const harm of harms) {
    const victim = sound.copy();
    harm(victim);
    const { rows } = await recovered(victim.path);
    assert.deepEqual(
      rows.filter((row) => row.sha256).map(({ path, sha256, doubt }) => [path, sha256, doubt]).sort(),
      expected,
    );
  }
  // Where the real record is gone, a copy is better than nothing.
  sound.wipeRecords((await recordsOf(sound)).numbers.get("/file 59.txt"), 1);
  const row = (await recovered(sound.path)).at("/file 59.txt");
  assert.deepEqual([row.sha256, row.doubt], [sha256(new TextEncoder().encode("old 59")), "record from a stale copy"]);
});

testNeeding(
  [...NEEDS, "ntfscp", "mkfs.fat"],
  "files whose clusters a new file system has taken are marked",
  async () => {
    const volume = new Volume({ size: 8 * MIB, realTime: true });
    volume.mount(() => Array.from({ length: 100 }, (_, i) => volume.write(`/file ${i}.bin`, seededBytes(i, 40_000))));
    const harms = [
      (victim) => [victim.format(), tool("ntfscp", victim.path, scratchFile(seededBytes(0, 2 * MIB)), "new.bin")],
      (
        victim,
      ) => [tool("mkfs.fat", victim.path), tool("mcopy", "-i", victim.path, scratchFile(new Uint8Array(0)), "::new")],
    ];
    for (const [index, harm] of harms.entries()) {
      const victim = new Victim(volume.image).copy();
      harm(victim);
      const { rows, losses } = await recovered(victim.path);
      const isWrong = (row) => row.sha256 !== volume.row(row.path).sha256;
      assert.deepEqual(rows.filter((row) => isWrong(row) && row.doubt !== "clusters reused"), []);
      assert.ok(rows.filter((row) => !row.doubt).length > 20 && (index > 0 || rows.filter(isWrong).length > 5));
      assert.match(losses[0], /files left from before the volume was formatted as (NTFS|FAT12)/);
    }
  },
);
