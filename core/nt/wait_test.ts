import assert from "node:assert/strict";
import { is, newBlock, Rig } from "../../fixtures/nt/rig.ts";
import * as V from "../../fixtures/nt/values.ts";
import { NtThread } from "../mod.ts";

const [NOTIFICATION, SYNCHRONIZATION] = [0, 1];
const [ALL, ANY] = [0, 1];

Deno.test("a read releases every waiter of a notification event, and one of a synchronization event", async () => {
  using r = new Rig();
  for (const [type, released, after] of [[NOTIFICATION, 3, "+"], [SYNCHRONIZATION, 1, "0"]] as const) {
    const event = r.newEvent(type);
    const woken: number[] = [];
    const waits = [0, 1, 2].map((index) =>
      r.process.createThread().NtWaitForSingleObject(event, false).then(() => woken.push(index))
    );
    is(r.thread.NtReadFile(r.A(), event, null, null, newBlock(), new Uint8Array(1), 1, 0n), "PENDING");
    await waits[0];
    await r.thread.NtDelayExecution(false, -10_000n);
    assert.deepEqual([woken, await r.signals(event)], [[0, 1, 2].slice(0, released), [after]]);
    for (let left = 3 - released; left > 0; left--) r.thread.NtSetEvent(event);
    await Promise.all(waits);
  }
});

Deno.test("setting and resetting give the earlier state, and need the right to", () => {
  using r = new Rig();
  const previous = { value: 9 };
  const calls = ["NtSetEvent", "NtSetEvent", "NtResetEvent", "NtResetEvent"] as const;
  assert.deepEqual(calls.map((call) => (r.thread[call](r.event, previous), previous.value)), [0, 1, 1, 0]);
  is(r.thread.NtSetEvent(r.newEvent(NOTIFICATION, false, V.SYNCHRONIZE)), "DENIED");
  is(r.thread.NtCreateEvent({ value: 0 }, V.ALL_SIGNAL_ACCESS, null, 2, false), "INVAL");
});

Deno.test("timeouts: a poll, an interval, a date, and one too long for a timer", async () => {
  using r = new Rig();
  const filetime = (fromNow: number): bigint => (BigInt(Date.now() + fromNow) + 11644473600000n) * 10_000n;
  const wait = (timeout: bigint): Promise<number> => r.thread.NtWaitForSingleObject(r.event, false, timeout);
  const long = [wait(-(2n ** 62n)), wait(filetime(3_600_000)), wait(-36_000_000_000n)];
  for (const timeout of [0n, -50_000n, filetime(5), filetime(-1000)]) is(await wait(timeout), "TIMEOUT");
  r.thread.NtSetEvent(r.event);
  assert.deepEqual(await Promise.all(long), [0, 0, 0]);
});

Deno.test("a wait that timed out does not take a later signal", async () => {
  using r = new Rig();
  const event = r.newEvent(SYNCHRONIZATION);
  is(await r.thread.NtWaitForSingleObject(event, false, -1n), "TIMEOUT");
  r.thread.NtSetEvent(event);
  assert.deepEqual(await r.signals(event, event), ["+", "0"]);
});

Deno.test("a loop of polls lets a read complete", async () => {
  using r = new Rig();
  r.thread.NtReadFile(r.A(), r.event, null, null, newBlock(), new Uint8Array(1), 1, 0n);
  while (await r.thread.NtWaitForSingleObject(r.event, false, 0n) === V.STATUSES.TIMEOUT);
});

Deno.test("WaitAny gives the lowest index and takes only that object", async () => {
  using r = new Rig();
  const events = [false, true, true].map((set) => r.newEvent(SYNCHRONIZATION, set));
  const wait = (timeout: bigint | null): Promise<number> =>
    r.thread.NtWaitForMultipleObjects(3, events, ANY, false, timeout);
  assert.deepEqual([await wait(0n), await wait(0n), await wait(0n)], [1, 2, V.STATUSES.TIMEOUT]);
  const waiting = wait(null);
  r.thread.NtSetEvent(events[2]);
  assert.equal(await waiting, 2);
});

Deno.test("WaitAll takes all of its objects at once, or none", async () => {
  using r = new Rig();
  const [event, file] = [r.newEvent(SYNCHRONIZATION, true), r.A()];
  is(await r.thread.NtWaitForMultipleObjects(2, [event, r.event], ALL, false, 0n), "TIMEOUT");
  const block = newBlock();
  r.thread.NtReadFile(file, null, null, null, block, new Uint8Array(1), 1, 0n);
  is(await r.thread.NtWaitForMultipleObjects(2, [event, file], ALL, false), "OK");
  assert.deepEqual([block.Information, await r.signals(event, file)], [1, ["0", "+"]]);
});

Deno.test("bad waits", async () => {
  using r = new Rig();
  const events = Array.from({ length: 65 }, () => r.newEvent(NOTIFICATION, true));
  for (const count of [0, -1, 65]) is(await r.thread.NtWaitForMultipleObjects(count, events, ANY, false), "INVAL");
  is(await r.thread.NtWaitForMultipleObjects(64, events, ALL, false), "OK");
  is(await r.thread.NtWaitForMultipleObjects(1, events, 2, false), "INVAL");
  is(await r.thread.NtWaitForMultipleObjects(2, [events[0]], ALL, false), "INVALID_HANDLE");
  is(await r.thread.NtWaitForSingleObject(0x7770, false), "INVALID_HANDLE");
});

Deno.test("an APC ends a wait in progress, and one that throws does not lose the next", async () => {
  using r = new Rig();
  let ran = 0;
  const waiting = r.thread.NtDelayExecution(true, null);
  r.thread.NtQueueApcThread(r.thread, () => assert.fail("thrown"));
  r.thread.NtQueueApcThread(r.thread, () => ran++);
  await assert.rejects(waiting, /thrown/);
  is(await r.thread.NtDelayExecution(true, null), "USER_APC");
  assert.equal(ran, 1);
});

Deno.test("every Nt call has its Zw name", () => {
  const calls = NtThread.prototype as unknown as Record<string, unknown>;
  const names = Object.getOwnPropertyNames(calls).filter((name) => name.startsWith("Nt"));
  assert.equal(names.length, 26);
  for (const name of names) assert.equal(calls[`Zw${name.slice(2)}`], calls[name]);
  using r = new Rig();
  const byte = new Uint8Array(1);
  is(r.thread.ZwReadFile(r.S(), null, null, null, newBlock(), byte, 1), "OK");
  assert.equal(byte[0], r.content[100]);
});
