import assert from "node:assert/strict";
import { isRaw, MIB, RAW, RAW_NAME, rawImage, RawRig, rescueMap, sharedBytes, traced } from "../../fixtures/nt/raw.ts";
import { is, newBlock, showBlock } from "../../fixtures/nt/rig.ts";
import { nameOf, UNBUFFERED } from "../../fixtures/nt/values.ts";
import { scratchFile, seededBytes, seededRandom, testNeeding } from "../../fixtures/support.ts";
import type { CompletionPacket, IoStatusBlock } from "../mod.ts";

const pause = (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds));

Deno.test("100,000 overlapped reads, with cancellations and killed workers, each complete once", async () => {
  const [TOTAL, DEPTH, ROOM] = [100_000, 300, 6000];
  await using r = new RawRig();
  r.bind(r.file);
  const random = seededRandom(1);
  const shared = sharedBytes(DEPTH * ROOM);
  const slots = Array.from({ length: DEPTH }, (_, i) => ({
    memory: i % 2 ? shared.subarray(i * ROOM, (i + 1) * ROOM) : new Uint8Array(ROOM),
    id: 0,
    offset: 0,
    length: 0,
    cancelled: false,
    block: newBlock(),
  }));
  const completions = new Uint8Array(TOTAL);
  const outcomes: Record<string, number> = {};
  let issued = 0;
  const issue = (slot: typeof slots[0]): void => {
    Object.assign(slot, {
      id: issued++,
      offset: random(RAW.length - ROOM),
      length: 1 + random(ROOM),
      cancelled: false,
      block: newBlock(),
    });
    const context = { slot, id: slot.id };
    is(
      r.thread.NtReadFile(r.file, null, null, context, slot.block, slot.memory, slot.length, BigInt(slot.offset)),
      "PENDING",
    );
    const victim = slots[random(DEPTH)];
    if (random(10) === 0 && r.thread.NtCancelIoFileEx(r.file, victim.block, newBlock()) === 0) victim.cancelled = true;
  };
  slots.forEach(issue);
  const [packets, count] = [[] as CompletionPacket[], { value: 0 }];
  let kills = 0;
  for (let done = 0; done < TOTAL;) {
    is(await r.thread.NtRemoveIoCompletionEx(r.port!, packets, 64, count, -300_000_000n), "OK");
    for (const { ApcContext, Status, Information } of packets.slice(0, count.value)) {
      const { slot, id } = ApcContext as { slot: typeof slots[0]; id: number };
      const status = nameOf(Status);
      assert.ok(++completions[id] === 1 && slot.block.Status === Status && slot.block.Information === Information);
      if (status === "OK") {
        assert.ok(Information === slot.length && isRaw(slot.memory.subarray(0, Information), slot.offset));
      } else assert.ok(Information === 0 && (status === "CANCELLED" ? slot.cancelled : status === "IO_DEVICE_ERROR"));
      outcomes[status] = (outcomes[status] ?? 0) + 1;
      done++;
      if (issued < TOTAL) issue(slot);
    }
    const busy = done > 25_000 * (kills + 1) && kills < 3 && r.pool.workers.find((worker) => worker.load > 0);
    if (busy) kills++, await busy.nodeWorker.terminate();
  }
  is(await r.thread.NtRemoveIoCompletionEx(r.port!, packets, 1, count, -500_000n), "TIMEOUT");
  assert.ok(completions.every((times) => times === 1));
  assert.ok(
    outcomes.CANCELLED > 1000 && outcomes.IO_DEVICE_ERROR > 0 && outcomes.IO_DEVICE_ERROR < 1000,
    JSON.stringify(outcomes),
  );
});

Deno.test("the pool starts on first use, and reads issued together travel together", async () => {
  await using r = new RawRig({ workers: 1 });
  await r.read(r.open(RAW_NAME), 5, 10, "OK | OK/10 | 15 | E+ H+ | APC");
  assert.equal(r.pool.workers.length, 0);
  await r.start(0, new Uint8Array(1)).done;
  let replies = 0;
  r.pool.workers[0].nodeWorker.on("message", () => replies++);
  await Promise.all(Array.from({ length: 64 }, (_, i) => r.start(i, new Uint8Array(1)).done));
  assert.ok(replies >= 1 && replies <= 4, `${replies}`);
});

