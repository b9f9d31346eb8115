import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { rescueMap } from "../../../fixtures/extract/support.ts";
import { fixtureBytes, scratchFile, sha256 } from "../../../fixtures/support.ts";
import { crc32 } from "node:zlib";
import { openImage } from "../../mod.ts";
import { readableVolumes, Session } from "../../session/mod.ts";

const MIB = 1 << 20;
const NTFS = fixtureBytes("ntfs/basic.img");
const [FIRST, SECOND, SIZE] = [MIB, 7 * MIB, 12 * MIB];

/** Two NTFS volumes, and an MBR with these `[type, offset, size]` entries. */
function disk(entries, sectorSize = 512) {
  const bytes = Buffer.alloc(SIZE);
  for (const offset of [FIRST, SECOND]) bytes.set(NTFS, offset);
  entries.forEach(([type, offset, size = NTFS.length], slot) => {
    bytes[450 + 16 * slot] = type;
    bytes.writeUInt32LE(offset / sectorSize, 454 + 16 * slot);
    bytes.writeUInt32LE(size / sectorSize, 458 + 16 * slot);
  });
  bytes.writeUInt16LE(0xaa55, 510);
  return bytes;
}

/** Writes one copy of a GPT, with its header in `sector`. */
function withGpt(bytes, sector, offsets) {
  const [header, entries] = [Buffer.alloc(92), Buffer.alloc(512)];
  offsets.forEach((offset, i) => {
    entries.fill(1, 128 * i, 128 * i + 32).writeUInt32LE(offset / 512, 128 * i + 32);
    entries.writeUInt32LE((offset + NTFS.length) / 512 - 1, 128 * i + 40);
  });
  const entriesSector = sector === 1 ? 2 : sector - 1;
  header.write("EFI PART");
  const fields = [[12, 92], [24, sector], [72, entriesSector], [80, 4], [84, 128], [88, crc32(entries)]];
  for (const [at, value] of fields) header.writeUInt32LE(value, at);
  header.writeUInt32LE(crc32(header), 16);
  bytes.set(header, sector * 512);
  bytes.set(entries, entriesSector * 512);
  return bytes;
}

/** The volumes that a command on the whole disk would read, and the losses. */
function survey(bytes, options) {
  const { media } = Session.open(scratchFile(bytes), { onFinding: () => {}, ...options });
  const ids = readableVolumes(media).map(({ id }) => id);
  media.close();
  const losses = media.findings.filter(({ kind }) => kind === "loss");
  return { ids, losses: losses.map(({ message, remedy }) => `${message}; ${remedy}`).join("\n") };
}

const LAST = SIZE / 512 - 1;
const PROTECTIVE = [0xee, 512, SIZE - 512];

Deno.test("an entry without a type, and the MBR beside an empty GPT, are used where they lead to volumes", () => {
  assert.deepEqual(survey(disk([[7, FIRST], [0, SECOND]])), { ids: [1, 2], losses: "" });
  assert.deepEqual(survey(withGpt(disk([PROTECTIVE, [7, FIRST], [7, SECOND]]), 1, [])), { ids: [2, 3], losses: "" });
});

Deno.test("a volume that only another table names is a loss, with its offset", () => {
  for (
    const [bytes, source] of [
      [withGpt(disk([[7, FIRST]]), LAST, [SECOND]), "GPT that is left over"],
      [withGpt(disk([PROTECTIVE, [7, SECOND]]), 1, [FIRST]), "entry 2 of the hybrid MBR"],
      [withGpt(withGpt(disk([PROTECTIVE]), 1, [FIRST]), LAST, [FIRST, SECOND]), "entry 2 of the backup GPT"],
      [disk([[7, FIRST], [7, SECOND / 8]]), "entry 2, if sectors have 4096 bytes"],
    ]
  ) assert.match(survey(bytes).losses, new RegExp(`at disk byte 0x700000 .*${source}.*volumeOffset.*${SECOND}`));
  assert.match(
    survey(disk([[7, SECOND]])).losses,
    /^a volume \(ntfs\) at disk byte 0x100000 is not in the partition table;/,
  );
});

Deno.test("a partition that cannot be read, or has lost its file system, is a loss; an unformatted one is not", () => {
  const sound = () => disk([[7, FIRST], [7, SECOND]]);
  const mapfile = rescueMap(SIZE, SECOND, NTFS.length);
  assert.match(survey(sound(), { mapfile }).losses, /^cannot read the start of partition 2/);
  assert.match(survey(sound().subarray(0, SECOND)).losses, /^cannot read the start of partition 2.*cut short/);
  const end = SECOND + NTFS.length;
  const wiped = sound().fill(0, SECOND, SECOND + 512).fill(0, end - 512, end);
  assert.match(survey(wiped).losses, /^partition 2 has the type NTFS or exFAT and is not blank/);
  assert.deepEqual(survey(sound().fill(0, SECOND)), { ids: [1], losses: "" });
});

Deno.test("the sector size is the one that the volumes state", () => {
  const bytes = disk([[7, SECOND]], 4096).fill(0, FIRST, SECOND);
  bytes.writeUInt16LE(4096, SECOND + 11);
  // At 512 bytes the entry leads to a boot sector too.
  bytes.copy(bytes, SECOND / 8, SECOND, SECOND + 512);
  const { media } = Session.open(scratchFile(bytes), { onFinding: () => {} });
  assert.equal(media.sectorSize, 4096);
  media.close();
});

Deno.test("a volume offset reads past a shrunk entry, and without it the error points there", async () => {
  const path = scratchFile(disk([[7, FIRST, 3 * MIB]]));
  await using shrunk = openImage(path, { onFinding: () => {} });
  assert.throws(
    () => shrunk.volume(1).open("/fragmented.bin").readSync(),
    ({ message, remedy }) =>
      /partition may be smaller than the volume/.test(message) && /volumeOffset.*1048576/.test(remedy),
  );
  await using whole = openImage(path, { volumeOffset: FIRST, onFinding: () => {} });
  assert.equal(sha256(whole.volume(1).open().readSync()), sha256(NTFS));
});
