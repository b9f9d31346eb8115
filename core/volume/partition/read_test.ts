import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { memoryDisk, viewOf } from "../../../fixtures/partition/memory.ts";
import {
  corpusCases,
  corpusImage,
  fixtureBytes,
  seededBytes,
  seededRandom,
  testNeeding,
} from "../../../fixtures/support.ts";
import { openDisk } from "../../container/open.ts";
import { readPartitionTable } from "./read.ts";
import { isLdmType } from "./types.ts";

const MIB = 1 << 20;
const image = (name) => fixtureBytes(`partition/${name}.img`);

/** `layout` has the number, offset and size of each partition, the last two in MiB. */
function read(bytes, badSectors = [], sectorSize = undefined) {
  const warnings = [];
  const table = readPartitionTable(memoryDisk(bytes, badSectors, sectorSize), ({ message }) => warnings.push(message));
  const layout = table?.partitions.map(({ number, offset, size }) => [number, offset / MIB, size / MIB]);
  return { table, layout, warnings: warnings.join("\n") };
}

// What fixtures/partition/make.sh asks for.
const LAYOUTS = {
  "mbr": ["mbr", 512, [[1, 1, 1], [5, 3, 0.5], [6, 5, 0.5], [7, 7, 1]]],
  "mbr-4k": ["mbr", 4096, [[1, 1, 1], [5, 3, 1]]],
  "gpt": ["gpt", 512, [[1, 1, 1], [2, 2, 1], [7, 4, 1]]],
  "gpt-hybrid": ["gpt", 512, [[1, 1, 1], [2, 2, 1], [7, 4, 1]]],
  "gpt-4k": ["gpt", 4096, [[1, 1, 1]]],
  "gpt-200": ["gpt", 512, [[1, 1, 1], [200, 2, 1]]],
};
const [MBR, GPT] = [LAYOUTS.mbr[2], LAYOUTS.gpt[2]];
/** sfdisk puts each extended boot record 2,048 sectors before its partition. */
const SECOND_EBR = 8192;

Deno.test("tables by sfdisk and sgdisk read as written, even where the container states the wrong sector size", () => {
  for (const [name, expected] of Object.entries(LAYOUTS)) {
    for (const stated of [undefined, 512, 4096]) {
      const { table, layout, warnings } = read(image(name), [], stated);
      assert.deepEqual([table.scheme, table.sectorSize, layout], expected, `${name} ${stated}`);
      assert.match(warnings, stated && stated !== table.sectorSize ? /states \d+-byte sectors/ : /^$/);
    }
  }
});

Deno.test("types, names and identifiers", () => {
  const mbr = read(image("mbr")).table;
  assert.equal(mbr.diskId, "0badcafe");
  assert.deepEqual(mbr.partitions.map(({ type }) => [type, isLdmType(type)]).slice(2), [["0x83", false], [
    "0x42",
    true,
  ]]);
  const gpt = read(image("gpt")).table;
  const { name, guid, typeName } = gpt.partitions[0];
  assert.equal(gpt.diskId, "01234567-89ab-cdef-0123-456789abcdef");
  assert.deepEqual([name, guid, typeName], ["EFI système", "11111111-2222-3333-4444-555555555555", "EFI system"]);
  assert.deepEqual(gpt.structures.map(({ offset }) => offset / 512), [0, 1, 2, 16351, 16383]);
});

Deno.test("annotations point at the partitions", () => {
  const targets = (name, offset, length) =>
    read(image(name)).table.annotate({ offset, length }).flatMap(({ fields }) => fields)
      .filter((row) => row.name === "first sector" && row.target !== undefined).map((row) => row.target / MIB);
  assert.deepEqual(targets("mbr", 0, 512), [1, 2]);
  assert.deepEqual(targets("mbr", SECOND_EBR * 512, 512), [5, 6]);
  assert.deepEqual(targets("gpt", 1024, 1024), [1, 2, 4]);
});

Deno.test("bare volumes and files of any length have no table", () => {
  const volumes = ["bare-mkfs-fat", "bare-mformat", "bare-ntfs", "bare-ext"].map(image);
  const noise = seededBytes(1, 70000);
  noise.set([0x55, 0xaa], 510);
  const files = [0, 1, 511, 512, 513, 4097, 70000].map((length) => noise.subarray(0, length));
  for (const bytes of [...volumes, fixtureBytes("fat/exfat.img"), ...files]) {
    assert.deepEqual(read(bytes), { table: undefined, layout: undefined, warnings: "" });
  }
});

Deno.test("an MBR with a leftover parameter block is still an MBR", () => {
  const bytes = image("mbr");
  bytes.set(image("bare-mkfs-fat").subarray(0, 440));
  assert.deepEqual(read(bytes).layout, MBR);
  const unformatted = read(bytes.fill(0, MIB, 4 * MIB));
  assert.deepEqual(unformatted.layout, [MBR[0]]);
  assert.match(unformatted.warnings, /both an MBR and a boot sector/);
});

