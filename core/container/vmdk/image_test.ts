import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { buildCowd, buildHosted, buildStream, GRAIN, HOSTED_AT } from "../../../fixtures/containers/build_vmdk.ts";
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
import { scratchFile, testNeeding, tool } from "../../../fixtures/support.ts";
import { readBytes } from "../../base/extent/walker.ts";

const DISK = sampleDisk();
const FLAT = labelled("flat", 8192);
const DESCRIPTOR = `# Disk DescriptorFile
version=1
CID=0abc1234
parentCID=ffffffff
createType="custom"

# Extent description
RW 4 FLAT "caf\u00e9 #1.vmdk" 12
RW 2 ZERO
RDONLY 8 VMFS "caf\u00e9 #1.vmdk"

ddb.adapterType = "ide"
`;
const DESCRIBED = Buffer.concat([FLAT.subarray(6144), new Uint8Array(1024), FLAT.subarray(0, 4096)]);

function described(descriptor, name = "caf\u00e9 #1.vmdk") {
  const path = scratchFile(descriptor, "disk.vmdk");
  Deno.writeFileSync(beside(path, name), FLAT);
  return path;
}

Deno.test("descriptors are read as other tools write them", () => {
  for (
    const descriptor of [
      DESCRIPTOR,
      DESCRIPTOR.replaceAll("\n", "\r\n"),
      DESCRIPTOR.replaceAll("\n", "\r"),
      DESCRIPTOR.toLowerCase(),
      DESCRIPTOR.toUpperCase(),
      DESCRIPTOR.replace(/^.*/, "\n\nExported by some tool"),
      DESCRIPTOR.replace(/^RW (\d) /gm, "  RW\t$1  ").replaceAll("=", " = "),
      DESCRIPTOR.replaceAll('"caf', '"E:\\My VMs\\caf'),
      DESCRIPTOR.padEnd(1024, "\0"),
      `\ufeff${DESCRIPTOR}`,
      Buffer.from(`\ufeff${DESCRIPTOR}`, "utf16le"),
      Buffer.from(DESCRIPTOR, "utf16le").swap16(),
      Buffer.from(DESCRIPTOR, "latin1"),
    ]
  ) {
    using disk = open(described(descriptor));
    assertContent(disk, DESCRIBED);
    assert.deepEqual(disk.warnings, []);
  }
});

Deno.test("a descriptor's declared code page is used", () => {
  const text = `encoding="Shift_JIS"\n${DESCRIPTOR.replaceAll("caf\u00e9 #1", "\x95\x5c")}`;
  using disk = open(described(Buffer.from(text, "latin1"), "\u8868.vmdk"));
  assertContent(disk, DESCRIBED);
});

Deno.test("a line that would move the extents after it is refused", () => {
  for (
    const line of ["RW 2x ZERO", "RX 2 ZERO", "RW -2 ZERO", "RW 2 OTHER", "RW 2 FLAT", "RW 99999999999999999999 ZERO"]
  ) {
    assert.match(refusal(described(DESCRIPTOR.replace("RW 2 ZERO", line))), /VMDK descriptor: line 9/);
  }
  assert.match(refusal(described(DESCRIPTOR.replace("VMFS", "SESPARSE"))), /seSparse/);
  assert.match(refusal(described(`${DESCRIPTOR}encryptionKeys="vmware:key/list"\n`)), /encrypted VMDK/);
});

Deno.test("a missing, short or forbidden extent costs only itself", () => {
  for (const line of ['RW 2 FLAT "gone.vmdk" 0', 'RW 2 FLAT "caf\u00e9 #1.vmdk" 16', "NOACCESS 2 ZERO"]) {
    using disk = open(described(DESCRIPTOR.replace("RW 2 ZERO", line)));
    assert.deepEqual(lostSpans(disk, DESCRIBED), [[2048, 3072]]);
  }
});

