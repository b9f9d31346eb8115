import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { sectionAt } from "../../fixtures/containers/build_ewf.ts";
import { edit, sample, sampleDisk } from "../../fixtures/containers/samples.ts";
import { extract } from "../../fixtures/extract/support.ts";
import { fixture, jsonLines, ntread, scratch, scratchFile, seededBytes, testNeeding } from "../../fixtures/support.ts";

const basic = fixture("ntfs/basic.img");
const digestOf = (name: string): string => createHash(name).update(sampleDisk()).digest("hex");

function verify(path: string): { code: number; lines: Record<string, unknown>[] } {
  const { code, stdout } = ntread("verify", path, "--json");
  return { code, lines: jsonLines(stdout) };
}

function adler32(bytes: Uint8Array): number {
  let [a, b] = [1, 0];
  for (const byte of bytes) b = (b + (a = (a + byte) % 65521)) % 65521;
  return b * 65536 + a;
}

Deno.test("an image is verified against the hashes that it stores", () => {
  const { code, stdout } = ntread("verify", sample("e01-encase6"));
  assert.equal(code, 0);
  assert.ok(stdout.includes(`md5     ${digestOf("md5")}  matches\nsha1    ${digestOf("sha1")}`), stdout);
});

Deno.test("a disk that is hashed on several threads gets the same hashes", () => {
  // No chunk is like another, so a buffer that is reused too soon would show.
  const bytes = Buffer.alloc((40 << 20) + 512, seededBytes(1, 65_521));
  const computed = Object.fromEntries(
    ["md5", "sha1", "sha256"].map((name) => [name, createHash(name).update(bytes).digest("hex")]),
  );
  assert.partialDeepStrictEqual(verify(scratchFile(bytes)).lines, [{ result: "unverified", computed }]);
});

Deno.test("a stored hash that differs fails", () => {
  const path = sample("e01-encase6");
  edit(path, (bytes) => {
    for (const [type, length] of [["hash", 32], ["digest", 76]] as const) {
      const at = sectionAt(bytes, type) + 76;
      if (at < 76) continue;
      bytes[at] ^= 1;
      bytes.writeUInt32LE(adler32(bytes.subarray(at, at + length)), at + length);
    }
  });
  const { code, lines } = verify(path);
  assert.equal(code, 1);
  assert.partialDeepStrictEqual(lines, [{ result: "failed", computed: { md5: digestOf("md5") }, unreadable: 0 }]);
});

Deno.test("a chunk that cannot be read is reported", () => {
  const path = sample("e01-encase6");
  edit(path, (bytes) => bytes[sectionAt(bytes, "sectors") + 76 + 20] ^= 0xff);
  const { code, lines } = verify(path);
  assert.equal(code, 1);
  assert.partialDeepStrictEqual(lines, [{ type: "unreadable", offset: 0 }, { result: "failed", unreadable: 1 }]);
});

Deno.test("with no hash to compare with, nothing passes for verified", () => {
  const { code, stdout } = ntread("verify", sample("qcow2-zlib"));
  assert.equal(code, 3);
  assert.ok(stdout.includes(digestOf("sha256")) && stdout.includes("no stored hash"));
  assert.equal(verify(extract(basic, "/Users", "--hash", "none").out).code, 3);
  assert.match(ntread("verify", scratch()).stderr, /has no manifest.jsonl/);
});

testNeeding(["unix"], "a folder is rehashed against its manifest, and no link or path leads out of it", () => {
  const { out } = extract(basic);
  assert.partialDeepStrictEqual(verify(out), { code: 0, lines: [{ result: "verified", files: 31 }] });
  edit(`${out}/p0/slack.bin`, (bytes) => bytes[4999] ^= 1);
  Deno.removeSync(`${out}/p0/empty.txt`);
  Deno.writeTextFileSync(`${out}/p0/new`, "");
  const elsewhere = scratch();
  for (const name of ["Windows", "sparse.bin"]) {
    Deno.renameSync(`${out}/p0/${name}`, `${elsewhere}/${name}`);
    Deno.symlinkSync(`${elsewhere}/${name}`, `${out}/p0/${name}`);
  }
  const absolute = scratchFile(Deno.readFileSync(`${out}/p0/resident-600.txt`));
  Deno.removeSync(`${out}/p0/resident-600.txt`);
  Deno.renameSync(`${out}/p0/resident.txt`, `${out}/../resident.txt`);
  const manifest = Deno.readTextFileSync(`${out}/manifest.jsonl`)
    .replace('"p0/resident.txt"', '"../resident.txt"').replace('"p0/resident-600.txt"', JSON.stringify(absolute))
    .replace(/.*"p0\/fragmented.bin".*\n/, "");
  Deno.writeTextFileSync(`${out}/manifest.jsonl`, manifest);
  const { code, lines } = verify(out);
  assert.equal(code, 1);
  assert.deepEqual(lines.slice(0, -1).map((line) => `${line.problem} ${line.output}`).sort(), [
    "changed p0/slack.bin",
    "changed p0/sparse.bin",
    "extra p0/Windows",
    "extra p0/fragmented.bin",
    "extra p0/new",
    "malformed manifest.jsonl",
    "missing p0/Windows/System32/config/SYSTEM",
    "missing p0/empty.txt",
    "outside ../resident.txt",
    `outside ${absolute}`,
  ]);
  Deno.writeTextFileSync(`${out}/manifest.jsonl`, manifest.replace('"format":1', '"format":2'));
  assert.match(ntread("verify", out).stderr, /has format 2/);
});
