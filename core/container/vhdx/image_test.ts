import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { buildVhdx, logEntry, VHDX_TABLE_AT } from "../../../fixtures/containers/build_microsoft.ts";
import {
  assertContent,
  beside,
  labelled,
  lostSpans,
  MIB,
  open,
  refusal,
} from "../../../fixtures/containers/samples.ts";
import { scratchFile, testNeeding, tool } from "../../../fixtures/support.ts";
import { readBytes } from "../../base/extent/walker.ts";

const ZEROS = new Uint8Array(MIB);
const block = (tag) => ({ state: 6, content: labelled(tag, MIB) });
const holds = (sector) => sector % 13 < 4 || sector % 256 > 200;

function mixed(child, parent, number, sectorSize) {
  const bytes = parent.slice();
  for (let at = 0; at < MIB; at += sectorSize) {
    if (holds((number * MIB + at) / sectorSize)) bytes.set(child.subarray(at, at + sectorSize), at);
  }
  return bytes;
}

/** A child whose block N is in state `states[N]`, over a full parent. */
function pair(sectorSize, states, recorded = "C:\\Hyper-V\\base.vhdx") {
  const size = states.length * MIB;
  const below = states.map((_, i) => block(`parent ${i}`));
  const above = states.map((state, i) => ({ ...block(`child ${i}`), state, ...state === 0 && { content: undefined } }));
  const parent = { id: 1, path: recorded };
  const path = scratchFile(buildVhdx({ id: 2, size, sectorSize, blocks: above, holds, parent }), "child.avhdx");
  Deno.writeFileSync(beside(path, "base.vhdx"), buildVhdx({ id: 1, size, sectorSize, blocks: below }));
  const expected = states.map((state, i) =>
    state === 7
      ? mixed(above[i].content, below[i].content, i, sectorSize)
      : { 0: below[i].content, 6: above[i].content }[state] ?? ZEROS
  );
  return { path, expected: Buffer.concat(expected) };
}

Deno.test("a differencing disk has every block state, with either sector size", () => {
  for (const sectorSize of [512, 4096]) {
    const { path, expected } = pair(sectorSize, [0, 1, 2, 3, 6, 7, 7]);
    using disk = open(path);
    assertContent(disk, expected);
    assert.deepEqual([disk.sectorSize, disk.details.variant, disk.warnings], [sectorSize, "differencing", []]);
  }
});

testNeeding(["7zz"], "7-Zip reads a built chain the same way", () => {
  for (const sectorSize of [512, 4096]) {
    const { path, expected } = pair(sectorSize, [0, 6, 7, 7], "base.vhdx");
    assert.equal(Buffer.compare(tool("7zz", "x", "-tvhdx", "-so", path), expected), 0);
  }
});

Deno.test("blocks past the first chunk use their own sector bitmap", () => {
  for (const [sectorSize, ratio] of [[512, 4096], [4096, 32768]]) {
    const size = (2 * ratio + 2) * MIB;
    const numbers = [ratio - 1, ratio, 2 * ratio + 1];
    const blocksOf = (tag, state) => Object.fromEntries(numbers.map((n) => [n, { ...block(`${tag} ${n}`), state }]));
    const [above, below] = [blocksOf("child", 7), blocksOf("parent", 6)];
    const path = scratchFile(
      buildVhdx({ id: 2, size, sectorSize, blocks: above, holds, parent: { id: 1, path: "b" } }),
    );
    Deno.writeFileSync(beside(path, "b"), buildVhdx({ id: 1, size, sectorSize, blocks: below }));
    using disk = open(path);
    for (const n of numbers) {
      assert.deepEqual(readBytes(disk, n * MIB, MIB), mixed(above[n].content, below[n].content, n, sectorSize));
    }
  }
});

Deno.test("a parent that was written to after the snapshot is refused", () => {
  const { path } = pair(512, [0]);
  Deno.writeFileSync(beside(path, "base.vhdx"), buildVhdx({ id: 9, size: MIB, sectorSize: 512, blocks: {} }));
  assert.match(refusal(path), /base\.vhdx is not the parent/);
});

Deno.test("a bad table entry costs its block", () => {
  const blocks = [block("a"), block("b"), block("c")];
  for (const entry of [5 * MIB + 4, 5 * MIB + 7, 6, 2 * MIB + 6, 900 * MIB + 6]) {
    const bytes = buildVhdx({ id: 1, size: 3 * MIB, sectorSize: 512, blocks });
    bytes.writeUInt32LE(entry, VHDX_TABLE_AT + 8);
    using disk = open(scratchFile(bytes));
    assert.deepEqual(lostSpans(disk, Buffer.concat(blocks.map((each) => each.content))), [[MIB, 2 * MIB]]);
  }
});

Deno.test("bad checksums on headers and region tables are warnings", () => {
  for (const places of [[0x20004], [0x30014], [0x10004, 0x20004, 0x30004, 0x40004]]) {
    const bytes = buildVhdx({ id: 1, size: MIB, sectorSize: 512, blocks: [block("a")] });
    for (const at of places) bytes[at] ^= 1;
    using disk = open(scratchFile(bytes));
    assertContent(disk, block("a").content);
    assert.match(disk.warnings.join(), /checksum/);
  }
});

/** A disk whose second block is known only to a log that wraps around, among a stale entry and a torn one. */
function dirty() {
  const [first, second] = [block("a"), block("b")];
  const table = Buffer.alloc(4096);
  table.writeUInt32LE(4 * MIB + 6, 0);
  table.writeUInt32LE(5 * MIB + 6, 8);
  const [patch, wrong] = [labelled("patch", 4096), labelled("wrong", 4096)];
  const tail = MIB - 8192;
  const torn = logEntry(12, tail, 6 * MIB, [[4 * MIB, wrong]]);
  torn[5000] ^= 1;
  const log = {
    [MIB / 2]: logEntry(3, MIB / 2, 6 * MIB, [[4 * MIB, wrong]]),
    [tail]: logEntry(10, tail, 6 * MIB, [[VHDX_TABLE_AT, table], [4 * MIB + 8192, wrong]]),
    4096: logEntry(11, tail, 6 * MIB, [[4 * MIB + 4096, 16384], [4 * MIB + 12288, patch]]),
    12288: torn,
  };
  const blocks = [first, { ...second, state: 0 }];
  const path = scratchFile(buildVhdx({ id: 1, size: 2 * MIB, sectorSize: 512, blocks, log }));
  const expected = Buffer.concat([first.content, second.content]).fill(0, 4096, 20480);
  expected.set(patch, 12288);
  return { path, expected };
}

Deno.test("the active sequence of a dirty log is replayed, in memory only", () => {
  const { path, expected } = dirty();
  const before = Deno.readFileSync(path);
  using disk = open(path);
  assertContent(disk, expected);
  assert.match(disk.warnings.join(), /2 log entries replayed/);
  assert.deepEqual(Deno.readFileSync(path), before);
});

Deno.test("what was cut off a dirty file does not turn into zeros", () => {
  const { path, expected } = dirty();
  Deno.truncateSync(path, 5 * MIB + 4096);
  using disk = open(path);
  assert.deepEqual(lostSpans(disk, expected), [[MIB + 4096, 2 * MIB]]);
});
