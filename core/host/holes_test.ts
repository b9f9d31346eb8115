import assert from "node:assert/strict";
import { rescueMap } from "../../fixtures/ntfs/damage.ts";
import { writeAt } from "../../fixtures/ntfs/patch.ts";
import { fixture, ROOT, scratchFile, testNeeding, tool } from "../../fixtures/support.ts";
import { mapExtents, spansOf } from "../query/map.ts";
import { search } from "../query/search/mod.ts";
import { Session } from "../session/session.ts";
import { HostFile } from "./file.ts";

const [KIB, MIB] = [2 ** 10, 2 ** 20];
const WORD = new TextEncoder().encode("word");
/** A memory file system is one whose holes are trusted, whatever the other temporary files lie on. */
const NEEDS = ["/dev/shm", "/proc/self"];

function memoryFolder() {
  const path = Deno.makeTempDirSync({ dir: "/dev/shm" });
  const sparse = (name, size, ...words) => {
    Deno.createSync(`${path}/${name}`).close();
    Deno.truncateSync(`${path}/${name}`, size);
    for (const offset of words) writeAt(`${path}/${name}`, offset, WORD);
    return `${path}/${name}`;
  };
  return { path, sparse, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

async function opened(path, options, work) {
  const session = Session.open(path, options);
  try {
    return await work(session.media.disk, session);
  } finally {
    await session.close();
  }
}

const whole = ({ size }) => ({ offset: 0, length: size });
const spans = (disk) =>
  Array.from(
    spansOf(disk, whole(disk), { hostHoles: true }),
    ({ kind, offset, length }) => [kind, offset, offset + length],
  );
const hits = (query) => async (disk, session) =>
  (await Array.fromAsync(search(session, {}, [whole(disk)], query, {}))).map(({ offset }) => offset);

testNeeding(NEEDS, "a sparse image of 16 TiB is searched by its data, up to the edges of its holes", async () => {
  using folder = memoryFolder();
  const words = [0, 4 * KIB - 4, 2 ** 40, 2 ** 44 - 4];
  const path = folder.sparse("disk.img", 2 ** 44, ...words);
  assert.deepEqual(await opened(path, {}, hits({ kind: "text", pattern: "word" })), words);
  assert.deepEqual(await opened(path, {}, hits({ kind: "hex", pattern: "0000 776f7264 0000" })), [
    4 * KIB - 6,
    2 ** 40 - 2,
  ]);
  assert.deepEqual(await opened(path, {}, hits({ kind: "hex", pattern: "7264 0000" })), [2, 4 * KIB - 2, 2 ** 40 + 2]);
});

testNeeding(NEEDS, "the holes of the host change neither the hits of zeros nor the map", async () => {
  using folder = memoryFolder();
  const path = folder.sparse("disk.img", MIB);
  assert.equal((await opened(path, {}, hits({ kind: "regex", pattern: "\\0{1024}" }))).length, 1024);
  const [extent, ...more] = await opened(path, {}, (disk) => [...mapExtents(disk, whole(disk))]);
  assert.deepEqual([extent.container, extent.hostOffset, extent.length, more], ["data", 0, MIB, []]);
});

testNeeding(NEEDS, "each piece of a split image has its holes, and what was not rescued stays unreadable", async () => {
  using folder = memoryFolder();
  const first = folder.sparse("disk.001", 4 * MIB);
  folder.sparse("disk.002", 4 * MIB, 2 * MIB);
  const mapfile = rescueMap(8 * MIB, [MIB, MIB]);
  const rest = [
    ["data", 2 * MIB, 2 * MIB + 4 * KIB],
    ["hole", 2 * MIB + 4 * KIB, 4 * MIB],
  ];
  const alone = [["data", 0, 4 * KIB], ["hole", 4 * KIB, MIB], ["unreadable", MIB, 2 * MIB], ...rest];
  const joined = await opened(first, { mapfile }, spans);
  assert.deepEqual(joined.slice(0, 5), alone);
  assert.deepEqual(joined.slice(5).map(([kind]) => kind), ["data", "hole", "data", "hole"]);
  assert.equal(joined[7][1], 6 * MIB);
  assert.deepEqual(await opened(first, { mapfile, format: "raw" }, spans), alone);
});

testNeeding(
  [...NEEDS, "ewfacquire"],
  "a hole in place of an E01's checked chunks is read, and so found bad",
  async () => {
    using folder = memoryFolder();
    const raw = scratchFile(new Uint8Array(MIB).fill(1));
    tool("ewfacquire", "-u", "-q", "-c", "none", "-b", "512", "-t", `${folder.path}/disk`, raw);
    tool("fallocate", "--punch-hole", "-o", "64K", "-l", "768K", `${folder.path}/disk.E01`);
    assert.deepEqual(await opened(`${folder.path}/disk.E01`, {}, spans), [["data", 0, MIB]]);
  },
);

testNeeding(NEEDS, "a file that shrinks has no hole at its end, and one that grows keeps its size", () => {
  using folder = memoryFolder();
  const file = new HostFile(folder.sparse("disk.img", 4 * MIB));
  const end = { offset: 4 * KIB, length: 4 * MIB - 4 * KIB };
  assert.deepEqual(file.firstHoleIn(0, file.size), end);
  writeAt(file.name, 8 * MIB, WORD);
  assert.deepEqual(file.firstHoleIn(0, file.size), end);
  writeAt(file.name, MIB, WORD);
  assert.deepEqual(file.firstHoleIn(0, file.size), { offset: 4 * KIB, length: MIB - 4 * KIB });
  Deno.truncateSync(file.name, 2 * MIB);
  assert.equal(file.firstHoleIn(MIB, 3 * MIB), undefined);
  assert.equal(file.firstHoleIn(3 * MIB, MIB), undefined);
  file.close();
});

testNeeding(NEEDS, "the command line keeps lseek and gives up native code, on its workers too", () => {
  const load = `(() => { try { Deno.dlopen("libc.so.6", {}); return "loaded"; } catch (e) { return e.name; } })()`;
  const worker = scratchFile(`postMessage(${load}); close();`, "worker.js");
  const script = scratchFile(
    `import { runCommandLine } from "${ROOT}cli/run.ts";
    import { foreignSeek } from "${ROOT}core/host/runtime.ts";
    const status = await runCommandLine(Deno.args);
    new Worker("file://${worker}", { type: "module" }).onmessage = ({ data }) =>
      console.log(status, ${load}, data, foreignSeek()?.(-1, 0, 0));`,
    "main.js",
  );
  const { reading } = JSON.parse(Deno.readTextFileSync(`${ROOT}scripts/build/permissions.json`));
  const lastLine = (flags, ...args) =>
    new TextDecoder().decode(
      tool(
        "env",
        "NO_COLOR=1",
        Deno.execPath(),
        "run",
        "-q",
        "--no-prompt",
        `--config=${ROOT}deno.json`,
        ...flags,
        script,
        ...args,
      ),
    ).trimEnd().split("\n").at(-1);
  const image = fixture("ntfs/basic.img");
  const searching = ["search", image, "--text", "NTFS"];
  // Error 9 is the system's answer to a bad descriptor.
  assert.equal(lastLine(reading, ...searching), "0 NotCapable NotCapable -9");
  assert.equal(lastLine(reading, "ls", image), "0 NotCapable NotCapable undefined");
  assert.equal(
    lastLine(reading.filter((flag) => flag !== "--allow-ffi"), ...searching),
    "0 NotCapable NotCapable undefined",
  );
});
