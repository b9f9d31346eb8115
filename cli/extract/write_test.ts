import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import {
  assertHolds,
  batchVolume,
  extract,
  extractInto,
  FAT_TOOLS,
  filesUnder,
  hashOfFile,
  manifestOf,
  rescueMap,
} from "../../fixtures/extract/support.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { MIB, Volume } from "../../fixtures/ntfs/volume.ts";
import {
  fixture,
  fixtureBytes,
  jsonLines,
  ntread,
  onTerminal,
  ROOT,
  scratch,
  scratchFile,
  sha256,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";

const basic = fixture("ntfs/basic.img");
const names = fixture("ntfs/names.img");
const expectedOf = (name: string, path: string) =>
  readExpected(`ntfs/${name}`).files.find((file) => file.path === path)!;
const text = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);

function assertJournal(path: string): void {
  const { size, data } = expectedOf("attrlist", "/journal.bin");
  using file = Deno.openSync(path);
  assert.equal(file.statSync().size, size);
  assert.ok(file.statSync().blocks! * 512 < 1.1 * MIB);
  const bytes = new Uint8Array(data![0].length);
  file.seekSync(data![0].offset, Deno.SeekMode.Start);
  file.readSync(bytes);
  assert.equal(sha256(bytes), data![0].sha256);
}

Deno.test("with no pattern, every ordinary file and stream is written, with its time and its line", () => {
  const { code, out, lines, files, stdout, stderr } = extract(basic, "--hash", "md5,SHA-1,sha256", "--json");
  assert.equal(code, 0);
  assertHolds(out, readExpected("ntfs/basic").files);
  assert.deepEqual(jsonLines(stdout), files);
  assert.match(stderr, /^ntread: extracted 31 files \(1.6 MiB\) to .* in [\d.]+ s\n$/);
  assert.deepEqual([...Deno.readDirSync(out)].map(({ name }) => name).sort(), ["manifest.jsonl", "p0"]);
  const { version } = JSON.parse(Deno.readTextFileSync(`${ROOT}package.json`));
  assert.partialDeepStrictEqual(lines[0], {
    format: 1,
    version,
    image: { file: Deno.realPathSync(basic), size: Deno.statSync(basic).size },
  });
  const line = files.find((each) => each.path === "/resident.txt")!;
  const { modified } = expectedOf("basic", line.path);
  assert.deepEqual([line.output, line.modified], ["p0/resident.txt", modified]);
  assert.deepEqual(Deno.statSync(`${out}/p0/resident.txt`).mtime, new Date(modified!));
  assert.deepEqual(Deno.statSync(`${out}/p0/Users`).mtime, new Date("2024-03-11T09:00:00Z"));
  for (const name of ["md5", "sha1"]) {
    assert.equal(line[name], createHash(name).update(Deno.readFileSync(`${out}/p0/resident.txt`)).digest("hex"));
  }
  assert.ok(Deno.statSync(`${out}/p0/sparse.bin`).blocks! * 512 < MIB / 2);
});

Deno.test("empty folders are made", () => {
  assert.deepEqual([...Deno.readDirSync(`${extract(fixture("ntfs/deleted.img")).out}/p0/newcomer`)], []);
});

testNeeding(FAT_TOOLS, "many and large files come out right on the pool, in disk order", () => {
  const { image, files } = batchVolume();
  assertHolds(extract(image).out, files);
  const unhashed = extract(image, "--hash", "none");
  assertHolds(unhashed.out, files);
  const disk = Buffer.from(Deno.readFileSync(image).buffer);
  let at = 0;
  for (
    const { path, output, size } of unhashed.files.filter((line) => line.path.startsWith("/many/") && line.size > 100)
  ) {
    at = disk.indexOf(Deno.readFileSync(`${unhashed.out}/${output}`), at);
    assert.ok(at >= 0, `${path} lies before the file that came before it`);
    at += size;
  }
});

