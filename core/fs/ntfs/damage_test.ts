import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { concat, integers, pattern, prose, utf8 } from "../../../fixtures/ntfs/content.ts";
import { attributeAt, blocksNaming, recordAt, rescueMap, storedClusters } from "../../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { writeAt } from "../../../fixtures/ntfs/patch.ts";
import { memoryDisk, viewOf } from "../../../fixtures/partition/memory.ts";
import { fixture, fixtureBytes, scratchFile, sha256, testNeeding, tool } from "../../../fixtures/support.ts";
import { openImage, STATUS } from "../../mod.ts";
import { mountNtfs } from "./mount.ts";

const [ATTRIBUTE_LIST, BITMAP, DATA, FILE_NAME, REPARSE_POINT] = [0x20, 0xb0, 0x80, 0x30, 0xc0];

/** Damages a fixture with `edit`, which may give options, and says what was lost and what was said. */
async function survey(name, edit) {
  const bytes = fixtureBytes(`ntfs/${name}.img`);
  const options = edit(bytes, viewOf(bytes));
  const [warnings, damage, errors] = [[], [], new Map()];
  await using image = openImage(scratchFile(bytes), {
    ...(options?.mapfile && options),
    onWarning: (message) => warnings.push(message),
  });
  const volume = image.volume();
  const listed = volume.list("/", { recursive: true, onDamage: (error) => damage.push(error.message) }).map((row) =>
    row.path
  ).toArray();
  for (const row of readExpected(`ntfs/${name}`).files.filter((each) => each.sha256 && !each.name && !each.deleted)) {
    let hash;
    try {
      hash = sha256(volume.open(row.path).readSync());
    } catch (error) {
      assert.notEqual(error.status, STATUS.INTERNAL_ERROR, error.message);
      errors.set(row.path, error.message);
      continue;
    }
    assert.equal(hash, row.sha256, `${row.path} gave wrong bytes`);
  }
  return { warnings: warnings.join("\n"), damage: damage.join("\n"), listed, errors, lost: [...errors.keys()] };
}

const runsAt = (bytes, name) => {
  const data = attributeAt(bytes, recordAt(bytes, name), DATA);
  return data + viewOf(bytes).getUint16(data + 0x20, true);
};

Deno.test("the backup boot sector stands in for a wiped or implausible one", async () => {
  for (
    const edit of [
      (bytes) => bytes.fill(0, 0, 512),
      (bytes) => bytes[0x0d] = 3,
      (bytes) => bytes[0x30] += 1 + (bytes[0x38] = 9),
    ]
  ) {
    const { lost, warnings } = await survey("basic", edit);
    assert.deepEqual(lost, []);
    assert.match(warnings, /using the backup boot sector/);
  }
});

testNeeding(["mkntfs"], "the backup boot sector is found at every sector size", async () => {
  for (const sectorSize of [1024, 2048, 4096]) {
    const path = scratchFile(new Uint8Array(4 << 20));
    tool("mkntfs", "-FQq", "-s", `${sectorSize}`, path);
    const expected = Deno.readFileSync(path).slice(0, 8192).fill(0, 0, 512);
    writeAt(path, 0, new Uint8Array(512));
    await using image = openImage(path, { onWarning: () => {} });
    assert.deepEqual(image.volume().open("$Boot").readSync(), expected);
  }
});

Deno.test("$MFTMirr stands in for a bad first record", async () => {
  const { lost, warnings, damage } = await survey(
    "basic",
    (bytes) => bytes.fill(0xee, recordAt(bytes, "$MFT"), recordAt(bytes, "$MFT") + 512),
  );
  assert.deepEqual([lost, damage], [[], ""]);
  assert.match(warnings, /record 0: FILE record: magic at disk byte 0x4000 .*\$MFTMirr/);
});

