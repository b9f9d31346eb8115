import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { CHUNK, dynamicDisks } from "../../../fixtures/dynamic/build.ts";
import { assertHolds, extract, rescueMap } from "../../../fixtures/extract/support.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import {
  CORPUS,
  corpusArchive,
  fixtureBytes,
  jsonLines,
  ntread,
  scratchFile,
  seededBytes,
  sha256,
  testNeeding,
  tool,
} from "../../../fixtures/support.ts";
import { openImage, STATUS } from "../../mod.ts";
import { mapExtents } from "../../query/map.ts";
import { Owners } from "../../query/owner.ts";
import { spansAbove } from "../../query/translate.ts";
import { Session } from "../../session/session.ts";

const NOISE = seededBytes(1, 12 * CHUNK);
const NTFS = fixtureBytes("ntfs/basic.img");
const FIRST_EXTENT = 63 * 512;
const volume = (layout, disks, content = NOISE, name = "Volume1") => ({ name, layout, disks, content });
const written = (volumes, options) => dynamicDisks(volumes, options).map((bytes) => scratchFile(bytes));
const open = ([first, ...disks], options) => openImage(first, { disks, onFinding: () => {}, ...options });
const bytesOf = (image, id = "ldm.Volume1") => image.volume(id).open().readSync();
const said = (image) => image.findings().map(({ kind, message }) => `${kind}: ${message}`).join("\n");

const GROUP = [
  volume("spanned", [2, 0, 2], NOISE, "Spanned"),
  volume("striped", [1, 0, 2], NOISE, "Striped"),
  volume("mirrored", [0, 1], NOISE, "Mirrored"),
  volume("raid5", [3, 1, 0, 2], NOISE, "Raid"),
];

