import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { rescueMap } from "../../../fixtures/ntfs/damage.ts";
import { buildJournal, REASON } from "../../../fixtures/ntfs/journal.ts";
import { recordsAnswers, recordsCases, recordsFile } from "../../../fixtures/records.ts";
import { fixture, ntread, scratchFile, seededBytes, seededRandom, testNeeding } from "../../../fixtures/support.ts";
import { openImage } from "../../mod.ts";
import { USN_REASON } from "../../fs/ntfs/usn_record.ts";

const ROOT = [5, 5];
const JOURNAL = /(?:\$J|usnjrnl[^/]*)$/i;

async function read(bytes, options = {}, imageOptions = {}) {
  await using image = openImage(typeof bytes === "string" ? bytes : scratchFile(bytes), {
    onFinding: () => {},
    ...imageOptions,
  });
  const records = await Array.fromAsync(image.journal(options));
  const findings = image.findings().map(({ kind, message }) => `${kind}: ${message}`);
  return { records, findings, paths: records.map(({ path, partialPath }) => path ?? partialPath) };
}

const BITS = Object.fromEntries(Object.entries(USN_REASON).map(([name, bit]) => [name.toLowerCase(), bit]));

async function checkCases(isWanted) {
  const cases = recordsCases("usn").filter(({ answers }) => isWanted(answers.usn.rows));
  assert.ok(cases.length >= 2);
  for (const each of cases) {
    const { records, findings } = await read(recordsFile(each, JOURNAL));
    const expected = recordsAnswers(each, "usn");
    assert.deepEqual(
      [records.length, findings.filter((line) => line.includes("journal"))],
      [expected.length, []],
      each.name,
    );
    records.forEach(
      ({ usn, version, time, record, sequence, parentRecord, parentSequence, reasons, name, extents }, i) => {
        const bits = reasons.reduce((sum, reason) => sum + BITS[reason.replaceAll(" ", "")], 0);
        const ranges = extents?.map(({ offset, length }) => `${offset}+${length}`).join();
        const ours = [
          usn,
          version,
          time,
          `${record}-${sequence}`,
          `${parentRecord}-${parentSequence}`,
          `0x${bits.toString(16).padStart(8, "0")}`,
          name,
          ranges,
        ];
        assert.equal(ours.join("|"), Object.values(expected[i]).slice(0, -1).join("|"), each.name);
      },
    );
  }
}

testNeeding(["corpus", "xz"], "the small journals of the corpus", () => checkCases((rows) => rows < 1000));
testNeeding(["corpus", "xz", "$CI_LONG"], "the large journals of the corpus", () => checkCases((rows) => rows >= 1000));

testNeeding(
  ["corpus", "xz", "$CI_LONG"],
  "the last path of each file that still exists is its path in the MFT",
  async () => {
    const system = recordsCases("usn").find(({ name }) => name === "mft-usn-win7-system");
    const today = Map.groupBy(
      recordsAnswers(system, "mft").filter(({ inUse }) => inUse === "1"),
      (row) => `${row.record}-${row.sequence}`,
    );
    const { records } = await read(recordsFile(system, JOURNAL), { mft: recordsFile(system, /mft_win7$/) });
    assert.deepEqual(records.filter(({ path }) => path === null), []);
    const last = new Map(records.map((each) => [`${each.record}-${each.sequence}`, each]));
    // A record that adds or removes a hard link has the name of that link.
    const kept = [...last].filter(([key, { reasons, path }]) =>
      today.has(key) && !reasons.includes("hard link change") && path !== "/"
    );
    assert.ok(kept.length > 1000);
    const moves = records.filter((each) =>
      each.attributes.includes("directory") && each.reasons.includes("rename old name")
    );
    const wasMoved = ({ usn, path }) => moves.some((move) => move.usn > usn && path.startsWith(`${move.path}/`));
    assert.deepEqual(
      kept.filter(([key, each]) => !wasMoved(each) && !today.get(key).some((row) => `/${row.path}` === each.path)),
      [],
    );
  },
);

