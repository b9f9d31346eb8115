import assert from "node:assert/strict";
import { fixture, jsonLines, ROOT, scratch, scratchFile, seededRandom, sha256 } from "../../fixtures/support.ts";
import { COMMANDS } from "../model/commands.ts";
import { handleInput } from "../model/input.ts";
import { Screen, screenTest } from "../testing/screen.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const DOCUMENTS = "/Users/demo/Documents";
const EXPECTED = JSON.parse(Deno.readTextFileSync(`${ROOT}fixtures/demo/demo.expected.json`));

screenTest("finding by name, the file table and a file's facts", async (size, isWide) => {
  await using screen = new Screen(DEMO, size);
  await screen.see("Frepo", "Find: repo", `2:${DOCUMENTS}/report.txt`, "206.4 KiB");
  assert.doesNotMatch(await screen.see("<ctrl-u>*.TXT", "1:/EFI/Boot/About this volume.txt", "README.txt"), /secret/);
  await screen.see("<tab>d", /✗ 2:\S+secret.txt/);
  await screen.see("F<ctrl-u>drivers/ho", /: drivers\/ho ─+ 1 of \d+/, "etc/hosts");
  await screen.see("<enter>", "─ /Windows/System32/drivers/etc/hosts ─", "127.0.0.1 localh");
  await screen.see("[", "Find: drivers/ho");
  await screen.see("Fzz", "No name matches");

  await screen.see("<escape>:/Users/demo<enter>|<tab>", /Name↑ +Size +Modified +Created/, /NTUSER.DAT +16 KiB .* HA/);
  const times = "2024-03-12 14:26:53Z +2024-03-12 08:31:07Z +2024-03-12 14:26:54Z +2024-03-12 \\S+Z";
  const row = new RegExp(`report.txt +206.4 KiB +${isWide ? times : "2024-03-12 14:26 +2024-03-12 08:31"} +AC`);
  await screen.see("<enter>", `─ ${DOCUMENTS} ─`, row);
  await screen.see("<left>|R2", "and all below", "Size↓", /sparse.dat +8 MiB.*\n.*Documents\/report.txt +206.4 KiB/);
  await screen.see("2", "Size↑", /Size↑.*\n.* folder/);
  // The column that is sorted by is always among those shown.
  await screen.see("6", /Accessed↓.*\n.* 2024-03-14 16:48/);
  await screen.see(
    "fREP<enter>|I",
    "Created     2024-03-12T08:31:07.4410932Z",
    "FN created  2024-03-12T",
    /Owner +S-1-5-32-544 \(.*Administrators\)/,
    /Group +S-1-5-32-544/,
    /SDDL +O:BAG:BAD:/,
  );

  await screen.see(`<escape>:${DOCUMENTS}/reprot.txt<enter>`, 'there is no "reprot.txt" in');
});

screenTest("long names give way to the size, in the tree and the table", async (size) => {
  await using screen = new Screen(fixture("ntfs/names.img"), size);
  const text = await screen.see(":/long<enter>");
  const cut = text.split("\n").flatMap((line) => line.split("│").slice(0, 2)).filter((cell) => cell.includes("…"));
  assert(cut.length >= 2, text);
  for (const cell of cut) assert.match(cell, /….* (\d+ B|folder)/);
});

screenTest("hits are listed with their owners and context, in a disk and in a folder's files", async (size) => {
  await using screen = new Screen(DEMO, size);
  await screen.see(
    "/localhost<enter>",
    /localhost in Disk ─+ 3 hits/,
    /etc\/hosts in 2\.vss1 /,
    /▸ 0x\w+ +\S*etc\/hosts.* +.*0.0.1 localhost\.\./,
  );
  await screen.see("n", /\n.*▸ 0x\w+ .*::1 localhost/);
  // The report is compressed, so only a search of its content finds all of a phrase.
  await screen.see(
    ":/Users<enter>|/north pier was<enter>",
    "in the files of /Users",
    /0x\w+ +\S*report.txt .*on the north pier was read/,
  );
  await screen.see("<enter>", `─ ${DOCUMENTS}/report.txt ─`, "offset 0x35");
  await screen.see(":/Windows<enter>|/north pier<enter>", "Not found in the files of /Windows");
});

