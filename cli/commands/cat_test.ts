import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { placeOf, rescueMap } from "../../fixtures/ntfs/damage.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import {
  fixture,
  fixtureBytes,
  NTREAD,
  ntread,
  onTerminal,
  scratchFile,
  seededBytes,
  sha256,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";

const basic = () => fixture("ntfs/basic.img");
const row = (name, path) => readExpected(`ntfs/${name}`).files.find((each) => each.path === path);
const CONTRACT = Uint8Array.from({ length: 10000 }, (_, i) => i * 7 + (i >> 8));

Deno.test("cat gives ranges in every number form, and a negative offset counts from the end", () => {
  const cat = (...flags) => ntread("cat", basic(), "/contract/scatter.bin", ...flags).bytes;
  assert.deepEqual(cat("--offset", "0x10", "--length", "1K"), CONTRACT.subarray(16, 1040));
  assert.deepEqual(cat("--offset", "2c", "--length=100s"), CONTRACT.subarray(8192));
  assert.deepEqual(cat("--offset", "-10h"), CONTRACT.subarray(-16));
  assert.deepEqual(cat("--offset", 10000), new Uint8Array());
  const past = ntread("cat", basic(), "/contract/scatter.bin", "--offset", 10001);
  assert.deepEqual([past.code, past.stdout], [1, ""]);
  assert.match(past.stderr, /past the end of \/contract\/scatter\.bin, which has 10,000 bytes/);
});

Deno.test("without a path it reads the disk, or the volume that is chosen", () => {
  const [image, bytes] = [fixture("ntfs/two.img"), fixtureBytes("ntfs/two.img")];
  assert.equal(sha256(ntread("cat", image).bytes), sha256(bytes));
  for (const flags of [["-p", 2], ["--volume-offset", "8192s"]]) {
    assert.equal(sha256(ntread("cat", image, ...flags).bytes), sha256(bytes.subarray(4 << 20, 7 << 20)));
  }
});

Deno.test("--volume-offset finds a volume that no table lists", () => {
  const image = scratchFile(Buffer.concat([seededBytes(1, 777), fixtureBytes("ntfs/basic.img")]));
  assert.deepEqual(ntread("cat", image, "--volume-offset", 777, "/contract/scatter.bin").bytes, CONTRACT);
});

Deno.test("a file of odd length that is large enough for the pool comes out whole and in order", () => {
  const bytes = Buffer.alloc(40_000_003, seededBytes(2, 65_521));
  assert.equal(sha256(ntread("cat", scratchFile(bytes)).bytes), sha256(bytes));
});

Deno.test("a file that Windows could not read fails with the reason, and --raw gives what is stored", () => {
  const image = fixture("ntfs/reparse.img");
  const { code, stdout, stderr } = ntread("cat", image, "/encrypted.txt");
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /^ntread: cannot open \/encrypted\.txt: .*EFS \(STATUS_ACCESS_DENIED\); .*--raw.*\n$/);
  assert.equal(
    sha256(ntread("cat", image, "/encrypted.txt", "--raw").bytes),
    row("reparse", "/encrypted.txt").rawSha256,
  );
  assert.equal(
    sha256(ntread("cat", basic(), "/slack.bin", "--slack").bytes.subarray(5000)),
    row("basic", "/slack.bin").slackSha256,
  );
});

Deno.test("deleted files are read by path or record, and reused clusters make the status 3", () => {
  const image = fixture("ntfs/deleted.img");
  assert.equal(ntread("cat", image, "/gone/child.txt").code, 1);
  assert.equal(
    sha256(ntread("cat", image, "--deleted", "/gone/child.txt").bytes),
    row("deleted", "/gone/child.txt").sha256,
  );
  const reused = ntread("cat", image, "--deleted", "/overwritten.bin");
  assert.equal(reused.code, 3);
  assert.match(reused.stderr, /may not be its own: clusters reused/);
  const records = /choose with --record: (.*)/.exec(ntread("cat", image, "--deleted", "/versions/same.txt").stderr)[1]
    .split(", ");
  assert.deepEqual(records.map((record) => ntread("cat", image, "--record", record).bytes.length).sort(), [
    3000,
    6000,
    9000,
  ]);
});