Deno.test("paths are those of the time, through seeded renames, moves and reuse of records", async () => {
  let traced = 0;
  for (let seed = 0; seed < 20; seed++) {
    const random = seededRandom(seed);
    const root = { file: ROOT, name: "" };
    const [folders, free, changes, expected] = [[root], [], [], []];
    const pathOf = (node) => node.parent ? `${pathOf(node.parent)}/${node.name}` : "";
    const isIn = (node, outer) => node === outer || (node.parent && isIn(node.parent, outer));
    const log = (node, reasons) => {
      changes.push({ ...node, version: 2 + seed % 2, parent: node.parent.file, reasons });
      expected.push(pathOf(node));
    };
    for (let step = 0; step < 300; step++) {
      const [folder, other, action] = [folders[random(folders.length)], folders[random(folders.length)], random(5)];
      if (action === 0) {
        const [record, sequence] = free.pop() ?? [100 + step, 0];
        folders.push({ file: [record, sequence + 1], parent: folder, name: `d${step}`, isFolder: true });
        log(folders.at(-1), REASON.create);
      } else if (action === 1 && !isIn(other, folder)) {
        log(folder, REASON.oldName);
        log(Object.assign(folder, { parent: other, name: `r${step}` }), REASON.newName);
      } else if (action === 2 && folder !== root && !folders.some(({ parent }) => parent === folder)) {
        log(folder, REASON.delete);
        free.push(folders.splice(folders.indexOf(folder), 1)[0].file);
      } else log({ file: [50, 1], parent: folder, name: `f${step}` }, REASON.close);
    }
    const { bytes, offsets } = buildJournal(changes, 1 << 30);
    assert.deepEqual(
      await read(bytes).then(({ paths, findings }) => [paths, findings]),
      [expected, []],
      `seed ${seed}`,
    );
    // Without the first half, a path is right or it is marked.
    const { records } = await read(bytes.subarray(offsets[150]));
    records.forEach(({ path }, i) => assert.ok(path === null || path === expected[150 + i], `seed ${seed}`));
    traced += records.filter(({ path }) => path?.lastIndexOf("/") > 0).length;
  }
  assert.ok(traced > 100);
});

Deno.test("the MFT names the folders that the journal does not, unless their records were used again", async () => {
  const mft = fixture("ntfs/basic.img");
  await using image = openImage(mft);
  const { record, sequence } = image.volume().describe("/compressed");
  const [folder, moved] = [[record, sequence], [900, 1]];
  const { bytes } = buildJournal([
    { file: [901, 1], parent: moved, name: "early.txt" },
    { file: moved, parent: folder, name: "old", isFolder: true, reasons: REASON.oldName },
    { file: moved, parent: ROOT, name: "new", isFolder: true, reasons: REASON.newName },
    { file: [901, 1], parent: moved, version: 4 },
    { file: [901, 1], parent: moved, name: "late.txt", version: 3 },
    { file: [902, 1], parent: [record, sequence + 7], name: "lost.txt" },
  ], 4096);
  const { paths, records } = await read(bytes, { mft });
  assert.deepEqual(paths, [
    "/compressed/old/early.txt",
    "/compressed/old",
    "/new",
    "/new/late.txt",
    "/new/late.txt",
    `[unknown folder ${record}-${sequence + 7}]/lost.txt`,
  ]);
  assert.deepEqual([records[3].extents, records[3].time, records[5].path], [
    [{ offset: 8192, length: 4096 }],
    null,
    null,
  ]);
  const period = { after: new Date("2024-01-01T00:00:02Z"), before: new Date("2024-01-01T00:00:05Z") };
  assert.deepEqual((await read(bytes, period)).paths, ["/new", "/new/late.txt", "/new/late.txt"]);
});

Deno.test("a fragment may start anywhere and end in junk, and a gap is a loss that no path is guessed across", async () => {
  const file = (i) => ({ file: [200 + i, 1], parent: [90, 1], name: "x".repeat(i === 3 ? 98 : 30) });
  const folder = { file: [90, 1], parent: ROOT, name: "folder", isFolder: true };
  const { bytes, offsets } = buildJournal([folder, ...Array.from({ length: 99 }, (_, i) => file(i))]);
  const fragment = await read(Buffer.concat([bytes.subarray(offsets[3] + 13), seededBytes(1, 3000)]));
  assert.deepEqual(fragment.records.map(({ usn }) => usn), offsets.slice(4));
  assert.match(
    fragment.findings.join(),
    /^notice: .* in 2 places, the first at 0x\w+, outside its first and last record$/,
  );
  const spoilt = Buffer.from(bytes).fill(0xee, 4096, 4608);
  const [zeroed, mapfile] = [Buffer.from(bytes).fill(0, 4096, 8192), rescueMap(bytes.length, [4096, 512])];
  for (const [damaged, end, options] of [[spoilt, 4608], [zeroed, 8192], [bytes, 4608, { mapfile }]]) {
    const { records, findings } = await read(damaged, {}, options);
    assert.deepEqual(records.map(({ usn }) => usn), offsets.filter((offset) => offset < 4096 || offset >= end));
    assert.deepEqual(records.map(({ path }) => path !== null), records.map(({ usn }) => usn < 4096));
    assert.match(findings.join(), /^loss: /);
  }
  assert.match((await read(bytes.subarray(0, -8))).findings.join(), /^loss: the journal ends inside the record/);
  await assert.rejects(read(seededBytes(2, 9000)), /neither a file system nor records/);
  await assert.rejects(read(fixture("ntfs/basic.img")), /has no change journal/);
});

