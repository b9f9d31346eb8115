import assert from "node:assert/strict";
import { readExpected } from "../../../fixtures/ntfs/expected.ts";
import {
  hugeDirectoryEntry,
  NTFS_WRITER_NEEDS,
  writeHugeDirectory,
  writeRandomNtfs,
} from "../../../fixtures/ntfs/random_tree.ts";
import { fixture, seededRandom, sha256, testNeeding, tool } from "../../../fixtures/support.ts";
import { openImage, STATUS } from "../../mod.ts";
import { setTracer, Tracer } from "../../base/trace/tracer.ts";

const FIXTURES = [
  "basic",
  "names",
  "attrlist",
  "mft-attrlist",
  "cluster-512",
  "cluster-64k",
  "cluster-2m",
  "4kn",
  "wof",
  "reparse",
  "deleted",
];
const REFUSALS = {
  efs: { status: STATUS.ACCESS_DENIED, message: /EFS/ },
  cloud: { status: STATUS.CLOUD_FILE_PROVIDER_NOT_RUNNING, message: /cloud placeholder/ },
  dedup: { status: STATUS.IO_REPARSE_TAG_NOT_HANDLED, message: /deduplicated/ },
  wim: { status: STATUS.IO_REPARSE_TAG_NOT_HANDLED, message: /WIM-backed/ },
};

const open = (name, onWarning = assert.fail) => openImage(fixture(`ntfs/${name}.img`), { onWarning });
const isOrdinary = ({ path }) =>
  !/^\/\$(MFT|LogFile|Volume|AttrDef|Bitmap|Boot|BadClus|Secure|UpCase|Extend|OrphanFiles$)/.test(path);
const typeOf = ({ type, path }) => type ?? (path.includes(":") ? "stream" : "file");
const key = (row) => JSON.stringify([row.path, typeOf(row), row.size]);
const read = (volume, locator, view?) => volume.open(locator, view).readSync();

function eventsOf(work) {
  const events = [];
  setTracer(new Tracer((event) => events.push(event)));
  try {
    work();
  } finally {
    setTracer(undefined);
  }
  return events;
}

function* listByIndex(volume, directory = "/") {
  for (const row of volume.list(directory)) {
    yield row;
    if (row.type === "directory") yield* listByIndex(volume, { record: row.record });
  }
}

function checkContent(volume, locator, row) {
  if (row.refused) assert.throws(() => volume.open(locator), REFUSALS[row.refused]);
  else {
    using file = volume.open(locator);
    assert.equal(file.size, row.size, row.path);
    for (const span of row.data ?? []) {
      assert.equal(sha256(file.readSync(span.offset, span.length)), span.sha256, row.path);
    }
    if (!row.data) {
      const whole = file.readSync();
      assert.equal(sha256(whole), row.sha256, row.path);
      const random = seededRandom(row.size);
      for (let i = 0; i < 8; i++) {
        const [offset, length] = [random(row.size + 1), random(70000)];
        assert.equal(sha256(file.readSync(offset, length)), sha256(whole.subarray(offset, offset + length)), row.path);
      }
    }
  }
  if (row.rawSha256) assert.equal(sha256(read(volume, locator, { raw: true })), row.rawSha256, row.path);
  if (row.slackSha256) {
    const withSlack = read(volume, locator, { slack: true });
    assert.deepEqual([withSlack.subarray(0, row.size), withSlack.subarray(row.size)].map(sha256), [
      row.sha256,
      row.slackSha256,
    ]);
  }
}

for (const name of FIXTURES) {
  Deno.test(`${name}: the indexes and the MFT both list what was written, and it reads back`, async () => {
    await using image = open(name);
    const volume = image.volume();
    const { files, volumeOffset } = readExpected(`ntfs/${name}`);
    const live = files.filter((row) => !row.deleted);
    const listed = volume.list("/", { recursive: true }).filter(isOrdinary).toArray();
    assert.equal(volume.info().offset, volumeOffset);
    assert.deepEqual(listed.map(key).sort(), live.map(key).sort());
    const byPath = (rows) => new Map(rows.map((row) => [row.path, row]));
    assert.deepEqual(byPath(listByIndex(volume).filter(isOrdinary)), byPath(listed));
    for (const row of live) {
      const found = listed.find((each) => each.path === row.path);
      if (row.modified) assert.equal(found.modified, row.modified);
      assert.equal(found.target, row.target);
      if (!row.type) checkContent(volume, row.name ? { record: found.record } : row.path, row);
    }
  });
}

