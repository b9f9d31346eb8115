import assert from "node:assert/strict";
import { pattern } from "../../fixtures/ntfs/content.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { fixture, scratch, scratchFile } from "../../fixtures/support.ts";
import { Driver } from "../testing/driver.ts";

const CLUSTER = 4096;

Deno.test("the cursor moves by bytes, rows, pages and sectors, and stops at the ends", async () => {
  await using driver = new Driver(scratchFile(new Uint8Array(10_000)));
  const { view } = driver.browser;
  const page = driver.browser.boxOf("main").height * 16;
  const steps: [string, number][] = [
    ["<tab>hk", 0],
    ["llj", 18],
    ["$", 31],
    ["0", 16],
    ["<pagedown>", 16 + page],
    ["<pageup><pageup>", 0],
    [">>", 1024],
    ["l<", 1024],
    ["<", 512],
    ["G", 9999],
    ["lj>", 9999],
    ["g", 0],
    ["[", 9999],
  ];
  for (const [keys, offset] of steps) {
    driver.hit(keys);
    assert.equal(view.cursor, offset, keys);
    assert(view.top <= offset && offset < view.top + page, keys);
  }
});

Deno.test("go to takes every form, and keeps the prompt open on a bad one", async () => {
  await using driver = new Driver(fixture("ntfs/two.img"));
  const forms: [string, string, number][] = [
    ["0x1000", "Disk", 4096],
    ["+2s", "Disk", 5120],
    ["-1K", "Disk", 4096],
    ["end-512", "Disk", 8 * 2 ** 20 - 512],
    ["sector 63", "Disk", 63 * 512],
    ["p2", "Partition 2", 0],
    ["3c", "Partition 2", 3 * CLUSTER],
    ["cluster 4", "Partition 2", 4 * CLUSTER],
    ["#0", "/$MFT", 0],
    ["c:\\FIRST\\data.bin", "/first/data.bin", 0],
    ["200h", "/first/data.bin", 512],
    ["disk", "Disk", 0],
  ];
  for (const [typed, ...place] of forms) {
    await driver.press(`:${typed}<enter>`);
    assert.deepEqual(driver.at, place, typed);
  }
  const refusals = { "ff": /did you mean 0xff/, "8M": /past the end/, "-1": /before the start/, "#5": /go into one/ };
  for (const [typed, complaint] of Object.entries(refusals)) {
    await driver.press(`:${typed}<enter>`);
    assert.match(driver.browser.prompt!.problem!, complaint);
    driver.hit("<escape>");
  }
  await driver.press(":/nowhere<enter>");
  assert.match(driver.said, /there is no "nowhere"/);
  assert.deepEqual(driver.at, ["Disk", 0]);
});

Deno.test("a byte of a file and its byte on the disk lead to each other", async () => {
  await using driver = new Driver(fixture("ntfs/basic.img"));
  // The recipe puts the file's second piece, from 12 KiB, at cluster 900.
  await driver.press(":/fragmented.bin<enter>", ":12K<enter>", "o");
  assert.deepEqual(driver.at, ["Disk", 900 * CLUSTER]);
  assert.equal(driver.text(15), "[fragmented 24]");
  await driver.press("j");
  assert.equal(driver.browser.navigator.ownership?.text, "/fragmented.bin at byte 12,304");
  await driver.press("o");
  assert.deepEqual(driver.at, ["/fragmented.bin", 12304]);

  await driver.press(":/resident.txt<enter>", ":5<enter>", "o");
  assert.equal(driver.text(10), "text lives");
  await driver.press("lo");
  assert.deepEqual(driver.at, ["/resident.txt", 6]);

  await driver.press(":/compressed/text.txt<enter>", ":70000<enter>", "o", "o");
  assert.deepEqual(driver.at, ["/compressed/text.txt", 70000]);

  await driver.press(":/slack.bin<enter>", "G", "o", "l", "o");
  assert.deepEqual(driver.at, ["/slack.bin (as stored)", 5000]);
  assert.equal(driver.text(8), String.fromCharCode(...pattern("slack", 8192).subarray(5000, 5008)));

  // The boot sector is a structure and a file's content at once.
  await driver.press(":disk<enter>:33<enter>", "o");
  assert.deepEqual(driver.at, ["/$Boot", 33]);

  await driver.press(":/sparse.bin<enter>", "o");
  assert.match(driver.said, /stored nowhere/);
});

