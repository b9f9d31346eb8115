import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  assertHolds,
  batchVolume,
  extract,
  extractInto,
  FAT_TOOLS,
  filesUnder,
  hashOfFile,
  type Line,
  manifestOf,
} from "../../fixtures/extract/support.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import {
  fixture,
  fixtureBytes,
  NTREAD,
  ntread,
  ROOT,
  scratch,
  scratchFile,
  testNeeding,
  tool,
} from "../../fixtures/support.ts";

const basic = fixture("ntfs/basic.img");

function start(...args: string[]): Deno.ChildProcess {
  return new Deno.Command(NTREAD[0], { args: [...NTREAD.slice(1), "extract", ...args], stderr: "null" }).spawn();
}

class FinishedTooSoon extends Error {}

/** Freezes a process at a moment when `reached` holds. */
async function freezeWhen(child: Deno.ChildProcess, reached: () => boolean): Promise<void> {
  const holds = (): boolean => {
    try {
      return reached();
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return false;
      throw error;
    }
  };
  while (true) {
    try {
      child.kill("SIGCONT");
      await new Promise((resolve) => setTimeout(resolve, 2));
      child.kill("SIGSTOP");
    } catch {
      assert.equal((await child.status).code, 0);
      throw new FinishedTooSoon();
    }
    if (holds()) return;
  }
}

/** A busy machine may keep the test waiting for as long as the whole extraction takes. `attempt` then starts afresh. */
async function withRetries(attempt: (folder: string) => Promise<void>): Promise<void> {
  for (let left = 2;; left--) {
    try {
      return await attempt(scratch());
    } catch (error) {
      if (!(error instanceof FinishedTooSoon) || left === 0) throw error;
    }
  }
}

function isMidFile(out: string): boolean {
  return filesUnder(`${out}/.incomplete`).some((name) =>
    /^\d/.test(name) && Deno.statSync(`${out}/.incomplete/${name}`).size > 1 << 20
  );
}

/** Whatever has its final name is whole, and the folder does not pass for a finished one. */
function assertNothingMisleads(out: string): void {
  const hashes = new Map(batchVolume().files.map((file) => [file.path, file.sha256]));
  const present = filesUnder(`${out}/p0`, "/");
  for (const path of present) assert.equal(hashOfFile(`${out}/p0${path}`), hashes.get(path), path);
  assert.ok(present.length < hashes.size);
  const { code, stdout } = ntread("verify", out);
  assert.equal(code, 1);
  assert.match(stdout, /^unfinished/m);
  assert.doesNotMatch(stdout, /^(missing|changed|malformed)/m);
}

function assertResumes(out: string, ...args: string[]): void {
  const { image, files } = batchVolume();
  const { code, stderr } = extractInto(out, image, "--resume", ...args);
  assert.equal(code, 0, stderr);
  assertHolds(out, files);
  assert.deepEqual([...Deno.readDirSync(out)].map(({ name }) => name).sort(), ["manifest.jsonl", "p0"]);
}

testNeeding(FAT_TOOLS, "kill -9 among small files, and again inside a large one", () =>
  withRetries(async (folder) => {
    const out = `${folder}/out`;
    const { image } = batchVolume();
    for (const reached of [() => filesUnder(`${out}/p0/many/d7`).length > 20, () => isMidFile(out)]) {
      const child = start(image, "-o", out, "--resume");
      await freezeWhen(child, reached);
      assert.match(ntread("extract", image, "-o", out, "--resume").stderr, /another ntread is writing/);
      child.kill("SIGKILL");
      assert.equal((await child.status).signal, "SIGKILL");
      assertNothingMisleads(out);
    }
    assertResumes(out);
  }));

testNeeding(FAT_TOOLS, "Ctrl-C and SIGTERM leave no incomplete file at all", async () => {
  const { image } = batchVolume();
  const interrupt = async (signal, reached, ...args) => {
    const child = start(image, ...args);
    await freezeWhen(child, reached);
    child.kill(signal);
    child.kill("SIGCONT");
    assert.equal((await child.status).code, signal === "SIGINT" ? 130 : 143);
  };
  for (const [signal, hash] of [["SIGINT", "sha256"], ["SIGINT", "none"], ["SIGTERM", "none"]]) {
    await withRetries(async (folder) => {
      const out = `${folder}/out`;
      await interrupt(signal, () => isMidFile(out), "-o", out, "--hash", hash);
      assert.deepEqual(filesUnder(out).filter((name) => !name.startsWith("p0/")), ["manifest.jsonl"]);
      assertNothingMisleads(out);
      assertResumes(out, "--hash", hash);
    });
  }
  await withRetries(async (folder) => {
    await interrupt("SIGINT", () => Deno.statSync(`${folder}/a.tar.ntread-part`).size > 0, "--tar", `${folder}/a.tar`);
    assert.deepEqual(filesUnder(folder), []);
  });
});

testNeeding([...FAT_TOOLS, "root", "mount"], "a full disk, first for the manifest and then for one file", () => {
  const root = scratch();
  const { image } = batchVolume();
  tool("mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", root);
  try {
    const tar = ntread("extract", image, "--tar", `${root}/a.tar`);
    assert.deepEqual([tar.code, filesUnder(root)], [1, []]);
    for (const [status, nextSize] of [[1, "100m"], [3, "200m"]]) {
      const { code, stderr } = ntread("extract", image, "-o", `${root}/out`, "--resume");
      assert.equal(code, status, stderr);
      assert.match(stderr, /STATUS_DISK_FULL/);
      assertNothingMisleads(`${root}/out`);
      tool("mount", "-o", `remount,size=${nextSize}`, root);
    }
    assertResumes(`${root}/out`);
  } finally {
    tool("umount", root);
  }
});

