import assert from "node:assert/strict";
import { content, expectedFiles, find, mount, offsetOf, readFiles, walk } from "../../../../fixtures/fat/reading.ts";
import { memoryDisk, viewOf } from "../../../../fixtures/partition/memory.ts";
import { fixtureBytes, seededBytes } from "../../../../fixtures/support.ts";
import { formatTime } from "../../../base/text/time.ts";

const fresh = () => fixtureBytes("fat/exfat.img");

/** Edits the entry set of a file whose slots are adjacent, and renews its checksum as the specification gives it. */
function edited(name, edit) {
  const image = fresh();
  const start = offsetOf(image, name, "utf16le") - 66;
  const set = image.subarray(start, start + 32 * (image[start + 1] + 1));
  edit(viewOf(set));
  const sum = set.reduce(
    (sum, byte, i) => i === 2 || i === 3 ? sum : ((sum & 1) * 0x8000 + (sum >> 1) + byte) % 65536,
    0,
  );
  viewOf(set).setUint16(2, sum, true);
  return image;
}

Deno.test("bytes past the valid data length are zeros, unless raw", () => {
  const { fs } = mount(edited("fragmented.bin", (set) => set.setUint32(32 + 8, 2500, true)));
  const entry = find(fs, "/fragmented.bin");
  const written = seededBytes(4, entry.size);
  assert.deepEqual(content(fs, entry, { raw: true }), written);
  assert.deepEqual(content(fs, entry), written.fill(0, 2500));
  assert.equal(fs.open(entry.id, "", {}).extentAt(2500, 10).kind, "uninitialized");
});

Deno.test("a directory with a cluster and a size of 0 is read to the end of its chain", () => {
  for (const name of ["many", "docs"]) {
    const { fs, warnings } = mount(edited(name, (set) => [8, 24].forEach((at) => set.setUint32(32 + at, 0))));
    assert.deepEqual(readFiles(fs), expectedFiles("exfat"));
    assert.match(warnings.join("\n"), /^.*a directory with a cluster and a size of 0$/);
  }
});

Deno.test("a wiped directory sector shows in the count of allocated clusters", () => {
  const image = fresh();
  const { location } = find(mount(image).fs, "/docs");
  const damage = [];
  walk(mount(image.fill(0, location, location + 512)).fs, (error) => damage.push(error.message));
  assert.match(damage.join("\n"), /^no directory entry accounts for \d+ clusters in use/);
});

Deno.test("a time's own offset wins, and the option serves where it has none", () => {
  const modified = (offset, timezone) => {
    const image = edited("hello.txt", (set) => [set.setUint8(21, 123), set.setUint8(23, offset)]);
    return formatTime(find(mount(image, { timezone }).fs, "/hello.txt").times.modified).slice(11);
  };
  assert.equal(modified(0x80 | 22, "UTC"), "07:04:57.2300000Z");
  assert.equal(modified(0x80 | -20 & 0x7f), "17:34:57.2300000Z");
  assert.equal(modified(0), "12:34:57.2300000");
  assert.equal(modified(0, "+02:00"), "10:34:57.2300000Z");
});

Deno.test("a set that fails its checksum is reported and costs only its file", () => {
  const image = fresh();
  image[offsetOf(image, "hello.txt", "utf16le") - 34 + 20]++;
  const damage = [];
  const files = walk(mount(image).fs, (error) => damage.push(error)).filter((entry) => !entry.isDirectory);
  assert.equal(files.length, expectedFiles("exfat").length - 1);
  assert.match(damage.join("\n"), /^.*set checksum at disk byte .*"hello.txt".*$/);
});

Deno.test("a contiguous file cannot reach past the last cluster", () => {
  const { count } = mount(fresh()).fs.clusters;
  const { fs } = mount(edited("A long name", (set) => set.setUint32(32 + 20, count + 1, true)));
  const read = () => content(fs, find(fs, "/A long name with spaces.text"));
  assert.throws(read, { message: /past the last cluster/, range: { offset: 1024, length: 1976 } });
});

Deno.test("the backup boot region stands in for a bad one, but use of the volume does not spoil it", () => {
  const moved = fresh();
  moved[88]++;
  for (const volume of [moved, memoryDisk(fresh(), [0]), memoryDisk(fresh(), [5])]) {
    const { fs, warnings } = mount(volume);
    assert.deepEqual(readFiles(fs), expectedFiles("exfat"));
    assert.match(warnings[0], /using the backup boot region/);
  }
  moved[12 * 512 + 200]++;
  assert.throws(() => mount(moved), /backup is bad too/);
  const { fs, warnings } = mount(fresh().fill(2, 106, 107).fill(77, 112, 113));
  assert.deepEqual([fs.details().dirty, warnings], [true, []]);
});

