import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  assertContent,
  beside,
  edit,
  labelled,
  lostSpans,
  open,
  refusal,
  sample,
  sampleDisk,
} from "../../../fixtures/containers/samples.ts";
import { NTREAD, scratch, scratchFile, testNeeding, tool } from "../../../fixtures/support.ts";
import { readBytes } from "../../base/extent/walker.ts";

const DISK = labelled("x", 10_000);

function cut(content, suffixes) {
  const folder = scratch();
  const size = Math.ceil(content.length / suffixes.length) + 1;
  return suffixes.map((suffix, i) => {
    Deno.writeFileSync(`${folder}/disk.${suffix}`, content.subarray(i * size, (i + 1) * size));
    return `${folder}/disk.${suffix}`;
  });
}

Deno.test("a series opens by any of its names", () => {
  for (const suffixes of ["000 001 002", "001 002 003", "01 02", "0001 0002", "aa ab ac", "aaa aab", "AA AB"]) {
    const paths = cut(DISK, suffixes.split(" "));
    Deno.writeTextFileSync(`${paths[0]}.txt`, "the imager's log");
    for (const path of paths) {
      using disk = open(path);
      assertContent(disk, DISK);
      assert.deepEqual([disk.format, disk.files.length, disk.warnings], ["split", paths.length, []]);
    }
  }
});

Deno.test("numbers may outgrow their width", () => {
  const paths = cut(DISK, Array.from({ length: 102 }, (_, i) => String(i + 1).padStart(2, "0")));
  for (const path of [paths[0], paths[100]]) {
    using disk = open(path);
    assertContent(disk, DISK);
  }
});

testNeeding(["split"], "GNU split's widening suffixes are followed", () => {
  for (const [first, last, ...flags] of [["aa", "zaab", "-b15"], ["00", "9001", "-d", "-b100"]]) {
    const raw = scratchFile(DISK);
    tool("split", ...flags, raw, beside(raw, "disk."));
    for (const suffix of [first, last]) {
      using disk = open(beside(raw, `disk.${suffix}`));
      assertContent(disk, DISK);
    }
  }
});

testNeeding(["unix"], "a gap is unreadable where its size is plain, and refused where it is not", () => {
  for (const suffixes of ["001 002 003 004 005", "aa ab ac ad ae"]) {
    const paths = cut(DISK, suffixes.split(" "));
    const moved = `${scratch()}/${paths[2].split("/").pop()}`;
    Deno.renameSync(paths[2], moved);
    using disk = open(paths[0]);
    assert.deepEqual(lostSpans(disk, DISK), [[4002, 6003]]);
    assert.match(disk.warnings.join(), /lacks segment disk\.(003|ac)/);
    using mended = open(paths[0], { parents: [moved] });
    assertContent(mended, DISK);
    Deno.truncateSync(paths[1], 100);
    assert.match(refusal(paths[4]), /lacks segment disk\.(003|ac)/);
    Deno.removeSync(paths[0]);
    assert.match(refusal(paths[1]), /lacks segment disk\.(001|aa)/);
  }
});

Deno.test("a short piece in the middle is a loss", () => {
  const paths = cut(DISK, ["001", "002", "003"]);
  Deno.truncateSync(paths[1], 100);
  using disk = open(paths[0]);
  assert.match(disk.losses.join(), /disk\.002 has 100 bytes/);
});

Deno.test("other files with such endings stand alone", () => {
  const [year] = cut(DISK, ["2023", "2024"]);
  const [, , joined] = cut(DISK, ["aa", "ab", "dd"]);
  const [first] = cut(DISK, ["001", "002"]);
  for (const [path, options] of [[year], [joined], [scratchFile(DISK, "disk.001")], [first, { format: "raw" }]]) {
    using disk = open(path, options);
    assertContent(disk, Deno.readFileSync(path));
  }
});

Deno.test("the pieces of a container are joined, but numbered copies of one are not", () => {
  for (const variant of ["qcow2-zlib", "vhd-fixed", "vhd-dynamic", "e01-encase6"]) {
    const bytes = Deno.readFileSync(sample(variant));
    for (const path of cut(bytes, ["001", "002", "003"])) {
      using disk = open(path);
      assertContent(disk, sampleDisk());
    }
  }
  const copy = scratchFile(Deno.readFileSync(sample("qcow2-zlib")), "vm.002");
  Deno.copyFileSync(sample("qcow2-zstd"), beside(copy, "vm.001"));
  using disk = open(copy);
  assert.deepEqual([disk.details.compression, disk.files.length], ["zlib", 1]);
});