Deno.test("a torn, wiped or unreadable record costs only its file, and is reported", async () => {
  const edits = [
    [(bytes, at) => bytes[at + 1022] ^= 1, /torn write/],
    [(bytes, at) => bytes.fill(0, at, at + 1024), /record 68: FILE record: magic/],
    [(bytes, at) => ({ mapfile: rescueMap(bytes.length, [at + 512, 512]) }), /cannot read MFT records 68 to 68/],
  ];
  for (const [edit, message] of edits) {
    const { lost, damage, listed } = await survey("basic", (bytes) => edit(bytes, recordAt(bytes, "nonresident.bin")));
    assert.deepEqual(lost, ["/nonresident.bin"]);
    assert.match(damage, message);
    assert.ok(listed.includes("/sparse.bin") && listed.includes("/empty.txt") && !listed.includes("/nonresident.bin"));
  }
});

Deno.test("bad index blocks cost no file", async () => {
  const { lost, warnings } = await survey("names", (bytes) => {
    for (const at of blocksNaming(bytes, "INDX", 4096, ".").filter((_, index) => index % 2 === 0)) bytes[at + 510] ^= 1;
  });
  assert.deepEqual(lost, []);
  assert.match(warnings, /INDX block: .* found the name by scanning the MFT/);
});

Deno.test("a folder with a bad index is still listed whole, with the damage", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  for (const at of blocksNaming(bytes, "INDX", 4096, "sparse.bin")) bytes.fill(0, at, at + 4096);
  await using image = openImage(scratchFile(bytes));
  const damage = [];
  const paths = image.volume().list("/", { onDamage: (error) => damage.push(error) }).map((row) => row.path);
  const expected = readExpected("ntfs/basic").files.map((row) => row.path).filter((path) =>
    path.lastIndexOf("/") === 0
  );
  assert.deepEqual(paths.filter((path) => path[1] !== "$").toArray().sort(), expected.sort());
  assert.equal(damage.length, 1);
  assert.throws(() => [...image.volume().list("/")], /INDX block: magic at disk byte 0x/);
});

Deno.test("the files of a lost or looping folder become orphans", async () => {
  const lostFolder = await survey("basic", (bytes) => bytes[recordAt(bytes, "alice")] = 0);
  assert.ok(lostFolder.listed.includes("/$OrphanFiles/NTUSER.DAT"));
  const loop = await survey("basic", (bytes, view) => {
    const [windows, config] = ["Windows", "config"].map((name) => recordAt(bytes, name));
    const parent = attributeAt(bytes, windows, FILE_NAME) + 0x18;
    view.setUint32(parent, view.getUint32(config + 0x2c, true), true);
    view.setUint16(parent + 6, view.getUint16(config + 0x10, true), true);
  });
  assert.equal(loop.listed.filter((path) => /^\/\$OrphanFiles\/.*\/SYSTEM$/.test(path)).length, 1);
});

Deno.test("an index entry for a record that was reused does not give the new file's bytes", async () => {
  const { errors } = await survey("basic", (bytes) => bytes[recordAt(bytes, "slack.bin") + 0x10]++);
  assert.match(errors.get("/slack.bin"), /index entry: sequence at disk byte 0x\w+ is 1, but record 71 now has 2/);
});

Deno.test("a record in another's place does not give that file's bytes", async () => {
  const { errors } = await survey("basic", (bytes) => {
    const from = recordAt(bytes, "sparse.bin");
    bytes.copyWithin(recordAt(bytes, "slack.bin"), from, from + 1024);
  });
  assert.match(errors.get("/slack.bin"), /own number at disk byte 0x\w+ is 69, expected 71/);
});