Deno.test("names are compared by the volume's up-case table, if it passes its checksum", () => {
  const image = fresh();
  const table = offsetOf(image, "`ABCDEF", "utf16le") - 2 * 0x60;
  viewOf(image).setUint16(table + 2 * "q".charCodeAt(0), "H".charCodeAt(0), true);
  const { fs, warnings } = mount(image);
  assert.deepEqual([find(fs, "/qello.txt"), find(fs, "/HELLO.txt").size], [undefined, 25]);
  assert.match(warnings[0], /table checksum/);

  let entry = fs.entry(0).location;
  while (image[entry] !== 0x82) entry += 32;
  const bytes = image.subarray(table, table + viewOf(image).getUint32(entry + 24, true));
  const sum = bytes.reduce((sum, byte) => (sum % 2 * 2 ** 31 + Math.floor(sum / 2) + byte) % 2 ** 32, 0);
  viewOf(image).setUint32(entry + 4, sum, true);
  assert.equal(find(mount(image).fs, "/qello.txt").name, "hello.txt");
});

Deno.test("a deleted file is read through its surviving chain, and marked once its clusters are in use", () => {
  const image = fresh();
  const start = offsetOf(image, "fragmented.bin", "utf16le") - 66;
  for (const at of [0, 32, 64]) image[start + at] &= 0x7f;
  const { fs } = mount(image);
  const entry = fs.entry(start / 32);
  assert.deepEqual(content(fs, entry), seededBytes(4, entry.size));
  assert.deepEqual([entry.deleted, fs.recoveryDoubt(entry.id, "")], [true, "clusters reused"]);
});

/** Gives the volume a second FAT and bitmap, and leaves only the `active` pair up to date. */
function withTwoFats(active) {
  const image = fresh();
  const view = viewOf(image);
  const [fatSector, sectorsPerFat, heapSector, clusterCount, root] = [80, 84, 88, 92, 96].map((at) =>
    view.getUint32(at, true)
  );
  const [fat, fatSize, heap] = [fatSector * 512, sectorsPerFat * 512, heapSector * 512];
  const clusterAt = (cluster) => heap + (cluster - 2) * 1024;
  const slots = image.subarray(clusterAt(root), clusterAt(root + 1));
  const slotOf = (type) => slots.findIndex((byte, at) => at % 32 === 0 && byte === type);
  // The label gives up its slot to the second bitmap, which takes the last cluster.
  const bitmaps = [slotOf(0x81), slotOf(0x83)];
  slots.copyWithin(bitmaps[1], bitmaps[0], bitmaps[0] + 32)[bitmaps[1] + 1] = 1;
  viewOf(slots).setUint32(bitmaps[1 - active] + 20, clusterCount + 1, true);
  view.setInt32(fat + 4 * (clusterCount + 1), -1);
  const bitmap = clusterAt(viewOf(slots).getUint32(bitmaps[active] + 20, true));
  image[bitmap + (clusterCount - 1 >> 3)] |= 1 << (clusterCount - 1 & 7);
  image.fill(0xff, clusterAt(clusterCount + 1), clusterAt(clusterCount + 2));

  const grown = new Uint8Array(image.length + fatSize);
  grown.set(image.subarray(0, fat));
  grown.set(image.subarray(fat, fat + fatSize), fat + active * fatSize);
  grown.set(image.subarray(heap), heap + fatSize);
  for (const region of [0, 12 * 512].map((at) => grown.subarray(at, at + 12 * 512))) {
    viewOf(region).setUint32(72, grown.length / 512, true);
    viewOf(region).setUint32(88, heapSector + sectorsPerFat, true);
    region[110] = 2;
    const sum = region.subarray(0, 11 * 512).reduce(
      (sum, byte, i) => [106, 107, 112].includes(i) ? sum : (sum % 2 * 2 ** 31 + Math.floor(sum / 2) + byte) % 2 ** 32,
      0,
    );
    for (let at = 11 * 512; at < region.length; at += 4) viewOf(region).setUint32(at, sum, true);
  }
  grown[106] = active;
  return grown;
}

Deno.test("of two FATs and bitmaps, only the active pair counts", () => {
  for (const active of [0, 1]) {
    const { fs, warnings } = mount(withTwoFats(active));
    assert.deepEqual(readFiles(fs), expectedFiles("exfat"));
    const deleted = walk(fs).find((entry) => entry.name === "Deleted report.txt");
    assert.deepEqual([fs.details().fatCount, fs.recoveryDoubt(deleted.id, ""), warnings], [2, undefined, []]);
  }
});
