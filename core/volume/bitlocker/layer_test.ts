import assert from "node:assert/strict";
import { CIPHERS } from "../../../fixtures/bitlocker/ciphers.ts";
import { encryptVolume, EOW_CHUNK, RECOVERY_ID, RECOVERY_PASSWORD } from "../../../fixtures/bitlocker/encrypt.ts";
import { rescueMap } from "../../../fixtures/extract/support.ts";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import { joined, mbrDisk } from "../../../fixtures/pack.ts";
import {
  fixtureBytes,
  scratch,
  scratchFile,
  seededBytes,
  sha256,
  testNeeding,
  tool,
} from "../../../fixtures/support.ts";
import { ACCESS, NtSystem, openImage, SHARE, STATUS } from "../../mod.ts";
import { structuresIn } from "../../query/annotate.ts";
import { mapExtents } from "../../query/map.ts";
import { describeOwner, Owners } from "../../query/owner.ts";
import { Session } from "../../session/session.ts";

const NTFS = fixtureBytes("ntfs/basic.img");
/** A boot sector, so that a bare volume key can be checked, and then bytes that differ everywhere. */
const PLAIN = joined(NTFS.subarray(0, 8192), seededBytes(1, 9 * EOW_CHUNK));
const QUIET = { onFinding: () => {} };

/** The plain volume's bytes as they are read, with the ranges that are unreadable. */
async function readBack(image, options) {
  const session = Session.open(scratchFile(image), { ...QUIET, ...options });
  using reader = session.openStream({ volume: "0.bitlocker" });
  const bytes = new Uint8Array(PLAIN.length);
  const bad = reader.salvageSync(0, bytes).map(({ offset, length }) => [offset, length]);
  await session.close();
  for (const [offset, length] of bad) bytes.set(PLAIN.subarray(offset, offset + length), offset);
  assert.equal(sha256(bytes), sha256(PLAIN));
  return { bad, findings: session.media.findings.map(({ kind }) => kind) };
}

Deno.test("each cipher decrypts at both sector sizes, from any byte", async () => {
  const plain = PLAIN.subarray(0, 2 * EOW_CHUNK);
  for (const cipher of Object.keys(CIPHERS)) {
    for (const sectorSize of [512, 4096]) {
      const { image, startupKey } = encryptVolume(plain, { cipher, sectorSize });
      await using opened = openImage(scratchFile(image), { keys: [startupKey] });
      using file = opened.volume("0.bitlocker").open();
      assert.equal(sha256(file.readSync(0, plain.length)), sha256(plain), cipher);
    }
  }
  const { image, startupKey } = encryptVolume(PLAIN);
  await using opened = openImage(scratchFile(image), { keys: [startupKey] });
  using file = opened.volume("0.bitlocker").open();
  assert.equal(sha256(file.readSync(777, 300_001)), sha256(PLAIN.subarray(777, 300_778)));
});

testNeeding(["dislocker-file", "$CI_LONG"], "dislocker reads the fixtures' volumes back", () => {
  const plans = [...Object.keys(CIPHERS).map((cipher) => ({ cipher })), { paused: { border: 1 << 20 } }];
  for (const plan of plans) {
    const [{ image }, out] = [
      encryptVolume(NTFS, { ...plan, recoveryPassword: RECOVERY_PASSWORD }),
      `${scratch()}/out`,
    ];
    tool("dislocker-file", "-r", "-s", "-V", scratchFile(image), `-p${RECOVERY_PASSWORD}`, out);
    // It stops at the border of a paused volume.
    const size = plan.paused?.border ?? NTFS.length;
    assert.equal(
      sha256(Deno.readFileSync(out).subarray(0, size)),
      sha256(NTFS.subarray(0, size)),
      JSON.stringify(plan),
    );
  }
});

Deno.test("each volume takes the key that fits, also after workers have started", async () => {
  const [first, second] = [encryptVolume(NTFS, { password: "pässwörd" }), encryptVolume(PLAIN, { seed: 2 })];
  await using image = openImage(scratchFile(mbrDisk(first.image, second.image).disk), {
    keys: [second.startupKey],
    workers: 1,
  });
  assert.deepEqual(await image.volume("2.bitlocker").open().read(9000, 99), PLAIN.slice(9000, 9099));
  assert.throws(() => image.volume(1).list(), /partition 1 is locked by BitLocker, and the key does not fit/);
  assert.deepEqual(image.unlock(second.volumeKey.toHex().replace(/^/, " ").replace(/..(?=.)/g, "$&\n")), []);
  assert.deepEqual(image.unlock("pässwörd"), ["1.bitlocker"]);
  for (const { path, sha256: expected } of readExpected("ntfs/basic").files.filter((file) => file.sha256)) {
    using file = image.volume(1).open(path);
    assert.equal(sha256(await file.read()), expected, path);
  }
  assert.equal(new TextDecoder().decode(image.volume(1).open().readSync(3, 8)), "-FVE-FS-");
});

