import assert from "node:assert/strict";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { corpusImage, fixture, fixtureBytes, ntread, scratchFile, testNeeding } from "../../fixtures/support.ts";

Deno.test("info gives the volumes that were written, as JSON and as a table", () => {
  const image = fixture("ntfs/two.img");
  const info = JSON.parse(ntread("info", image, "--json").stdout);
  assert.deepEqual([info.container, info.size, info.sectorSize], ["raw", 8 << 20, 512]);
  const pick = ({ number, offset, size, fileSystem, label }) => ({ number, offset, size, fileSystem, label });
  assert.deepEqual(info.volumes.map(pick), readExpected("ntfs/two").volumes.map(pick));
  assert.match(ntread("info", image).stdout, /^2 +4194304 +3 MiB +NTFS +4 KiB +SECOND /m);
});

Deno.test("a bare volume is number 0, and 4096-byte sectors are detected", () => {
  assert.deepEqual(
    JSON.parse(ntread("info", fixture("ntfs/basic.img"), "--json").stdout).volumes.map((each) => each.number),
    [0],
  );
  const { sectorSize, scheme, volumes } = JSON.parse(ntread("info", fixture("ntfs/4kn.img"), "--json").stdout);
  assert.deepEqual([sectorSize, scheme, volumes[0].offset], [4096, "gpt", readExpected("ntfs/4kn").volumeOffset]);
});

Deno.test("a volume that does not mount is listed with its cause, and the status is 3", () => {
  const bytes = fixtureBytes("ntfs/two.img");
  bytes.fill(0, (1 << 20) + 512, 4 << 20);
  const { code, stdout, stderr } = ntread("info", scratchFile(bytes), "--json");
  assert.deepEqual([code, JSON.parse(stdout).volumes.map((each) => each.readable)], [3, [false, true, true]]);
  assert.match(stderr, /cannot mount partition 1: record 0: FILE record: magic at disk byte 0x104000/);
});

testNeeding(["corpus"], "BitLocker is named, its sectors can be read, and file commands say what it is", () => {
  const image = corpusImage("bitlocker-aes-xts");
  assert.equal(JSON.parse(ntread("info", image, "--json").stdout).volumes[0].fileSystem, "bitlocker");
  assert.equal(ntread("cat", image, "-p", 0, "--offset", 3, "--length", 8).stdout, "-FVE-FS-");
  const { code, stderr } = ntread("ls", image);
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^ntread: the volume is locked by BitLocker; its protectors are: .*\(STATUS_FVE_LOCKED_VOLUME\)/,
  );
});
