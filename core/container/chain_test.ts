import assert from "node:assert/strict";
import { isAbsolute } from "node:path";
import { assertContent, beside, edit, open, refusal, sample, sampleDisk } from "../../fixtures/containers/samples.ts";
import { scratch, scratchFile, testNeeding, tool } from "../../fixtures/support.ts";
import { Media } from "../volume/media.ts";

const DISK = sampleDisk();

/** A QCOW2 child that records its backing file as `name`, with its real parent moved to `place`. */
function childNaming(name, place) {
  const path = sample("qcow2-backed");
  edit(path, (bytes) => bytes.writeUInt32BE(bytes.write(name, Number(bytes.readBigUInt64BE(8))), 16));
  const parent = isAbsolute(place) ? place : beside(path, place);
  Deno.mkdirSync(beside(parent, ""), { recursive: true });
  Deno.renameSync(beside(path, "base.qcow2"), parent);
  return path;
}

Deno.test("a parent is found below the child, or beside it whatever path was recorded", () => {
  for (
    const [name, place, warnings] of [["sub\\b.qcow2", "sub/b.qcow2", 0], ["C:\\VMs\\BASE.img", "base.img", 1], [
      "/old/b",
      "b",
      1,
    ]]
  ) {
    using disk = open(childNaming(name, place));
    assertContent(disk, DISK);
    assert.equal(disk.warnings.length, warnings);
  }
});

Deno.test("a parent outside the folder is opened only if the user names it", () => {
  const outside = `${scratch()}/other.qcow2`;
  for (const name of [outside, `../${outside.split("/").slice(-2).join("/")}`]) {
    const path = childNaming(name, outside);
    assert.match(refusal(path), /parent other\.qcow2 .* outside the image's folder.*`parents`/);
    using disk = open(path, { parents: [outside] });
    assertContent(disk, DISK);
    assert.deepEqual(disk.warnings, []);
  }
});

testNeeding(["unix"], "links do not lead outside the folder", () => {
  const outside = `${scratch()}/base`;
  for (const [name, link, target] of [["link", "link", outside], ["folder/base", "folder", beside(outside, "")]]) {
    const path = childNaming(name, outside);
    Deno.symlinkSync(target, beside(path, link));
    assert.match(refusal(path), /parent.*outside its folder/);
  }
});

Deno.test("naming one file does not open its folder to the image", () => {
  const secret = scratchFile(new Uint8Array(512), "secret");
  const named = beside(secret, "named");
  Deno.writeFileSync(named, new Uint8Array(512));
  using disk = open(scratchFile(`RW 1 FLAT "${named}" 0\nRW 1 FLAT "${secret}" 0\n`), { parents: [named] });
  assert.deepEqual([disk.extentAt(0, 1).kind, disk.extentAt(512, 1).kind], ["data", "unreadable"]);
});

testNeeding(["unix"], "an image opened through a link finds the parent beside its target", () => {
  const link = `${scratch()}/link`;
  Deno.symlinkSync(sample("qcow2-backed"), link);
  using disk = open(link);
  assertContent(disk, DISK);
});

testNeeding(["mkfifo"], "a parent that is a pipe is refused without waiting", () => {
  const path = childNaming("pipe", "unused");
  tool("mkfifo", beside(path, "pipe"));
  assert.match(refusal(path), /not a regular file/);
});

Deno.test("`parents` supplies a renamed parent, and is reported when it is not needed", () => {
  const path = childNaming("lost.qcow2", "renamed");
  assert.match(refusal(path), /cannot find parent lost\.qcow2/);
  const spare = scratchFile("spare");
  using disk = open(path, { parents: [beside(path, "renamed"), spare] });
  assertContent(disk, DISK);
  const findingsOf = (image, options) => {
    const media = new Media({ path: image, options }, () => {});
    media.close();
    return media.findings.map(({ message }) => message);
  };
  const parents = [beside(path, "renamed"), spare];
  assert.deepEqual(findingsOf(path, { parents }), [
    `${spare} was given with the option \`parents\`, but the image does not use it`,
  ]);
  const elsewhere = `${scratch()}/base.qcow2`;
  const disks = [childNaming("base.qcow2", elsewhere)];
  assert.deepEqual(findingsOf(sample("vhd-fixed"), { disks, parents: [elsewhere, spare] }), [
    `${spare} was given with the option \`parents\`, but no disk uses it`,
  ]);
  // With no identifier to check, one disk must not take the parent that was given for another.
  assert.throws(() => findingsOf(path, { disks, parents: [elsewhere] }), /cannot find parent lost/);
});

Deno.test("chains cannot loop", () => {
  assert.match(refusal(childNaming("disk.qcow2", "unused")), /loop/);
  const path = childNaming("second", "unused");
  Deno.copyFileSync(childNaming("disk.qcow2", "unused"), beside(path, "second"));
  assert.match(refusal(path), /loop/);
});

Deno.test("a parent of another format than the one recorded is refused", () => {
  const path = sample("qcow2-backed");
  Deno.writeFileSync(beside(path, "base.qcow2"), DISK);
  assert.match(refusal(path), /not the parent .* format is raw, expected qcow2/);
});
