import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { content, expectedFiles, find, mount, offsetOf, readFiles, walk } from "../../../../fixtures/fat/reading.ts";
import { memoryDisk, viewOf } from "../../../../fixtures/partition/memory.ts";
import { fixtureBytes, seededBytes } from "../../../../fixtures/support.ts";
import { STATUS } from "../../../base/error/status.ts";
import { readBytes } from "../../../base/extent/walker.ts";
import { formatTime, fromDosTime } from "../../../base/text/time.ts";
import { checkMountOptions } from "./options.ts";
import { mountFat } from "./volume.ts";
import { makeZone } from "./zone.ts";

/** The FAT16 fixture, with the means to edit it. Offsets are the specification's. */
function fat16() {
  const image = fixtureBytes("fat/fat16.img");
  const view = viewOf(image);
  const [fat, fatSize] = [view.getUint16(14, true) * 512, view.getUint16(22, true) * 512];
  const firstCluster = (name) => view.getUint16(offsetOf(image, name) + 26, true);
  const next = (cluster) => view.getUint16(fat + 2 * cluster, true);
  const link = (cluster, value, copies = [0, 1]) =>
    copies.forEach((copy) => view.setUint16(fat + copy * fatSize + 2 * cluster, value, true));
  return { image, view, fat, fatSize, firstCluster, next, link };
}

Deno.test("a broken chain is unreadable from the fault on, and sound before it", () => {
  const faults = [
    [(first) => first, 3, /loops back/],
    [() => 0xffff, 3, /ends the chain after 3 of 10 clusters/],
    [() => 0xf000, 3, /no cluster of the volume/],
    [() => 0, 2, /as free/],
    [() => 0xfff7, 2, /as bad/],
  ];
  for (const [value, sound, message] of faults) {
    const { image, firstCluster, next, link } = fat16();
    const first = firstCluster("FRAGME~1BIN");
    link(next(next(first)), value(first));
    const { fs } = mount(image);
    const entry = find(fs, "/fragmented.bin");
    const offset = sound * 1024;
    assert.deepEqual(readBytes(fs.open(entry.id, "", {}), 0, offset), seededBytes(4, offset));
    assert.throws(() => content(fs, entry), { message, range: { offset, length: entry.size - offset } });
  }
});

Deno.test("where the FATs differ, a sound chain wins, and two sound ones are a loss", () => {
  const read = (copy, edit) => {
    const volume = fat16();
    const [file, folder] = ["FRAGME~1BIN", "MANY       "].map(volume.firstCluster);
    edit({ file, folder, next: volume.next, link: (cluster, value) => volume.link(cluster, value, [copy]) });
    const findings = [];
    const files = readFiles(mountFat(memoryDisk(volume.image), {}, (finding) => findings.push(finding)));
    assert.match(findings[0].message, /the FATs differ in the chain from cluster/);
    return [isDeepStrictEqual(files, expectedFiles("fat16")), findings[0].kind];
  };
  assert.deepEqual(read(0, ({ link, file }) => link(file, 0)), [true, "notice"]);
  assert.deepEqual(read(1, ({ link, file }) => link(file, 0)), [true, "notice"]);
  assert.deepEqual(read(0, ({ link, folder }) => link(folder, 0xffff)), [true, "loss"]);
  assert.deepEqual(read(1, ({ link, folder }) => link(folder, 0xffff)), [true, "notice"]);
  const detour = ({ link, next, file }) => [link(3000, next(next(file))), link(file, 3000)];
  assert.deepEqual(read(0, detour), [false, "loss"]);
  assert.deepEqual(read(1, detour), [true, "loss"]);
});

Deno.test("an entry or a directory sector that accounts for too few clusters is a loss", () => {
  const { image, view } = fat16();
  view.setUint32(offsetOf(image, "FRAGME~1BIN") + 28, 2000, true);
  const { fs, warnings } = mount(image);
  content(fs, find(fs, "/fragmented.bin"));
  walk(fs);
  assert.match(warnings[0], /continues a chain past the size .* fragmented.bin may be cut short/);
  assert.match(warnings[1], /no directory entry accounts for 8 clusters in use/);
});

