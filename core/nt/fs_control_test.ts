import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readExpected } from "../../fixtures/ntfs/expected.ts";
import { describe, recordOf, runsOf, toolText } from "../../fixtures/ntfs/patch.ts";
import { recordsAnswers, recordsCases } from "../../fixtures/records.ts";
import { corpusImage, fixture, testNeeding, tool } from "../../fixtures/support.ts";
import { NtSystem, statusName } from "../mod.ts";

// The codes of winioctl.h, written out so that they are not taken from the code under test.
const [VOLUME_DATA, FILE_RECORD, POINTERS, REPARSE, READ_JOURNAL, QUERY_JOURNAL, RANGES] = [
  0x90064,
  0x90068,
  0x90073,
  0x900a8,
  0x900bb,
  0x900f4,
  0x940cf,
];
const [READ, SYNCHRONOUS, BY_ID, NO_REPARSE] = [0x100081, 0x20, 0x2000, 0x200000];
const BASIC = fixture("ntfs/basic.img");

const longs = (...values) => Buffer.from(BigInt64Array.from(values, BigInt).buffer);
const longsOf = (bytes) => Array.from({ length: bytes.length >> 3 }, (_, i) => Number(bytes.readBigInt64LE(8 * i)));

function attach(image) {
  const system = new NtSystem();
  system.attach(image, { onFinding: () => {} });
  const thread = system.createProcess().createThread();
  const io = { Status: 0, Information: 0 };
  const answer = (size, call) => {
    const buffer = Buffer.alloc(size, 0xcc);
    const status = statusName(call(buffer)).slice("STATUS_".length);
    return { status, bytes: buffer.subarray(0, /SUCCESS|OVERFLOW/.test(status) ? io.Information : 0) };
  };
  return {
    thread,
    io,
    open(path, options = SYNCHRONOUS, access = READ, RootDirectory = null) {
      const handle = { value: 0 };
      const ObjectName = RootDirectory ? path : `\\??\\C:${path}`;
      const status = thread.NtOpenFile(handle, access, { ObjectName, RootDirectory }, io, 7, options);
      return status ? statusName(status) : handle.value;
    },
    control: (handle, code, input, size = 65536) =>
      answer(
        size,
        (output) => thread.NtFsControlFile(handle, null, null, null, io, code, input, input?.length ?? 0, output, size),
      ),
    query: (handle, kind, size = 4096) =>
      answer(size, (output) => thread.NtQueryInformationFile(handle, io, output, size, kind)),
    queryVolume: (handle, kind, size = 64) =>
      answer(size, (output) => thread.ZwQueryVolumeInformationFile(handle, io, output, size, kind)),
    [Symbol.asyncDispose]: () => system.close(),
  };
}

testNeeding(["ntfsinfo"], "retrieval pointers and allocated ranges are the runs that ntfsinfo prints", async () => {
  await using nt = attach(BASIC);
  for (const name of ["fragmented.bin", "sparse.bin"]) {
    const [file, runs] = [nt.open(`\\${name}`), runsOf(BASIC, `/${name}`)];
    const extents = runs.flatMap(({ vcn, lcn, length }) => [vcn + length, lcn ?? -1]);
    assert.deepEqual(longsOf(nt.control(file, POINTERS, longs(0)).bytes), [runs.length, 0, ...extents]);
    const { status, bytes } = nt.control(file, POINTERS, longs(extents[2] - 1), 40);
    assert.deepEqual([status, longsOf(bytes)], ["BUFFER_OVERFLOW", [1, runs[1].vcn, ...extents.slice(2, 4)]]);
    assert.equal(nt.control(file, POINTERS, longs(extents.at(-2))).status, "END_OF_FILE");
  }
  const stored = runsOf(BASIC, "/sparse.bin").filter(({ lcn }) => lcn !== null).flatMap((
    { vcn, length },
  ) => [vcn * 4096, length * 4096]);
  const ranges = (name, ...range) => longsOf(nt.control(nt.open(name), RANGES, longs(...range)).bytes);
  assert.deepEqual(ranges("\\sparse.bin", 0, 2 ** 40), stored);
  assert.deepEqual(ranges("\\sparse.bin", stored[0] + 5, 10), [stored[0] + 5, 10]);
  assert.deepEqual(ranges("\\fragmented.bin", 7, 2 ** 40), [7, 40_000 - 7]);
  assert.deepEqual(ranges("\\compressed\\text.txt", 0, 70_000), [0, 70_000]);
});

