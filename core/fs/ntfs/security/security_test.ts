import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { toolText } from "../../../../fixtures/ntfs/patch.ts";
import { bytesOf, descriptorWith, SAMPLE_ACES } from "../../../../fixtures/ntfs/security.ts";
import { recordsAnswers, recordsCases, recordsFile } from "../../../../fixtures/records.ts";
import {
  corpusCases,
  corpusImage,
  fixtureBytes,
  ntread,
  scratch,
  scratchFile,
  sha256,
  testNeeding,
  tool,
} from "../../../../fixtures/support.ts";
import { openImage } from "../../../mod.ts";
import { parseDescriptor } from "./descriptor.ts";
import { toSddl } from "./sddl.ts";
import { DescriptorStream } from "./secure.ts";

const streamOf = (bytes) =>
  new DescriptorStream({
    layer: "host",
    name: "$SDS",
    size: bytes.length,
    read: (at, target) => target.set(bytes.subarray(at, at + target.length)),
  });

testNeeding(["corpus", "xz"], "every descriptor of the corpus, from its copy too", () => {
  let count = 0;
  for (const each of recordsCases("sds")) {
    for (const [file, rows] of Map.groupBy(recordsAnswers(each, "sds"), (row) => row.file)) {
      const bytes = Deno.readFileSync(recordsFile(each, new RegExp(`/${RegExp.escape(file)}$`)));
      for (
        const stream of [
          streamOf(bytes),
          streamOf(bytes.map((byte, at) => at < 1 << 18 && at % 64 === 40 ? ~byte : byte)),
        ]
      ) {
        for (const row of rows) {
          const found = stream.get(Number(row.id));
          const descriptor = parseDescriptor(found);
          const { owner = "", group = "", dacl } = descriptor;
          assert.deepEqual([sha256(found), owner, group, String(dacl?.length ?? "")], [
            row.sha256,
            row.owner,
            row.group,
            row.daclAces,
          ]);
          assert.match(toSddl(descriptor), /^O:/);
          count++;
        }
        assert.throws(() => stream.get(99_999), /no sound descriptor/);
      }
    }
  }
  assert.equal(count, 2 * 540);
});

testNeeding(["corpus", "istat", "qemu-img", "$CI_LONG"], "owners agree with istat", async () => {
  let count = 0;
  for (
    const name of [
      "ntfs-win-small",
      "ntfs-win-onedrive-reparse",
      "ntfs-win10-lastaccess",
      "ntfs-win-lznt1-attrlist-ads",
      "ntfs-xp-ads-dftt8",
    ]
  ) {
    const [path, { volumeOffsets: [volumeOffset] }] = [
      corpusImage(name),
      corpusCases().find((each) => each.name === name),
    ];
    await using image = openImage(path, { volumeOffset, onFinding: () => {} });
    const raw = path.endsWith(".qcow2") ? `${scratch()}/raw.img` : path;
    if (raw !== path) tool("qemu-img", "convert", "-O", "raw", path, raw);
    for (const row of image.volume().list("/", { recursive: true }).take(60)) {
      const theirs = /^Security ID: \d+ +\((S-.*)\)/m.exec(
        toolText("istat", "-o", volumeOffset / 512, raw, row.record),
      )?.[1];
      if (theirs) assert.equal(image.volume().describe(row).owner, theirs, `${name} ${row.path}`);
      count += Number(Boolean(theirs));
    }
  }
  assert.ok(count > 100, String(count));
});

Deno.test("SDDL is written as Microsoft's documentation writes it", () => {
  const sddlOf = (control, ace) => toSddl(parseDescriptor(descriptorWith(control, ace)));
  for (const [text, ace] of Object.entries(SAMPLE_ACES)) {
    assert.deepEqual([sddlOf(0x9404, ace), sddlOf(0x8010, ace)], [`D:PAI${text}`, `S:${text}`]);
  }
  assert.equal(toSddl(parseDescriptor(bytesOf("0100 0480", Buffer.alloc(16)))), "D:NO_ACCESS_CONTROL");
  const withoutOperands = bytesOf("0900 1c00 01000000 0101 000000000001 00000000", Buffer.from("artx"), "80000000");
  assert.throws(() => sddlOf(0x8004, withoutOperands), /condition .* is malformed/);
});

Deno.test("owners come from $Secure or from the record, and one that is lost is a loss", async () => {
  const bytes = Buffer.from(fixtureBytes("ntfs/basic.img"));
  const path = scratchFile(bytes);
  await using image = openImage(path);
  // These are the descriptors that mkntfs and ntfs-3g write, as `ntfssecaudit -vv` prints them.
  const { securityId, owner, ownerName, sddl } = image.volume().describe("/$Secure");
  assert.deepEqual([securityId, owner, ownerName, sddl], [
    257,
    "S-1-5-32-544",
    "Administrators",
    "O:BAG:BAD:(A;;0x12019f;;;SY)(A;;0x12019f;;;BA)",
  ]);
  assert.equal(image.volume().describe("/resident.txt").sddl, "O:BAG:BAD:(A;OICI;FA;;;WD)");
  assert.match(
    ntread("hex", path, "/$Secure:$SDS", "--annotate", "--length", 128).stdout,
    /security id +256[^]*DACL entry +\(A;;FR;;;SY\)/,
  );
  for (const { diskOffset, length } of image.volume().open("/$Secure:$SDS").map()) {
    bytes.fill(0, diskOffset, diskOffset + length);
  }
  await using damaged = openImage(scratchFile(bytes), { onFinding: () => {} });
  assert.equal(damaged.volume().describe("/$Secure").owner, undefined);
  assert.match(damaged.findings().find(({ kind }) => kind === "loss").message, /no sound descriptor with the id 257/);
});