Deno.test("a size beyond the volume is refused, and raw gives the chain", () => {
  const { image, view } = fat16();
  view.setUint32(offsetOf(image, "HELLO   TXT") + 28, 0xffffffff, true);
  const { fs } = mount(image);
  assert.throws(() => content(fs, find(fs, "/hello.txt")), /size at disk byte 0x\w+ is 4,294,967,295/);
  assert.equal(content(fs, find(fs, "/hello.txt"), { raw: true }).length, 1024);
});

Deno.test("the second FAT stands in for an unreadable or wiped first", () => {
  const { image, fat, fatSize } = fat16();
  for (const volume of [memoryDisk(image, [fat / 512]), image.slice().fill(0, fat, fat + fatSize)]) {
    const { fs, warnings } = mount(volume);
    assert.deepEqual(readFiles(fs), expectedFiles("fat16"));
    assert.match(warnings.join("\n"), /^.*using the (next FAT|second).*$/);
  }
  const { fs } = mount(memoryDisk(image, [fat / 512, (fat + fatSize) / 512]));
  assert.throws(() => content(fs, find(fs, "/fragmented.bin")), { status: STATUS.DEVICE_DATA_ERROR });
  assert.equal(content(fs, find(fs, "/hello.txt")).length, 25);
});

Deno.test("FAT32 heeds the active FAT, ignores the top bits of entries, and has a backup boot sector", () => {
  const image = fixtureBytes("fat/fat32.img");
  const [fat, fatSize] = [viewOf(image).getUint16(14, true) * 512, viewOf(image).getUint32(36, true) * 512];
  const { fs, warnings } = mount(memoryDisk(image, [0]));
  assert.deepEqual(readFiles(fs), expectedFiles("fat32"));
  assert.match(warnings[0], /using the backup boot sector/);
  const names = fs.annotate({ offset: 512, length: 4096 }).map(({ name }) => name);
  assert.deepEqual(names, ["FSInfo", "backup FAT32 boot sector", "backup FSInfo"]);

  image.fill(0xff, fat, fat + fatSize)[40] = 0x81;
  for (let at = fat + fatSize + 3; at < fat + 2 * fatSize; at += 4) image[at] |= 0xa0;
  assert.deepEqual(readFiles(mount(image).fs), expectedFiles("fat32"));
});

Deno.test("an unreadable directory sector costs only its entries, and lookup does not deny them", () => {
  const { image } = fat16();
  const bad = find(mount(image).fs, "/many").location / 512;
  const { fs } = mount(memoryDisk(image, [bad]));
  const damage = [];
  const listed = walk(fs, (error) => damage.push(error)).filter(({ path }) => path.startsWith("/many/"));
  // Two dots and three slots for each file put the 8.3 entries of four files in the first sector.
  assert.deepEqual([listed.length, damage.length], [36, 1]);
  assert.equal(find(fs, "/many/File number 39.txt").size, 17);
  assert.throws(() => find(fs, "/many/File number 0.txt"), { status: STATUS.DEVICE_DATA_ERROR });
  assert.throws(() => walk(fs), { status: STATUS.DEVICE_DATA_ERROR });
});

Deno.test("a deleted directory that cannot be read is damage, and not an empty one", () => {
  const { image } = fat16();
  const bad = walk(mount(image).fs).find(({ name }) => name === "Old folder").location / 512;
  assert.throws(() => walk(mount(memoryDisk(image, [bad])).fs), { status: STATUS.DEVICE_DATA_ERROR });
});