testNeeding(["istat"], "on FAT, retrieval pointers count from the first cluster", async () => {
  const image = fixture("fat/fat16.img");
  await using nt = attach(image);
  const [, inode, name] = /^r\/r (\d+):\t(\w+\.bin)$/im.exec(toolText("fls", "-u", image));
  const [firstSector, perCluster] = [/Cluster Area: (\d+)/, /Cluster Size: (\d+)/].map((regex) =>
    Number(regex.exec(toolText("fsstat", image))[1])
  );
  const sector = Number(/Sectors:\s+(\d+)/.exec(toolText("istat", image, inode))[1]);
  assert.equal(
    longsOf(nt.control(nt.open(`\\${name}`), POINTERS, longs(0)).bytes)[3],
    (sector - firstSector) * 512 / perCluster,
  );
  assert.equal(nt.control(nt.open(""), VOLUME_DATA, null).status, "INVALID_DEVICE_REQUEST");
});

Deno.test("a control call checks its handle and buffers, and completes as a read does", async () => {
  await using nt = attach(BASIC);
  const file = nt.open("\\sparse.bin");
  assert.deepEqual(
    [
      nt.control(file, 0x90018, null),
      nt.control(file, POINTERS, null),
      nt.control(file, POINTERS, longs(-1)),
      nt.control(file, POINTERS, longs(0), 31),
      nt.control(nt.open("\\resident.txt"), POINTERS, longs(0)),
      nt.control(nt.open("\\sparse.bin", SYNCHRONOUS, 0x100080), RANGES, longs(0, 1)),
      nt.control(file, FILE_RECORD, longs(0)),
      nt.control(file, REPARSE, null),
      nt.control(nt.open(""), QUERY_JOURNAL, null),
      nt.control(4000, POINTERS, longs(0)),
    ].map(({ status }) => status).join(" "),
    "INVALID_DEVICE_REQUEST INVALID_PARAMETER INVALID_PARAMETER BUFFER_TOO_SMALL END_OF_FILE ACCESS_DENIED INVALID_PARAMETER " +
      "NOT_A_REPARSE_POINT JOURNAL_NOT_ACTIVE INVALID_HANDLE",
  );
  const [asynchronous, both] = [nt.open("\\fragmented.bin", 0), Buffer.concat([longs(0, 100)])];
  const done = [];
  assert.equal(
    nt.thread.NtFsControlFile(
      asynchronous,
      null,
      (_, block) => done.push(block.Information),
      null,
      nt.io,
      RANGES,
      both,
      16,
      both,
      16,
    ),
    0x103,
  );
  await nt.thread.NtDelayExecution(true, null);
  assert.deepEqual([done, longsOf(both)], [[16], [0, 100]]);
});

testNeeding(["ntfsinfo", "icat"], "volume data, sizes and file records are what other tools read", async () => {
  await using nt = attach(BASIC);
  const [volume, facts, boot] = [
    nt.open(""),
    toolText("ntfsinfo", "-fm", BASIC),
    Buffer.from(Deno.readFileSync(BASIC).buffer),
  ];
  const [clusters, free] = [/Volume Size in Clusters: (\d+)/, /Free Clusters: (\d+)/].map((regex) =>
    Number(regex.exec(facts)[1])
  );
  const mft = Buffer.from(tool("icat", BASIC, "0"));
  const sizes = Buffer.from(Uint32Array.of(512, 4096, 1024, 0).buffer);
  const expected = [
    boot.subarray(72, 80),
    boot.subarray(40, 48),
    longs(clusters, free, 0),
    sizes,
    longs(mft.length),
    boot.subarray(48, 64),
    longs(0, 0),
  ];
  assert.deepEqual(
    nt.control(volume, VOLUME_DATA, null, 104).bytes,
    Buffer.concat([...expected, Buffer.of(8, 0, 0, 0, 3, 0, 1, 0)]),
  );
  assert.deepEqual(longsOf(nt.queryVolume(nt.open("\\resident.txt"), 3).bytes), [clusters, free, 512 * 2 ** 32 + 8]);
  assert.deepEqual(longsOf(nt.queryVolume(volume, 7).bytes).slice(0, 3), [clusters, free, free]);
  assert.deepEqual(nt.queryVolume(volume, 11).bytes, Buffer.from(Int32Array.of(512, 512, 512, 512, 0, -1, -1).buffer));
  assert.deepEqual([nt.queryVolume(volume, 3, 23).status, nt.queryVolume(volume, 99).status], [
    "INFO_LENGTH_MISMATCH",
    "INVALID_INFO_CLASS",
  ]);
  // Records 16 to 23 are reserved, and not in use.
  const { bytes } = nt.control(volume, FILE_RECORD, longs(23));
  assert.deepEqual([longsOf(bytes)[0], bytes.readUInt32LE(8), bytes.subarray(12, 500)], [
    15,
    1024,
    mft.subarray(15 * 1024, 15 * 1024 + 488),
  ]);
});