testNeeding(["unix"], "a piece may not be a link to a file elsewhere", () => {
  const [first] = cut(DISK, ["001"]);
  Deno.symlinkSync(scratchFile("secret"), beside(first, "disk.002"));
  assert.match(refusal(first), /outside its folder/);
});

Deno.test("the chunks of an OVF package, numbered with nine digits, are joined", () => {
  for (const path of cut(Deno.readFileSync(sample("vmdk-stream")), ["vmdk.000000000", "vmdk.000000001"])) {
    using disk = open(path);
    assertContent(disk, sampleDisk());
  }
});

Deno.test("a VHD that Virtual PC split is joined, unless its first file is whole", () => {
  for (const [variant, suffixes] of [["vhd-fixed", "vhd v01 v02"], ["vhd-dynamic", "VHD V01 V02"]]) {
    const bytes = Deno.readFileSync(sample(variant));
    const paths = cut(bytes, suffixes.split(" "));
    for (const path of paths) {
      using disk = open(path);
      assertContent(disk, sampleDisk());
      assert.deepEqual([disk.format, disk.warnings], ["vhd", []]);
    }
    Deno.writeFileSync(paths[0], bytes);
    using whole = open(paths[0]);
    assertContent(whole, sampleDisk());
    assert.equal(whole.files.length, 1);
  }
});

Deno.test("a position in a split container is given as a byte of that file, not of the disk", () => {
  const path = sample("vhd-dynamic");
  edit(path, (bytes) => bytes.writeUInt32BE(0, 512 + 32));
  const [first] = cut(Deno.readFileSync(path), ["001", "002"]);
  assert.match(refusal(first), /block size at byte 0x220 of the joined pieces of \S*disk\.001 /);
});

/** A partitioned disk of 40 sectors, whose one volume starts at sector 10. */
function partitioned(tag = "x") {
  const bytes = Buffer.from(labelled(tag, 40 * 512).buffer).fill(0, 0, 512).fill(0, 5120, 5632);
  bytes.set([0, 0, 0, 0, 7, 0, 0, 0, 10, 0, 0, 0, 30], 446);
  bytes.write("NTFS    \0\x02", 5120 + 3);
  bytes[5120 + 40] = 29;
  for (const at of [510, 5120 + 510]) bytes.writeUInt16LE(0xaa55, at);
  return new Uint8Array(bytes);
}

function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) Deno.writeFileSync(`${folder}/${name}`, content);
  return folder;
}

testNeeding(["split"], "GNU split's pieces are joined whatever its options, by their first name or their last", () => {
  const content = partitioned();
  for (
    const [prefix, ...flags] of [
      ["disk.", "-b600", "-x", "-a3"],
      ["disk.", "-b80", "-x"],
      ["x", "-b5120"],
      ["disk.img_", "-b4000", "-d"],
      ["disk-part", "-b1000", "--numeric-suffixes=1"],
      ["disk.", "-b4000", "--numeric-suffixes=5"],
      ["disk.", "-b1000", "--numeric-suffixes=37", "-a4"],
      ["disk.", "-b1000", "--hex-suffixes=10"],
      ["disk.", "-b4000", "-a1"],
      ["pc7", "-b4000", "-a1", "-d"],
      ["disk.", "-b4000", "--additional-suffix=.raw"],
      ["Disk", "-b1000", "-x", "--additional-suffix=of.img"],
      ["disk.", "-n7"],
    ]
  ) {
    const folder = scratch();
    tool("split", ...flags, scratchFile(content), `${folder}/${prefix}`);
    const names = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
    for (const name of [names[0], names.at(-1)]) {
      using disk = open(`${folder}/${name}`);
      assert.deepEqual([disk.files.length, disk.losses], [names.length, []], `${flags} ${name}`);
      assert.deepEqual(readBytes(disk, 0, disk.size), content);
    }
  }
});

