import assert from "node:assert/strict";
import {
  byPath,
  content,
  expectedFiles,
  find,
  mount,
  offsetOf,
  readFiles,
  walk,
} from "../../../../fixtures/fat/reading.ts";
import { blankImage, ExfatWriter, formatExfat, MODIFIED, MtoolsWriter } from "../../../../fixtures/fat/writers.ts";
import { memoryDisk } from "../../../../fixtures/partition/memory.ts";
import {
  CORPUS,
  corpusCases,
  corpusImage,
  fixtureBytes,
  seededBytes,
  seededRandom,
  sha256,
  testNeeding,
  tool,
} from "../../../../fixtures/support.ts";
import { openDisk } from "../../../container/open.ts";
import { expectNtError } from "../../../base/error/error.ts";
import { STATUS } from "../../../base/error/status.ts";
import { Slice } from "../../../base/extent/source.ts";
import { readBytes } from "../../../base/extent/walker.ts";
import { formatTime } from "../../../base/text/time.ts";

for (const name of ["fat12", "fat16", "fat32", "exfat"]) {
  const image = fixtureBytes(`fat/${name}.img`);
  const whole = { offset: 0, length: image.length };

  Deno.test(`${name}: every file reads as written, and nothing else is listed`, () => {
    const { fs, warnings } = mount(image);
    assert.equal(fs.type, name);
    assert.deepEqual(readFiles(fs), expectedFiles(name));
    assert.equal(fs.details().label.toUpperCase(), `TEST ${name.toUpperCase()}`);
    assert.equal(fs.details().serial, `1234-AB${name === "exfat" ? "EF" : name.slice(3)}`);
    assert.ok(fs.describe(find(fs, "/fragmented.bin").id).runs.length >= 3);
    assert.ok([...fs.lister({}, false)(fs.entry(0))].every((entry) => !entry.deleted));
    assert.deepEqual(warnings, []);
  });

  Deno.test(`${name}: an id is enough on a fresh mount`, () => {
    const hashes = new Map(expectedFiles(name).map((row) => [row.path, row.sha256]));
    for (const { path, ...entry } of walk(mount(image).fs)) {
      assert.deepEqual(mount(image).fs.entry(entry.id), entry);
      assert.equal(`/${mount(image).fs.pathOf(entry.id).join("/")}`, path);
      if (!entry.isDirectory) assert.equal(sha256(content(mount(image).fs, entry)), hashes.get(path));
    }
    for (const id of [1, -1, 0.5, 2 ** 60, offsetOf(image, "Hello from") / 32]) {
      assert.throws(() => mount(image).fs.entry(id), { status: STATUS.OBJECT_NAME_NOT_FOUND });
    }
  });

  Deno.test(`${name}: lookup, times, views and doubts`, () => {
    const { fs } = mount(image);
    assert.equal(find(fs, "/пРИВЕТ, 世界.TXT").name, "Привет, 世界.txt");
    assert.equal(find(fs, "/DOCS/nested folder/Deep.bin").size, 2 * fs.clusterSize);
    assert.equal(find(fs, "/Deleted report.txt"), undefined);
    const hello = find(fs, "/hello.txt");
    assert.equal(formatTime(hello.times.modified), `${MODIFIED}.0000000${name === "exfat" ? "Z" : ""}`);
    const at = offsetOf(image, "Hello from");
    assert.equal(hello.location, at);
    assert.deepEqual(content(fs, hello, { slack: true }), image.subarray(at, at + fs.clusterSize));
    assert.throws(() => fs.open(hello.id, "x", {}), { status: STATUS.OBJECT_NAME_NOT_FOUND });
    assert.throws(() => fs.open(0, "", {}), { status: STATUS.FILE_IS_A_DIRECTORY });
    const report = walk(fs).find((entry) => entry.name === "Deleted report.txt");
    // exFAT records that a file is contiguous.
    assert.equal(fs.recoveryDoubt(report.id, "")?.split(";")[0], name === "exfat" ? undefined : "contiguity assumed");
  });

  Deno.test(`${name}: live claims and free ranges tile the clusters, and content claims hold the files`, () => {
    const { fs } = mount(image);
    const claims = [];
    fs.claims(whole, (claim) => claims.push(claim), assert.ifError);
    const live = claims.filter((claim) => !claim.deleted && claim.offset >= fs.clusters.offset);
    let end = fs.clusters.offset;
    for (const span of [...live, ...fs.freeRanges(whole)].sort((a, b) => a.offset - b.offset)) {
      assert.equal(span.offset, end);
      end += span.length;
    }
    assert.equal(end, fs.clusters.offset + fs.clusters.count * fs.clusterSize);
    assert.deepEqual([...fs.freeRanges({ offset: end - 9, length: 5 })], [{ offset: end - 9, length: 5 }]);
    const entries = walk(fs);
    for (const row of expectedFiles(name)) {
      const { id } = entries.find(({ path }) => path === row.path);
      const bytes = new Uint8Array(row.size);
      for (const { offset, length, fileOffset } of claims.filter((each) => each.id === id && each.kind === "content")) {
        bytes.set(image.subarray(offset, offset + length), fileOffset);
      }
      assert.equal(sha256(bytes), row.sha256, row.path);
    }
  });

  Deno.test(`${name}: annotations label entries and chains, and point at their clusters`, () => {
    const { id, location } = find(mount(image).fs, "/docs/Nested Folder/deep.bin");
    const { fs } = mount(image);
    const fields = (offset, length) => fs.annotate({ offset, length }).flatMap((each) => each.fields);
    assert.equal(fields(id * 32, 64).find((row) => row.name === "first cluster").target, location);
    assert.deepEqual(fields(location, 512), []);
    assert.match(fs.annotate({ offset: 0, length: 16 })[0].name, /boot sector/);
    const fat = fields(0, 512).find((row) => row.name === "reserved sectors" || row.name === "fat sector").target;
    const [first, second] = fs.describe(find(fs, "/fragmented.bin").id).runs;
    const link = fields(fat, 1024).find((row) => row.name === `cluster ${first.cluster + first.count - 1}`);
    assert.equal(link.target, second.offset);
  });

  Deno.test(`${name}: random damage gives answers or NtErrors`, () => {
    const random = seededRandom(7);
    const structures = [];
    mount(image).fs.claims(whole, (claim) => claim.kind === "structure" && structures.push(claim), assert.ifError);
    const bytes = image.slice();
    const attempt = (work) => {
      try {
        work();
      } catch (error) {
        expectNtError(error);
      }
    };
    for (let round = 0; round < 120; round++) {
      const places = Array.from({ length: 1 + random(30) }, () => {
        const { offset, length } = structures[random(structures.length)];
        return offset + random(Math.min(length, random(2) ? 120 : 512));
      });
      for (const at of places) bytes[at] = [0, 255, 0xe5, random(90), random(256)][random(5)];
      const size = round % 8 ? bytes.length : places[0] + random(9000);
      attempt(() => {
        const { fs } = mount(memoryDisk(bytes.subarray(0, size), round % 5 ? [] : [places[0] >> 9]));
        for (const entry of walk(fs, () => {})) {
          attempt(() => readBytes(fs.open(entry.id, "", { raw: round % 2 === 0 }), 0, Math.min(entry.size, 1 << 14)));
          attempt(() => [fs.describe(entry.id), fs.pathOf(entry.id), fs.recoveryDoubt(entry.id, "")]);
        }
        fs.details();
        fs.claims(whole, () => {}, () => {});
        fs.annotate({ offset: places[0], length: 256 });
        attempt(() => find(fs, "/hello.txt"));
        attempt(() => [...fs.freeRanges({ offset: 0, length: 1 << 20 })]);
      });
      for (const at of places) bytes[at] = image[at];
    }
  });
}