Deno.test("a slow read does not hold up a later one", async () => {
  await using r = new RawRig();
  const gate = r.gate(MIB);
  const slow = r.start(MIB, new Uint8Array(4096));
  await gate.reached();
  assert.deepEqual([showBlock(await r.start(0, new Uint8Array(7)).done), showBlock(slow.block)], ["OK/7", "-"]);
  gate.open();
  assert.equal(showBlock(await slow.done), "OK/4096");
});

Deno.test("large reads are cut into parts, for shared and ordinary buffers", async () => {
  await using r = new RawRig();
  for (const memory of [sharedBytes(RAW.length + 100), new Uint8Array(RAW.length + 100)]) {
    assert.equal(showBlock(await r.start(9, memory.subarray(3)).done), `OK/${RAW.length - 9}`);
    assert.ok(isRaw(memory.subarray(3, RAW.length - 6), 9));
    assert.ok([...memory.subarray(0, 3), ...memory.subarray(RAW.length - 6)].every((byte) => byte === 0));
  }
});

Deno.test("reads into many shared buffers each reach their own", async () => {
  await using r = new RawRig();
  const buffers = Array.from({ length: 100 }, () => sharedBytes(64));
  const random = seededRandom(2);
  for (let round = 0; round < 200; round++) {
    const chosen = new Set(Array.from({ length: 1 + random(round % 2 ? 3 : 80) }, () => buffers[random(100)]));
    await Promise.all([...chosen].map(async (buffer) => {
      const offset = random(MIB);
      assert.ok(showBlock(await r.start(offset, buffer).done) === "OK/64" && isRaw(buffer, offset));
    }));
  }
});

Deno.test("a large read fails with the first of its bad ranges", async () => {
  await using r = new RawRig({ mapfile: rescueMap([2 * MIB + 512, 1024], [3 * MIB + 512, 512]) });
  for (const buffer of [sharedBytes(8 * MIB), new Uint8Array(8 * MIB)]) {
    const block = await r.start(100, buffer).done;
    assert.deepEqual([showBlock(block), block.Error?.range], ["DEVICE_DATA_ERROR/0", {
      offset: 2 * MIB + 512,
      length: 1024,
    }]);
  }
  const block = newBlock();
  for (const [offset, wanted] of [[2 * MIB + 512, "DEVICE_DATA_ERROR/0"], [0, "OK/1"]] as const) {
    r.thread.NtReadFile(r.file, r.event, null, null, block, new Uint8Array(1), 1, BigInt(offset));
    await r.thread.NtWaitForSingleObject(r.event, false);
    assert.deepEqual([showBlock(block), block.Error === undefined], [wanted, offset === 0]);
  }
});

Deno.test("a worker holds a bounded amount, and what waits behind it is cancelled at once", async () => {
  await using r = new RawRig({ workers: 1 });
  const gate = r.gate(MIB);
  const buffer = sharedBytes(MIB);
  const reads = Array.from({ length: 50 }, () => r.start(MIB, buffer));
  await gate.reached();
  assert.equal(r.pool.backlog, 48);
  is(r.thread.NtCancelIoFile(r.file, newBlock()), "OK");
  assert.deepEqual(reads.map((read) => showBlock(read.block)), ["-", "-", ...Array(48).fill("CANCELLED/0")]);
  gate.open();
  assert.deepEqual([showBlock(await reads[0].done), showBlock(await reads[1].done)], [`OK/${MIB}`, "CANCELLED/0"]);
});

Deno.test("past 2^20 waiting reads, more are refused", async () => {
  await using r = new RawRig();
  const [block, byte] = [newBlock(), new Uint8Array(1)];
  let accepted = 0;
  while (accepted <= 1 << 20 && r.thread.NtReadFile(r.file, null, null, null, block, byte, 1, 0n) === 0x103) accepted++;
  is(r.thread.lastError?.status, "INSUFFICIENT_RESOURCES");
  assert.equal(accepted, 1 << 20);
  r.thread.NtCancelIoFile(r.file, newBlock());
  assert.equal(showBlock(await r.start(0, byte).done), "OK/1");
});

