import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encryptVolume } from "../../fixtures/bitlocker/encrypt.ts";
import { rescueMap } from "../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { recordsAnswers, recordsCases, recordsFile } from "../../fixtures/records.ts";
import {
  fixture,
  fixtureBytes,
  ntread,
  ROOT,
  scratch,
  scratchFile,
  sha256,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";
import { openImage } from "../mod.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const BASIC = fixture("ntfs/basic.img");
const open = (path, options = {}) => openImage(path, { onFinding: () => {}, ...options });
const all = (items) => Array.fromAsync(items);
const findings = (image) => image.findings().map(({ kind, message }) => `${kind}: ${message}`).join("\n");
const text = (pattern) => ({ kind: "text", pattern });

Deno.test("find hashes every file and stream, and gives no hash for one that it cannot read whole", async () => {
  await using image = open(BASIC);
  let progress;
  const rows = new Map(
    (await all(image.find({ hashes: ["sha256"], onProgress: (now) => progress = now }))).map((row) => [row.path, row]),
  );
  const expected = readExpected("ntfs/basic").files.filter((file) => file.sha256);
  assert.deepEqual(expected.map(({ path }) => rows.get(path).sha256), expected.map((file) => file.sha256));
  assert.deepEqual([rows.get("/").record, rows.get("/").sha256, progress.doneBytes], [5, null, progress.totalBytes]);
  const [{ diskOffset }] = image.volume().open("/nonresident.bin").map();
  await using damaged = open(BASIC, { mapfile: rescueMap(image.info().size, [diskOffset + 1024, 512]) });
  const [row] = await all(damaged.find({ patterns: ["/nonresident.bin"], hashes: ["md5"] }));
  assert.equal(row.md5, null);
  assert.match(findings(damaged), /^loss: cannot hash \/nonresident.bin/m);
});

Deno.test("find takes folders by their own times, and files by their content", async () => {
  await using image = open(DEMO);
  const paths = async (options) => (await all(image.find(options))).map(({ volume, path }) => `${volume}${path}`);
  const [after, before] = [new Date("2024-03-14"), new Date("2024-03-15")];
  const inPeriod = image.volume(2).list("/Users", { recursive: true }).filter(({ modified }) =>
    modified.startsWith("2024-03-14")
  );
  assert.deepEqual(await paths({ patterns: ["/Users"], after, before }), [...inPeriod].map(({ path }) => `2${path}`));
  assert.deepEqual(await paths({ contentTypes: ["executable"] }), [
    "2/Users/demo/Downloads/setup.exe",
    "2/Windows/System32/compact.dll",
  ]);
  assert.deepEqual([await paths({ patterns: [] }), await paths({ patterns: ["*.absent", "/Usres"] })], [[], []]);
  assert.match(findings(image), /^notice: \*.absent: nothing matches it\nloss: \/Usres: nothing matches it$/m);
  await assert.rejects(paths({ contentTypes: ["picture"] }), /"picture" is not a content type/);
});

Deno.test("a deleted picture is found by its content, whatever its name", async () => {
  const bytes = fixtureBytes("ntfs/deleted.img");
  await using before = open(fixture("ntfs/deleted.img"));
  const [victim] = (await all(before.find({ deleted: "only", minSize: 5000 }))).filter(({ doubt }) => !doubt);
  bytes.set([0xff, 0xd8, 0xff, 0xe0], before.volume().open(victim).map().next().value.diskOffset);
  await using image = open(scratchFile(bytes));
  for (const type of ["image", "jpeg", "jpg", "image/jpeg"]) {
    const found = await all(image.find({ deleted: true, contentTypes: [type] }));
    assert.deepEqual(found.map(({ path, contentType }) => [path, contentType]), [[victim.path, "image/jpeg"]]);
  }
  const directory = scratch();
  assert.equal((await image.extract({ deleted: true, contentTypes: ["image"], directory })).ok, 1);
});

testNeeding(["corpus", "xz"], "find lists each loose $MFT of the corpus", async () => {
  for (const each of recordsCases("mft").filter(({ answers }) => answers.mft.rows < 1000 || Deno.env.get("CI_LONG"))) {
    await using image = open(recordsFile(each, /(?:\$MFT|\.mft|mft_win7)$/));
    const rows = (await all(image.find({ patterns: ["/", "$*"], deleted: true }))).filter(({ type, modified }) =>
      type !== "stream" && modified
    );
    const ours = new Set(
      rows.map(({ record, deleted, path, modified }) =>
        `${record} ${Number(!deleted)} ${modified} ${path.replace(/^\/\$Orphan\w*/, "/$Orphan")}`
      ),
    );
    const theirs = recordsAnswers(each, "mft").map(({ record, inUse, path, modified }) =>
      `${record} ${inUse} ${modified} /${path.replace(/^\.$/, "")}`
    );
    assert.deepEqual(theirs.filter((line) => !ours.has(line)), [], each.name);
  }
});

Deno.test("a search in files sees across fragments and into compressed files, and a disk search says that it cannot", async () => {
  await using image = open(BASIC);
  const volume = image.volume();
  const [{ length }] = volume.open("/fragmented.bin").map();
  const across = { kind: "hex", pattern: volume.open("/fragmented.bin").readSync(length - 8, 48).toHex() };
  assert.deepEqual(await all(image.search(across)), []);
  const compressed = volume.list("/", { recursive: true }).filter((row) =>
    row.type !== "directory" && row.attributes.includes("compressed")
  );
  const count =
    compressed.filter((row) => volume.open(row).map().next().value?.kind !== "resident" && row.size > 0).toArray()
      .length;
  assert.equal(findings(image), `notice: this search cannot see into ${count} compressed files`);
  const [hit, ...others] = await all(image.search(across, { files: {} }));
  assert.deepEqual([hit.path, hit.offset, hit.data, others], ["/fragmented.bin", length - 8, across.pattern, []]);
  assert.deepEqual(image.owner(hit.diskOffset).fileOffset, length - 8);
  const expected = (await all(image.find())).filter(({ type }) => type !== "directory").flatMap((row) =>
    Array.from(
      Buffer.from(volume.open(row).readSync()).toString("latin1").matchAll(/the \w+/g),
      (match) => `${row.path} ${match.index}`,
    )
  );
  const query = { kind: "regex", pattern: "the \\w+" };
  const hits = await all(image.search(query, { files: {} }));
  assert.deepEqual(hits.map(({ path, offset }) => `${path} ${offset}`).sort(), expected.sort());
  const first = await all(image.search(query, { files: {}, firstOnly: true }));
  assert.deepEqual(first, [...Map.groupBy(hits, ({ path }) => path).values()].map(([hit]) => hit));
  assert.ok(first.some(({ path }) => path.startsWith("/compressed/")));
});

Deno.test("a disk search covers an unlocked volume once, and names a locked one", async () => {
  const { image, startupKey } = encryptVolume(fixtureBytes("ntfs/basic.img"));
  const path = scratchFile(image);
  await using locked = open(path);
  assert.deepEqual(await all(locked.search(text("A resident named stream"))), []);
  assert.match(findings(locked), /^notice: only its encrypted bytes were searched: .*locked/);
  locked.unlock(startupKey);
  const hits = await all(locked.search(text("A resident named stream")));
  assert.deepEqual(hits.map(({ path, offsetIn }) => [path, offsetIn]), [["/streams.txt:small", "0.bitlocker"]]);
});

Deno.test("a stream's row leads back to that stream", async () => {
  await using image = open(BASIC);
  const volume = image.volume();
  const rows = [...volume.list("/", { recursive: true })];
  assert.deepEqual(rows.map((row) => volume.stat(row)), rows);
  assert.equal(
    new TextDecoder().decode(volume.open(rows.find(({ path }) => path === "/streams.txt:small")).readSync()),
    "A resident named stream.\n",
  );
});

Deno.test("extract writes what find found, and its losses are findings", async () => {
  await using image = open(DEMO);
  const [records, directory] = [await all(image.find({ patterns: ["*.txt"], hashes: ["sha256"] })), scratch()];
  const seen = [];
  const summary = await image.extract({ records, directory, onProgress: ({ doneFiles }) => seen.push(doneFiles) });
  assert.deepEqual([summary.ok, summary.complete, seen.at(-1)], [records.length, true, records.length]);
  for (const row of records) {
    assert.equal(sha256(Deno.readFileSync(`${directory}/p${row.volume}${row.path}`)), row.sha256);
  }
  assert.equal((await image.extract({ patterns: ["/absent", "/README.txt"], tar: () => {} })).complete, false);
  assert.match(findings(image), /^loss: \/absent: nothing matches it/);
  await assert.rejects(image.extract({}), RangeError);
});

Deno.test("an aborted call throws the signal's reason, and never just ends", async () => {
  await using image = open(BASIC);
  const calls = [
    (options) => all(image.find({ ...options, hashes: ["md5"] })),
    (options) => all(image.search(text("absent words"), options)),
    (options) => all(image.search(text("absent words"), { ...options, files: {} })),
    (options) => image.extract({ ...options, directory: scratch() }),
  ];
  for (const call of calls) {
    const controller = new AbortController();
    await assert.rejects(
      call({ signal: controller.signal, onProgress: () => controller.abort(new Error("enough")) }),
      /enough/,
    );
    await assert.rejects(call({ signal: controller.signal }), /enough/);
  }
});

Deno.test("a trace leads from the call to the host file that the map names", async () => {
  await using image = open(DEMO);
  using file = image.volume(2).open("/Users/demo/Documents/fragmented.bin");
  const steps = file.trace(0, 16);
  assert.deepEqual([steps[0].op, steps[0].status], ["NtReadFile", "STATUS_SUCCESS"]);
  const [extent] = file.map(0, 16);
  assert.ok(steps.some(({ layer, lowerOffset }) => layer === "partition" && lowerOffset === extent.diskOffset));
  assert.deepEqual(image.open().readSync(extent.diskOffset, 16), file.readSync(0, 16));
});

testNeeding(
  ["sha256sum"],
  "sha256sum checks an extraction by what find prints, and a timeline has the root",
  async () => {
    await using image = open(DEMO);
    const directory = scratch();
    await image.extract({ directory });
    const sums = ntread("find", DEMO, "--hash", "sha256").stdout;
    const checked = tool("sh", "-c", 'cd "$0" && sha256sum --strict -c "$1"', directory, scratchFile(sums, "sums"));
    assert.equal(
      new TextDecoder().decode(checked).match(/: OK$/gm).length,
      (await all(image.find())).filter(({ type }) => /file|stream/.test(type)).length,
    );
    assert.match(
      ntread("find", DEMO, "--bodyfile", "--hash", "md5").stdout,
      /^0\|p2\/\|5\|d\/[^]*^[0-9a-f]{32}\|p2\/README.txt\|64\|/m,
    );
    assert.match(ntread("ls", BASIC, "-r", "--bodyfile").stdout, /^0\|\/\|5\|d\//);
  },
);
