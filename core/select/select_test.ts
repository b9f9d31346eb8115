import assert from "node:assert/strict";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { fixture, ROOT, scratch, scratchFile, testNeeding, tool } from "../../fixtures/support.ts";
import { escapeText } from "../base/text/escape.ts";
import { listRows } from "../query/listing.ts";
import { planFiles } from "../extract/mod.ts";
import { chooseVolume, findFile, Session } from "../session/mod.ts";
import { parsePathList } from "./lists.ts";

const DEMO = `${ROOT}fixtures/demo/demo.qcow2`;
const open = (image) => Session.open(image, { onFinding: () => {} });

/** What is planned, as `volume path`, with the record of a deleted file. */
async function planned(image, choice) {
  const session = open(image);
  const plan = await planFiles(session, choice);
  await session.close();
  assert.deepEqual(plan.unmatched, []);
  return Array.from({ length: plan.count }, (_, i) => plan.item(i))
    .map(({ volume, path, deleted, id }) => `${volume || ""}${path}${deleted ? ` ${id}` : ""}`).sort();
}
const byPatterns = (image, ...texts) => planned(image, { patterns: texts.map((text) => ({ text })) });
const byList = (image, text) =>
  planned(image, { patterns: parsePathList(new TextEncoder().encode(text), "list", assert.fail) });
const target = (text) => [scratchFile(text, "a.tkape")];

Deno.test("a link in the middle of a pattern is followed, and each file is taken once", async () => {
  const image = fixture("ntfs/reparse.img");
  // Of the links in /links, two lead to /target, one to /target/sub, one to /links itself and one to the root.
  assert.deepEqual(await byPatterns(image, "/links/*/file.txt"), ["/links/other-volume", "/target/file.txt"]);
  assert.deepEqual(await byPatterns(image, "/links/**/inner.*"), ["/links/other-volume", "/target/sub/inner.txt"]);
  assert.deepEqual(await byPatterns(image, "/links/anc*/anc*/j*/sub", "/target/sub"), ["/target/sub/inner.txt"]);
  assert.deepEqual(await byPatterns(image, "inner.*"), ["/target/sub/inner.txt"]);
  // A link that is part of a folder's content is recorded, and not followed.
  assert.deepEqual((await byPatterns(image, "/links")).filter((path) => !path.startsWith("/links/")), []);
  const targets = target("Targets:\n- Path: C:\\links\\junction\\\n  Recursive: true\n");
  assert.deepEqual(await planned(image, { targets }), ["/target/file.txt", "/target/sub/inner.txt"]);
});

Deno.test("a deeply nested target is refused with the limit", async () => {
  for (const body of ["[".repeat(50_000), "- ".repeat(50_000)]) {
    await assert.rejects(
      planned(DEMO, { targets: target(`Targets:\n  ${body}x\n`) }),
      /nested deeper than the limit of 32 levels/,
    );
  }
});

Deno.test("lists take a dry run's lines, listings' rows and decomposed names", async () => {
  const report = "2/Users/demo/Documents/report.txt";
  assert.deepEqual(
    await byList(DEMO, "p1/EFI/Boot/About this volume.txt\np2/Users/demo/Documents/report.txt\n"),
    ["1/EFI/Boot/About this volume.txt", report],
  );
  const rows = "EntryNumber,InUse,ParentPath,FileName\n78,True,.\\Users\\demo\\Documents,report.txt\n" +
    "80,False,.\\PathUnknown\\Directory with ID 0x4D,secret.txt\n";
  assert.deepEqual(await byList(DEMO, rows), [report, "2/Users/demo/Documents/secret.txt 80"]);
  const names = fixture("ntfs/names.img");
  assert.deepEqual(await byList(names, "/case/a\u0308.txt\n/windows/space \n"), [
    "/case/\u00e4.txt",
    "/windows/space ",
  ]);
});

function assertListedPathsLeadBack(image) {
  const { media } = open(image);
  const volume = chooseVolume(media, undefined);
  const rows = [...listRows(volume, findFile(volume, "/", { follow: false }), { recursive: true })];
  for (const { path, entry, stream } of rows) {
    const found = findFile(volume, escapeText(path), { follow: false });
    assert.deepEqual([found.entry.id, found.stream], [entry.id, stream?.name ?? ""], path);
  }
  media.close();
  return rows.map(({ path }) => path);
}

Deno.test("every listed path opens the entry that was listed", () => {
  const paths = assertListedPathsLeadBack(fixture("ntfs/names.img"));
  assert.deepEqual(readExpected("ntfs/names").files.filter(({ path }) => !paths.includes(path)), []);
});

testNeeding(["mkntfs", "ntfscp"], "a name that resembles a stream or an escape is listed apart from it", () => {
  const image = `${scratch()}/volume.img`;
  tool("truncate", "-s", "2M", image);
  tool("mkntfs", "-qFQ", image);
  const content = scratchFile("x");
  for (const name of ["log", "log:1", "12:30", "a\\b", "e\x1b", "e\\x1b"]) tool("ntfscp", "-q", image, content, name);
  for (const name of ["log", "12:30"]) tool("ntfscp", "-q", "-N", "1", image, content, name);
  assert.deepEqual(
    assertListedPathsLeadBack(image).filter((path) => /^\/[l1]/.test(path)),
    ["/12:30", "/12:30:1", "/log", "/log:1", "/log:1::$DATA"],
  );
});