testNeeding(["corpus"], "every dynamic volume of the corpus, also with each dispensable member missing", async () => {
  const cases = JSON.parse(Deno.readTextFileSync(`${CORPUS}/volumes/cases.json`)).filter((each) =>
    each.feature === "ldm"
  );
  assert.equal(cases.length, 7);
  for (const { name: caseName, open: members, answers } of cases) {
    const folder = corpusArchive(`volumes/images/${caseName}.tar.xz`);
    for (const { name, guid, type, size, sha256: hash, anyOneMayBeMissing, files } of answers.volumes) {
      for (const missing of [undefined, ...anyOneMayBeMissing]) {
        await using image = open(
          members.filter((each) => each !== missing).map((each) => `${folder}/${each}`).reverse(),
        );
        const listed = image.info().derivedVolumes;
        const info = listed.find((each) => each.name === name);
        assert.deepEqual([info.guid, info.layout, info.size, info.error], [guid, type, size, null]);
        assert.equal(sha256(bytesOf(image, info.id)), hash, `${caseName} ${name} without ${missing}`);
        const rows = Deno.readTextFileSync(`${CORPUS}/volumes/${files}`).trim().split("\n").slice(1);
        for (const [, path, , fileHash] of rows.map((row) => row.split("\t"))) {
          assert.equal(sha256(image.volume(info.id).open(path).readSync()), fileHash, path);
        }
        assert.doesNotMatch(said(image), /^loss/m);
        if (missing) assert.match(said(image), /Disk\d+ is missing; (the mirror's other copy|its bytes are rebuilt)/);
        else assert.deepEqual(listed.filter((each) => each.error).map((each) => each.name), answers.incompleteVolumes);
      }
    }
  }
});

testNeeding(["ldmtool"], "ldmtool finds in our fixtures the extents that we find", async () => {
  const paths = written(GROUP);
  const ldmtool = (...args) =>
    JSON.parse(Buffer.from(tool("ldmtool", ...paths.flatMap((path) => ["-d", path]), ...args)).toString());
  const [group] = ldmtool("scan", ...paths);
  await using image = open(paths);
  for (const { name, layout, size, members } of image.info().derivedVolumes) {
    const theirs = ldmtool("show", "volume", group, name);
    const extents = theirs.partitions.map((each) => ldmtool("show", "partition", group, each));
    assert.deepEqual([layout, size], [theirs.type.toLowerCase(), theirs.size * 512]);
    assert.deepEqual(
      members.map(({ name, offset, size }) => `${name} ${offset} ${size}`).sort(),
      extents.map(({ disk, start, size }) => `${disk} ${FIRST_EXTENT + start * 512} ${size * 512}`).sort(),
    );
  }
});

Deno.test("each layout reads on this thread and on workers, with either sector size, and translates both ways", async () => {
  for (const sectorSize of [512, 4096]) {
    const paths = written(GROUP, { sectorSize }).reverse();
    await using image = open(paths, { workers: 1 });
    const { media } = Session.open(paths[0], { disks: paths.slice(1), onFinding: assert.fail });
    for (const { name } of GROUP) {
      assert.deepEqual(bytesOf(image, `ldm.${name}`), NOISE, name);
      assert.deepEqual(
        await image.volume(`ldm.${name}`).open().read(1001, 5 * CHUNK),
        NOISE.subarray(1001, 1001 + 5 * CHUNK),
      );
      const whole = media.volume(`ldm.${name}`);
      for (const { offset, length, disk, diskOffset } of mapExtents(whole.mapper, { offset: 0, length: whole.size })) {
        const above = spansAbove(media, media.volume(disk), { offset: diskOffset, length }).filter((each) =>
          each.volume === whole
        );
        assert.deepEqual([above[0].offset, above.reduce((sum, each) => sum + each.length, 0)], [offset, length]);
      }
    }
    media.close();
  }
});

Deno.test("bad sectors in one member are read from the other copy or from parity", async () => {
  for (const [layout, disks, outcome] of [["mirrored", [0, 1], /other copy/], ["raid5", [0, 1, 2], /parity/]]) {
    const images = dynamicDisks([volume(layout, disks)]);
    const [offset, length] = [FIRST_EXTENT + CHUNK - 1536, 2 * CHUNK];
    images[0].fill(0xee, offset, offset + length);
    const paths = images.map((bytes) => scratchFile(bytes));
    const mapfile = rescueMap(images[0].length, offset, length);
    await using image = open(paths, { mapfile });
    assert.deepEqual(bytesOf(image), NOISE);
    assert.match(said(image), new RegExp(`^notice: member Disk1 cannot be read in places.*${outcome.source}`));
    await using worse = open(paths.slice(0, -1), { mapfile });
    const file = worse.volume("ldm.Volume1").open();
    assert.deepEqual(file.readSync(0, CHUNK - 1536), NOISE.subarray(0, CHUNK - 1536));
    assert.throws(() => file.readSync(), ({ range }) => range.offset === CHUNK - 1536);
  }
});

Deno.test("a member that is out of date is not trusted over a current one", async () => {
  for (const [layout, disks] of [["mirrored", [0, 1]], ["raid5", [0, 1, 2]]]) {
    const [stale] = written([volume(layout, disks, seededBytes(2, NOISE.length))], { sequence: 8 });
    const current = written([volume(layout, disks)]);
    await using image = open([stale, ...current.slice(1)]);
    assert.deepEqual(bytesOf(image), NOISE);
    assert.match(said(image), /^notice: Disk1 is out of date: it has seen change 8 of the group's 9/);
    await using twice = open([stale, ...current]);
    assert.deepEqual(bytesOf(twice), NOISE);
  }
  const [stale] = written([volume("striped", [0, 1])], { sequence: 8 });
  await using image = open([stale, written([volume("striped", [0, 1])])[1]]);
  bytesOf(image);
  assert.match(said(image), /^loss: Disk1 is out of date.*read all the same/);
});

Deno.test("a volume that lacks a member names it, and gives no zeros in its place", async () => {
  await using image = open(written([volume("spanned", [0, 1, 2])]).toSpliced(1, 1));
  const [{ missingDisks, error }] = image.info().derivedVolumes;
  assert.deepEqual(missingDisks, ["Disk2"]);
  assert.match(error, /lacks Disk2/);
  const file = image.volume("ldm.Volume1").open();
  assert.deepEqual(file.readSync(8 * CHUNK), NOISE.subarray(8 * CHUNK));
  assert.throws(() => file.readSync(), {
    status: STATUS.FT_MISSING_MEMBER,
    range: { offset: 4 * CHUNK, length: 4 * CHUNK },
  });
});

Deno.test("a damaged header or database falls back on a copy, and without one it is a loss", async () => {
  const images = dynamicDisks([volume("spanned", [0, 1], NTFS)]);
  const database = Buffer.from(images[0]).indexOf("VMDB");
  images[0].fill(0, 6 * 512, 7 * 512).fill(0, database + 512, database + 1024);
  await using image = open(images.map((bytes) => scratchFile(bytes)));
  assert.equal(sha256(bytesOf(image)), sha256(NTFS));
  assert.match(said(image), /^notice: the LDM database of .* another disk's copy is used$/);
  await using alone = open([scratchFile(images[0].fill(0, database))]);
  alone.volume(1).list().toArray();
  assert.match(said(alone), /^loss: .* is a dynamic disk, but no copy/m);
});

Deno.test("extract takes a simple volume once under its number, and an extended one whole", () => {
  const { files } = readExpected("ntfs/basic");
  const [simple] = written([volume("spanned", [0], NTFS)]);
  const first = extract(simple, "/resident.txt");
  assert.deepEqual([first.code, first.files.map(({ volume, output }) => [volume, output])], [0, [[
    1,
    "p1/resident.txt",
  ]]]);
  const [one, ...others] = written([volume("raid5", [0, 1, 2], NTFS)]);
  const { code, out, files: lines, stderr } = extract(one, "--disk", others[1]);
  assert.deepEqual([code, lines[0].volume], [0, "ldm.Volume1"], stderr);
  assertHolds(out, files);
});

Deno.test("the commands name the member and the stripe, and lead from a member's byte to the file", () => {
  const paths = written([volume("striped", [0, 1], NTFS)]);
  const run = (command, ...args) => ntread(command, paths[0], "--disk", paths[1], ...args);
  assert.match(run("info").stdout, /^└─ ldm\.Volume1 +- +4 MiB +NTFS .* dynamic, on disk0, disk1$/m);
  assert.match(run("trace", "/fragmented.bin", "--all").stdout, /stripe \d+, column \d[^]*member Disk\d/);
  const extents = jsonLines(run("map", "$UpCase", "--json").stdout);
  const { offset, diskOffset } = extents.find(({ disk }) => disk === "disk1");
  const session = Session.open(paths[0], { disks: [paths[1]] });
  using upcase = session.openStream({ volume: "ldm.Volume1", id: 10 });
  const bytes = new Uint8Array(16);
  upcase.readSync(offset, bytes);
  assert.deepEqual(Deno.readFileSync(paths[1]).subarray(diskOffset, diskOffset + 16), bytes);
  const owner = new Owners(session.media).at(session.media.volume("disk1"), diskOffset);
  assert.deepEqual([owner.path, owner.fileOffset, owner.volume], ["/$UpCase", offset, "ldm.Volume1"]);
  assert.deepEqual(JSON.parse(run("owner", "-p", "disk1", "--offset", diskOffset, "--json").stdout), owner);
  const hits = jsonLines(run("search", "-p", "disk1", "--hex", Buffer.from(bytes).toString("hex"), "--json").stdout);
  assert.equal(hits.find((hit) => hit.offset === diskOffset).path, "/$UpCase");
});

Deno.test("a search takes every disk, and says that it cannot see across the pieces of a volume", async () => {
  await using image = open(written([volume("striped", [0, 1])]));
  const hitsAt = (offset, options) =>
    Array.fromAsync(image.search({ kind: "hex", pattern: NOISE.subarray(offset, offset + 16).toHex() }, options));
  assert.deepEqual(await hitsAt(CHUNK - 8, { volume: "ldm.Volume1" }).then(([hit]) => hit.offset), CHUNK - 8);
  assert.equal(said(image), "");
  const hits = await hitsAt(CHUNK + 100);
  assert.deepEqual(hits.map(({ offsetIn, offset }) => [offsetIn, offset]), [["disk1", FIRST_EXTENT + 100]]);
  assert.match(said(image), /^notice: it lies in pieces/);
});

Deno.test("the first piece of a volume is never read as a volume of its own", async () => {
  const paths = written([volume("spanned", [0], NTFS), volume("striped", [1, 2], NTFS, "Volume2")]);
  await using image = open(paths);
  assert.deepEqual(image.info().furtherDisks[0].volumes.map(({ readable }) => readable), [true]);
  assert.equal(said(image), "");
  await using forced = open(paths, { volumeOffset: FIRST_EXTENT });
  const rows = await Array.fromAsync(forced.find({ patterns: ["/resident.txt"] }));
  assert.deepEqual(rows.map((row) => row.volume), [1]);
  const upcase = (id) => sha256(forced.volume(id).open("$UpCase").readSync());
  assert.equal(upcase("disk1.1"), upcase(1));
});

Deno.test("each disk counts in its own sectors", async () => {
  const [member] = written([volume("spanned", [0], NTFS)], { sectorSize: 4096 });
  await using image = open([scratchFile(NTFS), member]);
  assert.equal(image.owner(100 * 4096, "disk1").sector, 100);
});

Deno.test("a second copy of a member adds no volume", async () => {
  const disks = dynamicDisks([volume("striped", [0, 1], NTFS)]);
  await using image = open([...disks, disks[0]].map((bytes) => scratchFile(bytes)));
  assert.equal(sha256(image.volume().open().readSync()), sha256(NTFS));
});
