import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { CORPUS, corpusCases, corpusImage, testNeeding } from "../fixtures/support.ts";
import { openImage, STATUS } from "./mod.ts";

/** The cases that the corpus has file lists for. Naming them here makes a list that has gone missing an error. */
const LISTS = `exfat-linux-long-label exfat-win-efs-vdl exfat-win7-bad-main-boot fat12-4k-sectors-512k-clusters
  fat12-win-lfn-fixed fat12-xp-daylight-dftt5 fat16-xp-extended-partitions-dftt1
  fat16-xp-undelete-dftt6.deleted fat32-lfn-checksum-mismatch fat32-linux-248-char-name
  ntfs-3g-sparse-fragmented-mft ntfs-linux-ntfs3-unindexed-file ntfs-win-gpt-vss-storage-5g
  ntfs-win-gpt-vss-volume-5g ntfs-win-lznt1-attrlist-ads ntfs-win-lznt1-deleted ntfs-win-onedrive-reparse
  ntfs-win-small ntfs-win-vss-two-volumes-5g ntfs-win10-2m-clusters ntfs-win10-lastaccess
  ntfs-win10-vss-usnjrnl-64g ntfs-win2003-dynamic-disk ntfs-win2003-vss-128g ntfs-xp-ads-dftt8
  ntfs-xp-dual-fs-dftt10 ntfs-xp-undelete-dftt7 ntfs-xp-undelete-dftt7.deleted`.split(/\s+/);

function rows(list) {
  if (!LISTS.includes(list)) return [];
  const lines = Deno.readTextFileSync(`${CORPUS}/files/${list}.tsv`).trim().split("\n").slice(1);
  assert.ok(lines.length > 0, list);
  return lines.map((line) => {
    const [offset, path, size, sha256] = line.split("\t");
    return { offset: Number(offset), path: `/${path}`, size: Number(size), sha256 };
  });
}

function hashOf(volume, locator) {
  using file = volume.open(locator);
  const hash = createHash("sha256");
  for (let at = 0; at < file.size; at += 1 << 20) hash.update(file.readSync(at, 1 << 20));
  return hash.digest("hex");
}

const byRecord = ({ record, path, type }) => ({
  record,
  stream: type === "stream" ? path.slice(path.lastIndexOf(":") + 1) : "",
});

testNeeding(["corpus"], "every case of the corpus", async (t) => {
  assert.ok(corpusCases().length > 50);
  assert.deepEqual(
    [...Deno.readDirSync(`${CORPUS}/files`)].map(({ name }) => name).sort(),
    LISTS.map((list) => `${list}.tsv`).sort(),
  );
  for (const { name, volumeOffsets, refusalNames, detectedAs } of corpusCases()) {
    await t.step(name, async () => {
      const options = { onWarning: () => {} };
      if (refusalNames) {
        return assert.throws(() => openImage(corpusImage(name), options), new RegExp(refusalNames, "i"));
      }
      await using image = openImage(corpusImage(name), options);
      const { volumes } = image.info();
      if (volumeOffsets) assert.deepEqual(volumes.map((each) => each.offset).sort((a, b) => a - b), volumeOffsets);
      if (detectedAs) assert.equal(volumes[0].fileSystem, detectedAs);
      const listedOffsets = [name, `${name}.deleted`].flatMap(rows).map((row) => row.offset);
      assert.deepEqual(listedOffsets.filter((offset) => !volumes.some((each) => each.offset === offset)), []);
      for (const { number, offset, readable } of volumes) {
        const [live, deleted] = [name, `${name}.deleted`].map((file) =>
          rows(file).filter((row) => row.offset === offset)
        );
        if (live.length + deleted.length === 0 && !readable) continue;
        const volume = image.volume(number);
        const listed = volume.list("/", { recursive: true, deleted: true }).toArray();
        for (const { path, size, sha256 } of live) {
          const found = listed.find((each) => each.path === path && !each.deleted);
          assert.equal(found?.size, size, path);
          // This one is in no index, so Windows cannot open it by name either.
          const locator = name.includes("unindexed") && path === "/test/1.txt" ? byRecord(found) : path;
          if (sha256 !== "placeholder") assert.equal(hashOf(volume, locator), sha256, path);
          else assert.throws(() => volume.open(path), { status: STATUS.CLOUD_FILE_PROVIDER_NOT_RUNNING });
        }
        for (const { path, size, sha256 } of deleted) {
          const candidates = listed.filter((each) => each.deleted && each.size === size && each.type !== "directory");
          assert.ok(candidates.some((each) => hashOf(volume, byRecord(each)) === sha256), path);
        }
      }
    });
  }
});