testNeeding(["ntfsinfo", "ntfscat"], "streams, reparse points and opening by id", async () => {
  await using nt = attach(BASIC);
  const streams = (
    bytes,
  ) => [
    [bytes.toString("utf16le", 24, 24 + bytes.readUInt32LE(4)), longsOf(bytes)[1]],
    ...bytes.readUInt32LE(0) ? streams(bytes.subarray(bytes.readUInt32LE(0))) : [],
  ];
  const sizeOf = (path) => readExpected("ntfs/basic").files.find((file) => file.path === path).size;
  const expected = ["", "empty", "large", "small"].map((
    name,
  ) => [`:${name}:$DATA`, sizeOf(`/streams.txt${name && `:${name}`}`)]);
  assert.deepEqual(streams(nt.query(nt.open("\\streams.txt"), 22).bytes), expected);
  const cut = nt.query(nt.open("\\streams.txt"), 22, 100);
  assert.deepEqual([cut.status, streams(cut.bytes)], ["BUFFER_OVERFLOW", expected.slice(0, 2)]);
  assert.deepEqual(streams(nt.query(nt.open("\\folder"), 22).bytes), [[":note:$DATA", sizeOf("/folder:note")]]);

  const record = recordOf(BASIC, "/streams.txt");
  const sequence = Number(/Seq\. Numb\.:\s+(\d+)/.exec(describe(BASIC, record))[1]);
  const id = (number, sequence) => String.fromCharCode(number, 0, 0, sequence);
  const byId = (name, root) => nt.open(name, SYNCHRONOUS | BY_ID, READ, root);
  for (
    const file of [
      byId(id(record, sequence), nt.open("")),
      byId(`\\${id(record, 0)}`),
      byId(`${id(record, sequence)}\0\0\0\0`, nt.open("\\folder")),
    ]
  ) {
    assert.deepEqual(longsOf(nt.query(file, 6).bytes), [record]);
  }
  for (const bad of [id(record, sequence + 1), id(20, 0), id(60_000, 0), "ab"]) {
    assert.equal(byId(`\\${bad}`), "STATUS_INVALID_PARAMETER");
  }

  const links = fixture("ntfs/reparse.img");
  await using other = attach(links);
  const link = other.open("\\links\\junction", SYNCHRONOUS | NO_REPARSE);
  assert.deepEqual(
    other.control(link, REPARSE, null).bytes,
    Buffer.from(tool("ntfscat", "-fa", "0xc0", links, "/links/junction")),
  );
  assert.equal(other.control(link, REPARSE, null, 10).status, "BUFFER_OVERFLOW");
});

testNeeding(["corpus", "xz"], "the journal of a Windows volume, a buffer at a time and in either version", async () => {
  const answers = recordsCases("usn").find(({ name }) => name === "ntfs-win-onedrive-reparse");
  const expected = recordsAnswers(answers, "usn");
  await using nt = attach(corpusImage(answers.name));
  const volume = nt.open("");
  const { bytes: data } = nt.control(volume, QUERY_JOURNAL, null);
  const request = (start, mask, versions = []) =>
    Buffer.concat([longs(start, mask, 0, 0), data.subarray(0, 8), Buffer.from(versions)]);
  const read = (mask, versions, idSize) => {
    const found = [];
    for (let next = 0; next < longsOf(data)[2];) {
      const { bytes } = nt.control(volume, READ_JOURNAL, request(next, mask, versions), 1000);
      [next] = longsOf(bytes);
      for (let rest = bytes.subarray(8); rest.length > 0; rest = rest.subarray(rest.readUInt32LE(0))) {
        const [usn, name] = [8 + 2 * idSize, rest.readUInt16LE(42 + 2 * idSize)];
        found.push(
          [
            rest[4],
            longsOf(rest)[usn / 8],
            rest.readUInt32LE(8 + idSize),
            rest.toString("utf16le", name, name + rest.readUInt16LE(usn + 32)),
          ].join(),
        );
      }
    }
    return found;
  };
  const lines = (version, rows) =>
    rows.map(({ usn, parentRef, name }) => [version, usn, parseInt(parentRef), name].join());
  assert.deepEqual(read(0xffffffff, [], 8), lines(2, expected));
  assert.deepEqual(read(0x100, [2, 0, 3, 0], 16), lines(3, expected.filter(({ reasons }) => reasons & 0x100)));
  assert.equal(nt.control(volume, READ_JOURNAL, longs(0, -1, 0, 0, 1)).status, "INVALID_PARAMETER");
  assert.equal(nt.control(volume, READ_JOURNAL, request(0, 0xffffffff), 20).status, "BUFFER_TOO_SMALL");
});