for (const way of ["cancelled", "whose worker is killed", "whose system closes"]) {
  Deno.test(`no byte is written after the completion of a read ${way}`, async () => {
    await using r = new RawRig({ workers: 1 });
    const gate = r.gate(MIB);
    const buffer = sharedBytes(4 * MIB);
    const read = r.start(MIB, buffer);
    await gate.reached();
    if (way === "cancelled") r.thread.NtCancelIoFile(r.file, newBlock());
    else if (way === "whose system closes") r.system.close();
    else r.pool.workers[0].nodeWorker.terminate();
    const cleared = read.done.then(() => buffer.fill(0));
    await pause(20);
    gate.open();
    await cleared;
    await pause(100);
    assert.equal(showBlock(read.block), way.endsWith("killed") ? "IO_DEVICE_ERROR/0" : "CANCELLED/0");
    assert.equal(Buffer.compare(buffer, new Uint8Array(buffer.length)), 0);
    const next = way === "whose system closes" ? "VOLUME_DISMOUNTED/0" : "OK/9";
    assert.equal(showBlock(await r.start(0, new Uint8Array(9)).done), next);
  });
}

Deno.test("a worker that crashes fails its reads and is replaced", async () => {
  await using r = new RawRig({ workers: 1 });
  const { workerUrl } = r.pool;
  r.prefaceWorkers(
    `import { parentPort } from "node:worker_threads"; parentPort.postMessage = () => { throw new Error("crash"); };`,
  );
  const block = await r.start(0, new Uint8Array(9)).done;
  assert.match(`${showBlock(block)} ${block.Error?.message}`, /^IO_DEVICE_ERROR\/0 worker 1 died/);
  Object.assign(r.pool, { workerUrl });
  assert.equal(showBlock(await r.start(0, new Uint8Array(9)).done), "OK/9");
});

Deno.test("workers that cannot start fail every read, without a worker for each", async () => {
  for (const workerUrl of [new URL("no-such-worker.ts", import.meta.url), new URL("about:blank")]) {
    await using r = new RawRig();
    Object.assign(r.pool, { workerUrl });
    const blocks = await Promise.all(Array.from({ length: 5000 }, () => r.start(0, new Uint8Array(1)).done));
    for (const block of blocks) assert.match(showBlock(block), /^(IO_DEVICE_ERROR|INSUFFICIENT_RESOURCES)\/0$/);
    assert.ok(new Set(blocks.map((block) => block.Error)).size < 20);
  }
});

Deno.test("a buffer that is detached in flight fails its read", async () => {
  await using r = new RawRig();
  const buffer = new Uint8Array(100);
  const { done } = r.start(0, buffer);
  buffer.buffer.transfer();
  assert.equal(showBlock(await done), "ACCESS_VIOLATION/0");
});

Deno.test("closing the system completes every read, even those issued in answer to a cancellation", async () => {
  const r = new RawRig();
  await r.start(0, new Uint8Array(1)).done;
  const retry = (): Promise<IoStatusBlock> => r.start(0, new Uint8Array(1)).done;
  const reads = Array.from({ length: 500 }, () => r.start(0, new Uint8Array(50_000)).done.then(retry));
  await Promise.resolve();
  await Promise.all([r.system.close(), r.system.close()]);
  for (const block of await Promise.all(reads)) assert.equal(showBlock(block), "VOLUME_DISMOUNTED/0");
  assert.equal(r.pool.workers.length, 0);
  is(r.tryOpen(RAW_NAME).status, "VOLUME_DISMOUNTED");
  assert.throws(() => r.system.attach(rawImage()), /has been closed/);
});

Deno.test("a worker serves more streams than it keeps mapped", async () => {
  await using r = new RawRig({ workers: 1 });
  const images = Array.from(
    { length: 1100 },
    (_, i) => r.system.attach(rawImage(), { format: "raw", volumeOffset: i }),
  );
  const reads = [...images, images[0]].map(({ volumes }) => {
    const [file, buffer] = [r.open({ ObjectName: volumes[0].name, AsFile: true }, { options: 0 }), new Uint8Array(16)];
    r.thread.NtReadFile(file, null, null, null, newBlock(), buffer, 16, 0n);
    return r.thread.NtWaitForSingleObject(file, false).then(() => buffer);
  });
  for (const [i, buffer] of (await Promise.all(reads)).entries()) assert.ok(isRaw(buffer, i % 1100));
});