screenTest(
  "marked files and folders are extracted with a manifest, and stored bytes say what they are",
  async (size) => {
    await using screen = new Screen(DEMO, size);
    const out = `${scratch()}/out`;
    await screen.see(":/Users/demo<enter>|<tab>| |j ", "● Documents", "● NTUSER.DAT", "marked 2");
    await screen.see("Fabout<tab>|+|x", "Extract 3 marked items to:");
    const labels = [];
    const { tasks } = screen.browser;
    const advance = tasks.advance.bind(tasks);
    tasks.advance = (task, done) => (labels.push(task.label), advance(task, done));
    assert.doesNotMatch(await screen.see(`${out}<enter>`, "Extracted 4 files"), /●/);
    assert.equal(labels.at(-1), "Extracting 4 files, 4 done");
    const wanted = EXPECTED.files.filter(({ path, sha256, deleted }) =>
      sha256 && !deleted && /^\/Users\/demo\/(Documents\/|NTUSER)|About/.test(path)
    );
    assert.equal(wanted.length, 4);
    const lines = jsonLines(Deno.readTextFileSync(`${out}/manifest.jsonl`));
    for (const { volume, path, sha256: hash } of wanted) {
      assert.equal(sha256(Deno.readFileSync(`${out}/p${volume}${path}`)), hash);
      assert.equal(lines.find((line) => line.path === path).sha256, hash);
    }
    await screen.see(`x${out}<enter>`, /exists/);

    await screen.see(`:${DOCUMENTS}/report.txt<enter>|r|x`, "Save stored bytes", "report.txt.stored");
    await screen.see(`${out}/stored<enter>`, /as\s+stored,\s+not\s+the\s+file's\s+content/);

    // A task that waits, so that its bar can be seen.
    const { promise, resolve } = Promise.withResolvers();
    tasks.start("save", "Extracting 9 files, 3 done", 4096, (task) => (task.done = 1024, promise));
    screen.hit("0");
    await screen.until(/Extracting 9 files, 3 done █{4}░{12} 25% of 4 KiB +Esc cancels/);
    resolve();
  },
);

screenTest("a file is read as text, in UTF-8 or UTF-16", async (size) => {
  await using screen = new Screen(DEMO, size);
  await screen.see(
    `:${DOCUMENTS}/report.txt<enter>|a`,
    /▸HARBOUR TIDE REPORT, WINTER 2024 *(│.*)?\n/,
    /UTF-8 · \d% of/,
  );
  assert.doesNotMatch(await screen.see("<pagedown>"), /HARBOUR/);
  await screen.see("G", "100% of 206.4 KiB");
  await screen.see("g|/gauge<enter>", "▸The gauge on the north pier");
  await screen.see("a", "54 68 65 20  67 61 75 67");
  await screen.see(":/$AttrDef<enter>|a", "$STANDARD_INFORMATION··", "UTF-16LE");
  await screen.see("uuu", "$·S·T·A·N", "UTF-8");
});

screenTest("the map's cursor keeps clear of the first partition's edge on a large disk", async (size) => {
  const table = new Uint8Array(512);
  table.set([0, 0, 0, 0, 7, 0, 0, 0, 0, 8, 0, 0, 0, 0xf8, 0xff, 7], 446);
  table.set([0x55, 0xaa], 510);
  const image = scratchFile(table);
  Deno.truncateSync(image, 64 * 2 ** 30);
  await using screen = new Screen(image, size);
  await screen.see("", /^◆ 1 /);
  await screen.see(":1M<enter>", /^·◆ 1 /);
});

screenTest("losses and notices are shown apart", async (size) => {
  // The boot sector is read from its backup, which loses nothing. Record 64 is a file of the root.
  const bytes = Deno.readFileSync(fixture("ntfs/basic.img")).fill(0, 0, 512).fill(0, 80 << 10, 81 << 10);
  await using screen = new Screen(scratchFile(bytes), size);
  await screen.see("", /! \d+ loss(es)? +\d notices?/);
  await screen.see("!", /Losses: something may be missing[^]*record 64[^]*Notices: [^]*backup/);
});

Deno.test("random input at random sizes draws whole screens, and nothing from the image acts on the terminal", async () => {
  await using screen = new Screen(fixture("ntfs/names.img"), { width: 100, height: 30 });
  const { browser } = screen;
  const random = seededRandom(8);
  const moves = ["j", "j", "j", "j", "k", "l", "h", "enter", "enter", "pagedown", "end", "home", "3", "escape"];
  const keys = [...Object.keys(COMMANDS).filter((key) => !"xq".includes(key)), ...moves, ...moves, ...moves];
  for (let step = 0; step < (Deno.env.get("CI_LONG") ? 4000 : 300); step++) {
    if (random(40) === 0) screen.resize({ width: 40 + random(160), height: 12 + random(38) });
    const { width, height } = browser.size;
    if (random(8) > 0) handleInput(browser, { kind: "key", key: keys[random(keys.length)] });
    else handleInput(browser, { kind: random(2) ? "press" : "wheel-down", x: random(width), y: random(height) });
    assert.doesNotMatch(screen.said, /internal error/);
    if (step % 15 > 0) continue;
    const text = await screen.settled();
    assert.doesNotMatch(screen.said, /internal error/);
    // A line that was too long or too many lines would have pushed the map or the first heading out of place.
    assert.match(text, /^[▏◆].*\n─ /, text);
  }
  const ours = /\p{Cc}\[\??[\d;]*[mAEGHJKhl]|\p{Cc}\]52;c;[\w+/=]*\p{Cc}|\n/gu;
  assert.doesNotMatch(screen.output.replace(ours, ""), /[\p{Cc}\u202e]/u);
});

Deno.test("keys stop being echoed before anything is drawn", async () => {
  await using screen = new Screen(DEMO, { width: 80, height: 24 });
  await screen.until(/q quit/);
  assert.equal(screen.rawAfter, 0);
});
