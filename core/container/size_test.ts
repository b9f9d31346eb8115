// A container's stated size is held against its own tables, and its doubts are losses where no read would fail.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { deflateSync } from "node:zlib";
import { buildEwf, EWF_CHUNK, sectionAt } from "../../fixtures/containers/build_ewf.ts";
import { buildCowd, buildHosted, GRAIN, HOSTED_AT } from "../../fixtures/containers/build_vmdk.ts";
import {
  assertContent,
  beside,
  edit,
  labelled,
  MIB,
  open,
  sample,
  sampleDisk,
  SAMPLES,
} from "../../fixtures/containers/samples.ts";
import { scratchFile } from "../../fixtures/support.ts";
import { readBytes } from "../base/extent/walker.ts";

function lossesOf(path) {
  using disk = open(path);
  readBytes(disk, 0, disk.size);
  return disk.losses.join("\n");
}

function edited(path, change) {
  edit(path, change);
  return path;
}

function setVhdSize(bytes, at, size) {
  const footer = bytes.subarray(at, at + 512).fill(0, 64, 68);
  footer.writeBigUInt64BE(BigInt(size), 48);
  footer.writeUInt32BE(~footer.reduce((sum, byte) => sum + byte, 0) >>> 0, 64);
}

/** Sets the counts in every copy of an E01's volume section. */
function setEwfCounts(paths, chunks, sectors) {
  for (const [index, path] of paths.entries()) {
    edit(path, (bytes) => {
      const volume = bytes.subarray(sectionAt(bytes, index === 0 ? "volume" : "data") + 76).subarray(0, 1052);
      volume.writeUInt32LE(chunks, 4);
      volume.writeUInt32LE(sectors, 16);
      volume.set(deflateSync(volume.subarray(0, 1048), { level: 0 }).subarray(-4).reverse(), 1048);
    });
  }
  return paths[0];
}

const replacing = (from, to) => (bytes) => bytes.write(bytes.toString("latin1").replace(from, to), "latin1");
const LONGER = /the disk may be longer than is shown/;

Deno.test("no sound sample has a loss", () => {
  for (const variant of Object.keys(SAMPLES)) assert.equal(lossesOf(sample(variant)), "", variant);
});

Deno.test("a size that is smaller than the tables say is a loss in every container", () => {
  const ewf = (chunksPerSegment) => buildEwf(labelled("x", 12 * EWF_CHUNK), { chunksPerSegment });
  const size = Buffer.from(BigUint64Array.of(BigInt(sampleDisk().length)).buffer);
  const content = labelled("x", 8 * GRAIN);
  const flat = scratchFile(content, "disk-flat.vmdk");
  Deno.writeTextFileSync(beside(flat, "disk.vmdk"), 'RW 512 VMFS "disk-flat.vmdk"\n');
  const cutDescriptor = sample("vmdk-split-sparse");
  Deno.copyFileSync(beside(cutDescriptor, "disk-s001.vmdk"), beside(cutDescriptor, "disk-s002.vmdk"));
  const cowd = scratchFile(buildCowd(content, () => true), "disk-delta.vmdk");
  Deno.writeTextFileSync(beside(cowd, "disk.vmdk"), 'RW 512 VMFSSPARSE "disk-delta.vmdk"\n');
  edit(cowd, (bytes) => bytes.writeUInt32LE(512, 12));
  const cases = {
    "VHD, both footers": edited(sample("vhd-dynamic"), (b) => [0, b.length - 512].map((at) => setVhdSize(b, at, MIB))),
    "VHD, one footer": edited(sample("vhd-dynamic"), (b) => setVhdSize(b, b.length - 512, 4 * MIB + 512)),
    VHDX: edited(sample("vhdx-dynamic"), (b) => b.writeUInt32LE(0, b.indexOf(size, 2 * MIB))),
    QCOW2: edited(sample("qcow2-zlib"), (b) => b.writeBigUInt64BE(BigInt(MIB), 24)),
    "QCOW2, extended": edited(sample("qcow2-extended-l2"), (b) => b.writeBigUInt64BE(BigInt(2 * MIB), 24)),
    "VMDK header": edited(scratchFile(buildHosted(content, () => true)), (b) => {
      b.writeUInt32LE(512, 12);
      replacing("RW 1024", "RW  512")(b);
    }),
    "VMDK descriptor": edited(sample("vmdk-split-sparse"), replacing(/RW \d{4}/, "RW 2048")),
    "VMDK descriptor that is cut": cutDescriptor,
    "VMDK flat": beside(flat, "disk.vmdk"),
    "VMDK COWD": beside(cowd, "disk.vmdk"),
    "E01 sector count": setEwfCounts(ewf(4), 12, 16),
    "E01 both counts": setEwfCounts(ewf(12), 6, 96),
    "E01 at the end of a segment": setEwfCounts(ewf(4), 8, 128),
  };
  for (const [name, path] of Object.entries(cases)) assert.match(lossesOf(path), LONGER, name);
});

Deno.test("a VMDK grain table is held against its redundant copy", () => {
  const content = labelled("x", 8 * GRAIN).fill(0, 2 * GRAIN, 3 * GRAIN);
  const changed = (change) => edited(scratchFile(buildHosted(content, (grain) => grain !== 2)), change);
  for (const [from, to] of [[0, 512], [12, 20]]) {
    using wiped = open(changed((bytes) => bytes.fill(0, HOSTED_AT.table + from, HOSTED_AT.table + to)));
    assertContent(wiped, content);
    assert.deepEqual([wiped.warnings.length, wiped.losses], [1, []]);
  }
  assert.match(lossesOf(changed((bytes) => bytes.writeUInt32LE(256, HOSTED_AT.table))), /disagree/);
});

Deno.test("a fixed VHD may have zeros before or after its footer", () => {
  const [content, footer] = [sampleDisk(), Deno.readFileSync(sample("vhd-fixed")).subarray(-512)];
  for (const parts of [[content, new Uint8Array(70_656), footer], [content, footer, new Uint8Array(MIB)]]) {
    using disk = open(scratchFile(Buffer.concat(parts), "padded.VHD"));
    assertContent(disk, content);
    assert.deepEqual([disk.format, disk.warnings], ["vhd", []]);
  }
  using nested = open(scratchFile(Buffer.concat([labelled("outer", 4096), content, footer]), "outer.vhd"));
  assert.equal(nested.format, "raw");
});

Deno.test("damage that no read would meet is a loss", () => {
  const flip = (where) => (bytes) => bytes[where(bytes)] ^= 1;
  const [withErrors] = buildEwf(labelled("x", 4 * EWF_CHUNK), { chunksPerSegment: 4, errors: [3, 2] });
  for (
    const [path, cause] of [
      [edited(sample("vhd-dynamic"), flip(() => 512 + 900)), /dynamic header .* bad checksum/],
      [
        edited(sample("vhdx-dynamic"), (bytes) => [0x10100, 0x20100].map((at) => bytes[at] ^= 1)),
        /neither VHDX header/,
      ],
      [edited(sample("qcow2-zlib"), flip(() => 0)), /does not hold the container/],
      [edited(withErrors, flip((bytes) => sectionAt(bytes, "error2") + 76 + 520)), /their list is damaged/],
    ]
  ) {
    using disk = open(path);
    assert.match(disk.losses.join(), cause);
  }
});