function writeRandomTree(writer, seed) {
  const random = seededRandom(seed);
  const pick = (items) => items[random(items.length)];
  const folders = [""];
  for (let step = 0; step < 160; step++) {
    const alphabet = pick(["abcxyz", "ABCXYZ", "aB -_+,=", "яЖé世界ßq"]);
    const stem = Array.from({ length: pick([1, 3, 4, 9, 22, 70]) }, () => pick(alphabet)).join("");
    const path = `${pick(folders)}/${step}${stem}0${pick(["", ".txt", ".BIN", ".tar.gz"])}`;
    const choice = random(10);
    if (choice === 0 && path.length < 200) {
      writer.mkdir(path);
      folders.push(path);
    } else if (choice < 4 && writer.files.size > 0) writer.remove(pick([...writer.files.keys()]));
    else writer.write(path, seededBytes(seed + step, pick([0, 512, 4096, random(3000), random(60000)])));
  }
}

for (const [bits, size, ...geometry] of [[12, 2e6, "-s1"], [12, 8e6, "-S4096", "-f1"], [16, 2e7], [32, 4e7, "-s1"]]) {
  testNeeding(["mkfs.fat", "mcopy"], `a random tree by mtools reads back: FAT${bits} ${geometry.join(" ")}`, () => {
    const writer = new MtoolsWriter(blankImage(size), bits === 32);
    tool("mkfs.fat", `-F${bits}`, ...geometry, writer.image);
    writeRandomTree(writer, size);
    const { fs } = mount(Deno.readFileSync(writer.image), { codepage: 850 });
    assert.equal(fs.type, `fat${bits}`);
    assert.deepEqual(readFiles(fs, false), byPath(writer.files.values()));
  });
}