Deno.test("cat stops at bytes that cannot be read, and --keep-going writes zeros for just those", () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const mapfile = rescueMap(bytes.length, [placeOf(bytes, CONTRACT) + 1024, 512]);
  const stopped = ntread("cat", basic(), "/contract/scatter.bin", "--mapfile", mapfile);
  assert.deepEqual([stopped.code, stopped.bytes], [1, CONTRACT.subarray(0, 1024)]);
  assert.match(stopped.stderr, /^ntread: cannot read \/contract\/scatter\.bin at 0x400: .*STATUS_DEVICE_DATA_ERROR/);
  const going = ntread("cat", basic(), "/contract/scatter.bin", "--mapfile", mapfile, "--keep-going");
  assert.deepEqual([going.code, going.bytes], [3, CONTRACT.slice().fill(0, 1024, 1536)]);
  assert.match(going.stderr, /cannot read 512 bytes of .* at 0x400/);
});

Deno.test("the missing end of a cut image is an error, not zeros", () => {
  const bytes = fixtureBytes("ntfs/basic.img");
  const { code, bytes: got, stderr } = ntread(
    "cat",
    scratchFile(bytes.subarray(0, placeOf(bytes, CONTRACT) + 5000)),
    "--record",
    93,
  );
  assert.deepEqual([code, got], [1, CONTRACT.subarray(0, 5000)]);
  assert.match(stderr, /the image may be cut short/);
});

testNeeding(["unix"], "a closed pipe ends quietly, and a full output is an error", () => {
  const shell = (script) =>
    new Deno.Command("bash", { args: ["-c", script, "-", ...NTREAD, "cat", basic()] }).outputSync();
  const piped = shell('set -o pipefail; "$@" | head -c 1');
  assert.deepEqual([piped.code, piped.stderr.length], [0, 0]);
  if (Deno.build.os !== "linux") return;
  const full = shell('"$@" > /dev/full');
  assert.equal(full.code, 1);
  assert.match(new TextDecoder().decode(full.stderr), /^ntread: cannot write to standard output: No space left/);
});

testNeeding(["script"], "on a terminal, a file's control characters are shown and not obeyed", () => {
  assert.equal(onTerminal("cat", scratchFile("a\x1b[2Jb\u202e\tc\n")), "a\\x1b[2Jb\\u{202e}\tc\n");
});

testNeeding(["root", "losetup"], "a read-only loop device reads as its image does, with either sector size", () => {
  for (const [name, sectorSize] of [["basic", 512], ["4kn", 4096]]) {
    const device = new TextDecoder().decode(
      tool("losetup", "--find", "--show", "-r", "-b", `${sectorSize}`, fixture(`ntfs/${name}.img`)),
    ).trim();
    try {
      const { path, sha256: hash } = readExpected(`ntfs/${name}`).files.find((each) =>
        each.size > 60000 && each.sha256
      );
      assert.equal(sha256(ntread("cat", device, path).bytes), hash);
      const { data } = JSON.parse(
        ntread("read", device, "--offset", 0, "--length", "1s", "--no-buffering", "--async", "--json").stdout,
      );
      assert.deepEqual(Uint8Array.fromHex(data), fixtureBytes(`ntfs/${name}.img`).subarray(0, sectorSize));
      const listed = ntread("devices", "--json").stdout.trim().split("\n").map((line) => JSON.parse(line)).find((
        each,
      ) => each.path === device);
      assert.deepEqual([listed.sectorSize, listed.size], [sectorSize, fixtureBytes(`ntfs/${name}.img`).length]);
    } finally {
      tool("losetup", "-d", device);
    }
  }
});