Deno.test("the command's forms keep a hostile name as text", () => {
  const path = scratchFile(
    buildJournal([{ file: [64, 2], parent: ROOT, name: "=a|b\n", reasons: REASON.create | REASON.close }]).bytes,
  );
  assert.deepEqual(
    [[], ["--csv"], ["--bodyfile"]].map((form) => ntread("journal", path, ...form).stdout.split("\n").at(-2)),
    [
      "           0  2024-01-01T00:00:00.0000000Z        64-2    /=a|b\\x0a  (file create, close)",
      `0,2024-01-01T00:00:00.0000000Z,64,2,5,5,"file create, close",'=a|b\\x0a,/=a|b\\x0a,,archive,0,2,`,
      `0|/=a%7Cb\\x0a ($J 0: file create, close)|64-2|-/----------|0|0|0${"|1704067200".repeat(4)}`,
    ],
  );
});

Deno.test("a loop of parents and a path past Windows' limit are marked where they are cut", async () => {
  const folder = (record, parent, name) => ({ file: [record, 1], parent: [parent, 1], name, isFolder: true });
  assert.deepEqual((await read(buildJournal([folder(70, 71, "a"), folder(71, 70, "b")]).bytes)).paths, [
    "[unknown folder 71-1]/a/b/a",
    "[unknown folder 70-1]/b/a/b",
  ]);
  // Together these paths are far more than one batch has room for.
  const name = "n".repeat(255);
  const chain = Array.from({ length: 200 }, (_, i) => folder(100 + i, i === 0 ? 5 : 99 + i, name));
  assert.deepEqual(
    (await read(buildJournal(chain).bytes)).paths,
    chain.map((_, i) => (i <= 128 ? "" : `[unknown folder ${i - 29}-1]`) + `/${name}`.repeat(Math.min(i, 128) + 1)),
  );
});

Deno.test("ReFS ids that differ only in their upper halves are different folders", async () => {
  const change = (file, parent, name, isFolder) => ({ version: 3, file: [file, 0], parent, name, isFolder });
  const { bytes, offsets } = buildJournal([
    change(0x700, ROOT, "one", true),
    change(0x700, ROOT, "two", true),
    ...["a", "b", "c"].map((name) => change(9, [0x700, 0], name, false)),
  ]);
  [1, 2].forEach((high, i) => bytes[offsets[i] + 0x10] = high);
  [1, 2, 3].forEach((high, i) => bytes[offsets[2 + i] + 0x20] = high);
  assert.deepEqual((await read(bytes)).paths.slice(2), [
    "/one/a",
    "/two/b",
    "[unknown folder 00000000000000030000000000000700]/c",
  ]);
});

Deno.test("the table says what the records say, whatever their numbers and names", async () => {
  const random = seededRandom(7);
  const anyWidth = (digits) => Math.floor(random(1e7) * 10 ** (random(digits) - 6));
  const texts = ["a", ".", "~ \x7f", "\\x41", "é\u202e", "\u4e00\u0141", "\u8041", "x".repeat(15), "y".repeat(33)];
  const changes = Array.from({ length: 6000 }, (_, i) => ({
    version: [2, 2, 3, 4][random(4)],
    file: [i % 3 ? anyWidth(14) : 64 + random(9), i % 3 ? anyWidth(4) : 1],
    parent: random(3) ? [64 + random(9), 1] : ROOT,
    name: Array.from({ length: 1 + random(2) }, () => texts[random(texts.length)]).join(""),
    reasons: random(2) ? random(2 ** 16) * random(2 ** 16) : random(4) << 12,
    isFolder: i % 3 === 0,
    time: random(9) ? 133485408000000000n + BigInt(anyWidth(10)) : 0n,
  }));
  const escapes = { "\x7f": "\\x7f", "\\": "\\x5c", "\u202e": "\\u{202e}" };
  for (const firstUsn of [0, 4096 * 24_400, 2 ** 52]) {
    const path = scratchFile(buildJournal(changes, firstUsn).bytes);
    const expected = (await read(path)).records.map((each) =>
      [
        String(each.usn).padStart(12),
        (each.time ?? "-").padEnd(28),
        `${String(each.record).padStart(8)}-${String(each.sequence).padEnd(3)}`,
        Array.from(each.path ?? each.partialPath, (unit) => escapes[unit] ?? unit).join(""),
        `(${each.reasons.join(", ")})`,
        ...each.extents ? ["4096 bytes at 8192"] : [],
      ].join("  ")
    );
    assert.equal(expected.length, changes.length);
    assert.deepEqual(ntread("journal", path).stdout.split("\n"), [...expected, ""]);
  }
});

Deno.test("a journal that ends inside a record is a loss, as soon as that record's version can be seen", async () => {
  for (const version of [2, 3, 4]) {
    const change = { file: [64, 1], parent: ROOT, name: "name" };
    const { bytes, offsets: [, last] } = buildJournal([change, { ...change, version }]);
    for (let end = last + 8; end < bytes.length; end++) {
      const { records, findings } = await read(bytes.subarray(0, end));
      assert.deepEqual([records.length, findings], [1, ["loss: the journal ends inside the record at 0x48"]], `${end}`);
    }
  }
});