Deno.test("a volume key is either the sectors' or the master key, and a wrong one is refused", async () => {
  const { image, volumeKey, masterKey } = encryptVolume(PLAIN, { usedSpaceOnly: () => true });
  for (const key of [volumeKey, joined(volumeKey, new Uint8Array(32)), masterKey]) {
    assert.deepEqual((await readBack(image, { keys: [key.toHex()] })).bad, []);
  }
  const wrong = volumeKey.with(31, volumeKey[31] ^ 1).toHex();
  await assert.rejects(readBack(image, { keys: [wrong] }), { status: STATUS.FVE_LOCKED_VOLUME });
});

Deno.test("a locked volume says what would open it, and refuses NT calls", async () => {
  const path = scratchFile(encryptVolume(PLAIN, { recoveryPassword: RECOVERY_PASSWORD }).image);
  await using image = openImage(path, { keys: [RECOVERY_PASSWORD.replace("502458", "502485")] });
  assert.throws(
    () => image.volume(),
    new RegExp(`group 4 .* mistyped.* recovery password with the identifier ${RECOVERY_ID}`),
  );
  await using system = new NtSystem();
  const { volumes, derivedVolumes } = system.attach(path);
  const thread = system.createProcess().createThread();
  for (const ObjectName of [`${volumes[0].name}\\x`, derivedVolumes[0].name]) {
    const status = thread.NtOpenFile({}, ACCESS.FILE_READ_DATA, { ObjectName }, {}, SHARE.FILE_SHARE_READ, 0);
    assert.equal(status, STATUS.FVE_LOCKED_VOLUME);
  }
});

Deno.test("a paused conversion is read on both sides of its border, and not within its window", async () => {
  const border = 3 * EOW_CHUNK;
  assert.deepEqual((await readBack(encryptVolume(PLAIN, { clearKey: true, paused: { border } }).image)).bad, []);
  const { image } = encryptVolume(PLAIN, { clearKey: true, paused: { border, window: 4096 } });
  assert.deepEqual((await readBack(image)).bad, [[border, 4096]]);
});

Deno.test("used space only: the current bitmap decides, and what none describes is unreadable", async () => {
  const usedSpaceOnly = (offset) => Math.floor(offset / EOW_CHUNK) % 3 !== 1;
  const { image, at: { eow, regions: [region] } } = encryptVolume(PLAIN, { clearKey: true, usedSpaceOnly });
  const damaged = (...offsets) => readBack(offsets.reduce((bytes, at) => bytes.with(at + 21, 0xee), image));
  assert.deepEqual(await damaged(), { bad: [], findings: [] });
  assert.deepEqual(await damaged(eow[0]), { bad: [], findings: ["notice"] });
  assert.deepEqual(await damaged(region + 1024), { bad: [], findings: ["loss"] });
  assert.deepEqual((await damaged(region + 512, region + 1024)).bad, [[8192, 5 * EOW_CHUNK]]);
  assert.deepEqual((await damaged(...eow)).bad, [[8192, 9 * EOW_CHUNK]]);
});

Deno.test("a bad copy of the metadata gives way to the next, and a bad sector loses only itself", async () => {
  const { image, at: { metadata } } = encryptVolume(PLAIN, { clearKey: true, sectorSize: 4096 });
  assert.deepEqual(await readBack(image.with(metadata[0] + 130, 1)), { bad: [], findings: ["notice"] });
  await assert.rejects(
    readBack(metadata.reduce((bytes, at) => bytes.with(at, 0), image)),
    /no copy of its metadata is sound/,
  );
  const mapfile = rescueMap(image.length, 50 * 4096 + 512, 512);
  assert.deepEqual((await readBack(image, { mapfile })).bad, [[50 * 4096, 4096]]);
});

Deno.test("map, owner and annotation see through the encryption", async () => {
  const { image, at } = encryptVolume(NTFS, { clearKey: true });
  const { disk, offsets: [start] } = mbrDisk(image);
  const session = Session.open(scratchFile(disk));
  const { media } = session;
  const mft = new DataView(NTFS.buffer, NTFS.byteOffset).getUint32(48, true) * 512 * NTFS[13];
  const [extent] = mapExtents(media.map({ volume: 1, id: 0 }), { offset: 0, length: 1024 });
  assert.deepEqual([extent.diskOffset, extent.decodedBy], [start + mft, "AES-128-XTS"]);
  const ownerOf = (offset) => describeOwner(new Owners(media).at(media.disks[0], start + offset));
  assert.match(ownerOf(mft + 5), /^\/\$MFT at byte 5/);
  assert.match(ownerOf(at.bootSectors + 3), /^\/\$Boot/);
  assert.equal(ownerOf(3), "BitLocker volume header");
  assert.equal(ownerOf(at.metadata[1]), "BitLocker metadata, copy 2");
  const labels = (offset) =>
    structuresIn(media, media.disks[0].mapper, { offset: start + offset, length: 512 }).map(({ name }) => name);
  assert.ok(labels(at.metadata[0]).includes("BitLocker protector"));
  assert.deepEqual(labels(0), ["boot sector", "BitLocker locator"]);
  await session.close();
});
