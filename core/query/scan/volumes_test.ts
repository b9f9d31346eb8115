import assert from "node:assert/strict";
import { encryptVolume } from "../../../fixtures/bitlocker/encrypt.ts";
import { blocksNaming, recordAt } from "../../../fixtures/ntfs/damage.ts";
import { Victim } from "../../../fixtures/ntfs/disasters.ts";
import { writeAt } from "../../../fixtures/ntfs/patch.ts";
import { NTFS_WRITER_NEEDS } from "../../../fixtures/ntfs/random_tree.ts";
import { MIB, Volume } from "../../../fixtures/ntfs/volume.ts";
import { mbrDisk } from "../../../fixtures/pack.ts";
import {
  fixture,
  fixtureBytes,
  ROOT,
  scratch,
  scratchFile,
  seededBytes,
  testNeeding,
} from "../../../fixtures/support.ts";
import { setTracer, Tracer } from "../../base/trace/tracer.ts";
import { openImage } from "../../mod.ts";

const open = (path, options?) => openImage(path, { onFinding: () => {}, workers: 1, ...options });

async function scan(path, options?) {
  await using image = open(path);
  return await Array.fromAsync(image.scan(options));
}

/** A sparse disk with no table. */
function diskWith(size, ...volumes) {
  const path = `${scratch()}/disk.img`;
  for (const [offset, bytes] of volumes) writeAt(path, offset, bytes);
  Deno.truncateSync(path, size);
  return path;
}

const brief = (
  { offset, size, fileSystem, evidence, needsRecovery },
) => [offset, size, fileSystem, evidence.join(), needsRecovery];

/** The fixture with the start of its MFT, its mirror and both boot sectors wiped. */
function headless(records = 4) {
  const bytes = fixtureBytes("ntfs/basic.img");
  if (records > 5) bytes.fill(0, recordAt(bytes, "contract"), recordAt(bytes, "contract") + 1024);
  const mirror = blocksNaming(bytes, "FILE", 1024, "$MFTMirr")[1] - 1024;
  return bytes.fill(0, mirror, mirror + 4096).fill(0, 0, (16 + records) << 10).fill(0, -512);
}

Deno.test("each kind of volume is found at any sector, by its boot sector or by its backup", async () => {
  const [ntfs, fat16, fat32, exfat] = ["ntfs/basic", "fat/fat16", "fat/fat32", "fat/exfat"].map((name) =>
    fixtureBytes(`${name}.img`)
  );
  const wiped = (bytes) => bytes.slice().fill(0, 0, 512);
  const volumes = [
    [ntfs, "ntfs", "boot sector,backup boot sector,MFT,MFT mirror"],
    [wiped(ntfs), "ntfs", "backup boot sector,MFT,MFT mirror"],
    [fat16, "fat16", "boot sector,FAT"],
    [wiped(fat32), "fat32", "backup boot sector,FAT"],
    [exfat, "exfat", "boot sector,FAT"],
    [wiped(exfat), "exfat", "backup boot sector,FAT"],
    [encryptVolume(fat16, { password: "p" }).image, "bitlocker", "boot sector,BitLocker metadata"],
  ];
  let end = 0;
  const offsets = volumes.map(([bytes]) => (end += 777 * 512 + bytes.length) - bytes.length);
  const disk = diskWith(end + 5 * 512, ...volumes.map(([bytes], index) => [offsets[index], bytes]));
  const found = (await scan(disk)).sort((a, b) => a.offset - b.offset);
  assert.deepEqual(
    found.map(brief),
    volumes.map(([bytes, kind, evidence], index) => [offsets[index], bytes.length, kind, evidence, false]),
  );
  for (const { offset, size } of found.slice(0, -1)) {
    await using image = open(disk, { volumeOffset: offset });
    assert.deepEqual([image.info().volumes[0].size, image.info().volumes[0].readable], [size, true]);
  }
});