Deno.test("an extent elsewhere is named, and `parents` supplies it", () => {
  const extent = scratchFile(FLAT, "far.bin");
  const path = scratchFile(`createType="vmfs"\nRW 16 VMFS "${extent}"\n`);
  assert.match(refusal(path), /cannot find extent far\.bin .* outside/);
  for (const named of [extent, scratchFile(FLAT, "renamed")]) {
    using disk = open(path, { parents: [named] });
    assertContent(disk, FLAT);
  }
});

Deno.test("one extent is not taken for the whole disk", () => {
  assert.match(refusal(beside(sample("vmdk-split-sparse"), "disk-s001.vmdk")), /open its descriptor, disk\.vmdk/);
});

Deno.test("a snapshot is checked against its parent's CID", () => {
  const path = sample("vmdk-snapshot");
  edit(beside(path, "base.vmdk"), (bytes) => bytes[bytes.indexOf("\nCID=") + 6] ^= 1);
  assert.match(refusal(path), /base\.vmdk is not the parent/);
  Deno.removeSync(beside(path, "base.vmdk"));
  assert.match(refusal(path), /cannot find parent base\.vmdk/);
});

Deno.test("a stream may keep its directory at the end, and cut or fill its last grain", () => {
  for (const fill of [false, true]) {
    const path = scratchFile(buildStream(DISK, fill));
    using disk = open(path);
    assertContent(disk, DISK);
    Deno.truncateSync(path, Deno.statSync(path).size - 1024);
    assert.match(refusal(path), /without its footer/);
  }
});

Deno.test("a damaged or misplaced grain costs only itself", () => {
  const second = (bytes) => bytes.indexOf(Buffer.from(Uint32Array.of(128, 0).buffer), 65536);
  for (const distance of [0, 10, 300]) {
    const bytes = buildStream(DISK, false);
    bytes[second(bytes) + distance] ^= 0x40;
    using disk = open(scratchFile(bytes));
    assert.deepEqual(lostSpans(disk, DISK), [[65536, 131072]]);
  }
});

function esxiSnapshot() {
  const holds = (sector) => sector % 7 < 2 && sector > 4000;
  const changed = labelled("delta", DISK.length);
  const text = (id, parent, type, extent) =>
    `# Disk DescriptorFile\nversion=1\nCID=${id}\n${parent}\ncreateType="${type}"\nRW ${DISK.length / 512} ${extent}\n`;
  const parent = 'parentCID=00ABC123\nparentFileNameHint="base.vmdk"';
  const path = scratchFile(text("12345678", parent, "vmfsSparse", 'VMFSSPARSE "a-delta.vmdk"'), "a.vmdk");
  Deno.writeFileSync(beside(path, "a-delta.vmdk"), buildCowd(changed, holds));
  Deno.writeTextFileSync(
    beside(path, "base.vmdk"),
    text("abc123", "parentCID=ffffffff", "vmfs", 'VMFS "base-flat.vmdk"'),
  );
  Deno.writeFileSync(beside(path, "base-flat.vmdk"), DISK);
  return { path, expected: DISK.map((byte, at) => holds(at >> 9) ? changed[at] : byte) };
}

Deno.test("an ESXi snapshot is read through its descriptor", () => {
  const { path, expected } = esxiSnapshot();
  using disk = open(path);
  assertContent(disk, expected);
  assert.match(refusal(beside(path, "a-delta.vmdk")), /COWD/);
});

testNeeding(["qemu-img"], "qemu-img reads the built images the same way", () => {
  for (const { path, expected } of [esxiSnapshot(), { path: scratchFile(buildStream(DISK, false)), expected: DISK }]) {
    tool("qemu-img", "compare", "-f", "vmdk", "-F", "raw", path, scratchFile(expected));
  }
});

