import assert from "node:assert/strict";
import { encryptVolume } from "../../../fixtures/bitlocker/encrypt.ts";
import { dynamicDisks } from "../../../fixtures/dynamic/build.ts";
import { joined, le, mbrDisk } from "../../../fixtures/pack.ts";
import { BLOCK, withSnapshots, withStores, withVssHeader } from "../../../fixtures/shadow/snapshots.ts";
import { fixtureBytes, scratchFile, seededRandom, sha256, testNeeding, tool } from "../../../fixtures/support.ts";
import { ACCESS, NtSystem, openImage, OPTION, SHARE } from "../../mod.ts";
import { structuresIn } from "../../query/annotate.ts";
import { mapExtents } from "../../query/map.ts";
import { describeOwner, Owners } from "../../query/owner.ts";
import { Session } from "../../session/session.ts";

const NTFS = fixtureBytes("ntfs/basic.img");
const BLOCKS = 40;
const filled = (value) => new Uint8Array(BLOCK).fill(value);
/** An NTFS boot sector, and then each block filled with its number. */
const SMALL = joined(NTFS.subarray(0, BLOCK), ...Array.from({ length: BLOCKS - 1 }, (_, index) => filled(index + 1)));
SMALL.set(le(8, SMALL.length / 512 - 1), 40);
SMALL.set(SMALL.subarray(0, 512), SMALL.length - 512);

/** The first byte of some blocks of a snapshot, or `?` where it is unreadable. */
async function firstBytes(image, number, ...blocks) {
  const session = Session.open(scratchFile(image), { onFinding: () => {} });
  using reader = session.openStream({ volume: `0.vss${number}` });
  const whole = new Uint8Array(reader.size);
  const bad = reader.salvageSync(0, whole);
  await session.close();
  const isBad = (at) => bad.some(({ offset, length }) => at >= offset && at < offset + length);
  return blocks.map((block) => isBad(block * BLOCK) ? "?" : whole[block * BLOCK]);
}

/** Plays the part of Windows while blocks are overwritten and moved. Gives the image, and each state that it saved. */
function simulate(seed, count) {
  const random = seededRandom(seed);
  const live = withVssHeader(SMALL);
  const blockOf = (block) => live.subarray(block * BLOCK, (block + 1) * BLOCK);
  const [states, plans] = [[], []];
  for (let snapshot = 0; snapshot < count; snapshot++) {
    states.push(live.slice());
    const descriptors = [];
    // From each block that holds what the snapshot needs, to where that was.
    const needed = new Map(Array.from({ length: BLOCKS }, (_, block) => [block, block]));
    const save = (block) => needed.delete(block) && descriptors.push({ block, data: blockOf(block).slice() });
    for (let step = random(12); step > 0; step--) {
      const [to, from] = [1 + random(BLOCKS - 2), 1 + random(BLOCKS - 2)];
      save(to);
      if (random(2) && needed.has(from) && needed.get(from) !== to) {
        blockOf(to).set(blockOf(from));
        descriptors.push({ block: from, forwardTo: to });
        needed.set(to, needed.get(from)).delete(from);
      } else blockOf(to).fill(random(256), 0, 1 + random(BLOCK));
    }
    const [block, data] = [1 + random(BLOCKS - 2), filled(random(256))];
    descriptors.push({ block, data, overlay: 0x0000_0f00 }, { block, data, overlay: 0x8000_0000 });
    for (const sector of [8, 9, 10, 11, 31]) states[snapshot].set(data.subarray(0, 512), block * BLOCK + sector * 512);
    plans.push({ descriptors: [...descriptors, { block: 2, data, unused: true }] });
  }
  return { states, image: withStores(live, plans).image };
}

Deno.test("64 snapshots with forwarders and overlays each read as the volume was, on workers too", async () => {
  const { states, image } = simulate(1, 64);
  await using opened = openImage(scratchFile(image), { workers: 1, onFinding: () => {} });
  for (const [index, state] of states.entries()) {
    using file = opened.volume(`0.vss${index + 1}`).open();
    assert.equal(
      sha256(index % 16 === 0 ? await file.read() : file.readSync()),
      sha256(state),
      `snapshot ${index + 1}`,
    );
  }
});

