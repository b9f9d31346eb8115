import assert from "node:assert/strict";
import { isRaw, MIB, RAW, rawImage, rescueMap } from "../../fixtures/nt/raw.ts";
import { STATUSES } from "../../fixtures/nt/values.ts";
import { chunksOverlapped, chunksSync } from "./chunks.ts";
import { Session } from "./session.ts";

function openDisk(mapfile?: string) {
  const session = Session.open(rawImage(), { mapfile });
  return { session, reader: session.open({}), [Symbol.asyncDispose]: () => session.close() };
}

Deno.test("a read is short only at the end, and a negative offset is no position", async () => {
  await using disk = openDisk();
  const { reader } = disk;
  for (const read of [reader.read.bind(reader), reader.readSync.bind(reader)]) {
    const buffer = new Uint8Array(10);
    assert.deepEqual([await read(RAW.length, buffer), await read(RAW.length - 4, buffer), await read(3, buffer)], [
      0,
      4,
      10,
    ]);
    assert.ok(isRaw(buffer, 3));
    await assert.rejects(async () => await read(-2, buffer), { status: STATUSES.INVAL });
  }
  assert.throws(() => reader.salvageSync(RAW.length - 4, new Uint8Array(10)), RangeError);
});

Deno.test("chunks are zero in the bad ranges and right everywhere else", async () => {
  const bad: [number, number][] = [[512, 512], [MIB - 512, 2048], [3 * MIB, 512], [3 * MIB + 1024, 2 * MIB], [
    RAW.length - 9,
    8,
  ]];
  await using disk = openDisk(rescueMap(...bad));
  const wanted = RAW.slice();
  for (const [offset, length] of bad) wanted.fill(0, offset, offset + length);
  for (const chunks of [chunksSync, chunksOverlapped]) {
    let next = 100;
    const found: [number, number][] = [];
    for await (const chunk of chunks(disk.reader, { offset: next, length: RAW.length - next })) {
      assert.equal(chunk.offset, next);
      assert.equal(Buffer.compare(chunk.bytes, wanted.subarray(next, next += chunk.bytes.length)), 0);
      for (const { offset, length } of chunk.bad) {
        const last = found.at(-1);
        if (last && last[0] + last[1] === offset) last[1] += length;
        else found.push([offset, length]);
      }
    }
    assert.deepEqual([next, found], [RAW.length, bad]);
    assert.deepEqual(await Array.fromAsync(chunks(disk.reader, { offset: 5, length: 0 })), []);
  }
});

Deno.test("a cancellation or a dead worker is thrown, never passed off as a bad range", async () => {
  await using disk = openDisk();
  const { reader, session } = disk;
  await assert.rejects(reader.salvage(0, new Uint8Array(9), AbortSignal.abort()), { status: STATUSES.CANCELLED });
  const orphaned = reader.salvage(0, new Uint8Array(9));
  await Promise.resolve();
  session.pool.workers[0].nodeWorker.terminate();
  await assert.rejects(orphaned, { status: STATUSES.IO_DEVICE_ERROR });
  const closed = reader.read(0, new Uint8Array(9));
  reader.close();
  await assert.rejects(closed, { status: STATUSES.CANCELLED });
  await assert.rejects(reader.read(0, new Uint8Array(9)), { status: STATUSES.INVALID_HANDLE });
});

Deno.test("leaving the chunks early leaves no read in flight", async () => {
  await using disk = openDisk();
  for await (const _ of chunksOverlapped(disk.reader, { offset: 0, length: RAW.length })) break;
  assert.ok(disk.session.pool.workers.every((worker) => worker.load === 0));
});
