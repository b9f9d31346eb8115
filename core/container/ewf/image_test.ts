import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { buildEwf, EWF_CHUNK, sectionAt } from "../../../fixtures/containers/build_ewf.ts";
import {
  assertContent,
  beside,
  edit,
  labelled,
  lostSpans,
  open,
  refusal,
  sample,
  sampleDisk,
} from "../../../fixtures/containers/samples.ts";
import { scratch, testNeeding, tool } from "../../../fixtures/support.ts";
import { setTracer, Tracer } from "../../base/trace/tracer.ts";

const DISK = labelled("x", 19 * EWF_CHUNK + 1024);
const chunks = (first, end) => [first * EWF_CHUNK, Math.min(DISK.length, end * EWF_CHUNK)];
const fiveSegments = () => buildEwf(DISK, { chunksPerSegment: 4 });
const LONG = labelled("x", 130 * EWF_CHUNK);

Deno.test("segments run past E99, and any of them opens the image", () => {
  const paths = buildEwf(LONG, { chunksPerSegment: 1 });
  for (const other of ["disk.log", "disk.txt", "disk.E01.txt"]) {
    Deno.writeTextFileSync(beside(paths[0], other), "notes");
  }
  for (const path of [paths[0], paths[98], paths[99], paths[129]]) {
    using disk = open(path);
    assertContent(disk, LONG);
    assert.deepEqual([disk.files.length, disk.details.segments, disk.warnings], [130, 130, []]);
  }
});

testNeeding(["ewfexport"], "libewf reads a built image the same way", () => {
  const [first] = buildEwf(LONG, { chunksPerSegment: 1, errors: [3, 1] });
  tool("ewfexport", "-uq", "-f", "raw", "-t", beside(first, "export"), first);
  assert.deepEqual(Deno.readFileSync(beside(first, "export.raw")), LONG);
});

Deno.test("extensions may be in either letter case", () => {
  const paths = fiveSegments();
  for (const path of [paths[0], paths[3]]) Deno.renameSync(path, path.replace(/E(..)$/, "e$1"));
  using disk = open(beside(paths[0], "disk.e01"));
  assertContent(disk, DISK);
});

Deno.test("opening reads no table, and walks only the outer segments", () => {
  const paths = fiveSegments();
  const events = [];
  setTracer(new Tracer((event) => events.push(event)));
  try {
    open(paths[0]).close();
  } finally {
    setTracer(undefined);
  }
  assert.deepEqual([...new Set(events.flatMap((event) => event.file ?? []))], [paths[0], paths[4]]);
  assert.ok(!events.some((event) => event.name === "E01 table"));
});

Deno.test("case metadata, stored hashes and acquisition errors are reported", () => {
  using built = open(buildEwf(DISK, { chunksPerSegment: 8, errors: [16, 2, 40, 1] })[0]);
  const { caseNumber, evidenceNumber, description, examiner, acquired, acquisitionErrors } = built.details;
  assert.deepEqual(
    [caseNumber, evidenceNumber, description, examiner, acquired, acquisitionErrors],
    ["7", "2", "laptop", "Zo\u00eb", "2004-03-04T10:19:59", "3 sectors (16-17, 40-40)"],
  );
  assert.match(built.warnings.join(), /imager could not read 3 sectors/);
  using acquiredDisk = open(sample("e01-plain-segments"));
  const hash = (name) => createHash(name).update(sampleDisk()).digest("hex");
  assert.deepEqual(acquiredDisk.storedHashes, { md5: hash("md5"), sha1: hash("sha1") });
});

Deno.test("sectors that the imager could not read are unreadable, unless their filler is asked for", () => {
  const [path] = buildEwf(DISK, { chunksPerSegment: 8, errors: [40, 1, 16, 2, 17, 2] });
  using disk = open(path);
  assert.deepEqual(lostSpans(disk, DISK), [[16 * 512, 19 * 512], [40 * 512, 41 * 512]]);
  using asStored = open(path, { keepFiller: true });
  assertContent(asStored, DISK);
});

Deno.test("a segment may be larger than 2 GiB", () => {
  for (const plan of [{ gap: 5 * 2 ** 30 }, { overflow: true }]) {
    using disk = open(buildEwf(DISK, { chunksPerSegment: 20, ...plan })[0]);
    assertContent(disk, DISK);
  }
});