Deno.test("bad runs and sizes are errors, never zeros or shifted bytes", async () => {
  const edits = [
    [(bytes) => bytes[runsAt(bytes, "nonresident.bin") + 1]--, /last vcn .* but the runs end at/],
    [(bytes) => bytes[runsAt(bytes, "nonresident.bin") + 3] = 0x7f, /reach cluster \d+ of a volume with/],
    [(bytes) => bytes[runsAt(bytes, "nonresident.bin")] = 0x9f, /impossible header byte/],
    [
      (bytes) => bytes[attributeAt(bytes, recordAt(bytes, "nonresident.bin"), DATA) + 0x32]++,
      /do not map its cluster 18/,
    ],
  ];
  for (const [edit, message] of edits) {
    const { lost, errors } = await survey("basic", edit);
    assert.deepEqual(lost, ["/nonresident.bin"]);
    assert.match(errors.get("/nonresident.bin"), message);
  }
});

Deno.test("lost extension records are errors, never holes", async () => {
  const { lost, damage } = await survey("attrlist", (bytes, view) => {
    for (const at of blocksNaming(bytes, "FILE", 1024, "")) {
      if (view.getUint32(at + 0x20, true) !== 0) bytes[at + 0x20]++;
    }
  });
  assert.ok(lost.length >= 2);
  assert.match(damage, /attribute list of record \d+: .* no longer part of this file/);
});

Deno.test("a CompactOS file that has lost its reparse point does not read as zeros", async () => {
  const { errors, lost } = await survey(
    "wof",
    (bytes) => bytes[attributeAt(bytes, recordAt(bytes, "text.txt"), REPARSE_POINT)] = 0xd0,
  );
  assert.deepEqual(lost, ["/xpress4k/text.txt"]);
  assert.match(errors.get(lost[0]), /no \$REPARSE_POINT/);
});

Deno.test("a file with only one of the two marks of encryption is refused", async () => {
  const { errors } = await survey("basic", (bytes) => {
    bytes[attributeAt(bytes, recordAt(bytes, "slack.bin"), 0x10) + 0x18 + 0x21] |= 0x40;
    bytes[attributeAt(bytes, recordAt(bytes, "sparse.bin"), DATA) + 0x0d] |= 0x40;
  });
  assert.deepEqual(
    [...errors].sort(),
    ["/slack.bin", "/sparse.bin"].map((path) => [path, "the file is encrypted with EFS"]),
  );
});

Deno.test("names are still found without $UpCase or the root's record", async () => {
  const upcase = await survey("basic", (bytes) => bytes[recordAt(bytes, "$UpCase")] = 0);
  const root = await survey("basic", (bytes) => bytes[recordAt(bytes, ".")] = 0);
  assert.deepEqual([upcase.lost, root.lost], [[], []]);
  assert.match(upcase.warnings, /\$UpCase: record 10/);
  assert.match(root.warnings, /root directory: record 5/);
});

Deno.test("a cloud file that is marked as not all here is refused, though it has no hole", async () => {
  const { errors, lost } = await survey("reparse", (bytes) => {
    bytes[attributeAt(bytes, recordAt(bytes, "hydrated.txt"), 0x10) + 0x18 + 0x22] |= 0x40;
  });
  assert.deepEqual(lost, ["/cloud/hydrated.txt"]);
  assert.match(errors.get(lost[0]), /cloud placeholder/);
});

Deno.test("a hole of no clusters is passed over", async () => {
  const { lost } = await survey("basic", (bytes) => {
    const at = runsAt(bytes, "nonresident.bin");
    assert.deepEqual([bytes[at], bytes[at + 4]], [0x21, 0]);
    bytes.copyWithin(at + 2, at, at + 5).set([0x01, 0], at);
  });
  assert.deepEqual(lost, []);
});