testNeeding(["vshadowinfo", "/usr/bin/python3", "$CI_LONG"], "libvshadow reads the fixtures alike", () => {
  const { states, image } = simulate(1, 64);
  const script = `import hashlib, pyvshadow, sys
volume = pyvshadow.volume()
volume.open(sys.argv[1])
for store in volume.stores:
    print(hashlib.sha256(store.read_buffer(${SMALL.length})).hexdigest())`;
  const printed = new TextDecoder().decode(tool("/usr/bin/python3", "-c", script, scratchFile(image)));
  assert.deepEqual(printed.trim().split("\n"), states.map(sha256));
});

Deno.test("a damaged store loses its snapshot, and of older ones only what they do not hold", async () => {
  const { image, stores } = withStores(SMALL, [
    { descriptors: [{ block: 1, data: filled(101) }, { block: 2, forwardTo: 4 }] },
    { descriptors: [{ block: 3, data: filled(103) }] },
    { descriptors: [{ block: 4, data: filled(104) }] },
  ]);
  assert.deepEqual(await firstBytes(image, 1, 1, 2, 3, 4, 5), [101, 104, 103, 104, 5]);
  for (const damaged of [image.with(stores[1].blockList, 0), image.with(stores[1].blockList + 128, 1)]) {
    assert.deepEqual(await firstBytes(damaged, 1, 1, 2, 3, 4, 5), [101, "?", "?", "?", "?"]);
    await assert.rejects(firstBytes(damaged, 2), /the store of the shadow copy 0.vss2 is damaged/);
    assert.deepEqual(await firstBytes(damaged, 3, 3, 4), [3, 104]);
  }
  assert.deepEqual(await firstBytes(image.with(stores[1].header, 0), 2, 3), [103]);
});

Deno.test("a damaged catalog is a loss, since a later store may be missing", async () => {
  const { image, catalog } = withStores(SMALL, [{ descriptors: [] }, { descriptors: [] }]);
  await using opened = openImage(scratchFile(image.with(catalog + 3 * 128, 9)), { onFinding: () => {} });
  opened.volume("0.vss1");
  assert.deepEqual(opened.findings().map(({ kind }) => kind), ["loss"]);
});

Deno.test("map says what supplied each block, and which were not preserved", async () => {
  const { image } = withStores(SMALL, [
    { descriptors: [{ block: 1, data: filled(101) }], unpreserved: [1, 3, 4] },
    {
      descriptors: [{ block: 2, data: filled(102) }, { block: 3, data: filled(103) }],
      unpreserved: [4, 5],
      previouslyUnpreserved: [1, 4],
    },
  ]);
  const session = Session.open(scratchFile(image), { onFinding: () => {} });
  const rows = (volume) =>
    Array.from(
      mapExtents(session.media.map({ volume }), { offset: BLOCK, length: 5 * BLOCK }),
      ({ kind, suppliedBy = kind, doubt }) => suppliedBy + (doubt ? "?" : ""),
    );
  assert.deepEqual(rows("0.vss1"), [
    "store of 0.vss1",
    "store of 0.vss2",
    "store of 0.vss2?",
    "live volume?",
    "live volume",
  ]);
  assert.deepEqual(rows("0.vss2"), ["live volume", "store of 0.vss2", "uninitialized?", "live volume"]);
  await session.close();
});

Deno.test("the catalog and the block lists are labelled", async () => {
  const { image, catalog, stores } = withStores(SMALL, [{ descriptors: [{ block: 2, forwardTo: 4 }] }]);
  const session = Session.open(scratchFile(image));
  const labels = (offset) => structuresIn(session.media, session.media.disks[0].mapper, { offset, length: 512 });
  assert.equal(labels(0x1e00).at(-1).fields.find(({ name }) => name === "catalog").target, catalog);
  assert.deepEqual(labels(catalog).map(({ name }) => name).slice(1), ["shadow copy entry", "shadow copy store entry"]);
  assert.equal(labels(stores[0].blockList).at(-1).fields[3].value, "0x1 (forwarder)");
  await session.close();
});

