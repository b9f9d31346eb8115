import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encryptVolume, RECOVERY_PASSWORD } from "../fixtures/bitlocker/encrypt.ts";
import { buildEwf } from "../fixtures/containers/build_ewf.ts";
import { assertHolds, extract, filesUnder } from "../fixtures/extract/support.ts";
import { readExpected } from "../fixtures/ntfs/expected.ts";
import { fixtureBytes, NTREAD, ntread, scratch, scratchFile, testNeeding } from "../fixtures/support.ts";

const PASSWORD = "Tr0ub4dor&3";
const volume = encryptVolume(fixtureBytes("ntfs/basic.img"), { password: PASSWORD });
const FILES = readExpected("ntfs/basic").files;

function assertHasNoSecret(bytes, what) {
  const keys = [volume.volumeKey, volume.masterKey, volume.startupKey.subarray(-32)].map((key) => Buffer.from(key));
  const forms = keys.flatMap((key) => [key, key.toString("hex"), key.toString("base64"), key.join(",")]);
  for (const secret of [PASSWORD, Buffer.from(PASSWORD, "utf16le"), ...forms]) {
    assert.ok(!Buffer.from(bytes).includes(secret), what);
  }
}

Deno.test("extract reads an encrypted volume inside an E01, and writes no key anywhere", () => {
  const [image] = buildEwf(volume.image, { chunksPerSegment: 400 });
  const reports = scratch();
  const keys = [`${PASSWORD}\n`, volume.volumeKey.toHex(), volume.startupKey].flatMap((
    key,
  ) => ["--unlock", scratchFile(key)]);
  const run = extract(image, ...keys, "--trace", `${reports}/trace`, "--dfxml", `${reports}/dfxml`);
  assert.equal(run.code, 0, run.stderr);
  assertHolds(run.out, FILES);
  assert.match(Deno.readTextFileSync(`${reports}/trace`), /"op":"decrypt".*"name":"AES-128-XTS"/);
  assertHasNoSecret(run.stdout + run.stderr, "the output");
  for (const path of [`${run.out}/manifest.jsonl`, ...filesUnder(reports).map((name) => `${reports}/${name}`)]) {
    assertHasNoSecret(Deno.readFileSync(path), path);
  }
});

Deno.test("a key given in place of its file is not repeated", () => {
  const { code, stderr } = ntread("ls", scratchFile(volume.image), "--unlock", PASSWORD);
  assert.equal(code, 1);
  assert.match(stderr, /cannot read the file of --unlock: No such file.*never the key itself/);
  assertHasNoSecret(stderr, "the error");
});

testNeeding(["script"], "on a terminal, the key is asked for until it fits, and is not shown", async () => {
  const line = [...NTREAD, "ls", scratchFile(volume.image)].map((word) => `'${word}'`).join(" ");
  const child = new Deno.Command("script", { args: ["-qec", line, "/dev/null"], stdin: "piped", stdout: "piped" })
    .spawn();
  const keyboard = child.stdin.getWriter();
  const answers = [`${RECOVERY_PASSWORD.replace("258016", "258061")}\r`, `${PASSWORD}x\x7f\r`];
  let shown = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    shown += text;
    if (shown.endsWith("(Enter to skip): ")) await keyboard.write(new TextEncoder().encode(answers.shift() ?? "\r"));
  }
  await keyboard.close();
  assert.equal((await child.status).code, 0, shown);
  assert.match(shown, /group 2 of the recovery password is mistyped[^]*contract/);
  assertHasNoSecret(shown, "the screen");
  assert.ok(!shown.includes("135795"));
});