Deno.test("what follows the last LZNT1 chunk with valid data is not decoded", async () => {
  const name = "/compressed/text.txt";
  const content = concat(prose(1, 12_000), pattern("text", 138_000));
  // The number of sound chunks in the last of the file's three units, and the valid data length.
  for (const [chunks, valid] of [[5, 150_000], [2, 131_072 + 8192], [2, 131_072 + 5000], [4, 150_000]]) {
    const bytes = fixtureBytes("ntfs/basic.img");
    const view = viewOf(bytes);
    view.setUint32(attributeAt(bytes, recordAt(bytes, "text.txt"), DATA) + 0x38, valid, true);
    let at = storedClusters(bytes, runsAt(bytes, "text.txt")).at(-1) * 4096;
    for (let i = 0; i < chunks; i++) at += 3 + (view.getUint16(at, true) & 0xfff);
    bytes.fill(0xde, at, at + 16);
    await using image = openImage(scratchFile(bytes));
    const read = () => image.volume().open(name).readSync();
    if (valid > 131_072 + chunks * 4096) assert.throws(read, { status: STATUS.BAD_COMPRESSION_BUFFER });
    else assert.equal(sha256(read()), sha256(content.slice().fill(0, valid)));
  }
});

Deno.test("a deleted file's extension records are found without its attribute list", async () => {
  const row = readExpected("ntfs/attrlist").files.find((each) => each.path === "/fragmented.bin");
  await using sound = openImage(fixture("ntfs/attrlist.img"));
  const { record } = sound.volume().stat(row.path);
  const edits = {
    "cut short": ({ view, header }) => view.setUint32(header + 0x30, 64, true),
    overwritten: ({ bytes, list }) => bytes.fill(0xde, list, list + 512),
    "another file's": ({ view, header, extensions }) => {
      view.setUint32(header + 0x30, 64, true);
      view.setUint16(extensions.at(-1) + 0x26, 77, true);
    },
  };
  for (const [kind, edit] of Object.entries(edits)) {
    const bytes = fixtureBytes("ntfs/attrlist.img");
    const view = viewOf(bytes);
    const records = blocksNaming(bytes, "FILE", 1024, "");
    const base = records.find((at) => view.getUint32(at + 0x2c, true) === record);
    const extensions = records.filter((at) => view.getUint32(at + 0x20, true) === record);
    for (const at of [base, ...extensions]) {
      bytes[at + 0x10]++;
      bytes[at + 0x16] = 0;
    }
    const header = attributeAt(bytes, base, ATTRIBUTE_LIST);
    const [cluster] = storedClusters(bytes, header + view.getUint16(header + 0x20, true));
    edit({ bytes, view, extensions, header, list: cluster * 512 });
    await using image = openImage(scratchFile(bytes));
    const read = () => image.volume().open({ record }).readSync();
    if (kind === "another file's") assert.throws(read, /do not map its cluster/);
    else assert.equal(sha256(read()), row.sha256, kind);
  }
});

Deno.test("a run that starts at cluster -1 is a hole, as Windows NT 4 writes it", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const at = runsAt(bytes, "nonresident.bin");
  const [count, cluster] = [bytes[at + 1], viewOf(bytes).getUint16(at + 2, true)];
  const whole = bytes.slice(cluster * 4096, (cluster + count) * 4096);
  // Two clusters at -1, and then the rest, whose distance counts from -1.
  bytes.set([0x11, 2, 0xff, 0x21, count - 2, cluster + 3 & 0xff, cluster + 3 >> 8, 0], at);
  await using image = openImage(scratchFile(bytes), { onWarning: assert.fail });
  const content = image.volume().open("/nonresident.bin").readSync();
  assert.deepEqual(content, whole.fill(0, 0, 8192).subarray(0, content.length));
});

Deno.test("a version 1 WSL link has its target in its content", async () => {
  const bytes = fixtureBytes("ntfs/reparse.img");
  const view = viewOf(bytes);
  const record = recordAt(bytes, "wsl");
  const target = new TextEncoder().encode("../target/file.txt");
  const attribute = (type, instance, value) => {
    const header = integers(4, type, 24 + (value.length + 7 & ~7), 0, instance << 16, value.length, 24);
    return concat(header, value, new Uint8Array(-value.length & 7));
  };
  const tail = concat(attribute(DATA, 8, target), attribute(REPARSE_POINT, 9, integers(4, 0xa000001d, 4, 1)));
  // It replaces the file's security descriptor and all after it, and so ends before the first fixup.
  const at = attributeAt(bytes, record, FILE_NAME) + view.getUint32(attributeAt(bytes, record, FILE_NAME) + 4, true);
  bytes.set(concat(tail, integers(4, 0xffffffff, 0)), at);
  await using image = openImage(scratchFile(bytes), { onWarning: assert.fail });
  assert.equal(image.volume().stat("/links/wsl").target, "../target/file.txt");
  assert.deepEqual(image.volume().open("/links/wsl").readSync(), image.volume().open("/target/file.txt").readSync());
});