Deno.test("above BitLocker, snapshots have NT's names, and a stored block leads to the file that it held", async () => {
  const plain = Session.open(scratchFile(NTFS));
  const [{ diskOffset }] = mapExtents(plain.media.map({ volume: 0, id: 10 }), { offset: 0, length: 1 });
  await plain.close();
  const { image, startupKey } = encryptVolume(withSnapshots([NTFS, NTFS.with(diskOffset + 2, 0xee)]).image);
  const path = scratchFile(mbrDisk(image).disk);
  await using system = new NtSystem();
  const name = "\\Device\\HarddiskVolumeShadowCopy1";
  assert.deepEqual(system.attach(path, { keys: [startupKey] }).derivedVolumes.at(-1), { id: "1.bitlocker.vss1", name });
  const thread = system.createProcess().createThread();
  const thirdByte = (ObjectName) => {
    const [file, bytes] = [{}, new Uint8Array(1)];
    const access = ACCESS.FILE_READ_DATA | ACCESS.SYNCHRONIZE;
    assert.equal(
      thread.NtOpenFile(file, access, { ObjectName }, {}, SHARE.FILE_SHARE_READ, OPTION.FILE_SYNCHRONOUS_IO_NONALERT),
      0,
    );
    thread.NtReadFile(file.value, null, null, null, {}, bytes, 1, 2n, null);
    return bytes[0];
  };
  assert.deepEqual([name, `\\??\\GLOBALROOT${name}`, "\\??\\C:"].map((each) => thirdByte(`${each}\\$UpCase`)), [
    1,
    1,
    0xee,
  ]);

  const session = Session.open(path, { keys: [startupKey] });
  const [stored] = mapExtents(session.media.map({ volume: "1.vss1", id: 10 }), { offset: 2, length: 1 });
  const owner = new Owners(session.media).at(session.media.disks[0], stored.diskOffset);
  assert.match(describeOwner(owner), /kept for the shadow copy 1.bitlocker.vss1, where it is \/\$UpCase at byte 2$/);
  await session.close();
  await using locked = openImage(path);
  assert.throws(() => locked.volume("1.vss1"), /locked by BitLocker/);
  locked.unlock(startupKey);
  assert.deepEqual(await locked.volume("1.vss1").open("/$UpCase").read(2, 1), Uint8Array.of(1));
});

Deno.test("snapshots are found above BitLocker on a striped volume", async () => {
  const { image } = withStores(SMALL, [{ descriptors: [{ block: 9, data: filled(109) }] }]);
  const { image: content } = encryptVolume(joined(image, new Uint8Array(-image.length & 0x1ffff)), { clearKey: true });
  const [path, ...disks] = dynamicDisks([{ name: "Volume1", layout: "striped", content, disks: [0, 1] }]).map((disk) =>
    scratchFile(disk)
  );
  await using opened = openImage(path, { disks, onFinding: () => {} });
  assert.deepEqual(opened.info().derivedVolumes.map(({ id }) => id), [
    "ldm.Volume1",
    "ldm.Volume1.bitlocker",
    "ldm.Volume1.bitlocker.vss1",
  ]);
  assert.deepEqual(opened.volume("ldm.Volume1.vss1").open().readSync(9 * BLOCK - 1, 2), Uint8Array.of(8, 109));
  assert.deepEqual(opened.volume("1.bitlocker").open().readSync(9 * BLOCK - 1, 2), Uint8Array.of(8, 9));
});

Deno.test("a store on a volume that is unlocked later is found then, on workers too", async () => {
  const { image, catalog } = withStores(SMALL, [{ descriptors: [{ block: 9, data: filled(109) }] }]);
  const [snapshotEntry, storeEntry, storageVolumeId, unused] = [catalog + 128, catalog + 256, 0x1e00 + 80, 1];
  const holder = encryptVolume(image.with(snapshotEntry, unused));
  const { disk } = mbrDisk(image.with(storeEntry, unused).with(storageVolumeId, 7), holder.image);
  await using opened = openImage(scratchFile(disk), { workers: 1, onFinding: () => {} });
  assert.throws(() => opened.volume("1.vss1").open().readSync(), /on a volume that is not here/);
  await opened.volume(1).open().read(0, 512);
  opened.unlock(holder.startupKey);
  assert.deepEqual(await opened.volume("1.vss1").open().read(9 * BLOCK - 1, 2), Uint8Array.of(8, 109));
});

Deno.test("a path that names a shadow copy leads to it, and other paths stay on the live volume", async () => {
  await using image = openImage(scratchFile(withSnapshots([NTFS, NTFS, NTFS]).image));
  assert.deepEqual([0, "0.vss1"].map((id) => image.volume(id).stat("/resident.txt").volume), [undefined, "0.vss1"]);
  const rows = await Array.fromAsync(image.find({ patterns: ["p0.vss2/resident.txt", "/fragmented.bin"] }));
  assert.deepEqual(rows.map(({ volume, path }) => [volume, path]), [[0, "/fragmented.bin"], [
    "0.vss2",
    "/resident.txt",
  ]]);
});