testNeeding(["unix"], "an image that is replaced before a worker starts is an error, not other bytes", async () => {
  const path = scratchFile(RAW.subarray(0, MIB));
  await using r = new RawRig({}, path);
  const impostor = scratchFile(seededBytes(9, MIB));
  const { atime, mtime } = Deno.statSync(path);
  Deno.utimeSync(impostor, atime!, mtime!);
  Deno.renameSync(impostor, path);
  const block = await r.start(0, new Uint8Array(9)).done;
  assert.match(`${showBlock(block)} ${block.Error?.message}`, /^IO_DEVICE_ERROR\/0 .* changed or replaced/);
  await r.read(r.open(RAW_NAME), 0, 9, "OK | OK/9 | 9 | E+ H+ | APC");
});

Deno.test("a worker's trace events lie under the call, and an unbuffered read bypasses its cache", async () => {
  await using r = new RawRig();
  const file = r.open(RAW_NAME, { options: UNBUFFERED });
  const events = await traced(() => {
    r.thread.NtReadFile(file, null, null, null, newBlock(), new Uint8Array(512), 512, 512n);
    return r.thread.NtWaitForSingleObject(file, false);
  });
  const call = events.find((event) => event.op === "NtReadFile")!;
  const under = events.filter((event) => event.parent === call.id).map((event) =>
    `${event.op} ${event.thread} ${event.status}`
  );
  assert.deepEqual([call.status, ...under], [
    "STATUS_PENDING",
    "request 1 STATUS_SUCCESS",
    "complete 0 STATUS_SUCCESS",
  ]);
  assert.deepEqual(events.filter((event) => event.layer === "cache").map((event) => event.op), ["bypass"]);
});

/** Runs a program that has `openImage`, with read permission alone, in the folder of the raw image. */
async function runProgram(code: string, permission = "--allow-read"): Promise<string> {
  const program = scratchFile(
    `import { openImage } from "${import.meta.resolve("../mod.ts")}";\n${code}`,
    "program.ts",
  );
  const { code: exit, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "--no-prompt", "--no-config", permission, program],
    cwd: `${rawImage()}/..`.replace("/image.img/..", ""),
    env: { NO_COLOR: "1" },
    signal: AbortSignal.timeout(60_000),
  }).output();
  assert.equal(exit, 0, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).trim();
}

Deno.test("a pending read keeps a program alive, and an idle pool that is never closed does not", async () => {
  const output = await runProgram(`
    const disk = openImage("image.img").open();
    disk.read(5, 1).then(() => setTimeout(() => disk.read(7, 3).then((bytes) => console.log(bytes.join())), 20));`);
  assert.equal(output, RAW.subarray(7, 10).join());
});

Deno.test("a relative path still serves workers after a change of folder", async () => {
  const output = await runProgram(`
    await using image = openImage("image.img");
    Deno.chdir("/");
    console.log((await image.open().read(7, 3)).join());`);
  assert.equal(output, RAW.subarray(7, 10).join());
});

testNeeding(["/proc/self/fd"], "closing leaves no host file open and no worker running", async () => {
  const output = await runProgram(
    `
    const target = (fd) => { try { return Deno.readLinkSync("/proc/self/fd/" + fd.name); } catch { return ""; } };
    const files = () => [...Deno.readDirSync("/proc/self/fd")].map(target).filter((path) => path.endsWith("image.img")).length;
    const name = (task) => { try { return Deno.readTextFileSync("/proc/self/task/" + task.name + "/comm"); } catch { return ""; } };
    const workers = () => [...Deno.readDirSync("/proc/self/task")].map(name).filter((each) => each.startsWith("worker-")).length;
    const image = openImage("image.img", { workers: 2 });
    await image.open().read();
    console.log(files(), workers() >= 2);
    await image.close();
    console.log(files());
    while (workers() > 0) await new Promise((resolve) => setTimeout(resolve, 5));`,
    "--allow-all",
  );
  assert.equal(output, "3 true\n0");
});
