import assert from "node:assert/strict";
import { memoryDisk } from "../../fixtures/partition/memory.ts";
import {
  corpusCases,
  corpusImage,
  fixtureBytes,
  scratchFile,
  seededBytes,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";
import { openDisk } from "../container/open.ts";
import { Slice } from "../base/extent/source.ts";
import { detectFileSystem } from "./detect.ts";

const detect = (bytes, badSectors) => detectFileSystem(memoryDisk(bytes, badSectors));
const ntfs = () => fixtureBytes("partition/bare-ntfs.img");

function stamped(bytes, ...marks) {
  for (const [at, text] of marks) bytes.set(Array.from(text, (each) => each.charCodeAt(0)), at);
  return bytes;
}

Deno.test("volumes by real formatters are named", () => {
  for (const name of ["fat12", "fat16", "fat32", "exfat"]) assert.equal(detect(fixtureBytes(`fat/${name}.img`)), name);
  assert.equal(detect(ntfs()), "ntfs");
  assert.equal(detect(fixtureBytes("partition/bare-ext.img")), "ext");
});

Deno.test("other volumes are named by their signatures", () => {
  const signatures = [
    ["refs", [3, "ReFS"], [16, "FSRS"]],
    ["bitlocker", [3, "-FVE-FS-"]],
    ["xfs", [0, "XFSB"]],
    ["btrfs", [0x10040, "_BHRfS_M"]],
    ["apfs", [32, "NXSB"]],
    ["hfs+", [1024, "H+\0\x04"]],
    ["hfs+", [1024, "HX\0\x05"]],
    ["luks", [0, "LUKS\xba\xbe\0\x02"]],
    ["lvm", [512, "LABELONE"], [536, "LVM2 001"]],
    ["ldm", [3072, "PRIVHEAD"]],
  ];
  for (const [name, ...marks] of signatures) assert.equal(detect(stamped(new Uint8Array(1 << 17), ...marks)), name);
  const toGo = [0x1a8, "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01"];
  assert.equal(detect(stamped(fixtureBytes("fat/fat32.img"), [3, "MSWIN4.1"], toGo)), "bitlocker");
});

Deno.test("noise, short and unreadable volumes hold nothing", () => {
  for (const length of [0, 1, 511, 512, 5000, 1 << 17]) assert.equal(detect(seededBytes(length, length)), undefined);
  assert.equal(detect(new Uint8Array(1024), [0, 1]), undefined);
  assert.equal(detectFileSystem(new Slice("partition", "p", memoryDisk(ntfs()), 2 ** 40, 2 ** 30)), undefined);
});

Deno.test("backups stand in for a wiped or unreadable first sector", () => {
  const volumes = { ntfs: ntfs(), fat32: fixtureBytes("fat/fat32.img"), exfat: fixtureBytes("fat/exfat.img") };
  for (const [name, bytes] of Object.entries(volumes)) {
    assert.equal(detect(bytes, [0]), name);
    assert.equal(detect(bytes.fill(0, 0, 512)), name);
  }
});

Deno.test("a backup counts neither against a live signature nor for the disk around its partition", () => {
  const reformatted = ntfs();
  reformatted.set(fixtureBytes("partition/bare-ext.img").subarray(0, 4096));
  assert.equal(detect(reformatted), "ext");
  const disk = new Uint8Array(63 * 512 + reformatted.length);
  disk.set(ntfs(), 63 * 512);
  assert.equal(detect(disk), undefined);
});

testNeeding(["mkntfs"], "the NTFS backup is found with 4096-byte sectors", () => {
  const path = scratchFile(new Uint8Array(4 << 20));
  tool("mkntfs", "--force", "--quick", "--sector-size=4096", path);
  assert.equal(detect(Deno.readFileSync(path).fill(0, 0, 4096)), "ntfs");
});

testNeeding(["corpus"], "BitLocker, LDM, and NTFS under another file system's superblock", () => {
  const cases = [
    ...corpusCases().filter((each) => each.detectedAs).map(({ name, detectedAs }) => [name, 0, detectedAs]),
    ["ntfs-xp-dual-fs-dftt10", 32256, "ntfs"],
    ["ntfs-xp-dual-fs-dftt10", 49351680, "ntfs"],
    ["ldm-win2008-gpt-mirror-half", 17408, "ldm"],
  ];
  for (const [name, offset, expected] of cases) {
    const disk = openDisk(corpusImage(name), {}, () => {});
    assert.equal(detectFileSystem(new Slice("partition", "p", disk, offset, disk.size - offset)), expected, name);
    disk.close();
  }
});