testNeeding(
  ["root", "/dev/fuse", "losetup", "mkfs.exfat", "mount.exfat-fuse"],
  "random trees by exfat-fuse read back",
  () => {
    for (const [sectorSize, clusterSize] of [[512, 512], [512, 32768], [4096, 8192]]) {
      const image = blankImage(16 << 20);
      formatExfat(image, sectorSize, clusterSize);
      let files;
      {
        using writer = new ExfatWriter(image);
        writeRandomTree(writer, clusterSize);
        files = byPath(writer.files.values());
      }
      const bytes = Deno.readFileSync(image);
      const { fs, warnings } = mount(bytes);
      assert.deepEqual(readFiles(fs, false), files);
      assert.deepEqual([fs.sectorSize, warnings], [sectorSize, []]);
      assert.deepEqual(readFiles(mount(bytes.fill(0, 0, sectorSize)).fs, false), files, "by the backup boot region");
    }
  },
);

function corpusRows(file) {
  if (![...Deno.readDirSync(`${CORPUS}/files`)].some(({ name }) => name === file)) return [];
  return Deno.readTextFileSync(`${CORPUS}/files/${file}`).trim().split("\n").slice(1).map((line) => {
    const [offset, path, size, sha256] = line.split("\t");
    return { offset: Number(offset), row: { path: `/${path}`, size: Number(size), sha256 } };
  });
}

testNeeding(["corpus"], "every FAT and exFAT row of the corpus matches, and no other file is listed", () => {
  // The peers disagree on this one, so it has no row. Its valid data length is 0, which makes it all zeros.
  const unwritten = { path: "/usual_dir/0.bin.PFILE", size: 4096, sha256: sha256(new Uint8Array(4096)) };
  for (const { name, volumeOffsets } of corpusCases().filter((each) => /^(ex)?fat/.test(each.name))) {
    const disk = openDisk(corpusImage(name), {}, () => {});
    for (const offset of volumeOffsets) {
      const { fs } = mount(new Slice("partition", "p", disk, offset, disk.size - offset));
      const rows = corpusRows(`${name}.tsv`).filter((each) => each.offset === offset).map(({ row }) => row);
      assert.deepEqual(readFiles(fs, false), byPath(name === "exfat-win-efs-vdl" ? [...rows, unwritten] : rows), name);
      for (const { row } of corpusRows(`${name}.deleted.tsv`)) {
        assert.ok(readFiles(fs).some((file) => file.deleted && file.sha256 === row.sha256), row.path);
      }
      // As many as fls -d counts, though it makes orphans of those past the directory's first cluster.
      if (name === "fat32-linux-deleted-dir") assert.equal(walk(fs).filter((entry) => entry.deleted).length, 504);
    }
    disk.close();
  }
});