Deno.test("keys typed while a path is looked up act on that file, but do not wait for ever", async () => {
  await using driver = new Driver(fixture("ntfs/basic.img"));
  const { backend } = driver.browser;
  await driver.press("", ":/resident.txt<enter>");
  // Answers that are at hand at once, however busy the machine is.
  const run = backend.run.bind(backend);
  const found = await run("find", { volume: 0, what: "/slack.bin", deleted: false });
  const answers: Record<string, unknown> = { find: found, describeFile: await run("describeFile", found.ref) };
  backend.run = (name, input) => name in answers ? Promise.resolve(answers[name] as never) : run(name, input);
  await driver.press(":/slack.bin<enter>G");
  assert.deepEqual(driver.at, ["/slack.bin", 4999]);

  const { promise: late, resolve } = Promise.withResolvers();
  answers.find = late;
  driver.hit(":/slack.bin<enter>?");
  while (!driver.browser.overlay) await new Promise((resolve) => setTimeout(resolve, 10));
  resolve(found);
});

Deno.test("a run leads to its clusters", async () => {
  await using driver = new Driver(fixture("ntfs/basic.img"));
  // fragmented.bin is the first file that the recipe makes, in record 64.
  await driver.press(":/$MFT<enter>", `:${64 * 1024}<enter>`);
  for (let fields = 0; fields < 200 && driver.browser.view.field?.name !== "run"; fields++) driver.hit("w");
  await driver.press("w<enter>");
  assert.deepEqual(driver.at, ["Volume", 900 * CLUSTER]);
});

Deno.test("search goes on, goes back and goes round, as text, hex or an expression", async () => {
  const bytes = new Uint8Array(9 << 20);
  // The second lies across the end of the first window after the first.
  const places = [100, 101 + (64 << 10) - 3, 8 << 20];
  for (const at of places) bytes.set(new TextEncoder().encode("Needle"), at);
  bytes.set([0x4e, 0, 0x65, 0, 0x65, 0, 0x64, 0, 0x6c, 0, 0x65, 0], 5 << 20);
  await using driver = new Driver(scratchFile(bytes));
  const found = async (keys: string): Promise<number> => (await driver.press(keys), driver.at[1]);
  assert.equal(await found("/needle<enter>"), places[0]);
  assert.equal(await found("n"), places[1]);
  assert.equal(await found("n"), 5 << 20);
  assert.match(driver.said, /as UTF-16/);
  assert.equal(await found("n"), places[2]);
  assert.equal(await found("n"), places[0]);
  assert.match(driver.said, /round the end/);
  assert.equal(await found("N"), places[2]);
  assert.equal(await found("N"), 5 << 20);
  assert.equal(await found("N"), places[1]);
  await driver.press("/NEEDLE<enter>");
  assert.match(driver.said, /^Not found/);
  assert.equal(await found("/<tab>64 ?? 65<enter>"), places[1] + 3);
  await driver.press("/6<enter>");
  assert.match(driver.said, /pairs of hex digits/);
  assert.equal(await found("/<tab>Ne{2}d<enter>"), places[2]);
  assert.equal(await found("g/<up><enter><escape>"), 0);
  assert.equal(driver.said, "Cancelled");
});

Deno.test("the next non-empty sector is found across zeros and holes", async () => {
  const bytes = new Uint8Array((5 << 20) + 3);
  bytes[1023] = bytes[(3 << 20) + 700] = bytes[bytes.length - 1] = 1;
  {
    await using driver = new Driver(scratchFile(bytes));
    const steps = [["}", 512], ["}", (3 << 20) + 512], ["}", 5 << 20], ["}", 5 << 20], ["{", (3 << 20) + 512], [
      "{",
      512,
    ]];
    for (const [key, offset] of steps as [string, number][]) {
      await driver.press(key);
      assert.equal(driver.at[1], offset);
    }
    await driver.press("{");
    assert.match(driver.said, /No non-empty sector before/);
  }
  await using driver = new Driver(fixture("ntfs/basic.img"));
  await driver.press(":/sparse.bin<enter>", "}");
  assert.equal(driver.at[1], 65536);
  await driver.press("G{");
  assert.equal(driver.at[1], Math.floor((600_000 + 4999) / 512) * 512);
});

Deno.test("the tree opens, filters, and keeps its place when deleted files come and go", async () => {
  await using driver = new Driver(fixture("ntfs/deleted.img"));
  const { tree } = driver.browser;
  await driver.press("");
  assert(driver.treeLabels.includes("kept.txt") && !driver.treeLabels.includes("gone"));
  await driver.press("fKEPT<enter>");
  assert.deepEqual(driver.treeLabels.slice(2), ["kept.txt"]);
  await driver.press("<escape>d");
  assert.equal(tree.selected.facts.label, "kept.txt");
  assert(driver.treeLabels.includes("streams.txt:hidden"));
  await driver.press("fgone<enter><enter>", "fchild");
  assert.deepEqual(driver.treeLabels.slice(2), ["gone", "child.txt"]);
  assert.equal(driver.at[0], "/gone/child.txt");
  await driver.press("xyz");
  assert.equal(tree.count, 0);
  await driver.press("<escape>d");
  assert(driver.treeLabels.includes("kept.txt") && !driver.treeLabels.includes("child.txt"));
  assert.equal(tree.selected.facts.kind, "volume");
  assert.equal(driver.at[0], "Volume");
  await driver.press("d", ":/overwritten.bin<enter>");
  assert.match(driver.browser.view.file!.info.doubt!, /reused/);
  assert.equal(tree.selected.facts.label, "overwritten.bin");
});

