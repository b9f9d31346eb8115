import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { gzipSync, zstdCompressSync } from "node:zlib";
import {
  assertContent,
  beside,
  labelled,
  lostSpans,
  MIB,
  open,
  refusal,
  sample,
  sampleDisk,
  SAMPLES,
} from "../../fixtures/containers/samples.ts";
import { CONTAINER_VARIANTS, WRAP_TOOLS, wrapImage } from "../../fixtures/containers/wrap.ts";
import {
  corpusCases,
  corpusImage,
  scratch,
  scratchFile,
  seededBytes,
  seededRandom,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";
import { NtError } from "../base/error/error.ts";
import { extentsOf } from "../base/extent/range.ts";
import { readBytes, readInto } from "../base/extent/walker.ts";
import { setTracer, Tracer } from "../base/trace/tracer.ts";

const DISK = sampleDisk();

for (const { name, disk: expected, refusalNames } of corpusCases().filter((each) => each.disk ?? each.refusalNames)) {
  testNeeding(["corpus"], `corpus: ${name}`, () => {
    if (refusalNames) {
      const path = corpusImage(name);
      return assert.match(refusal(path).replaceAll(path, ""), new RegExp(refusalNames, "i"));
    }
    using disk = open(corpusImage(name));
    const hash = createHash("sha256");
    const buffer = new Uint8Array(MIB);
    for (let offset = 0; offset < disk.size; offset += MIB) {
      const part = buffer.subarray(0, Math.min(MIB, disk.size - offset));
      readInto(disk, offset, part);
      hash.update(part);
    }
    assert.deepEqual([disk.size, hash.digest("hex")], [expected.size, expected.sha256]);
  });
}

for (const variant of Object.keys(SAMPLES)) {
  Deno.test(`sample: ${variant}`, () => {
    using disk = open(sample(variant));
    assertContent(disk, DISK);
    assert.equal(disk.format, variant.split("-")[0].replace(/[es]01/, "ewf"));
    assert.deepEqual(disk.warnings, []);
  });
}

testNeeding(WRAP_TOOLS, "every variant that the tools write equals its raw source", async (t) => {
  const content = Buffer.concat(
    [seededBytes(2, 1_300_000), new Uint8Array(2 * MIB), labelled("x", 2 * MIB)],
    5_000_704,
  );
  const raw = scratchFile(content);
  for (const variant of CONTAINER_VARIANTS) {
    await t.step(variant, () => {
      using disk = open(wrapImage(raw, variant));
      assertContent(disk, content);
      assert.deepEqual(disk.warnings, []);
      if (disk.format !== "ewf") return;
      for (const [name, value] of Object.entries({ md5: "", ...disk.storedHashes })) {
        assert.equal(value, createHash(name).update(content).digest("hex"));
      }
    });
  }
});

testNeeding(["qemu-img", "qemu-io"], "a huge empty disk is crossed in few steps, and its far end is right", () => {
  for (
    const [format, size, options] of [["qcow2", 2 ** 44], ["vhdx", 2 ** 44], ["vpc", 2 ** 40, "force_size=on"], [
      "vmdk",
      2 ** 36,
    ]]
  ) {
    const path = `${scratch()}/disk`;
    tool("qemu-img", "create", "-f", format, ...options ? ["-o", options] : [], path, `${size}`);
    tool("qemu-io", "-f", format, "-c", `write -P 7 ${size - 1024} 512`, path);
    using disk = open(path);
    assert.ok([...extentsOf(disk, 0, size)].length < 50, format);
    assert.deepEqual(readBytes(disk, size - 1536, 1536), new Uint8Array(1536).fill(7, 512, 1024));
  }
});

Deno.test("a cut image never gives wrong bytes, and keeps its start", () => {
  for (const variant of Object.keys(SAMPLES).filter((each) => !/fixed|snapshot|backed|split|segments/.test(each))) {
    const path = sample(variant);
    // Zeros fill the end of some, so the cut is measured from their last data.
    const bytes = Deno.readFileSync(path);
    const cut = variant === "qcow2-zstd" ? 100 : 5000;
    Deno.truncateSync(path, variant.startsWith("vhd") ? bytes.length - 2 * MIB : bytes.findLastIndex(Boolean) - cut);
    using disk = open(path);
    const lost = lostSpans(disk, DISK);
    assert.ok(lost.length > 0 && lost[0][0] > 100_000, `${variant}: ${lost}`);
  }
});

Deno.test("random damage gives an answer or an NtError", () => {
  const random = seededRandom(5);
  const buffer = new Uint8Array(MIB);
  for (const variant of Object.keys(SAMPLES)) {
    const path = sample(variant);
    const bytes = Deno.readFileSync(path);
    // Structures are short runs of bytes among zeros.
    const targets = [];
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] && (at < 600 || !bytes[at + 1] || !bytes[at + 3])) targets.push(at);
    }
    using file = Deno.openSync(path, { write: true });
    const put = (at, value) => (file.seekSync(at, Deno.SeekMode.Start), file.writeSync(Uint8Array.of(value)));
    for (let round = 0; round < Number(Deno.env.get("CONTAINER_FUZZ_ROUNDS") ?? 40); round++) {
      const places = [0, 1].map(() => Math.min(bytes.length - 1, targets[random(targets.length)] + random(4)));
      for (const at of places) put(at, [0, 0xff, random(256)][random(3)]);
      try {
        using disk = open(path);
        for (const _ of extentsOf(disk, 0, 8 * MIB));
        for (let offset = 0; offset < 4 * MIB; offset += MIB) readInto(disk, offset, buffer);
      } catch (error) {
        if (!(error instanceof NtError)) throw new Error(`${variant} at ${places}`, { cause: error });
      }
      for (const at of places) put(at, bytes[at]);
    }
  }
});

