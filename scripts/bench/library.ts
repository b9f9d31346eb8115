// Random 4 KiB reads of one file through NtReadFile, synchronous and overlapped, beside a bare loop over the same bytes.
// Usage: library.ts IMAGE PATH [READS]. The image must be raw, and the file stored plainly.
import { seededRandom } from "../../fixtures/support.ts";
import { mapExtents } from "../../core/query/mod.ts";
import { chooseVolume, findFile, newStatusBlock, openHandle, refOf, Session } from "../../core/session/mod.ts";
import { ACCESS, type CompletionPacket, INFO_CLASS, OPTION, STATUS, statusName } from "../../core/mod.ts";
import { median } from "./measure.ts";

const SIZE = 4096;
const IN_FLIGHT = 64;
/** Each way is timed this often, in turn, and the median counts. */
const ROUNDS = 5;

/** Is shown each read's bytes. */
type Visit = (index: number, bytes: Uint8Array) => void;

const [image, path, reads = "200000"] = Deno.args;
if (!path) throw new Error("usage: library.ts IMAGE PATH [READS]");
const session = Session.open(image);
const { thread } = session;
const volume = chooseVolume(session.media, undefined);
const target = { volume, file: findFile(volume, path, { follow: true }) };
const attributes = session.attributesOf(refOf(target));

/** The file's whole pages: where each lies in the file, and in the image. */
function findPages(): [number, number][] {
  using reader = session.open(target);
  const pages: [number, number][] = [];
  for (const { offset, length, hostOffset } of mapExtents(reader.mapper, { offset: 0, length: reader.size })) {
    if (hostOffset === undefined) throw new Error(`${path} is not stored plainly`);
    for (let at = -offset & (SIZE - 1); at + SIZE <= length; at += SIZE) pages.push([offset + at, hostOffset + at]);
  }
  return pages;
}

const count = Number(reads);
const fileOffsets = new BigInt64Array(count);
const hostOffsets = new Float64Array(count);
const pages = findPages();
const random = seededRandom(9);
for (let index = 0; index < count; index++) {
  const [inFile, inHost] = pages[random(pages.length)];
  fileOffsets[index] = BigInt(inFile);
  hostOffsets[index] = inHost;
}

function check(status: number, wanted: number, information = SIZE): void {
  if (status !== wanted || information !== SIZE) throw new Error(`${statusName(status)}, ${information} bytes`);
}

function bare(visit?: Visit): void {
  using file = Deno.openSync(image);
  const buffer = new Uint8Array(SIZE);
  for (let index = 0; index < count; index++) {
    file.seekSync(hostOffsets[index], Deno.SeekMode.Start);
    check(0, 0, file.readSync(buffer) ?? 0);
    visit?.(index, buffer);
  }
}

function synchronous(visit?: Visit): void {
  const file = openHandle(thread, attributes, OPTION.FILE_SYNCHRONOUS_IO_NONALERT);
  const [block, buffer] = [newStatusBlock(), new Uint8Array(SIZE)];
  for (let index = 0; index < count; index++) {
    const status = thread.NtReadFile(file, null, null, null, block, buffer, SIZE, fileOffsets[index]);
    check(status, STATUS.SUCCESS, block.Information);
    visit?.(index, buffer);
  }
  thread.NtClose(file);
}

async function overlapped(visit?: Visit): Promise<void> {
  const file = openHandle(thread, attributes, 0);
  const port = { value: 0 };
  thread.NtCreateIoCompletion(port, ACCESS.IO_COMPLETION_ALL_ACCESS);
  const binding = new Uint8Array(BigUint64Array.of(BigInt(port.value), 0n).buffer);
  thread.NtSetInformationFile(file, newStatusBlock(), binding, 16, INFO_CLASS.FileCompletionInformation);
  const memory = new SharedArrayBuffer(IN_FLIGHT * SIZE);
  const slots = Array.from(
    { length: IN_FLIGHT },
    (_, i) => ({ index: 0, block: newStatusBlock(), buffer: new Uint8Array(memory, i * SIZE, SIZE) }),
  );
  let issued = 0;
  const issue = (slot: typeof slots[0]): void => {
    if (issued === count) return;
    slot.index = issued++;
    check(
      thread.NtReadFile(file, null, null, slot, slot.block, slot.buffer, SIZE, fileOffsets[slot.index]),
      STATUS.PENDING,
    );
  };
  slots.forEach(issue);
  const packets: CompletionPacket[] = [];
  const taken = { value: 0 };
  for (let done = 0; done < count; done += taken.value) {
    check(await thread.NtRemoveIoCompletionEx(port.value, packets, IN_FLIGHT, taken), STATUS.SUCCESS);
    for (let i = 0; i < taken.value; i++) {
      const slot = packets[i].ApcContext as typeof slots[0];
      check(packets[i].Status, STATUS.SUCCESS, packets[i].Information);
      visit?.(slot.index, slot.buffer);
      issue(slot);
    }
  }
  thread.NtClose(file);
  thread.NtClose(port.value);
}

const WAYS = { bareSeconds: bare, syncSeconds: synchronous, asyncSeconds: overlapped };

// An untimed round compares the bytes, and warms the host's cache and the workers.
const { crc32 } = process.getBuiltinModule("node:zlib");
let wanted: Uint32Array | undefined;
for (const [name, way] of Object.entries(WAYS)) {
  const sums = new Uint32Array(count);
  await way((index, bytes) => sums[index] = crc32(bytes));
  const wrong = (wanted ??= sums).findIndex((sum, index) => sum !== sums[index]);
  if (wrong >= 0) throw new Error(`${name}: the bytes at ${fileOffsets[wrong]} differ from the bare loop's`);
}

const times = Object.entries(WAYS).map(([name, way]) => ({ name, way, seconds: [] as number[] }));
for (let round = 0; round < ROUNDS; round++) {
  for (const { way, seconds } of times) {
    const start = performance.now();
    await way();
    seconds.push(Math.round(performance.now() - start) / 1000);
  }
}
await session.close();
const medians = times.map(({ name, seconds }) => [name, median(seconds)]);
console.log(JSON.stringify({ reads: count, rounds: ROUNDS, ...Object.fromEntries(medians) }));
