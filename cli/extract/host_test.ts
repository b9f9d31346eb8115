// Extraction onto real file systems of other kinds, and what other programs make of its output.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { headersOf } from "../../core/extract/write/tar_format.ts";
import { extractInto, filesUnder } from "../../fixtures/extract/support.ts";
import { blankFile, loopDevice, mounted } from "../../fixtures/mounts.ts";
import { fixture, fixtureBytes, ntread, scratch, scratchFile, testNeeding, tool } from "../../fixtures/support.ts";

const basic = fixture("ntfs/basic.img");
const text = (bytes) => new TextDecoder().decode(bytes);
const LOOP = ["root", "losetup", "mount", "/dev/loop-control"];

testNeeding([...LOOP, "mkfs.btrfs", "$CI_LONG"], "no file is written to a disk that is being read", () => {
  const image = blankFile(128 << 20);
  tool("mkfs.btrfs", "-q", image);
  using loop = loopDevice(image);
  using mount = mounted("mount", loop.path);
  const out = `${mount.path}/out`;
  for (
    const args of [
      ["extract", loop.path, "--ranges", "--from", scratchFile("0 512 head"), "-o", out],
      ["extract", image, "--ranges", "--from", scratchFile("0 512 head"), "-o", out],
      ["extract", basic, "--disk", loop.path, "-p", 0, "--tar", out],
      ["extract", basic, "--disk", image, "-p", 0, "-o", scratch(), "--dfxml", out],
      ["hex", loop.path, "--length", 1, "--trace", out],
      ["trace", basic, "--disk", loop.path, "--html", out],
    ]
  ) {
    const { code, stderr } = ntread(...args);
    assert.match(`${code} ${stderr}`, /^1 .*that is being read \(STATUS_MEDIA_WRITE_PROTECTED/s, args.join(" "));
    assert.deepEqual([...Deno.readDirSync(mount.path)], []);
  }
  assert.equal(extractInto(out, basic, "/resident.txt").code, 0);
});

testNeeding(["root", "mkntfs", "ntfs-3g", "/dev/fuse"], "a file system with named streams is left clean", () => {
  const image = blankFile(8 << 20);
  tool("mkntfs", "-FQ", image);
  using mount = mounted("ntfs-3g", "-o", "streams_interface=windows", image);
  const { out } = extractInto(`${mount.path}/out`, basic, "/streams.txt:large");
  assert.deepEqual(filesUnder(out), ["manifest.jsonl", "p0/streams.txt%3Alarge"]);
  assert.match(ntread("extract", image, "-o", `${mount.path}/more`).stderr, /the image that is being read/);
});

testNeeding(["python3"], "Python's tarfile finds the size and the end of members that store over 8 GiB", () => {
  const [size, stored] = [9 * 2 ** 30, 9 * 2 ** 30 - 2 ** 21];
  const path = scratchFile("");
  using file = Deno.openSync(path, { write: true });
  const members = [{ name: "sparse", size, stored: [{ offset: 0, length: stored }] }, { name: "plain", size }];
  for (const member of [...members, { name: "last", size: 0 }]) {
    file.writeSync(Buffer.concat(headersOf(member)));
    file.seekSync(member.stored ? stored : member.size, Deno.SeekMode.Current);
  }
  file.writeSync(new Uint8Array(1024));
  const list = "import sys, tarfile; print(*(f'{m.name}={m.size}' for m in tarfile.open(sys.argv[1])))";
  assert.equal(text(tool("python3", "-c", list, path)), `sparse=${size} plain=${size} last=0\n`);
  assert.deepEqual(text(tool("tar", "-tvf", path)).match(/(?<=0\/0 +)\d+/g).map(Number), [size, size, 0]);
});

Deno.test("DFXML has no partition 0, and writes a far year as XML Schema does", () => {
  const disk = Buffer.from(fixtureBytes("ntfs/basic.img"));
  const name = Buffer.from("resident-600.txt", "utf16le");
  for (let at = disk.indexOf(name); at >= 0; at = disk.indexOf(name, at + 1)) {
    const record = at - at % 1024;
    if (disk.toString("latin1", record, record + 4) !== "FILE") continue;
    const standardInformation = record + disk.readUInt16LE(record + 20);
    disk.writeBigUInt64LE(2n ** 63n - 1n, standardInformation + disk.readUInt16LE(standardInformation + 20) + 8);
  }
  const report = `${scratch()}/report.xml`;
  extractInto(scratch(), scratchFile(disk), "/resident-600.txt", "--dfxml", report);
  assert.match(Deno.readTextFileSync(report), /<mtime>30828-09-14T02:48:05.4775807Z<.*<ntread:volume>0</);
  assert.doesNotMatch(Deno.readTextFileSync(report), /<partition>/);
});
