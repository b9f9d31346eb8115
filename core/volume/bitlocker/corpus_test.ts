import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { CORPUS, corpusArchive, sha256, testNeeding } from "../../../fixtures/support.ts";
import { openImage, STATUS } from "../../mod.ts";

function* cases() {
  for (const each of JSON.parse(Deno.readTextFileSync(`${CORPUS}/volumes/cases.json`))) {
    if (each.feature !== "bitlocker") continue;
    const folder = corpusArchive(`volumes/images/${each.name}.tar.xz`);
    yield { ...each, folder, path: `${folder}/${each.open[0]}` };
  }
}

function keysOf({ kind, value, member }, folder) {
  return kind === "clearKey" ? [] : [member ? Deno.readFileSync(`${folder}/${member}`) : value];
}

function assertRanges(image, { name, answers }) {
  using file = image.volume("0.bitlocker").open();
  for (const range of answers.ranges) assert.equal(sha256(file.readSync(range.offset, range.size)), range.sha256, name);
  for (const [offset, size] of answers.zeroedRanges) {
    assert.equal(sha256(file.readSync(offset, size)), sha256(new Uint8Array(size)), name);
  }
  assert.equal(file.size, answers.volumeSize ?? answers.decrypted?.size ?? answers.encryptedSize, name);
}

testNeeding(["corpus"], "Windows' volumes are described while locked, and read with their volume keys", async () => {
  for (const each of cases()) {
    const { name, answers, credentials } = each;
    await using image = openImage(each.path, { onFinding: () => {} });
    const [info] = image.info().derivedVolumes;
    const { cipher, state, volumeGuid, created, description = null, toGo, encryptOnWrite: usedSpaceOnly } = answers;
    const protectors = answers.protectors.map(({ guid, kind }) => ({ id: guid, kind }));
    assert.deepEqual(info, {
      ...info,
      cipher,
      state,
      volumeGuid,
      created,
      description,
      toGo,
      usedSpaceOnly,
      protectors,
    });
    if (credentials.length > 0 && credentials.every(({ kind }) => kind !== "clearKey")) {
      assert.throws(() => image.volume("0.bitlocker").open(), { status: STATUS.FVE_LOCKED_VOLUME }, name);
      assert.deepEqual(image.unlock(answers.fvek), ["0.bitlocker"], name);
    }
    assertRanges(image, each);
    const damaged = image.findings().filter(({ message }) =>
      /copy \d of the BitLocker metadata is damaged/.test(message)
    );
    assert.equal(damaged.length, name.endsWith("-crc") ? 2 : 0, name);
  }
});

testNeeding(
  ["corpus"],
  "where the bitmaps of a used-space-only volume are gone, its sectors are unreadable",
  async () => {
    const each = cases().find(({ name }) => name.endsWith("partially-encrypted-cbc-128"));
    await using image = openImage(each.path, { onFinding: () => {} });
    using file = image.volume("0.bitlocker").open();
    assert.throws(() => file.readSync(8192, 512), /does not say whether these sectors of the volume are encrypted/);
  },
);

testNeeding(["corpus", "$CI_LONG"], "each of Windows' volumes opens with each of its credentials", async () => {
  for (const each of cases()) {
    for (const credential of each.credentials) {
      await using image = openImage(each.path, { keys: keysOf(credential, each.folder), onFinding: () => {} });
      assertRanges(image, each);
      const whole = each.answers.decrypted ?? each.answers.decryptedPrefix;
      if (!whole || credential !== each.credentials[0]) continue;
      using file = image.volume("0.bitlocker").open();
      const hash = createHash("sha256");
      for (let at = 0; at < whole.size; at += 1 << 20) {
        hash.update(file.readSync(at, Math.min(1 << 20, whole.size - at)));
      }
      assert.equal(hash.digest("hex"), whole.sha256, each.name);
    }
  }
});