Deno.test("paths are taken as people type them", async () => {
  await using image = open("basic");
  const volume = image.volume();
  const { files } = readExpected("ntfs/basic");
  const system = "/Windows/System32/config/SYSTEM";
  const typed = [
    "C:\\Windows\\System32\\config\\SYSTEM",
    "\\\\?\\c:\\WINDOWS\\system32\\CONFIG\\system",
    "windows//system32/./config/../config/System",
    `${system}::$DATA`,
  ];
  for (const path of typed) assert.equal(volume.stat(path).path, system);
  assert.equal(volume.stat("STREAMS.TXT:Large:$data").path, "/streams.txt:large");
  const [folder, file] = ["/Program Files", "/Program Files/A long file name.txt"].map((path) =>
    files.find((row) => row.path === path)
  );
  assert.equal(volume.stat(`${folder.shortName}\\${file.shortName.toLowerCase()}`).path, file.path);
  assert.throws(() => volume.stat("/nope"), { status: STATUS.OBJECT_NAME_NOT_FOUND });
  assert.throws(() => volume.stat("/nope/x"), { status: STATUS.OBJECT_PATH_NOT_FOUND });
  assert.throws(() => volume.stat("/streams.txt:nope"), { status: STATUS.OBJECT_NAME_NOT_FOUND });
  assert.throws(() => volume.open("/Windows"), { status: STATUS.FILE_IS_A_DIRECTORY });
});

Deno.test("links lead where they point, and never off the volume", async () => {
  const warnings = [];
  await using image = open("reparse", (message) => warnings.push(message));
  const volume = image.volume();
  const { files } = readExpected("ntfs/reparse");
  for (const { path, resolvesTo } of files.filter((row) => row.type === "link")) {
    const target = files.find((row) => row.path === resolvesTo);
    if (resolvesTo === null) assert.throws(() => volume.open(path), { name: "NtError" }, path);
    else if (target?.sha256) assert.equal(sha256(read(volume, path)), target.sha256, path);
    else assert.deepEqual([...volume.list(path)], [...volume.list(resolvesTo)], path);
  }
  assert.equal(volume.stat("/links/junction/sub/inner.txt").path, "/target/sub/inner.txt");
  assert.throws(() => volume.open("/links/loop-a"), { status: STATUS.REPARSE_POINT_NOT_RESOLVED });
  assert.throws(() => volume.open("/links/unc"), /outside this volume/);
  assert.ok(warnings.includes("/links/junction points to C:\\target; taking C: to be this volume"));
});

Deno.test("deleted files come back under their paths, with a mark where clusters were reused", async () => {
  await using image = open("deleted");
  const volume = image.volume();
  const listed = volume.list("/", { recursive: true, deleted: true }).filter((row) => row.deleted).toArray();
  const expected = readExpected("ntfs/deleted").files.filter((row) => row.deleted)
    .map((row) => row.orphan ? { ...row, path: row.path.replace(/^.*\//, "/$OrphanFiles/") } : row);
  assert.deepEqual(listed.map(key).sort(), expected.map(key).sort());
  for (const row of expected.filter((each) => !each.type)) {
    const { record, doubt } = listed.find((each) => key(each) === key(row));
    assert.equal(doubt, row.reused ? "clusters reused" : undefined, row.path);
    const locator = { record, stream: row.path.split(":")[1] };
    assert.equal(volume.stat(locator).path, row.path);
    assert.equal(sha256(read(volume, locator)) === row.sha256, !row.reused, row.path);
  }
});

Deno.test("$Boot starts at cluster 0, which is not a hole", async () => {
  await using image = open("basic");
  assert.deepEqual(read(image.volume(), "$Boot"), Deno.readFileSync(fixture("ntfs/basic.img")).subarray(0, 8192));
});

testNeeding(["icat"], "a fragmented MFT with an attribute list reads as icat has it", async () => {
  await using image = open("mft-attrlist");
  assert.equal(sha256(read(image.volume(), "$MFT")), sha256(tool("icat", fixture("ntfs/mft-attrlist.img"), "0")));
});

testNeeding(NTFS_WRITER_NEEDS, "random trees written through ntfs-3g read back byte for byte", async () => {
  for (let seed = 0; seed < 10; seed++) {
    const { image: path, files } = writeRandomNtfs(seed);
    await using image = openImage(path, { onWarning: assert.fail });
    const volume = image.volume();
    const listed = volume.list("/", { recursive: true }).filter((row) => isOrdinary(row) && row.type !== "directory");
    assert.deepEqual(listed.map(key).toArray().sort(), files.map(key).sort(), `seed ${seed}`);
    for (const row of files) checkContent(volume, row.path, row);
  }
});

testNeeding(
  [...NTFS_WRITER_NEEDS, "$CI_LONG"],
  "a name among 100,000 is found in the index, not by a scan",
  async () => {
    await using image = openImage(writeHugeDirectory(100_000));
    const volume = image.volume();
    const events = eventsOf(() => {
      assert.equal(
        new TextDecoder().decode(read(volume, `/BIG/${hugeDirectoryEntry(73_000).toUpperCase()}`)),
        hugeDirectoryEntry(73_000),
      );
      assert.throws(() => volume.stat("/big/file-0730005.txt"), { status: STATUS.OBJECT_NAME_NOT_FOUND });
    });
    // The MFT alone has 100 MB.
    assert.ok(events.filter((event) => event.layer === "host").reduce((sum, event) => sum + event.length, 0) < 400_000);
    const names = volume.list("/big").map((row) => row.path).toArray();
    assert.equal(names.join(), Array.from({ length: 100_000 }, (_, i) => `/big/${hugeDirectoryEntry(i)}`).join());
  },
);