Deno.test("directories that loop list each entry once", () => {
  const { image, view, firstCluster, link } = fat16();
  link(firstCluster("MANY       "), firstCluster("MANY       "));
  view.setUint16(offsetOf(image, "NESTED~1   ") + 26, firstCluster("DOCS       "), true);
  const { fs } = mount(image);
  const damage = [];
  assert.equal(walk(fs, (error) => damage.push(error)).filter(({ path }) => path.startsWith("/many/")).length, 10);
  assert.match(damage.join("\n"), /^.*loops back.*$/);
  assert.equal(find(fs, "/docs/Nested Folder").location, find(fs, "/docs").location);
});

Deno.test("8.3 names: aliases, exact case first, checksums and code pages", () => {
  const { image } = fat16();
  const rename = (from, bytes) => image.set(bytes, offsetOf(image, from));
  assert.equal(find(mount(image).fs, "/alongn~1.tex").name, "A long name with spaces.text");
  rename("ALONGN~1TEX", [0x42]);
  rename("UPPER   TXT", new TextEncoder().encode("HELLO"));
  const { fs } = mount(image);
  assert.equal(find(fs, "/BLONGN~1.TEX").name, "BLONGN~1.TEX");
  assert.deepEqual(["/hello.txt", "/HELLO.TXT"].map((path) => `/${find(fs, path).name}`), ["/hello.txt", "/HELLO.TXT"]);

  const { id } = find(fs, "/BLONGN~1.TEX");
  // As iconv decodes e5 9d, where 05 stands for e5.
  rename("BLONGN~1TEX", [0x05, 0x9d]);
  for (const [codepage, start] of [[undefined, "σ¥"], [850, "ÕØ"], [866, "хЭ"], [932, "蝮"]]) {
    assert.equal(mount(image, { codepage }).fs.entry(id).name, `${start}ONGN~1.TEX`);
  }
});

Deno.test("deleted entries say when their clusters or names belong to others", () => {
  const { image, firstCluster, link } = fat16();
  const deleted = (name) => {
    const { fs } = mount(image);
    const entry = walk(fs).find((each) => each.name === name);
    return entry && fs.recoveryDoubt(entry.id, "");
  };
  const report = firstCluster("\xe5ELETE~1TXT");
  link(report + 1, 0xffff);
  assert.match(deleted("Deleted report.txt"), /skipping clusters now in use/);
  link(report, 0xffff);
  assert.equal(deleted("Deleted report.txt"), "clusters reused");
  image[offsetOf(image, "\xe5ELETE~1TXT") + 7]++;
  assert.equal(deleted("_ELETE~2.TXT"), "clusters reused");

  link(firstCluster("\xe5LDFOL~1   "), 0xffff);
  assert.equal(deleted("Old folder"), "clusters reused");
  assert.ok(!walk(mount(image).fs).some(({ name }) => name === "Lost letter.txt"));
});

Deno.test("time zones, across the changes of the clocks", () => {
  const { fs } = mount(fat16().image, { timezone: "America/New_York" });
  assert.equal(formatTime(find(fs, "/hello.txt").times.modified), "2021-07-15T16:34:56.0000000Z");
  const utc = (zone, month, day, hour) =>
    formatTime(makeZone(zone)(fromDosTime(41 << 9 | month << 5 | day, hour << 11))).slice(5, 16);
  assert.deepEqual([1, 3].map((hour) => utc("Europe/Berlin", 3, 28, hour)), ["03-28T00:00", "03-28T01:00"]);
  assert.deepEqual([2, 3].map((hour) => utc("Europe/Berlin", 10, 31, hour)), ["10-31T00:00", "10-31T02:00"]);
  assert.deepEqual(["UTC", "-03:30", "Europe/London"].map((zone) => utc(zone, 1, 1, 5).slice(6)), [
    "05:00",
    "08:30",
    "05:00",
  ]);
});

Deno.test("unknown options are refused with the choices", () => {
  checkMountOptions({ codepage: 936, timezone: "+0530" });
  assert.throws(() => checkMountOptions({ codepage: 9 }), { status: STATUS.INVALID_PARAMETER, remedy: /437, .*950/ });
  assert.throws(() => checkMountOptions({ timezone: "Mars/Olympus" }), { remedy: /Europe\/Berlin/ });
});