Deno.test("what is not recognised is raw, at any length", () => {
  const nestedVhd = Deno.readFileSync(sample("vhd-fixed"));
  const nestedDynamic = Deno.readFileSync(sample("vhd-dynamic"));
  const starting = (text) => Buffer.concat([Buffer.from(text, "latin1"), labelled("x", 4096)]);
  const bootSector = starting("\x1f\x8b\x08\0").fill(Buffer.of(0x55, 0xaa), 510, 512);
  for (
    const content of [
      ...[0, 1, 7, 511, 513].map((length) => seededBytes(length, length)),
      ...["conectix", "QFI\xfb", "KDMV", "COWD", "EVF", "vhdx", "PK", "BZh", "# Disk DescriptorFile\n"].map(starting),
      bootSector,
      Buffer.concat([labelled("x", 4096), nestedVhd]),
      Buffer.concat([labelled("x", 4096), nestedDynamic]),
    ]
  ) {
    using disk = open(scratchFile(content));
    assert.equal(disk.format, "raw");
    assertContent(disk, content);
  }
});

Deno.test("a container's name on other content gets a warning", () => {
  using disk = open(scratchFile(labelled("x", 4096), "disk.E01"));
  assert.match(disk.warnings.join(), /read as a raw disk/);
});

Deno.test("formats that are not read are refused by name, unless raw is forced", () => {
  const starting = (text) => Buffer.concat([Buffer.from(text, "latin1")], 2048);
  const formats = {
    gzip: gzipSync(DISK),
    zstd: zstdCompressSync(DISK),
    zip: starting("PK\x03\x04\x14\0"),
    xz: starting("\xfd7zXZ\0"),
    "7z": starting("7z\xbc\xaf\x27\x1c"),
    bzip2: starting("BZh91AY&SY"),
    Ex01: starting("EVF2\r\n\x81\0"),
    L01: starting("LVF\t\r\n\xff\0"),
    AFF: starting("AFF10\r\n\0"),
    seSparse: starting("\xbe\xba\xfe\xca"),
    DMG: Buffer.concat([starting("x"), Buffer.from("koly\0\0\0\x04\0\0\x02\0".padEnd(512, "\0"))]),
  };
  for (const [name, content] of Object.entries(formats)) {
    const path = scratchFile(content);
    assert.match(refusal(path), new RegExp(`\\b${name}\\b.*does not read.*format: "raw"`));
    using disk = open(path, { format: "raw" });
    assertContent(disk, content);
  }
});

testNeeding(["qemu-img"], "QEMU's other formats are refused by name", () => {
  const secret = ["--object", "secret,id=key,data=x", "-o", "encrypt.format=aes,encrypt.key-secret=key"];
  const external = ["-o", `data_file=${scratch()}/data`];
  for (
    const [name, ...format] of [
      ["VDI", "vdi"],
      ["QCOW1", "qcow"],
      ["QED", "qed"],
      ["Parallels", "parallels"],
      ["encrypted QCOW2", "qcow2", ...secret],
      ["external data file", "qcow2", ...external],
    ]
  ) {
    const path = `${scratch()}/disk`;
    tool("qemu-img", "create", "-f", ...format, path, "1M");
    assert.match(refusal(path), new RegExp(`${name}.*does not read`));
  }
});

Deno.test("a rescue map describes the disk of raw, split, E01 and fixed VHD images", () => {
  const mapfile = scratchFile("0 + 1\n0 0x1000 +\n0x1000 0x200 -\n0x1200 0x200 /\n0x1400 0x400 +\n0x2000 0x3fe000 +\n");
  const split = scratchFile(DISK.subarray(0, 5000), "disk.001");
  Deno.writeFileSync(beside(split, "disk.002"), DISK.subarray(5000));
  const expected = [[0x1000, 0x1400], [0x1800, 0x2000], [4 * MIB, DISK.length]];
  for (const path of [scratchFile(DISK), split, sample("e01-encase6"), sample("vhd-fixed")]) {
    using disk = open(path, { mapfile });
    assert.deepEqual(lostSpans(disk, DISK), expected);
    assert.equal(disk.extentAt(0x1000, 1).kind, "unreadable");
  }
});

Deno.test("a rescue map describes the file of any other container", () => {
  const path = sample("vhd-dynamic");
  const bytes = Buffer.from(Deno.readFileSync(path));
  const at = bytes.indexOf("sector 3 sector 3");
  const mapfile = scratchFile(`0 +\n0 ${at} +\n${at} 512 ?\n${at + 512} ${bytes.length - at - 512} +\n`);
  using disk = open(path, { mapfile });
  assert.deepEqual(lostSpans(disk, DISK), [[1536, 2048]]);
  assert.equal(disk.extentAt(1536, 1).kind, "unreadable");
});

Deno.test("a trace shows which file of a chain supplied a byte", () => {
  const path = sample("qcow2-backed");
  using disk = open(path);
  const events = [];
  setTracer(new Tracer((event) => events.unshift(event)));
  try {
    readBytes(disk, 65536, 16);
  } finally {
    setTracer(undefined);
  }
  assert.deepEqual(events.slice(0, 3).map((event) => [event.op, event.name ?? event.file, event.note]), [
    ["data", "qcow2 disk.qcow2", "cluster 1 not allocated"],
    ["data", "qcow2 base.qcow2", "cluster 1"],
    ["read", beside(path, "base.qcow2"), undefined],
  ]);
});
