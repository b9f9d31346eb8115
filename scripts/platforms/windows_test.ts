// The Windows zip, and the tests that make sense on Windows, under Wine. NTREAD_TEST_INSTALL turns them on.
import assert from "node:assert/strict";
import { assertHolds, batchVolume, FAT_TOOLS, filesUnder } from "../../fixtures/extract/support.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import {
  fixture,
  fixtureBytes,
  ROOT,
  scratch,
  scratchFile,
  sha256,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";
import { sample, sampleDisk } from "../../fixtures/containers/samples.ts";
import { windowsPath, Wine, WINE_NEEDS } from "./wine.ts";

const TARGET = "x86_64-pc-windows-msvc";
const text = (bytes) => new TextDecoder().decode(bytes);

/** What reaches the host or the command line. Tests of the formats' own logic would only run the same code again. */
const SUITE = [
  ...[
    "host",
    "container",
    "pool",
    "nt/read_test.ts",
    "nt/wait_test.ts",
    "extract/write",
    "library/image_test.ts",
    "session/reader_test.ts",
  ].map((path) => `core/${path}`),
  ...["info", "ls", "cat", "hex", "read", "trace", "verify"].map((name) => `cli/commands/${name}_test.ts`),
  ...["write", "resume"].map((name) => `cli/extract/${name}_test.ts`),
];

testNeeding(["$NTREAD_TEST_INSTALL", "npm", "unzip", ...FAT_TOOLS, ...WINE_NEEDS], "Windows, under Wine", async (t) => {
  const built = scratch();
  tool(Deno.execPath(), "run", "-A", `${ROOT}scripts/compile.ts`, "--packed", `--target=${TARGET}`, `--into=${built}`);
  using wine = new Wine();
  const driveC = `${wine.prefix}/drive_c`;
  tool("unzip", "-q", `${built}/ntread-${TARGET}.zip`, "-d", `${driveC}/My Tools`);
  const deno = "C:\\My Tools\\ntread\\program\\deno.exe";
  const program = [deno, "run", "--quiet", "--allow-all", "C:\\My Tools\\ntread\\program\\main.js"];
  const start = (args, options = {}) => wine.command([...program, ...args], { cwd: driveC, ...options });
  const ntread = (...args) => {
    const { code, stdout, stderr } = start(args).outputSync();
    return { code, stdout, stderr: text(stderr) };
  };
  const basic = windowsPath(fixture("ntfs/basic.img"));

  await t.step("the zip's batch file runs the demo, and passes on arguments and the exit status", () => {
    const batch = (...args) => wine.command(["cmd", "/c", "ntread", ...args], { cwd: `${driveC}/My Tools/ntread` });
    const demo = batch("demo").outputSync();
    assert.match(`${demo.code} ${text(demo.stdout)}`, /^0 .*verified: \d+ files/s);
    const missing = batch("info", "no such image").outputSync();
    assert.match(`${missing.code} ${text(missing.stderr)}`, /^1 ntread: cannot open no such image/);
  });

  await t.step("a volume is read as a device, and nothing is written to it", () => {
    const drive = scratch();
    wine.addDrive("x", drive, scratchFile(fixtureBytes("ntfs/basic.img")));
    for (const output of ["X:\\dir", "x:", "\\\\?\\X:\\dir"]) {
      assert.match(ntread("extract", "\\\\.\\X:", "-o", output).stderr, /the device that is being read/);
    }
    assert.match(ntread("hex", "\\\\.\\X:", "--trace", "X:\\trace").stderr, /the device that is being read/);
    assert.deepEqual([...Deno.readDirSync(drive)], []);
    assert.equal(ntread("extract", "\\\\.\\X:", "-o", "C:\\from-device").code, 0);
    assertHolds(`${driveC}/from-device`, readExpected("ntfs/basic").files);
  });

  await t.step("the output may be a \\\\?\\ path, or a drive's current folder", () => {
    assert.equal(ntread("extract", basic, "-o", "\\\\?\\C:\\verbatim\\out").code, 0);
    assertHolds(`${driveC}/verbatim/out`, readExpected("ntfs/basic").files);
    assert.equal(ntread("verify", "\\\\?\\C:\\verbatim\\out").code, 0);
    const cwd = `${driveC}/current`;
    Deno.mkdirSync(cwd);
    assert.equal(start(["extract", basic, "/resident.txt", "-o", "C:"], { cwd }).outputSync().code, 0);
    assert.deepEqual(filesUnder(cwd), ["manifest.jsonl", "p0/resident.txt"]);
  });

  await t.step("a second run is kept out of the folder, and a killed run is resumed", async () => {
    const { image, files } = batchVolume();
    const args = ["extract", windowsPath(image), "-o", "C:\\batch", "--resume"];
    // The first run stalls part of the way through, once its output has filled the pipe.
    const first = start([...args, "--json"], { stdout: "piped", stderr: "null" }).spawn();
    const output = first.stdout.getReader();
    await output.read();
    const second = ntread(...args);
    first.kill("SIGKILL");
    await first.status;
    await output.cancel();
    assert.match(second.stderr, /another ntread is writing/);
    const resumed = ntread(...args);
    assert.match(`${resumed.code} ${resumed.stderr}`, /^0 .*from an earlier run/s);
    assertHolds(`${driveC}/batch`, files);
  });

  await t.step("pieces and segments are found by a name in another letter case", () => {
    const disk = sampleDisk();
    Deno.writeFileSync(`${driveC}/image.raw.000`, disk.subarray(0, 3 << 20));
    Deno.writeFileSync(`${driveC}/image.raw.001`, disk.subarray(3 << 20));
    for (const name of ["IMAGE.RAW.000", windowsPath(sample("e01-plain-segments")).toUpperCase()]) {
      const { code, stdout } = ntread("cat", name);
      assert.deepEqual([code, sha256(stdout)], [0, sha256(disk)]);
    }
  });

  await t.step("a closed pipe is no failure", async () => {
    const child = start(["cat", basic], { stdout: "piped", stderr: "null" }).spawn();
    await child.stdout.cancel();
    assert.equal((await child.status).code, 0);
  });

  await t.step("large holes are said to be written in full", () => {
    const list = windowsPath(scratchFile("0 256M holes"));
    const image = scratchFile('createType="custom"\nRW 524288 ZERO\n', "holes.vmdk");
    const run = ntread("extract", windowsPath(image), "--ranges", "--from", list, "--hash", "none", "-o", "C:\\holes");
    assert.match(`${run.code} ${run.stderr}`, /^0 .*256 MiB of holes.*--skip-holes/);
  });

  await t.step("the suite passes", () => {
    const cache = scratch();
    Deno.symlinkSync(JSON.parse(text(tool(Deno.execPath(), "info", "--json"))).npmCache, `${cache}/npm`);
    const env = {
      DENO_DIR: windowsPath(cache),
      NO_COLOR: "1",
      NTREAD_BIN: "",
      CI_LONG: "",
      NTREAD_TEST_BUNDLE: windowsPath(`${built}/bundle`),
    };
    const args = [deno, "test", "--allow-all", "--no-check", "--cached-only", "--parallel", ...SUITE];
    const { code, stdout } = wine.command(args, { cwd: ROOT, env }).outputSync();
    assert.equal(code, 0, text(stdout));
    const [summary, passed] = /^ok \| (\d+) passed.*/m.exec(text(stdout));
    console.log(`Under Wine: ${summary}`);
    assert.ok(Number(passed) >= 150);
  });
});