Deno.test("pieces are joined in any letter case, after an unnumbered first one, and when the user says so", () => {
  const content = partitioned();
  for (
    const names of [
      ["image.raw.000", "IMAGE.RAW.001", "Image.raw.002"],
      ["XAA", "xab", "XAC"],
      ["disk.dd", "disk.002", "disk.003"],
      ["disk.dmg", "disk.002.dmgpart", "disk.003.dmgpart"],
      ["disk(1).bin", "disk(2).bin", "disk(3).bin"],
    ]
  ) {
    const files = names.map((name, i) => [name, content.subarray(i * 8000, (i + 1) * 8000)]);
    using disk = open(`${folderWith(Object.fromEntries(files))}/${names[0]}`);
    assert.deepEqual([readBytes(disk, 0, disk.size), disk.warnings], [content, []], names[0]);
  }
  const folder = folderWith({ "part01.bin": DISK.subarray(0, 5000), "part02.bin": DISK.subarray(5000) });
  using doubted = open(`${folder}/part01.bin`);
  assert.match(doubted.losses.join(), /^part02.bin looks like a piece/);
  using joined = open(`${folder}/part01.bin`, { parents: [`${folder}/part02.bin`] });
  assert.deepEqual([readBytes(joined, 0, joined.size), joined.warnings], [DISK, []]);
});

Deno.test("separate disks whose names count up stay separate, without a word", () => {
  const [one, two, blank] = [partitioned("one"), partitioned("two"), new Uint8Array(40 * 512)];
  const qcow2 = Deno.readFileSync(sample("qcow2-zlib"));
  for (
    const files of [
      { "disk1.img": one, "disk2.img": two },
      { "disk00.img": one, "disk01.img": two },
      { sda: one, sdb: blank },
      { "raid1.img": DISK, "raid2.img": DISK, "raid3.img": DISK },
      { "head1.img": one.subarray(0, 4096), "head2.img": two.subarray(0, 4096) },
      { "vm00.qcow2": qcow2, "vm01.qcow2": qcow2 },
      { "pc1.001": one, "pc2.001": two },
    ]
  ) {
    const folder = folderWith(files);
    for (const name of Object.keys(files)) {
      using disk = open(`${folder}/${name}`);
      assert.deepEqual([disk.files.length, disk.warnings], [1, []], name);
    }
  }
});

Deno.test("what looks like a piece and is not joined, or has an odd size, is a loss", () => {
  const [head, rest] = [partitioned().subarray(0, 8000), DISK.subarray(0, 8000)];
  for (
    const [files, cause] of [
      [{ "d.001": head, "d.002": rest, "d.003.gz": rest }, /^d.003.gz looks like a piece/],
      [{ "d.001": head, "d.02": rest, "d.03": rest }, /^d.02 and 1 more look like pieces/],
      [{ "d.part1": head, "d.part2": rest, "d.part4": rest }, /^d.part2 looks like a piece/],
      [{ xab: rest, xac: rest }, /^xac looks like a piece/],
      [{ "d.001": head, "d.002": DISK }, /d.001 has 8,000 bytes where another has 10,000/],
      [
        { "d.002": partitioned().subarray(5120, 10240), "d.003": DISK.subarray(0, 99) },
        /earlier pieces may be missing/,
      ],
    ]
  ) {
    using disk = open(`${folderWith(files)}/${Object.keys(files)[0]}`);
    assert.match(disk.losses.join(), cause);
  }
});

testNeeding(["sh"], "a folder whose name is not UTF-8 is refused for that, and loses no piece silently", () => {
  const folder = folderWith({ "x.aa": DISK, "x.ab": DISK });
  const inLatin1 = (line) => {
    const script = `name=$(printf 'caf\\351'); [ -d "$name" ] || { mkdir "$name"; mv x.* "$name"; }; ${line}`;
    const { code, stderr } = new Deno.Command("sh", { args: ["-c", script, "sh", ...NTREAD], cwd: folder })
      .outputSync();
    return `${code} ${new TextDecoder().decode(stderr)}`;
  };
  assert.match(inLatin1('"$@" cat "$name/x.aa"'), /^1 ntread: .* not valid UTF-8[^\n]*\n$/);
  const link = `${folder}/link`;
  inLatin1('ln -s "$name" link');
  assert.match(refusal(`${link}/x.aa`), /not valid UTF-8/);
  inLatin1('rm -r "$name"');
});