testNeeding(
  ["qemu-img", "qemu-io"],
  "a snapshot in 2 GiB extents has zeroed grains, and inherits at the disk's offsets",
  () => {
    const base = scratchFile("", "base.vmdk");
    const child = beside(base, "child.vmdk");
    const start = 2 ** 31 - 131072;
    const options = ["-f", "vmdk", "-o", "subformat=twoGbMaxExtentSparse,zeroed_grain=on"];
    tool("qemu-img", "create", ...options, base, "3G");
    tool("qemu-io", "-c", `write -P 1 ${start} 384k`, base);
    tool("qemu-img", "create", ...options, "-b", "base.vmdk", "-F", "vmdk", child);
    tool("qemu-io", "-c", `write -P 2 ${start + 65536} 128k`, "-c", `write -z ${start + 262144} 64k`, child);
    using disk = open(child);
    const expected = new Uint8Array(393216).fill(1).fill(2, 65536, 196608).fill(0, 262144, 327680);
    assert.deepEqual(readBytes(disk, start, expected.length), expected);
  },
);

testNeeding(["unix"], "a file's name may hold quotation marks", () => {
  for (const name of ['13" laptop.vmdk', 'the "old" disk.vmdk']) {
    using disk = open(described(DESCRIPTOR.replaceAll("caf\u00e9 #1.vmdk", name), name));
    assertContent(disk, DESCRIBED);
  }
  const { path, expected } = esxiSnapshot();
  Deno.renameSync(beside(path, "base.vmdk"), beside(path, '13" base.vmdk'));
  Deno.writeTextFileSync(path, Deno.readTextFileSync(path).replace("base.vmdk", '13" base.vmdk'));
  using disk = open(path);
  assertContent(disk, expected);
});

Deno.test("a VirtualBox snapshot, which records only a UUID, is not taken for a whole disk", () => {
  const uuid = (digit) => "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx".replaceAll("x", digit);
  const expected = new Uint8Array(6 * GRAIN);
  const layer = (own, parent, grains) => {
    const content = labelled(own, expected.length);
    for (const grain of grains) expected.set(content.subarray(grain * GRAIN, (grain + 1) * GRAIN), grain * GRAIN);
    const lines = `ddb.uuid.image="${uuid(own)}"\nddb.uuid.parent="${uuid(parent)}"\n`;
    return buildHosted(content, (grain) => grains.includes(grain), lines);
  };
  const base = scratchFile(layer("a", "0", [0, 1, 2, 3]), "machine.vmdk");
  const middle = scratchFile(layer("b", "A", [1, 2]), `{${uuid("b")}}.vmdk`);
  const top = beside(middle, `{${uuid("c")}}.vmdk`);
  Deno.writeFileSync(top, layer("c", "b", [2, 5]));
  assert.match(refusal(top), /cannot find parent \{aaaaaaaa-.*`parents`/);
  assert.match(refusal(top, { parents: [sample("vmdk-stream")] }), /is not the parent/);
  using disk = open(top, { parents: [base] });
  assertContent(disk, expected);
  assert.deepEqual(disk.warnings, []);
});

Deno.test("the descriptor gives the size where the header rounds it up to whole grains", () => {
  using disk = open(scratchFile(buildHosted(DISK, () => true)));
  assertContent(disk, DISK);
  assert.deepEqual(disk.warnings, []);
});

Deno.test("the redundant grain directory stands in for a damaged one", () => {
  const content = DISK.slice(0, 4 * GRAIN).fill(0, GRAIN, 2 * GRAIN);
  const { directory, table, redundantDirectory } = HOSTED_AT;
  const damaged = (...changes) => {
    const bytes = buildHosted(content, (grain) => grain !== 1);
    for (const [at, value] of changes) bytes.writeUInt32LE(value, at);
    return open(scratchFile(bytes));
  };
  for (const change of [[directory, 0], [directory, 1], [directory, 0x7fffffff], [table + 8, 2]]) {
    using disk = damaged(change);
    assertContent(disk, content);
    assert.match(disk.warnings.join("\n"), /^.*redundant copy is used$/);
  }
  using lost = damaged([directory, 0x7fffffff], [redundantDirectory, 0]);
  assert.deepEqual(lostSpans(lost, content), [[0, content.length]]);
});

testNeeding(["qemu-img"], "qemu-img reads a built hosted extent the same way", () => {
  tool("qemu-img", "compare", "-f", "vmdk", "-F", "raw", scratchFile(buildHosted(DISK, () => true)), scratchFile(DISK));
});
