import assert from "node:assert/strict";
import { rescueMap } from "../../fixtures/extract/support.ts";
import { mbrDisk } from "../../fixtures/pack.ts";
import { fixture, fixtureBytes, jsonLines, ntread, scratchFile } from "../../fixtures/support.ts";
import { openImage } from "../mod.ts";
import { Session } from "../session/session.ts";
import { findFile } from "../session/typed_path.ts";
import { diskPositionOf } from "./translate.ts";

const IMAGE = fixture("shadow/history.img");
const brief = ({ change, oldPath, path, differences }) =>
  [change, oldPath, path, ...differences].filter(Boolean).join(" ");

/** A rescue map that makes one sector of a file unreadable. */
async function withoutSectorOf(volumeId, path, offset) {
  const session = Session.open(IMAGE);
  const volume = session.media.volume(volumeId);
  const place = diskPositionOf(volume.fs.open(findFile(volume, path, {}).entry.id, "", {}), offset);
  await session.close();
  return { mapfile: rescueMap(Deno.statSync(IMAGE).size, place.offset, 512), onFinding: () => {} };
}

Deno.test("diff gives what the fixture's script did between the states", async () => {
  await using image = openImage(IMAGE, { onFinding: () => {} });
  assert.deepEqual((await image.diff("0.vss1", "0.vss2")).map(brief), [
    "added /app.log",
    "renamed /app.log /app.log.1",
    "renamed /old /new",
    "renamed /old/inside.txt /new/inside.txt",
    "changed /report.txt content size modified",
    "removed /secret.txt",
  ]);
  assert.deepEqual((await image.diff("0.vss2", 0)).map(brief), [
    "added /newcomer.txt",
    "changed /stealthy.bin content",
  ]);
  assert.deepEqual(image.findings().map(({ kind }) => kind), ["notice"]);
});

Deno.test("a reused record is no rename", () => {
  const { code, stdout } = ntread("diff", IMAGE, "0.vss1", 0, "--json");
  const [added, removed] = ["/newcomer.txt", "/secret.txt"].map((path) =>
    jsonLines(stdout).find((row) => row.path === path)
  );
  assert.deepEqual([code, added.change, removed.change, added.after.record], [
    0,
    "added",
    "removed",
    removed.before.record,
  ]);
});

Deno.test("shared content is not read, and what must be and cannot is a loss", async () => {
  await using shared = openImage(IMAGE, await withoutSectorOf(0, "/kept.bin", 102_400));
  assert.deepEqual([(await shared.diff("0.vss2", 0)).length, shared.findings().filter(({ kind }) => kind === "loss")], [
    2,
    [],
  ]);
  await using damaged = openImage(IMAGE, await withoutSectorOf("0.vss2", "/stealthy.bin", 0));
  assert.ok((await damaged.diff("0.vss2", 0)).find(({ path }) => path === "/stealthy.bin").doubt);
  assert.ok(
    damaged.findings().some(({ kind, message }) => kind === "loss" && /cannot compare \/stealthy/.test(message)),
  );
});

Deno.test("volumes that share nothing are compared by their content", async () => {
  const fat = fixtureBytes("fat/fat12.img");
  await using first = openImage(scratchFile(fat));
  const text = first.volume().open("/fragmented.bin").readSync(0, 64);
  const edited = fat.with(
    fat.findIndex((_, at) => at % 512 === 0 && text.every((byte, i) => fat[at + i] === byte)),
    ~text[0],
  );
  await using both = openImage(scratchFile(mbrDisk(fat, edited).disk));
  assert.deepEqual((await both.diff(1, 2)).map(brief), ["changed /fragmented.bin content"]);
});