Deno.test("holes stay holes, and --skip-holes writes only the data", () => {
  const image = fixture("ntfs/attrlist.img");
  assertJournal(`${extract(image, "/journal.bin", "--hash", "none").out}/p0/journal.bin`);
  const { size, data: [{ offset, length, sha256 }] = [] } = expectedOf("attrlist", "/journal.bin");
  const { out, files: [line] } = extract(image, "/journal.bin", "--skip-holes");
  assert.partialDeepStrictEqual(line, {
    status: "ok",
    size,
    sha256,
    outputSize: length,
    dataRanges: [{ offset, length }],
  });
  assert.equal(hashOfFile(`${out}/p0/journal.bin`), sha256);
  assert.equal(ntread("verify", out).code, 0);
});

Deno.test("--raw and --slack", () => {
  const raw = extract(basic, "/short-valid.bin", "--raw");
  assert.equal(hashOfFile(`${raw.out}/p0/short-valid.bin`), expectedOf("basic", "/short-valid.bin").rawSha256);
  const { size, slackSha256 } = expectedOf("basic", "/slack.bin");
  const slack = extract(basic, "/slack.bin", "--slack");
  assert.equal(sha256(Deno.readFileSync(`${slack.out}/p0/slack.bin`).subarray(size)), slackSha256);
  assert.equal(slack.files[0].outputSize, 8192);
});

Deno.test("links are recorded and not made, and a refused file does not stop the batch", () => {
  const image = fixture("ntfs/reparse.img");
  const { code, out, files } = extract(image);
  assert.equal(code, 3);
  for (const { path, type, target, refused, sha256 } of readExpected("ntfs/reparse").files) {
    const line = files.find((each) => each.path === path)!;
    if (type === "link") {
      assert.partialDeepStrictEqual(line, { status: "skipped", output: null, ...target && { target } });
    } else if (refused) {
      assert.match(`${line.status} ${line.output} ${line.ntStatus} ${line.reason}`, /^failed null STATUS_\w+ the file/);
    } else if (sha256) assert.equal(hashOfFile(`${out}/p0${path}`), sha256);
  }
  assert.deepEqual(filesUnder(`${out}/p0/links`).filter((name) => name !== "app.exe"), []);
  assert.equal(extract(image, "/encrypted.txt").code, 1, "nothing could be done");
});

Deno.test("what cannot be read is zeros, and the file is partial", () => {
  const whole = Deno.readFileSync(`${extract(basic, "/nonresident.bin").out}/p0/nonresident.bin`);
  assert.equal(sha256(whole), expectedOf("basic", "/nonresident.bin").sha256);
  const disk = Buffer.from(fixtureBytes("ntfs/basic.img"));
  const map = rescueMap(disk.length, disk.indexOf(whole.subarray(0, 16384)) + 8192, 1024);
  const { code, out, files, stderr } = extract(basic, "--mapfile", map);
  assert.equal(code, 3);
  assert.match(stderr, /nonresident.bin: 1,024 bytes could not be read/);
  const damaged = sha256(whole.fill(0, 8192, 9216));
  assert.partialDeepStrictEqual(files.filter((line) => line.status !== "ok"), [
    { status: "partial", sha256: damaged, unreadable: [{ offset: 8192, length: 1024 }] },
  ]);
  assert.equal(hashOfFile(`${out}/p0/nonresident.bin`), damaged);
});

testNeeding(FAT_TOOLS, "a large file that is shared among threads keeps its unreadable ranges", () => {
  const { image } = batchVolume();
  const map = rescueMap(Deno.statSync(image).size, 7 * MIB, 10 * MIB);
  const list = scratchFile("1M 40M part");
  const expected = sha256(Deno.readFileSync(image).fill(0, 7 * MIB, 17 * MIB).subarray(MIB, 41 * MIB));
  for (const hash of ["none", "sha256"]) {
    const { code, out, files } = extract(image, "--ranges", "--from", list, "--mapfile", map, "--hash", hash);
    assert.equal(code, 3);
    assert.partialDeepStrictEqual(files[0].unreadable, [{ offset: 6 * MIB, length: 10 * MIB }]);
    assert.deepEqual([hashOfFile(`${out}/ranges/part`), files[0].sha256], [
      expected,
      hash === "none" ? null : expected,
    ]);
  }
});

