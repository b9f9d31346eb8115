import assert from "node:assert/strict";
import { rescueMap } from "../../../fixtures/extract/support.ts";
import { MIB } from "../../../fixtures/ntfs/volume.ts";
import { scratch, scratchFile, seededBytes, sha256, testNeeding, tool } from "../../../fixtures/support.ts";
import { Session } from "../../session/mod.ts";
import { Layout, Transfer } from "./transfer.ts";

testNeeding(["qemu-img"], "a worker that hashes gets data, holes and lost bytes in their order", async () => {
  const bytes = seededBytes(3, 30 * MIB).fill(0, 4 * MIB, 9 * MIB).fill(0, 28 * MIB);
  const image = `${scratch()}/disk.qcow2`;
  tool("qemu-img", "convert", "-O", "qcow2", scratchFile(bytes), image);
  const stored = Buffer.from(Deno.readFileSync(image).buffer);
  const mapfile = rescueMap(stored.length, stored.indexOf(bytes.subarray(20 * MIB, 21 * MIB)) - 512, 1024);
  const expected = sha256(bytes.fill(0, 20 * MIB - 512, 20 * MIB + 512));
  for (const [workers, useCaller] of [[1, true], [2, true], [4, false]]) {
    const session = Session.open(image, { mapfile, workers });
    using reader = session.open({});
    const transfer = new Transfer(new Layout(reader, [{ offset: 0, length: bytes.length }]), ["sha256"]);
    const written = new Uint8Array(bytes.length);
    await transfer.run((at, piece) => written.set(piece, at), session, { useCaller });
    assert.deepEqual([transfer.digests().sha256, sha256(written)], [expected, expected]);
    assert.deepEqual(transfer.bad.map(({ offset, length }) => [offset, length]), [[20 * MIB - 512, 1024]]);
    assert(session.pool.workers.length > 0);
    await session.close();
  }
});
