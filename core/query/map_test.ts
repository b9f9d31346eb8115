import assert from "node:assert/strict";
import fc from "fast-check";
import { CONTAINER_VARIANTS, WRAP_TOOLS, wrapImage } from "../../fixtures/containers/wrap.ts";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { readAt } from "../../fixtures/ntfs/patch.ts";
import { fixture, sha256, testNeeding } from "../../fixtures/support.ts";
import { setTracer, Tracer } from "../base/trace/tracer.ts";
import { HostFile } from "../host/file.ts";
import { Session } from "../session/session.ts";
import { chooseVolume } from "../session/target.ts";
import { findFile } from "../session/typed_path.ts";
import { mapExtents } from "./map.ts";
import { Owners } from "./owner.ts";

/** Runs `work` with tracing on, and gives the reads that the trace shows and those that the host files were asked for. */
function hostReadsOf(work) {
  const [traced, received] = [[], []];
  const { read } = HostFile.prototype;
  HostFile.prototype.read = function (offset, target, direct) {
    if (target.length > 0) received.push([this.name, offset, target.length]);
    return read.call(this, offset, target, direct);
  };
  setTracer(new Tracer(({ layer, file, offset, length }) => layer === "host" && traced.push([file, offset, length])));
  try {
    work();
  } finally {
    HostFile.prototype.read = read;
    setTracer(undefined);
  }
  return { traced, received };
}

/** A file from its map and the host files alone. Where the container compresses, the raw image stands in for it. */
function rebuild(extents, size, raw, reader) {
  const bytes = new Uint8Array(size);
  let end = 0;
  for (const { offset, length, kind, container, diskOffset, hostFile, hostOffset } of extents) {
    assert.equal(offset, end);
    end += length;
    if (hostFile) bytes.set(readAt(hostFile, hostOffset, length), offset);
    else if (container === "compressed") bytes.set(readAt(raw, diskOffset, length), offset);
    else if (kind === "resident") reader.readSync(offset, bytes.subarray(offset, end));
    else assert.ok(["hole", "uninitialized"].includes(container ?? kind));
  }
  assert.equal(end, size);
  return bytes;
}

async function checkImage(name, variant?) {
  const raw = fixture(`${name}.img`);
  const path = variant ? wrapImage(raw, variant) : raw;
  const expected = readExpected(name);
  const rows = (expected.files ?? expected).filter((row) => row.sha256 && !row.deleted);
  let session;
  const mapped = [];
  const { traced, received } = hostReadsOf(() => {
    session = Session.open(path);
    for (const row of rows) {
      const volume = chooseVolume(session.media, row.volume);
      const file = findFile(volume, row.path, { follow: true });
      using reader = session.open({ volume, file });
      const content = new Uint8Array(row.size);
      reader.readSync(0, content);
      assert.equal(sha256(content), row.sha256, row.path);
      const extents = [...mapExtents(reader.mapper, { offset: 0, length: row.size })];
      if (extents.some((extent) => extent.kind === "compressed")) continue;
      assert.equal(sha256(rebuild(extents, row.size, raw, reader)), row.sha256, row.path);
      mapped.push(
        ...extents.filter((extent) => extent.diskOffset !== undefined).map((extent) => ({ row, file, volume, extent })),
      );
    }
  });
  assert.ok(received.length > 0);
  assert.deepEqual(traced, received);

  const owners = new Owners(session.media);
  fc.assert(
    fc.property(
      fc.constantFrom(...mapped),
      fc.oneof(fc.nat(), fc.constant(-1)),
      ({ row, file, volume, extent }, pick) => {
        const into = (pick + extent.length) % extent.length;
        const owner = owners.at(session.media.disks[0], extent.diskOffset + into);
        assert.deepEqual(
          [owner.kind, owner.volume, owner.record, owner.stream, owner.fileOffset],
          ["file", volume.id, file.entry.id, file.stream, extent.offset + into],
        );
        if (file.entry.linkCount === 1) assert.equal(owner.path, row.path);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
  await session.close();
}

const CLAIM = "the map rebuilds each file, the owner inverts the map, and the trace shows the host's reads";

for (
  const name of ["basic", "attrlist", "mft-attrlist", "cluster-512", "cluster-64k", "4kn", "two"].map((each) =>
    `ntfs/${each}`
  ).concat("fat/fat12", "fat/fat16", "fat/fat32", "fat/exfat")
) {
  Deno.test(`${name}: ${CLAIM}`, () => checkImage(name));
}

testNeeding(WRAP_TOOLS, `in every container, ${CLAIM}`, async (t) => {
  for (const variant of CONTAINER_VARIANTS) await t.step(variant, () => checkImage("ntfs/basic", variant));
});
