import assert from "node:assert/strict";
import { assertHolds, extractInto, manifestOf, rescueMap } from "../../../fixtures/extract/support.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { fixture, fixtureBytes, ntread, scratch, scratchFile } from "../../../fixtures/support.ts";
import { Session } from "../../session/session.ts";
import { extractFiles } from "../extract.ts";
import { planFiles } from "../plan/choose.ts";

const IMAGE = fixture("ntfs/basic.img");

/** The manifest's lines for files, as text. Stored bytes never take the short way, and are the same for these files. */
async function linesOf(options, imageOptions) {
  const session = Session.open(IMAGE, { onFinding: () => {}, ...imageOptions });
  const plan = await planFiles(session, {});
  const plain = Array.from({ length: plan.count }, (_, number) => number).filter((number) => plan.isPlain(number));
  const inOnePiece = plain.filter((number) => !plan.rows.isResident(number));
  assert.ok(inOnePiece.length >= 3 && plain.length > inOnePiece.length);
  const directory = scratch();
  await extractFiles(session, {}, { directory, hashes: ["sha256", "md5"], ...options });
  await session.close();
  const lines = manifestOf(directory).files.filter(({ number }) => plain.includes(number));
  return { directory, lines: lines.sort((a, b) => a.number - b.number), offset: plan.locationOf(inOnePiece[0]) };
}

Deno.test("files that are resident or in one piece get the bytes and the very lines that the usual way gives", async () => {
  const [short, usual] = [await linesOf({}), await linesOf({ raw: true })];
  assert.ok(short.lines.length >= 3);
  assert.equal(JSON.stringify(short.lines), JSON.stringify(usual.lines));
  assertHolds(short.directory, readExpected("ntfs/basic").files);
  for (const { output, modified } of short.lines) {
    assert.equal(Deno.statSync(`${short.directory}/${output}`).mtime.getTime(), Date.parse(modified));
  }

  const mapfile = rescueMap(Deno.statSync(IMAGE).size, short.offset, 512);
  const [damaged, usualDamaged] = [await linesOf({}, { mapfile }), await linesOf({ raw: true }, { mapfile })];
  assert.deepEqual(damaged.lines.filter(({ status }) => status !== "ok").map(({ status }) => status), ["partial"]);
  assert.deepEqual(damaged.lines, usualDamaged.lines);
});

Deno.test("resident files come out although the MFT cannot be opened as a file", () => {
  const bytes = fixtureBytes("ntfs/basic.img").slice();
  const view = new DataView(bytes.buffer);
  const record = view.getUint32(0x30, true) * view.getUint16(0x0b, true) * bytes[0x0d];
  // Its $STANDARD_INFORMATION becomes an attribute of no known type.
  bytes[record + view.getUint16(record + 0x14, true)] = 0x11;
  const [image, out] = [scratchFile(bytes), `${scratch()}/out`];
  assert.equal(ntread("cat", image, "--record", 0).code, 1);
  extractInto(out, image);
  assertHolds(out, readExpected("ntfs/basic").files);
});

Deno.test("a folder of an earlier version resumes although the same command now finds more", () => {
  const out = `${scratch()}/out`;
  const { lines, files } = extractInto(out, IMAGE, "--exclude", "NTUSER.DAT");
  const kept = Deno.statSync(`${out}/${files[0].output}`).ino;
  const asIfBy = (version) => {
    const start = { ...lines[0], version, arguments: ["extract", IMAGE, "-o", out] };
    Deno.writeTextFileSync(
      `${out}/manifest.jsonl`,
      [start, ...lines.slice(1)].map((line) => `${JSON.stringify(line)}\n`).join(""),
    );
    return extractInto(out, IMAGE, "--resume");
  };
  assert.match(asIfBy(lines[0].version).stderr, /cannot resume: other files are chosen/);
  assert.equal(asIfBy("0.1.0").code, 0);
  assertHolds(out, readExpected("ntfs/basic").files);
  assert.equal(Deno.statSync(`${out}/${files[0].output}`).ino, kept);
  assert.equal(ntread("verify", out).code, 0);
});
