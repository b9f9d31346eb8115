// The builds that this machine cannot run by itself. NTREAD_TEST_INSTALL turns these on.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { zipSync } from "fflate";
import { sample, sampleDisk } from "../../fixtures/containers/samples.ts";
import { ROOT, scratch, sha256, testNeeding, tool } from "../../fixtures/support.ts";

const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";
const text = (bytes) => new TextDecoder().decode(bytes);

function compile(flags, env = {}) {
  const into = scratch();
  const args = ["run", "--allow-all", `${ROOT}scripts/compile.ts`, `--into=${into}`, ...flags];
  const { code, stderr } = new Deno.Command(Deno.execPath(), { args, env }).outputSync();
  assert.equal(code, 0, text(stderr));
  return into;
}

testNeeding(["$NTREAD_TEST_INSTALL", "npm", "qemu-aarch64", ARM_LIBRARIES], "the arm64 build runs under QEMU", () => {
  const target = "aarch64-unknown-linux-gnu";
  const file = `${compile(["--packed", `--target=${target}`])}/ntread-${target}`;
  // Its launcher could start the runtime only with an entry in this machine's binfmt_misc, so it is unpacked here.
  const folder = scratch();
  const [, start] = /tail -c \+(\d+)/.exec(text(tool("head", "-c", "8192", file)));
  tool("sh", "-c", `tail -c +${start} "$0" | tar -xz -C "$1"`, file, folder);
  const ntread = (...args) =>
    tool(
      "qemu-aarch64",
      "-L",
      ARM_LIBRARIES,
      `${folder}/deno`,
      "run",
      "--no-config",
      "-A",
      `${folder}/main.js`,
      ...args,
    );
  assert.match(text(ntread("demo")), /^verified: \d+ files/m);
  assert.equal(sha256(ntread("cat", sample("e01-encase6"))), sha256(sampleDisk()));
});

testNeeding(["$NTREAD_TEST_INSTALL"], "deno compile embeds the worker, every command and the demo image", () => {
  // With its runtime's zip in the cache, deno compile downloads nothing. Any executable can stand in for that runtime.
  const cache = scratch();
  const downloads = `${cache}/dl/release/v${Deno.version.deno}`;
  Deno.mkdirSync(downloads, { recursive: true });
  const standIn = zipSync({ denort: Deno.readFileSync("/bin/true") });
  Deno.writeFileSync(`${downloads}/denort-${Deno.build.target}.zip`, standIn);
  const { denoDir } = JSON.parse(text(tool(Deno.execPath(), "info", "--json")));
  Deno.symlinkSync(`${denoDir}/npm`, `${cache}/npm`);
  const into = compile(["--native"], { DENO_DIR: cache });
  const built = Buffer.from(Deno.readFileSync(`${into}/ntread`));
  const names = [...Deno.readDirSync(`${into}/bundle`)].map(({ name }) => name);
  for (const part of [/^worker\.js$/, /^demo\.qcow2$/, /^extract-.+\.js$/]) {
    assert.ok(names.some((name) => part.test(name)));
  }
  assert.deepEqual(names.filter((name) => !built.includes(Deno.readFileSync(`${into}/bundle/${name}`))), []);
});