Deno.test("keys work while metadata is slow, and reads that were passed by are cancelled", async () => {
  await using driver = new Driver(fixture("ntfs/basic.img"));
  const { browser, browser: { backend } } = driver;
  await driver.press("");
  const { promise: gate, resolve: open } = Promise.withResolvers<void>();
  const run = backend.run.bind(backend);
  const asked: string[] = [];
  backend.run = (name, input) => (asked.push(name), gate.then(() => run(name, input)));
  for (let row = 0; row < 12; row++) await Promise.resolve(driver.hit("j"));
  assert.equal(browser.tree.cursor.index, 12);
  assert.equal(asked.filter((name) => name === "describeFile").length, 1);
  driver.hit(":disk<enter>:1M<enter>");
  const isRead = ({ op, offset }: { op: string; offset: number }): boolean => op === "NtReadFile" && offset === 1 << 20;
  for (let turns = 0; turns < 100 && !driver.events.some(isRead); turns++) await Promise.resolve();
  assert(driver.events.some(isRead));
  driver.hit(":2M<enter>");
  open();
  await browser.idle();
  assert.deepEqual(driver.at, ["Disk", 2 << 20]);
  assert.equal(browser.view.pages!.at(1 << 20), undefined);
  assert(browser.view.pages!.at(2 << 20));
});

Deno.test("trace events lead to their bytes in each layer", async () => {
  await using driver = new Driver(fixture("ntfs/two.img"));
  await driver.press(":/first/data.bin<enter>");
  const { traces, view } = driver.browser;
  const opening = traces.rows(view).findIndex(({ event }) => event.op === "open");
  // The worker first opens the stream, and reads its record unless it has that already. The rest leads to the data.
  const rows = traces.rows(view).toSpliced(opening, 1);
  assert.deepEqual([...new Set(rows.map(({ event }) => event.layer))], [
    "nt",
    "cache",
    "fs",
    "partition",
    "container",
    "host",
  ]);
  const start = driver.text(16);
  const image = Deno.readFileSync(fixture("ntfs/two.img"));
  for (const [layer, title, origin] of [["partition", "Partition 1", 1 << 20], ["host", "Disk", 0]] as const) {
    const index = traces.rows(driver.browser.view).findIndex(({ event }) => event.layer === layer);
    driver.browser.focus = "trace";
    await driver.press(`g${"j".repeat(index)}<enter>`);
    const [shown, offset] = driver.at;
    assert.equal(shown, title);
    assert.equal(String.fromCharCode(...image.subarray(origin + offset, origin + offset + 16)), start);
  }
});

Deno.test("saving and copying give the true bytes, or say what is missing", async () => {
  const bytes = pattern("disk", 8192);
  const mapfile = scratchFile("0 +\n0 0x1000 +\n0x1000 0x200 -\n0x1200 0xe00 +\n", "map");
  await using driver = new Driver(scratchFile(bytes), { mapfile });
  const folder = scratch();
  await driver.press("<tab>lvjl", `x${folder}/part<enter>`, "y");
  assert.deepEqual(Deno.readFileSync(`${folder}/part`), bytes.slice(1, 19));
  assert.deepEqual(driver.copied, [bytes.slice(1, 19).toHex()]);
  await driver.press(`x${folder}/part<enter>`);
  assert(driver.browser.message!.isError);
  assert.equal(Deno.statSync(`${folder}/part`).size, 18);
  await driver.press(":4095<enter>", "vly");
  assert(driver.browser.message!.isError);
  assert.equal(driver.copied.length, 1);
  await driver.press(`x${folder}/all<enter>`);
  assert.match(driver.said, /512 unreadable bytes saved as zeros/);
  assert.deepEqual(Deno.readFileSync(`${folder}/all`), bytes.slice().fill(0, 4096, 4608));
});

Deno.test("a marked folder that is deleted gives its files, even once deleted files are hidden again", async () => {
  await using driver = new Driver(fixture("ntfs/deleted.img"));
  const out = `${scratch()}/out`;
  await driver.press("d", "fgone<enter>+", "d", `x${out}<enter>`);
  const { size } = readExpected("ntfs/deleted").files.find(({ path }) => path === "/gone/child.txt");
  assert.equal(Deno.statSync(`${out}/p0/gone/child.txt`).size, size);
});
