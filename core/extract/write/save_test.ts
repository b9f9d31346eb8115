import assert from "node:assert/strict";
import { filesUnder, hashOfFile, rescueMap } from "../../../fixtures/extract/support.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { fixture, scratch, scratchFile, seededBytes, sha256 } from "../../../fixtures/support.ts";
import { findFile, Session } from "../../session/mod.ts";
import { STATUS } from "../../mod.ts";
import { saveRange } from "../mod.ts";

Deno.test("saveRange zeroes and reports what it cannot read, never overwrites, and leaves nothing if aborted", async () => {
  const bytes = seededBytes(1, 10 << 20);
  const image = scratchFile(bytes);
  const session = Session.open(image, { mapfile: rescueMap(bytes.length, 4096, 512) });
  const folder = scratch();
  const range = { offset: 100, length: bytes.length };
  let done = 0;
  const { bad } = await saveRange(session, {}, range, `${folder}/a`, { onProgress: (count) => done = count });
  assert.deepEqual([bad.map(({ offset, length }) => [offset, length]), done], [[[4096, 512]], bytes.length - 100]);
  for (const path of [`${folder}/a`, image]) {
    await assert.rejects(saveRange(session, {}, { offset: 0, length: 1 }, path));
  }
  const stop = new AbortController();
  const aborted = saveRange(session, {}, range, `${folder}/b`, { signal: stop.signal, onProgress: () => stop.abort() });
  await assert.rejects(aborted, { status: STATUS.CANCELLED });
  assert.deepEqual(filesUnder(folder), ["a"]);
  assert.equal(hashOfFile(`${folder}/a`), sha256(bytes.fill(0, 4096, 4608).subarray(100)));
  await session.close();
});

Deno.test("saveRange keeps holes", async () => {
  const session = Session.open(fixture("ntfs/attrlist.img"));
  const { size } = readExpected("ntfs/attrlist").files.find((file) => file.path === "/journal.bin");
  const [volume] = session.media.partitionsOf();
  const path = `${scratch()}/journal`;
  const file = findFile(volume, "/journal.bin", { follow: false });
  await saveRange(session, { volume, file }, { offset: 0, length: size }, path);
  assert.equal(Deno.statSync(path).size, size);
  assert.ok(Deno.statSync(path).blocks * 512 < 2 << 20);
  await session.close();
});