Deno.test("a looping, unreadable or missing extended record costs only what follows it", () => {
  const looped = image("mbr");
  viewOf(looped).setUint32(SECOND_EBR * 512 + 462 + 8, 0, true);
  const cases = [
    [read(looped), 3, /at disk byte 0x4001d6 leads back/],
    [read(image("mbr"), [SECOND_EBR]), 2, /sector 8192 is bad/],
    [read(image("mbr").fill(0, SECOND_EBR * 512, SECOND_EBR * 512 + 512)), 2, /holds no extended boot record/],
    [read(image("mbr").subarray(0, 4 * MIB)), 2, /cut short/],
  ];
  for (const [{ layout, warnings }, count, pattern] of cases) {
    assert.deepEqual(layout, MBR.slice(0, count));
    assert.match(warnings, pattern);
  }
});

Deno.test("an extended record may hold several partitions, but not rubbish", () => {
  const bytes = image("mbr");
  for (const [slot, start] of [[2, 3072], [3, 0x7000000]]) {
    const at = SECOND_EBR * 512 + 446 + 16 * slot;
    bytes[at + 4] = 7;
    viewOf(bytes).setUint32(at + 8, start, true);
    viewOf(bytes).setUint32(at + 12, 512, true);
  }
  assert.deepEqual(read(bytes).layout.slice(2), [[6, 5, 0.5], [7, 5.5, 0.25], [8, 7, 1]]);
});

Deno.test("the backup GPT stands in for a bad first one", () => {
  const flipped = (at) => image("gpt").map((byte, index) => index === at ? byte ^ 1 : byte);
  const padded = new Uint8Array(9 * MIB);
  padded.set(image("gpt").fill(0, 512, 1024));
  const huge = image("gpt");
  viewOf(huge).setUint32(512 + 80, 0xffffffff, true);
  viewOf(huge).setUint32(512 + 16, crc32(huge.slice(512, 604).fill(0, 16, 20)), true);
  const cases = [
    [read(flipped(512 + 60)), /header crc at disk byte 0x210/],
    [read(flipped(1024 + 33)), /entries crc/],
    [read(image("gpt"), [1]), /sector 1 is bad/],
    [read(image("gpt"), [2]), /sector 2 is bad/],
    [read(image("gpt").fill(0, 0, MIB)), /no protective MBR/],
    [read(padded), /signature/],
    [read(huge), /over the limit/],
  ];
  for (const [{ layout, warnings }, pattern] of cases) {
    assert.deepEqual(layout, GPT);
    assert.match(warnings, pattern);
    assert.match(warnings, /using the backup GPT/);
  }
  assert.deepEqual(read(image("gpt-4k").fill(0, 4096, 8192)).layout, [[1, 1, 1]]);
});

Deno.test("with both GPTs damaged, what is left is given with a warning", () => {
  const partly = read(image("gpt"), [3, 16383]);
  assert.deepEqual(partly.layout, GPT.slice(0, 2));
  assert.match(partly.warnings, /backup is bad too/);
  assert.deepEqual(read(image("gpt-hybrid"), [1, 16383]).layout, [[2, 1, 1]]);
  assert.match(read(image("gpt"), [1, 16383]).warnings, /neither GPT header/);
  assert.deepEqual(read(image("gpt"), [0]).layout, GPT);
});

Deno.test("a leftover GPT yields to a newer MBR or volume", () => {
  const over = (bytes) => {
    const disk = image("gpt");
    disk.set(bytes);
    return read(disk).table?.scheme;
  };
  assert.equal(over(image("mbr").subarray(0, 512)), "mbr");
  assert.equal(over(image("bare-mkfs-fat")), undefined);
  assert.equal(over(image("bare-ext")), undefined);
});

Deno.test("no damage to a table makes reading it throw", () => {
  const random = seededRandom(5);
  for (const name of ["mbr", "gpt"]) {
    const bytes = image(name);
    const head = bytes.slice(0, 2048);
    for (let round = 0; round < 300; round++) {
      bytes.set(head);
      for (let i = 0; i < 12; i++) bytes[440 + random(name === "mbr" ? 70 : 700)] = random(2) ? 255 : random(256);
      const table = read(bytes, round % 2 ? [16383] : []).table;
      assert.ok(table?.partitions.every(({ offset, size }) => Number.isSafeInteger(offset + size)) ?? true);
      table?.annotate({ offset: 0, length: 4096 });
    }
  }
});

testNeeding(["corpus"], "volumes start where the corpus says", () => {
  // The images of many gigabytes take long to unpack, and the tests of the commands open them.
  const cases = corpusCases().filter(({ name, volumeOffsets }) => volumeOffsets && !/\dg$/.test(name));
  // As mmls -b 4096 gives them.
  for (
    const { name, volumeOffsets } of [...cases, { name: "mbr-4k-sectors-extended", volumeOffsets: [12288, 36864] }]
  ) {
    const disk = openDisk(corpusImage(name), {}, () => {});
    const offsets = readPartitionTable(disk, () => {})?.partitions.map(({ offset }) => offset) ?? [0];
    disk.close();
    assert.deepEqual(offsets, volumeOffsets, name);
  }
});
