import assert from "node:assert/strict";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { joined } from "../../fixtures/pack.ts";
import { fixtureBytes, jsonLines, ntread, scratch, scratchFile, sha256 } from "../../fixtures/support.ts";

const MIB = 1 << 20;
const diskWith = (volume) => scratchFile(joined(new Uint8Array(MIB), volume, new Uint8Array(MIB)), "lost disk.img");

Deno.test("on a disk with no table, ls and info name the volume and the way to open it", () => {
  const disk = diskWith(fixtureBytes("ntfs/basic.img").fill(0, 0, 8192));
  const refused = ntread("ls", disk);
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /--volume-offset 1048576 opens the NTFS that lies there, and `ntread scan IMAGE`/);
  const { code, stdout } = ntread("info", disk);
  assert.equal(code, 3);
  assert.deepEqual(stdout.split("\n").slice(-4), [
    'NTFS "BASIC" at byte 1,048,576, 4 MiB',
    "  Evidence  backup boot sector, MFT, MFT mirror (high confidence)",
    `  Open it   ntread ls '${disk}' --volume-offset 1048576`,
    "",
  ]);
});

Deno.test("what scan prints for a volume with no boot sector leads to its files, on workers too", () => {
  const disk = diskWith(fixtureBytes("ntfs/basic.img").fill(0, 0, 20 << 10).fill(0, -512));
  const [scanFile, out] = [`${scratch()}/disk.scan`, scratch()];
  const [{ offset, fileSystem, command }] = jsonLines(ntread("scan", disk, "--json", "--scan-file", scanFile).stdout);
  const flags = ["--volume-offset", MIB, "--recover", "--scan-file", scanFile];
  assert.deepEqual([offset, fileSystem, command], [MIB, "ntfs", `ntread ls '${disk}' ${flags.join(" ")}`]);
  const { code, stderr } = ntread("extract", disk, "/compressed", ...flags, "-o", out);
  assert.equal(code, 0, stderr);
  const files = readExpected("ntfs/basic").files.filter(({ path, sha256 }) =>
    path.startsWith("/compressed/") && sha256
  );
  assert.ok(files.length > 2);
  for (const file of files) assert.equal(sha256(Deno.readFileSync(`${out}/p0${file.path}`)), file.sha256, file.path);
  const read = ntread("read", disk, "/nonresident.bin", ...flags, "--async", "--offset", 0, "--length", 16);
  assert.match(read.stdout, /STATUS_PENDING[^]*STATUS_SUCCESS/);
});

Deno.test("extract --recover takes the files of the only volume on a disk with no table", () => {
  const out = scratch();
  const { code, stderr } = ntread(
    "extract",
    diskWith(fixtureBytes("ntfs/basic.img")),
    "/compressed",
    "--recover",
    "-o",
    out,
  );
  assert.equal(code, 0, stderr);
  const files = readExpected("ntfs/basic").files.filter(({ path, sha256 }) =>
    path.startsWith("/compressed/") && sha256
  );
  assert.ok(files.length > 2);
  for (const file of files) assert.equal(sha256(Deno.readFileSync(`${out}/p0${file.path}`)), file.sha256, file.path);
});