Deno.test("NTFS with no boot sector is placed by its records and index blocks", async () => {
  const offset = 4321 * 512;
  const [found, ...others] = await scan(diskWith(20 * MIB, [offset, headless()]));
  assert.deepEqual([found.offset, found.needsRecovery, found.confidence, others], [offset, true, "high", []]);
  assert.equal(found.size, headless().length - 4096);
  assert.match(found.evidence.join(), /FILE records,index blocks of 2 directories/);
  // Without the record of a large directory nothing gives a place, and only a usual start is guessed.
  assert.deepEqual(await scan(diskWith(20 * MIB, [offset, headless(12)])), []);
  assert.deepEqual(
    (await scan(diskWith(20 * MIB, [MIB, headless(12)]))).map((each) => [each.offset, each.confidence]),
    [[MIB, "low"]],
  );
});

Deno.test("on a terabyte, the first results come from a few hundred small reads", async () => {
  const [ntfs, fat] = ["ntfs/basic", "fat/fat16"].map((name) => fixtureBytes(`${name}.img`));
  const offsets = [MIB, 2 * MIB + ntfs.length, 2 ** 40 - MIB - ntfs.length];
  await using image = open(diskWith(2 ** 40, [offsets[0], ntfs], [offsets[1], fat], [offsets[2], ntfs]));
  let bytes = 0;
  setTracer(new Tracer(({ layer, length }) => void (bytes += layer === "host" ? length : 0)));
  try {
    const found = [];
    for await (const { offset } of image.scan()) if (found.push(offset) === 3) break;
    assert.deepEqual(found, offsets);
  } finally {
    setTracer(undefined);
  }
  assert.ok(bytes < 8 * MIB, `${bytes}`);
});

Deno.test("a quick scan finds a volume on any mebibyte, and none between", async () => {
  const fat = fixtureBytes("fat/fat16.img");
  const found = await scan(diskWith(1500 * MIB, [1234 * MIB, fat], [700 * MIB + 1536, fat]), { quick: true });
  assert.deepEqual(found.map(({ offset }) => offset), [1234 * MIB]);
});

testNeeding(
  [...NTFS_WRITER_NEEDS, "ntfsinfo"],
  "an image in a file is no lost partition, and a format is noticed",
  async () => {
    const volume = new Volume({ size: 24 * MIB, realTime: true });
    volume.mount(() => {
      volume.write("/images/fat.img", fixtureBytes("fat/fat12.img"));
      volume.write("/images/headless.img", headless());
    });
    const { disk, offsets } = mbrDisk(Deno.readFileSync(volume.image));
    assert.deepEqual((await scan(scratchFile(disk))).map(({ storedIn }) => storedIn), [
      "/images/fat.img",
      "/images/headless.img",
    ]);
    new Victim(volume.image).format();
    const formatted = await scan(scratchFile(mbrDisk(Deno.readFileSync(volume.image)).disk));
    assert.deepEqual(brief(formatted.find(({ offset }) => offset === offsets[0])).slice(2), [
      "ntfs",
      "records of 3 files from before a format",
      true,
    ]);
  },
);

Deno.test("a copy of a volume's first sectors inside it is no second volume", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  bytes.copyWithin(3 * MIB, 0, 32 << 10).fill(0, 0, 512);
  assert.deepEqual((await scan(diskWith(20 * MIB, [MIB, bytes]))).map(({ offset }) => offset), [MIB]);
});

