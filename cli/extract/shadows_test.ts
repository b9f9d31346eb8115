import assert from "node:assert/strict";
import { extract, hashOfFile } from "../../fixtures/extract/support.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { fixture, jsonLines, ntread, scratchFile } from "../../fixtures/support.ts";

const IMAGE = fixture("shadow/history.img");
const STATES = [["0.vss1", "first"], ["0.vss2", "second"], [0, "live"]];

Deno.test("extract --shadows leads to every version of every file, and writes what has not changed only once", () => {
  const { code, out, files } = extract(IMAGE, "--shadows");
  const lineOf = (wanted) => files.find(({ volume, path }) => volume === wanted.volume && path === wanted.path);
  for (const [volume, state] of STATES) {
    for (const { path, sha256 } of readExpected(`shadow/${state}`).files.filter((file) => file.sha256)) {
      const line = lineOf({ volume, path });
      assert.equal(hashOfFile(`${out}/${lineOf(line.sameAs ?? line).output}`), sha256, `${volume}${path}`);
    }
  }
  assert.deepEqual(lineOf({ volume: "0.vss1", path: "/old/inside.txt" }).sameAs, {
    volume: 0,
    path: "/new/inside.txt",
  });
  assert.deepEqual(
    files.filter(({ path, output }) => output && path === "/packed/text.txt").map(({ volume }) => volume),
    [0],
  );
  assert.throws(() => Deno.statSync(`${out}/p0.vss1/packed`), Deno.errors.NotFound);
  assert.deepEqual([code, files.filter(({ doubt }) => doubt).map(({ volume, path }) => volume + path)], [3, [
    "0.vss1/scoped.bin",
  ]]);
});

Deno.test("search --shadows finds a shredded file, and gives a hit in shared blocks once", () => {
  const { stdout } = ntread("search", IMAGE, "--shadows", "--regex", "Shredded|first log", "--json");
  assert.deepEqual(jsonLines(stdout).map(({ volume, path, alsoIn }) => [volume, path, alsoIn]), [
    [0, "/app.log.1", [{ volume: "0.vss2", path: "/app.log.1" }, { volume: "0.vss1", path: "/app.log" }]],
    ["0.vss1", "/secret.txt", undefined],
  ]);
});

Deno.test("a file that its snapshot did not preserve is read, but not with exit status 0", () => {
  const { code, bytes, stderr } = ntread("cat", IMAGE, "-p", "0.vss1", "/scoped.bin");
  assert.deepEqual([code, bytes.length], [3, 100_000]);
  assert.match(stderr, /may not be its own: the shadow copy did not preserve these blocks/);
});

Deno.test("a listing of a shadow copy leads back to that copy's files", () => {
  const list = scratchFile(ntread("ls", IMAGE, "-p", "0.vss1", "/old", "--csv").stdout, "list.csv");
  const { code, files } = extract(IMAGE, "--from", list);
  assert.deepEqual([code, files.map(({ output }) => output)], [0, ["p0.vss1/old/inside.txt"]]);
});

Deno.test("a CSV row that has no hash, as the file is unchanged, names the later copy", () => {
  const [heading, ...rows] = ntread("find", IMAGE, "/*/inside.txt", "--shadows", "--csv", "--hash", "md5").stdout
    .split("\n");
  assert.match(heading, /,volume,md5,sameAs$/);
  assert.ok(rows.some((row) => row.endsWith(",0.vss1,,p0/new/inside.txt")), rows.join("\n"));
});
