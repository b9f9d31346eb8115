import assert from "node:assert/strict";
import { memoryDisk } from "../../../../fixtures/partition/memory.ts";
import { seededRandom } from "../../../../fixtures/support.ts";
import { Heap } from "./heap.ts";
import { followChain } from "./runs.ts";
import { AllocationTable } from "./table.ts";

Deno.test("a chain ends exactly where a step-by-step walk first meets a repeat or a fault", () => {
  const random = seededRandom(3);
  for (let round = 0; round < 3000; round++) {
    const fat = new Uint16Array(2048);
    for (let i = 2; i < 30; i++) {
      fat[i] = random(12) ? (random(2) ? i + 1 : 2 + random(28)) : [0, 1, 0xfff7, 0xffff][random(4)];
    }
    const heap = new Heap(memoryDisk(new Uint8Array(fat.buffer)), 4096, 512, 28);
    const table = new AllocationTable(heap, { bits: 16, offsets: [0], size: 4096, usable: [0] }, assert.fail);
    const [first, wanted] = [2 + random(28), 1 + random(40)];

    const expected = [];
    for (let at = first; at >= 2 && at < 30 && expected.length < wanted; at = fat[at]) {
      if (expected.includes(at) || fat[at] === 0 || fat[at] === 0xfff7) break;
      expected.push(at);
    }
    const runs = followChain(table, first, wanted);
    assert.deepEqual(Array.from({ length: runs.length }, (_, index) => runs.clusterAt(index)), expected);
    assert.equal(runs.damage !== undefined, expected.length < wanted);
  }
});