Deno.test("sound disks, noise and look-alikes yield nothing", async () => {
  const ntfs = fixtureBytes("ntfs/basic.img");
  const slice = (bytes, at, length) => bytes.subarray(at, at + length);
  const withSignatures = seededBytes(2, 2 * MIB);
  for (let at = 0; at < withSignatures.length; at += 512) {
    const signature = [
      "FILE0\0\x03\0",
      "INDX(\0\x09\0",
      "\xebR\x90NTFS    \0\x02",
      "\xebv\x90EXFAT   \0\0",
      "\xebX\x90-FVE-FS-\0\x02",
    ][at / 512 % 5];
    withSignatures.set(Array.from(signature, (each) => each.charCodeAt(0)), at);
    withSignatures.set([0x55, 0xaa], at + 510);
  }
  const real = [
    slice(ntfs, 0, 512),
    slice(fixtureBytes("fat/fat32.img"), 0, 512),
    slice(fixtureBytes("fat/exfat.img"), 0, 12 * 512),
    slice(ntfs, recordAt(ntfs, "$MFT"), 2048),
    slice(ntfs, recordAt(ntfs, "."), 1024),
    slice(ntfs, recordAt(ntfs, "slack.bin"), 1024),
    slice(ntfs, blocksNaming(ntfs, "INDX", 4096, "$MFT")[0], 4096),
  ];
  const tiled = (parts) => {
    const bytes = new Uint8Array(MIB / 2);
    for (let at = 0, i = 0; at + 8192 < bytes.length; at += parts[i++ % parts.length].length) {
      bytes.set(parts[i % parts.length], at);
    }
    return bytes;
  };
  const disks = [seededBytes(1, 2 * MIB), withSignatures, tiled(real), ...real.map((part) => tiled([part]))];
  for (const [index, bytes] of disks.entries()) {
    await using image = open(scratchFile(bytes));
    assert.deepEqual(await Array.fromAsync(image.scan()), [], `disk ${index}`);
    await assert.rejects(image.recover(), /found no NTFS files/, `disk ${index}`);
  }
  assert.deepEqual(await scan(fixture("ntfs/two.img")), []);
});

Deno.test("a scan file lets a scan be resumed, and recovery then reads no sector for it", async () => {
  const disk = diskWith(70 * MIB, [40 * MIB + 512, headless()]);
  // With its holes, the disk would be over in the first job.
  Deno.writeFileSync(disk, Deno.readFileSync(disk));
  const scanFile = `${scratch()}/disk.scan`;
  const stop = new AbortController();
  await assert.rejects(scan(disk, { scanFile, signal: stop.signal, onProgress: () => stop.abort() }), {
    name: "AbortError",
  });
  // A kill can cut the last line short.
  Deno.writeTextFileSync(scanFile, '{"volume":"disk0","offs', { append: true });
  const totals = new Set();
  const onProgress = ({ totalBytes }) => totals.add(totalBytes);
  assert.deepEqual(await scan(disk, { scanFile, onProgress }), await scan(disk));
  assert.deepEqual([...totals], [54 * MIB]);
  await using image = open(disk, { volumeOffset: 40 * MIB + 512 });
  await image.recover(undefined, { scanFile, onProgress: () => assert.fail("it scanned again") });
  assert.equal(image.volume().stat("/slack.bin").type, "file");

  await assert.rejects(scan(diskWith(70 * MIB, [0, seededBytes(1, 512)]), { scanFile }), /scan of another disk/);
  const text = Deno.readTextFileSync(scanFile);
  for (
    const [content, message] of [["notes\n", /not a scan file/], [
      text.replace('"count":', '"count":-'),
      /damaged in line/,
    ], [text.replace('"version":1', '"version":2'), /version 2/]]
  ) {
    const other = scratchFile(content, "other.scan");
    await assert.rejects(scan(disk, { scanFile: other }), message);
    assert.equal(Deno.readTextFileSync(other), content);
  }
  await assert.rejects(scan(disk, { scanFile: disk }), /is the image that is being read/);
});

Deno.test("a stored scan of version 1 is used as it is", async () => {
  await using image = open(scratchFile(headless()));
  const scanFile = scratchFile(Deno.readFileSync(`${ROOT}fixtures/stored/scan-v1.jsonl`), "disk.scan");
  await image.recover(undefined, { scanFile, onProgress: () => assert.fail("it scanned again") });
  assert.equal(image.volume().stat("/Users/alice/NTUSER.DAT").type, "file");
});