testNeeding(FAT_TOOLS, "find gives each large file its own hash", () => {
  const { image, files } = batchVolume();
  assert.deepEqual(
    jsonLines(ntread("find", image, "large*", "--hash", "sha256", "--json").stdout).map((
      { path, sha256 },
    ) => [path, sha256]),
    files.filter(({ path }) => path.startsWith("/large")).map(({ path, sha256 }) => [path, sha256]),
  );
});

Deno.test("damage to the listing is in the manifest and the exit status", () => {
  const disk = Buffer.from(fixtureBytes("ntfs/basic.img"));
  const name = Buffer.from("resident-600.txt", "utf16le");
  for (let at = disk.indexOf(name); at >= 0; at = disk.indexOf(name, at + 1)) {
    if (disk.toString("latin1", at - at % 1024, at - at % 1024 + 4) === "FILE") disk.write("BAAD", at - at % 1024);
  }
  const { code, out, lines } = extract(scratchFile(disk));
  assert.equal(code, 3);
  assert.match(String(lines.find((line) => line.type === "damage")?.reason), /BAAD/);
  assertHolds(out, readExpected("ntfs/basic").files.filter((file) => file.path !== "/resident-600.txt"));
});

Deno.test("hostile names get a minimal, stable, distinct spelling", () => {
  const [first, second] = [extract(names), extract(names)];
  assertHolds(first.out, readExpected("ntfs/names").files);
  assert.deepEqual(first.files, second.files);
  assert.deepEqual(filesUnder(`${first.out}/..`).filter((name) => !name.startsWith("out/p0/")), ["out/manifest.jsonl"]);
  const respelled = first.files.filter((line) => line.output !== `p0${line.path}`).map((line) => line.path);
  const notOnWindows = (path) => Deno.build.os === "windows" && /^\/(case|windows)\/|["*<>?|]/.test(path);
  assert.deepEqual(respelled.filter((path) => !/^\/(control|patched)\/|\\|ж/.test(path) && !notOnWindows(path)), []);
  // deno-lint-ignore no-control-regex
  assert.doesNotMatch(Deno.readTextFileSync(`${first.out}/manifest.jsonl`), /[\x1b\x7f\x9b\u202e]/);
});

testNeeding(
  ["root", "mkfs.exfat", "mount.exfat-fuse", "losetup", "/dev/fuse"],
  "a host that folds case loses no twin",
  () => {
    const [file, root] = [scratchFile(""), scratch()];
    Deno.truncateSync(file, 16 * MIB);
    tool("mkfs.exfat", file);
    const device = text(tool("losetup", "--find", "--show", file)).trim();
    try {
      tool("mount.exfat-fuse", device, root);
      try {
        const { code, out, files } = extractInto(`${root}/out`, names, "--exclude", "/deep");
        assert.equal(code, 0);
        assertHolds(out, readExpected("ntfs/names").files.filter((file) => !file.path.startsWith("/deep")));
        assert.equal(files.filter((line) => /^p0\/case\/twin~\d+\.txt$/i.test(line.output)).length, 2);
        assert.ok(files.some((line) => line.output === "p0/windows/%43ON"));
        assert.equal(ntread("verify", out).code, 0);
        const onItself = ntread("extract", device, "-o", `${root}/new/folder`);
        assert.match(onItself.stderr, /the device that is being read/);
        assert.deepEqual([...Deno.readDirSync(root)].map(({ name }) => name), ["out"]);
      } finally {
        tool("umount", root);
      }
    } finally {
      tool("losetup", "--detach", device);
    }
  },
);

testNeeding(
  ["root", "mkntfs", "ntfs-3g", "/dev/fuse"],
  "paths too long for the host, and sizes too large to hash",
  () => {
    const volume = new Volume({ size: 8 * MIB, realTime: true });
    const folder = "d".repeat(250);
    volume.mount(() => {
      // No single path may be this long, so two halves are made and one is moved into the other.
      const half = `/${folder}`.repeat(10);
      volume.write(`/lower${half}/file.txt`, "deep");
      volume.mkdir(half);
      Deno.renameSync(`${volume.root}/lower`, `${volume.root}${half}/lower`);
      volume.row(`/lower${half}/file.txt`).path = `${half}/lower${half}/file.txt`;
      Deno.writeTextFileSync(`${volume.root}/vast`, "x");
      Deno.truncateSync(`${volume.root}/vast`, 2 ** 43);
    });
    assertHolds(extract(volume.image, "--exclude", "vast").out, volume.files);
    assert.match(String(extract(volume.image, "/vast").files[0].reason), /too much to hash; use --skip-holes/);
  },
);

testNeeding(
  ["unix"],
  "nothing is overwritten without --overwrite, no link is followed, and the image never is overwritten",
  () => {
    const [out, elsewhere] = [scratch(), scratch()];
    Deno.mkdirSync(`${out}/p0`);
    Deno.writeTextFileSync(`${out}/p0/resident.txt`, "mine");
    Deno.writeTextFileSync(`${elsewhere}/victim`, "mine");
    Deno.symlinkSync(elsewhere, `${out}/p0/Users`);
    Deno.symlinkSync(`${elsewhere}/victim`, `${out}/p0/slack.bin`);
    const image = `${out}/p0/sparse.bin`;
    Deno.copyFileSync(basic, image);
    const failed = (...args: string[]): string[] =>
      extractInto(out, image, ...args).files.filter((line) => line.status === "failed").map((line) => line.path).sort();
    const always = ["/Users/alice/NTUSER.DAT", "/Users/bob/NTUSER.DAT", "/sparse.bin"];
    assert.deepEqual(failed(), [...always, "/resident.txt", "/slack.bin"].sort());
    const before = manifestOf(out);
    const again = extractInto(out, image);
    assert.deepEqual([again.code, again.lines], [1, before.lines]);
    assert.equal(failed("--resume").length, 5);
    assert.equal(Deno.readTextFileSync(`${out}/p0/resident.txt`), "mine");
    assert.deepEqual(failed("--overwrite"), always);
    assert.equal(hashOfFile(`${out}/p0/slack.bin`), expectedOf("basic", "/slack.bin").sha256);
    assert.deepEqual([filesUnder(elsewhere), Deno.readTextFileSync(`${elsewhere}/victim`)], [["victim"], "mine"]);
    for (const args of [["--tar", image], ["-o", scratch(), "--dfxml", image]]) {
      assert.match(ntread("extract", image, "--overwrite", ...args).stderr, /is the image that is being read/);
    }
    assert.equal(hashOfFile(image), hashOfFile(basic));
  },
);

testNeeding(["tar"], "GNU tar reads --tar", () => {
  const unpack = (archive: string): string => {
    const out = scratch();
    const { success, stderr } = new Deno.Command("tar", { args: ["-xf", archive, "-C", out] }).outputSync();
    assert.deepEqual([success, text(stderr).replace(/.*in the future\n/g, "")], [true, ""]);
    return out;
  };
  assertHolds(unpack(scratchFile(ntread("extract", names, "--tar", "-").bytes)), readExpected("ntfs/names").files);
  const archive = `${scratch()}/out.tar`;
  assert.equal(ntread("extract", basic, "--tar", archive).code, 0);
  const out = unpack(archive);
  assertHolds(out, readExpected("ntfs/basic").files);
  assert.deepEqual(
    Deno.statSync(`${out}/p0/resident.txt`).mtime,
    new Date(expectedOf("basic", "/resident.txt").modified!),
  );
  assert.deepEqual(Deno.statSync(`${out}/p0/Users`).mtime, new Date("2024-03-11T09:00:00Z"));
  assert.equal(ntread("verify", out).code, 0);
  assert.equal(ntread("extract", names, "--tar", archive).code, 1);
  assert.equal(
    ntread("extract", fixture("ntfs/attrlist.img"), "--tar", archive, "--overwrite", "--hash", "none").code,
    0,
  );
  assert.ok(Deno.statSync(archive).size < 8 * MIB);
  const sparse = unpack(archive);
  assertJournal(`${sparse}/p0/journal.bin`);
  for (const { path, sha256 } of readExpected("ntfs/attrlist").files) {
    if (sha256) assert.equal(hashOfFile(`${sparse}/p0${path}`), sha256, path);
  }
});

const READ_DFXML = `
import json, sys, xml.etree.ElementTree as tree
print(json.dumps([
  {"name": file.findtext("{*}filename"), "hash": file.findtext("{*}hashdigest"), "mtime": file.findtext("{*}mtime"),
   "runs": [run.attrib for run in file.iterfind(".//{*}byte_run")]}
  for file in tree.parse(sys.argv[1]).iterfind("{*}fileobject")]))`;

testNeeding(["python3"], "--dfxml is well formed whatever the names, and its byte runs lead to the content", () => {
  const report = (image: string) => {
    const out = `${scratch()}/out`;
    assert.equal(extractInto(out, image, "--dfxml", `${out}/report.xml`).code, 0);
    assert.equal(ntread("verify", out).code, 0);
    return JSON.parse(text(tool("python3", "-c", READ_DFXML, `${out}/report.xml`)));
  };
  const hostile = report(names).map((file) => file.name);
  assert.equal(new Set(hostile).size, readExpected("ntfs/names").files.filter((file) => !file.type).length);
  assert.ok(hostile.includes("markup/<img src=x>"));
  const disk = fixtureBytes("ntfs/basic.img");
  const files = report(basic);
  for (const path of ["/fragmented.bin", "/sparse.bin", "/short-valid.bin", "/resident.txt", "/streams.txt:large"]) {
    const { runs, hash } = files.find((file) => `/${file.name}` === path);
    const pieces = runs.map(({ fill, img_offset: at, len }) =>
      fill ? new Uint8Array(+len) : disk.subarray(+at, +at + +len)
    );
    assert.deepEqual([hash, sha256(Buffer.concat(pieces))], Array(2).fill(expectedOf("basic", path).sha256), path);
  }
  const units = files.find((file) => file.name === "compressed/text.txt").runs;
  assert.equal(units.reduce((sum, run) => sum + Number(run.uncompressed_len ?? 0), 0), 150_000);
});

testNeeding(["script"], "a terminal shows a bar with the rate and the time left", () => {
  const image = scratchFile("");
  Deno.truncateSync(image, 512 * MIB);
  const shown = onTerminal(
    "extract",
    image,
    "--ranges",
    "--from",
    scratchFile("0 512M zeros"),
    "--hash",
    "md5",
    "-o",
    scratch(),
  );
  assert.match(shown, /█.*\d+% {2}[\d.]+ [KMG]iB\/s {2}\d+:\d\d left.*extracted 1 file/s);
});

Deno.test("--overwrite does not replace a file that the same command reads", () => {
  const inputs = [["--unlock", "password"], ["--from", "/resident.txt"], ["--mapfile", "0x0 + 1\n0x0 0x100000 +"]];
  for (const [flag, content] of inputs) {
    const path = scratchFile(content);
    for (const output of [["--tar", path], ["-o", `${scratch()}/out`, "--dfxml", path]]) {
      const { code, stderr } = ntread("extract", basic, flag, path, "--overwrite", ...output);
      assert.deepEqual([code, stderr], [2, `ntread: the output would replace the file of ${flag}\n`]);
      assert.equal(Deno.readTextFileSync(path), content);
    }
  }
});
