import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { le } from "../../../fixtures/pack.ts";
import { CORPUS, corpusArchive, sha256, testNeeding } from "../../../fixtures/support.ts";

import { openImage } from "../../mod.ts";
import { spansOf } from "../../query/map.ts";
import { Session } from "../../session/session.ts";

function* cases() {
  for (const each of JSON.parse(Deno.readTextFileSync(`${CORPUS}/volumes/cases.json`))) {
    if (each.feature !== "vss") continue;
    const [path, ...disks] = each.open.map((name) => `${corpusArchive(`volumes/images/${each.name}.tar.xz`)}/${name}`);
    yield { ...each, path, disks };
  }
}

testNeeding(["corpus"], "Windows' snapshots have their identifiers and their files", async () => {
  for (const { name, path, disks, answers } of cases()) {
    await using image = openImage(path, { disks });
    const listed = image.info().derivedVolumes.filter(({ id }) => !id.startsWith("disk"));
    assert.equal(listed.length, answers.snapshotCount, name);
    for (const [index, { storeId, copyId, copySetId, created, machine, size, files }] of answers.snapshots.entries()) {
      const info = listed[index];
      assert.deepEqual(info, { ...info, storeId, copyId, copySetId, created, machine, size, readable: true });
      const volume = image.volume(info.id);
      const found = volume.list("/", { recursive: true }).filter((file) =>
        file.type === "file" || file.type === "stream"
      )
        .filter(({ path }) => !/^\/\$(?!RECYCLE)|^\/:|\{3808876b-/.test(path)).map(({ path, doubt }) => {
          using file = volume.open(path);
          return [path.slice(1), sha256(file.readSync()), doubt];
        });
      const rows = Deno.readTextFileSync(`${CORPUS}/volumes/${files}`).trim().split("\n").slice(1).map((row) =>
        row.split("\t")
      );
      assert.deepEqual(found.toArray().sort(), rows.map((row) => [row[1], row[3], undefined]).sort(), info.id);
    }
    assert.deepEqual(image.findings(), [], name);
  }
});

testNeeding(["corpus"], "without the disk that holds their stores, snapshots are listed and not read", async () => {
  await using image = openImage(cases().find(({ disks }) => disks.length > 0).path);
  const listed = image.info().derivedVolumes;
  assert.deepEqual(
    listed.map(({ readable, created }) => [readable, created.slice(0, 10)]),
    Array(2).fill([false, "2021-03-10"]),
  );
  assert.throws(() => image.volume(listed[0].id).list(), /is on a volume that is not here/);
});

testNeeding(["corpus"], "a block of Windows' store leads to its file, also below an overlay", async () => {
  const { path, volumeOffsets: [start] } = cases().find(({ name }) => name === "vss-win10-64g");
  await using image = openImage(path);
  // The first descriptor of the oldest store, and what The Sleuth Kit's ifind says of its original cluster.
  const { path: store, keptFor } = image.owner(start + 0x2a684000);
  assert.match(store, /779439b4/);
  assert.deepEqual([keptFor.volume, keptFor.cluster, keptFor.path], ["1.vss1", 0xbbe00, "/$LogFile"]);
});

testNeeding(["corpus", "$CI_LONG"], "Windows' snapshots match block for block", async () => {
  const [buffer, zeros] = [new Uint8Array(16384), new Uint8Array(16384)];
  for (const { path, disks, answers } of cases()) {
    const session = Session.open(path, { disks, onFinding: () => {} });
    const volumes = session.media.derivedVolumes("historic");
    // An older snapshot's free space has to be read too, and hundreds of GiB of zeros would take minutes.
    for (
      const { index, size, sparseSha256 } of answers.snapshots.filter(({ index, size }) =>
        index === answers.snapshotCount || size < 4e9
      )
    ) {
      using reader = session.openStream({ volume: volumes[index - 1].id });
      const hash = createHash("sha256");
      for (const span of spansOf(reader.mapper, { offset: 0, length: size }).filter(({ kind }) => kind === "data")) {
        for (let at = span.offset; at < span.offset + span.length; at += buffer.length) {
          const block = buffer.subarray(0, reader.readSync(at, buffer));
          if (Buffer.compare(block, zeros.subarray(0, block.length)) !== 0) hash.update(le(8, at)).update(block);
        }
      }
      assert.equal(hash.digest("hex"), sparseSha256, volumes[index - 1].id);
    }
    await session.close();
  }
});
