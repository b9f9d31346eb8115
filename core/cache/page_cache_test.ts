import assert from "node:assert/strict";
import fc from "fast-check";
import { isRaw, MIB, RAW, RAW_NAME, RawRig, rescueMap, traced } from "../../fixtures/nt/raw.ts";
import { is, newBlock } from "../../fixtures/nt/rig.ts";
import { NONALERT, UNBUFFERED } from "../../fixtures/nt/values.ts";
import { type HostSource, Slice } from "../base/extent/source.ts";
import { NtError, STATUS } from "../mod.ts";
import { CachedStream, PageCache } from "./page_cache.ts";

/** What the cache did for one read, and what the host was asked for. */
async function steps(r: RawRig, file: number, offset: number, length: number): Promise<string> {
  const buffer = new Uint8Array(length);
  const events = await traced(() =>
    is(r.thread.NtReadFile(file, null, null, null, newBlock(), buffer, length, BigInt(offset)), "OK")
  );
  assert.ok(isRaw(buffer, offset));
  return events.flatMap(({ layer, op, offset, length }) =>
    layer === "cache" ? op : layer === "host" ? `${offset}+${length}` : []
  ).join(" ");
}

Deno.test("a miss reads whole pages, which every open of the stream then hits", async () => {
  await using r = new RawRig();
  const file = r.open(RAW_NAME);
  assert.equal(await steps(r, file, 5000, 10), "4096+4096 miss");
  assert.equal(await steps(r, r.open(RAW_NAME), 4096, 4096), "hit");
  assert.equal(await steps(r, file, 4000, 5000), "0+4096 miss hit 8192+4096 miss");
});

Deno.test("a sequential reader gets a growing read-ahead, and a jump ends it", async () => {
  await using r = new RawRig();
  const file = r.open(RAW_NAME);
  const sizes: number[] = [];
  for (let offset = 0; offset < 2 * MIB; offset += 2048) {
    const size = /\+(\d+) read-ahead/.exec(await steps(r, file, offset, 2048))?.[1];
    if (size) sizes.push(Number(size) / 4096 - 1);
  }
  assert.deepEqual(sizes.slice(0, 7), [4, 8, 16, 32, 64, 64, 64]);
  assert.equal(await steps(r, file, 5 * MIB + 1, 10), `${5 * MIB}+4096 miss`);
});

Deno.test("unbuffered and large reads neither use the cache nor fill it", async () => {
  await using r = new RawRig();
  const [cached, unbuffered] = [r.open(RAW_NAME), r.open(RAW_NAME, { options: NONALERT | UNBUFFERED })];
  assert.equal(await steps(r, unbuffered, 512, 512), "512+512 bypass");
  assert.equal(await steps(r, cached, 0, MIB), `0+${MIB} bypass`);
  assert.equal(await steps(r, cached, 512, 512), "0+4096 miss");
  assert.equal(await steps(r, unbuffered, 512, 512), "512+512 bypass");
});

Deno.test("the cache holds as much as its size, and no more", async () => {
  await using r = new RawRig({ cacheSize: MIB });
  const file = r.open(RAW_NAME);
  for (let page = 0; page < 600; page++) await steps(r, file, page * 4096, 10);
  const newestFirst: string[] = [];
  for (let page = 599; page >= 0; page--) newestFirst.push(await steps(r, file, page * 4096, 10));
  assert.equal(newestFirst.filter((step) => step === "hit").length, 256);
});

Deno.test("a full cache keeps whole pages that are read at random only the second time", async () => {
  await using r = new RawRig({ cacheSize: MIB });
  const file = r.open(RAW_NAME);
  for (let page = 0; page < 300; page++) await steps(r, file, page * 4096, 10);
  const range = `${5 * MIB}+8192`;
  for (const wanted of [`${range} bypass`, `${range} miss`, "hit"]) {
    assert.equal(await steps(r, file, 5 * MIB, 8192), wanted);
  }
});

Deno.test("damage in the same page or in the read-ahead does not fail a read", async () => {
  await using r = new RawRig({ mapfile: rescueMap([20_480 + 1024, 512]) });
  const file = r.open(RAW_NAME);
  assert.match(await steps(r, file, 20_480 + 1536, 100), / miss 22016\+100 bypass$/);
  await steps(r, file, 8000, 192);
  assert.match(await steps(r, file, 8192, 100), / read-ahead 8192\+100 bypass$/);
  await r.read(file, 21_000, 505, "DEVICE_DATA_ERROR | - | - | E0 H0 | -", {
    buffer: new Uint8Array(RAW.slice(21_000, 21_504).buffer.transfer(505)),
  });
  assert.deepEqual(r.thread.lastError?.range, { offset: 21_504, length: 1 });
});

Deno.test("any reads of several streams through a small cache give the plain bytes", () => {
  const BAD = 700_000;
  const host: HostSource = {
    layer: "host",
    name: "memory",
    size: RAW.length,
    read(offset, target): void {
      if (offset > BAD || offset + target.length <= BAD) {
        return target.set(RAW.subarray(offset, offset + target.length));
      }
      target.fill(0xbd);
      throw Object.assign(new NtError(STATUS.DEVICE_DATA_ERROR, "bad"), { range: { offset: BAD, length: 1 } });
    },
  };
  const read = fc.record({
    stream: fc.nat(2),
    jump: fc.option(fc.oneof(fc.nat(1_200_000), fc.nat(290).map((page) => page * 4096)), { freq: 2 }),
    length: fc.oneof(
      fc.integer({ min: 1, max: 9000 }),
      fc.integer({ min: 1, max: 140_000 }),
      fc.constantFrom(4096, 65_536),
    ),
  });
  const property = fc.property(fc.array(read, { maxLength: 200, size: "max" }), (reads) => {
    const cache = new PageCache(0);
    const streams = [[0, 1_200_001], [13, 1_000_000], [MIB, 5000]].map(([start, size]) => ({
      start,
      size,
      next: 0,
      cached: new CachedStream(new Slice("fs", "stream", host, start, size)),
    }));
    for (const { stream: index, jump, length } of reads) {
      const stream = streams[index];
      const offset = (jump ?? stream.next) % stream.size;
      const target = new Uint8Array(Math.min(length, stream.size - offset));
      const from = stream.start + offset;
      stream.next = offset + target.length;
      if (from <= BAD && BAD < from + target.length) {
        assert.throws(() => cache.read(stream.cached, offset, target), {
          range: { offset: BAD - stream.start, length: 1 },
        });
      } else assert.ok((cache.read(stream.cached, offset, target), isRaw(target, from)));
    }
  });
  fc.assert(property, { seed: 4096, numRuns: 150 });
});