Deno.test("bit 0x40000 on the disk means extended attributes", async () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  bytes[attributeAt(bytes, recordAt(bytes, "slack.bin"), 0x10) + 0x18 + 0x22] |= 4;
  await using image = openImage(scratchFile(bytes));
  assert.deepEqual(image.volume().stat("/slack.bin").attributes, ["archive", "extended attributes"]);
});

Deno.test("the newer restart page of $LogFile says whether Windows left the volume open", async () => {
  const page = (lsn, major, client, flags) =>
    concat(
      utf8("RSTR"),
      integers(2, 30, 9),
      integers(4, 0, 0, 4096, 4096),
      integers(2, 48, 1, major),
      new Uint8Array(18),
      integers(4, lsn, 0),
      integers(2, 1, 0xffff, client, flags),
    );
  const cases = [
    [[], false],
    [[page(5, 1, 0, 2), page(4, 1, 0, 0)], false],
    [[page(5, 1, 0, 2), page(6, 1, 0, 0)], true],
    [[page(5, 1, 0xffff, 0)], false],
    [[page(5, 2, 0, 0)], true],
  ];
  for (const [pages, isOpen] of cases) {
    const bytes = fixtureBytes("ntfs/basic.img");
    const [cluster] = storedClusters(bytes, runsAt(bytes, "$LogFile"));
    pages.forEach((each, index) => bytes.set(each, (cluster + index) * 4096));
    await using image = openImage(scratchFile(bytes), { onFinding: () => {} });
    image.volume().stat("/slack.bin");
    assert.deepEqual(image.findings().map(({ kind }) => kind), isOpen ? ["notice"] : []);
    assert.equal(image.info().volumes[0].details.logOpen, isOpen);
  }
});

Deno.test("users' files below $Extend/$Deleted are no metafiles", () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  for (const [folder, name] of [["Program Files", "$Deleted"], ["Windows", "$Other"]]) {
    const record = blocksNaming(bytes, "FILE", 1024, folder).find((at) =>
      bytes[at + 0x16] === 3 && bytes[at + 0x2c] > 11
    );
    const value = record + Buffer.from(bytes.subarray(record, record + 510)).indexOf(folder, 0, "utf16le") - 0x42;
    bytes.set(integers(4, 11, 11 << 16), value);
    bytes.set(concat(integers(1, name.length, 0), Buffer.from(name, "utf16le")), value + 0x40);
  }
  const fs = mountNtfs(memoryDisk(bytes), {}, () => {});
  const list = fs.lister({ onDamage: () => {} }, true);
  const holds = (name) => [...list([...list(fs.entry(11))].find((entry) => entry.name === name))][0].metafile;
  assert.deepEqual([holds("$Deleted"), holds("$Other")], [false, true]);
});

Deno.test("records that were wiped along with the MFT's bitmap do not pass for unused ones", async () => {
  const { damage } = await survey("basic", (bytes, view) => {
    const [mft, cluster] = [recordAt(bytes, "$MFT"), view.getUint16(0x0b, true) * bytes[0x0d]];
    const bitmap = attributeAt(bytes, mft, BITMAP);
    const [first] = storedClusters(bytes, bitmap + view.getUint16(bitmap + 0x20, true));
    bytes.fill(0, first * cluster, (first + 1) * cluster).fill(0, mft + 4 * 1024, mft + 128 * 1024);
  });
  assert.match(damage, /record 5\b[^]*record 64\b/);
});