Deno.test("a chunk with a bad checksum costs only itself", () => {
  const paths = fiveSegments();
  edit(paths[1], (bytes) => bytes[sectionAt(bytes, "sectors") + 100] ^= 1);
  edit(paths[2], (bytes) => bytes[sectionAt(bytes, "table") - 100] ^= 1);
  using disk = open(paths[0]);
  assert.deepEqual(lostSpans(disk, DISK), [chunks(4, 5), chunks(11, 12)]);
});

Deno.test("damaged headers and tables with a stand-in cost nothing but a warning", () => {
  const damages = [["table", 1], ["table", 17], ["table", 76], ["table", 104], ["table2", 2], ["sectors", 72], [
    "next",
    40,
  ]];
  for (const [type, distance] of damages) {
    const paths = fiveSegments();
    edit(paths[1], (bytes) => bytes[sectionAt(bytes, type) + distance] ^= 1);
    using disk = open(paths[0]);
    assertContent(disk, DISK);
    assert.equal(disk.warnings.length, 1, `${type} ${distance}`);
  }
});

Deno.test("an entry that is wrong in both tables does not give another chunk's bytes", () => {
  const paths = fiveSegments();
  edit(paths[1], (bytes) => {
    for (const at of [sectionAt(bytes, "table") + 100, sectionAt(bytes, "table2") + 100]) {
      bytes.copy(bytes, at + 12, at + 4, at + 8);
    }
  });
  using disk = open(paths[0]);
  assert.deepEqual(lostSpans(disk, DISK), [chunks(6, 8)]);
});

Deno.test("a missing segment costs only its chunks", () => {
  for (
    const [missing, lost] of [
      [[0], chunks(0, 4)],
      [[2], chunks(8, 12)],
      [[4], chunks(16, 20)],
      [[1, 3], chunks(4, 16)],
      [[1, 4], chunks(4, 20)],
    ]
  ) {
    const paths = fiveSegments();
    const moved = missing.map((index) => `${scratch()}/disk.E0${index + 1}`);
    missing.forEach((index, i) => Deno.renameSync(paths[index], moved[i]));
    const path = paths[missing[0] === 0 ? 1 : 0];
    using disk = open(path);
    assert.deepEqual(lostSpans(disk, DISK), [lost]);
    assert.match(disk.warnings.join(), new RegExp(`disk.E0${missing[0] + 1} is missing`));
    using mended = open(path, { parents: moved });
    assertContent(mended, DISK);
  }
});

Deno.test("a cut segment keeps the chunks before the cut, though their table is lost", () => {
  const paths = fiveSegments();
  Deno.truncateSync(paths[1], Deno.statSync(paths[1]).size - 2000);
  using disk = open(paths[0]);
  assert.deepEqual(lostSpans(disk, DISK), [chunks(7, 8)]);
});

Deno.test("a segment of another image, or in another's place, is not used", () => {
  const other = buildEwf(labelled("other", 24 * EWF_CHUNK), { chunksPerSegment: 4 });
  for (const intruder of [other[2], fiveSegments()[1]]) {
    const paths = fiveSegments();
    Deno.copyFileSync(intruder, paths[2]);
    Deno.copyFileSync(other[5], beside(paths[0], "disk.E06"));
    using disk = open(paths[0]);
    assert.deepEqual(lostSpans(disk, DISK), [chunks(8, 12)]);
  }
});

Deno.test("an absurd geometry is refused with its position", () => {
  const [path] = buildEwf(DISK, { chunksPerSegment: 20 });
  edit(path, (bytes) => bytes.writeUInt32LE(2 ** 31, sectionAt(bytes, "volume") + 84));
  assert.match(refusal(path), /E01 volume section: sectors per chunk at byte 0x/);
});

const identifiedOnce = () => buildEwf(DISK, { chunksPerSegment: 4, setOf: (index) => index === 0 ? 7 : 0 });

Deno.test("a segment may leave the set identifier out, but may not have another", () => {
  for (const path of identifiedOnce()) {
    using disk = open(path);
    assertContent(disk, DISK);
  }
  const mixed = buildEwf(DISK, { chunksPerSegment: 4, setOf: (index) => index === 2 ? 8 : 7 });
  using disk = open(mixed[0]);
  assert.deepEqual(lostSpans(disk, DISK), [chunks(8, 12)]);
});

testNeeding(["ewfexport"], "libewf too accepts segments without a set identifier", () => {
  const [first] = identifiedOnce();
  tool("ewfexport", "-uq", "-f", "raw", "-t", beside(first, "export"), first);
  assert.deepEqual(Deno.readFileSync(beside(first, "export.raw")), DISK);
});