Deno.test("--resume mends a torn manifest and spoilt files, and leaves the others alone", () => {
  const { out, files } = extract(basic);
  const manifest = Deno.readTextFileSync(`${out}/manifest.jsonl`);
  Deno.writeTextFileSync(
    `${out}/manifest.jsonl`,
    manifest.slice(0, manifest.indexOf(files[25].sha256!, manifest.indexOf(`"${files[25].output}"`))),
  );
  const [kept, cut, edited, gone] = files.filter((line) => line.size > 5).map((line) => `${out}/${line.output}`);
  const { ino } = Deno.statSync(kept);
  Deno.truncateSync(cut, 1);
  Deno.writeFileSync(edited, Deno.readFileSync(edited).fill(0));
  Deno.removeSync(gone);
  const resumed = extractInto(out, basic, "--resume");
  assert.equal(resumed.code, 0);
  assert.equal(Deno.statSync(kept).ino, ino);
  assertHolds(out, readExpected("ntfs/basic").files);
  const byPath = (a: Line, b: Line): number => a.path < b.path ? -1 : 1;
  assert.deepEqual(resumed.files.sort(byPath), files.sort(byPath));
});

Deno.test("--resume takes a copy of the image, but no other image, choice or setting", () => {
  const { out, lines } = extract(basic);
  const disk = Buffer.from(fixtureBytes("ntfs/basic.img"));
  const copy = scratchFile(disk);
  disk[disk.indexOf(Deno.readFileSync(`${out}/p0/nonresident.bin`).subarray(0, 16384)) + 9999] ^= 1;
  for (
    const [image, args, cause] of [
      [fixture("ntfs/names.img"), [], /different image/],
      [scratchFile(disk), [], /different image/],
      [basic, ["/Users"], /other files are chosen/],
      [basic, ["--hash", "md5"], /--hash/],
    ] as const
  ) {
    const refused = extractInto(out, image, "--resume", ...args);
    assert.deepEqual([refused.code, refused.lines], [1, lines]);
    assert.match(refused.stderr, cause);
  }
  assert.match(extractInto(out, copy, "--resume").stderr, /31 from an earlier run/);
  assertHolds(out, readExpected("ntfs/basic").files);
});

testNeeding(["unix"], "a stored folder of format 1 verifies, and resumes once it is cut short", () => {
  const wanted = readExpected("ntfs/basic").files.filter((file) => file.path.startsWith("/contract/"));
  const out = scratch();
  tool("tar", "-xf", fixture("stored/extraction-v1.tar"), "-C", out);
  const verified = ntread("verify", out);
  assert.equal(verified.code, 0, verified.stderr);
  const { lines, files } = manifestOf(out);
  const kept = lines.slice(0, 4).map((line) => `${JSON.stringify(line)}\n`);
  Deno.writeTextFileSync(`${out}/manifest.jsonl`, kept.join(""));
  for (const { output } of files.slice(4)) Deno.removeSync(`${out}/${output}`);
  // The sample's archive kept the times of its making, and a resumed run trusts only the image's.
  for (const { output, modified } of files.slice(0, 3)) {
    Deno.utimeSync(`${out}/${output}`, new Date(), new Date(modified));
  }
  const resumed = extractInto(out, basic, "/contract", "--resume");
  assert.equal(resumed.code, 0, resumed.stderr);
  assert.match(resumed.stderr, /3 from an earlier run/);
  assertHolds(out, wanted);
});

testNeeding(["parallel"], "the manual's GNU parallel recipe retries only the image that failed", () => {
  const recipe = /^parallel .*?[^\\]$/ms.exec(Deno.readTextFileSync(`${ROOT}docs/extraction.md`))![0];
  const cwd = scratch();
  for (const folder of ["bin", "images"]) Deno.mkdirSync(`${cwd}/${folder}`);
  Deno.writeTextFileSync(`${cwd}/bin/ntread`, `#!/bin/sh\nexec '${NTREAD.join("' '")}' "$@"\n`, { mode: 0o755 });
  Deno.copyFileSync(basic, `${cwd}/images/pc 1.E01`);
  Deno.writeTextFileSync(`${cwd}/images/pc2.E01`, "still being copied");
  const env = { PATH: `${cwd}/bin:${Deno.env.get("PATH")}`, PARALLEL_HOME: cwd };
  const run = (): number => new Deno.Command("sh", { args: ["-c", recipe], cwd, env }).outputSync().code;
  assert.equal(run(), 1);
  Deno.copyFileSync(basic, `${cwd}/images/pc2.E01`);
  assert.equal(run(), 0);
  const log = Deno.readTextFileSync(`${cwd}/jobs.log`).trim().split("\n").slice(1).map((row) => row.split("\t"));
  assert.deepEqual(log.map((row) => `job ${row[0]} exit ${row[6]}`).sort(), [
    "job 1 exit 0",
    "job 2 exit 0",
    "job 2 exit 1",
  ]);
  const hive = readExpected("ntfs/basic").files.find((file) => file.path.endsWith("/SYSTEM"))!;
  for (const name of ["pc 1", "pc2"]) assert.equal(hashOfFile(`${cwd}/out/${name}/p0${hive.path}`), hive.sha256);
});
