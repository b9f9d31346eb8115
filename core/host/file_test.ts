import assert from "node:assert/strict";
import { assertContent, labelled, open, sample, sampleDisk } from "../../fixtures/containers/samples.ts";
import { loopDevice } from "../../fixtures/mounts.ts";
import { ROOT, scratch, scratchFile, testNeeding, tool } from "../../fixtures/support.ts";
import { readBytes, readInto } from "../base/extent/walker.ts";
import { setTracer, Tracer } from "../base/trace/tracer.ts";
import { listDevices } from "./devices.ts";
import { HostFile, MAX_OPEN_FILES } from "./file.ts";
import { THIS_SYSTEM } from "./system.ts";

const CONTENT = labelled("x", 3 * 2 ** 20 + 12288);

/** A system with one disk, which enforces alignment, gives no size by seeking, and fails on the sectors in `bad`. */
function mockSystem({ os, sectorSize = 512, bad = new Set(), output = undefined, isFile = false, most = Infinity }) {
  const reads = [];
  let position = 0;
  const file = {
    seekSync(offset, whence) {
      if (whence !== Deno.SeekMode.End) return position = offset;
      if (os === "windows") throw new Error("Incorrect function. (os error 1)");
      return 0;
    },
    readSync(target) {
      const address = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(target)));
      if (!isFile && [position, target.length, address].some((each) => each % sectorSize)) {
        throw new Error("Invalid argument");
      }
      const end = position + Math.min(most, target.length);
      reads.push([position, end]);
      if (end > CONTENT.length) throw new Error("The drive cannot find the sector requested. (os error 27)");
      for (const sector of bad) {
        if (sector * sectorSize < end && (sector + 1) * sectorSize > position) {
          throw new Error("I/O error (os error 5)");
        }
      }
      target.set(CONTENT.subarray(position, end));
      return -position + (position = end);
    },
    close() {},
  };
  const stat = () => {
    if (os === "windows") throw new Error("Incorrect function. (os error 1)");
    return { isFile, isCharDevice: !isFile, size: isFile ? CONTENT.length : 0 };
  };
  return { os, sysfs: "", stat, open: () => file, run: () => output, reads };
}

function failureOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  assert.fail("it did not fail");
}

function traced(action) {
  const events = [];
  setTracer(new Tracer((event) => events.push(event)));
  try {
    action();
  } finally {
    setTracer(undefined);
  }
  return events;
}

Deno.test("a read is one host event, and short reads are continued", () => {
  const host = new HostFile("image", mockSystem({ os: "linux", isFile: true, most: 100 }));
  const events = traced(() => assert.deepEqual(readBytes(host, 7, 1000), CONTENT.slice(7, 1007)));
  assert.deepEqual(events.map(({ layer, op, offset, length, file }) => [layer, op, offset, length, file]), [
    ["host", "read", 7, 1000, "image"],
  ]);
});

Deno.test("Windows and macOS devices are read aligned, with or without the system's word on their size", () => {
  for (const sectorSize of [512, 4096]) {
    const size = CONTENT.length;
    const plist =
      `<key>DeviceBlockSize</key>\n<integer>${sectorSize}</integer><key>Size</key><integer>${size}</integer>`;
    const json = JSON.stringify([{ Number: 2, Size: size, LogicalSectorSize: sectorSize }]);
    for (
      const [os, path, stated] of [["windows", "\\\\.\\physicaldrive2", json], ["windows", "\\\\.\\C:", json], [
        "darwin",
        "/dev/rdisk4",
        plist,
      ]]
    ) {
      for (const output of [stated, undefined]) {
        const host = new HostFile(path, mockSystem({ os, sectorSize, output }));
        assert.deepEqual([host.sectorSize, host.sizeIsProbed], [sectorSize, !output]);
        assertContent(host, CONTENT);
        host.close();
      }
    }
  }
});

Deno.test("a bad sector is not taken for the end of a device", () => {
  assert.equal(new HostFile("/dev/rdisk4", mockSystem({ os: "darwin", bad: new Set([4096]) })).size, CONTENT.length);
});

Deno.test("a failed read is narrowed to its first bad run, which is not read again", () => {
  for (const kind of [{ os: "linux", isFile: true, sectorSize: 512 }, { os: "darwin", sectorSize: 4096 }]) {
    const unit = kind.sectorSize;
    const system = mockSystem({ ...kind, bad: new Set([5, 6, 9]) });
    const host = new HostFile("/dev/rdisk4", system);
    for (const round of [1, 2]) {
      system.reads.length = 0;
      const target = new Uint8Array(12 * unit);
      const error = failureOf(() => readInto(host, 100, target));
      assert.deepEqual(error.range, { offset: 5 * unit, length: 2 * unit });
      assert.match(error.describe(), /I\/O error \(STATUS_DEVICE_DATA_ERROR\)/);
      assert.deepEqual(target.subarray(0, 5 * unit - 100), CONTENT.subarray(100, 5 * unit));
      assert.equal(system.reads.some(([, end]) => end > 5 * unit), round === 1);
    }
    assert.deepEqual(readBytes(host, 7 * unit, 2 * unit), CONTENT.slice(7 * unit, 9 * unit));
  }
});

Deno.test("a failure that does not recur costs nothing", () => {
  const bad = {
    *[Symbol.iterator]() {
      if (system.reads.length === 1) yield 1;
    },
  };
  const system = mockSystem({ os: "linux", isFile: true, bad });
  assert.deepEqual(readBytes(new HostFile("image", system), 0, 4096), CONTENT.slice(0, 4096));
  assert.equal(system.reads.length, 9);
});

Deno.test("a file that shrinks fails from its new end", () => {
  const host = new HostFile(scratchFile(CONTENT));
  Deno.truncateSync(host.name, 1024);
  assert.deepEqual(failureOf(() => readBytes(host, 0, 4096)).range, { offset: 1024, length: 3072 });
  host.close();
});

Deno.test("few files are open at once, and one replaced meanwhile is noticed", () => {
  let open = 0;
  const counting = {
    ...THIS_SYSTEM,
    open(path) {
      const file = THIS_SYSTEM.open(path);
      assert.ok(++open <= MAX_OPEN_FILES);
      return {
        seekSync: file.seekSync.bind(file),
        readSync: file.readSync.bind(file),
        close: () => (open--, file.close()),
      };
    },
  };
  const hosts = Array.from(
    { length: 3 * MAX_OPEN_FILES },
    (_, i) => new HostFile(scratchFile(Uint8Array.of(i, i + 1)), counting),
  );
  for (const at of [0, 1]) hosts.forEach((host, i) => assert.equal(readBytes(host, at, 1)[0], i + at));
  Deno.renameSync(scratchFile("ab"), hosts[0].name);
  assert.throws(() => readBytes(hosts[0], 0, 1), /replaced/);
  for (const host of hosts) host.close();
  assert.equal(open, 0);
  assert.throws(() => readBytes(hosts[1], 0, 1), /closed/);
});

Deno.test("a file whose inode number changes while it is closed, as on exFAT, is still read", () => {
  let inode = 0;
  const renumbering = {
    ...THIS_SYSTEM,
    stat: (path) => ({ ...Deno.statSync(path), ino: ++inode, ctime: new Date(0) }),
  };
  const path = scratchFile("ab");
  const hosts = Array.from({ length: MAX_OPEN_FILES + 1 }, () => new HostFile(path, renumbering));
  assert.deepEqual(readBytes(hosts[0], 0, 2), Uint8Array.of(97, 98));
  assert.equal(inode, hosts.length + 1);
  for (const host of hosts) host.close();
});

Deno.test("what cannot be opened is explained in one line", () => {
  const explained = (path, system) => failureOf(() => new HostFile(path, system)).describe();
  assert.match(explained(`${scratch()}/none`), /^cannot open \S+none: no such file \(STATUS_OBJECT_NAME_NOT_FOUND\)$/);
  assert.match(explained(scratch()), /is a directory/);
  const refusing = (os, error) => ({
    ...mockSystem({ os }),
    ...os === "linux" && { stat: () => ({ isBlockDevice: true }) },
    open() {
      throw error;
    },
  });
  const denied = new Deno.errors.PermissionDenied();
  assert.match(explained("/dev/mock", refusing("linux", denied)), /permission denied.*sudo/);
  assert.match(explained("/dev/rdisk9", refusing("darwin", denied)), /Full Disk Access/);
  assert.match(explained("\\\\.\\C:", refusing("windows", denied)), /Administrator/);
  assert.match(explained("/dev/mock", refusing("linux", new Deno.errors.NotCapable())), /--allow-all/);
  assert.match(explained("socket", { ...THIS_SYSTEM, stat: () => ({ isSocket: true }) }), /is a socket/);
});

testNeeding(["mkfifo"], "a pipe is refused without waiting for a writer", () => {
  const path = `${scratch()}/pipe`;
  tool("mkfifo", path);
  assert.throws(() => new HostFile(path), /is a pipe/);
});

const LOOP = ["root", "losetup", "/dev/loop-control"];

testNeeding(LOOP, "a loop device is listed, and read aligned, directly or through a link", () => {
  for (const sectorSize of [512, 4096]) {
    const file = scratchFile(CONTENT);
    using loop = loopDevice(file, "--read-only", "--sector-size", `${sectorSize}`);
    const listed = listDevices().find(({ path }) => path === loop.path);
    assert.deepEqual(listed, {
      path: loop.path,
      size: CONTENT.length,
      sectorSize,
      model: file,
      readOnly: true,
      removable: false,
    });
    const link = `${scratch()}/by-id`;
    Deno.symlinkSync(loop.path, link);
    using disk = open(link);
    assert.deepEqual([disk.format, disk.sectorSize, disk.warnings], ["raw", sectorSize, []]);
    assertContent(disk, CONTENT);
    for (const direct of [false, true]) {
      const target = new Uint8Array(new SharedArrayBuffer(2 ** 21));
      const reads = traced(() => readInto(disk, 777, target, direct)).filter(({ layer }) => layer === "host");
      assert.deepEqual(target, CONTENT.subarray(777, 777 + 2 ** 21));
      assert.ok(
        reads.every(({ offset, length, error }) => offset % sectorSize === 0 && length % sectorSize === 0 && !error),
      );
      assert.ok(reads.every(({ note }) => (note === "O_DIRECT") === direct));
    }
    const withoutSysfs = new HostFile(loop.path, { ...THIS_SYSTEM, sysfs: scratch() });
    assert.deepEqual([withoutSysfs.size, withoutSysfs.sectorSize], [CONTENT.length, sectorSize]);
    withoutSysfs.close();
  }
});

testNeeding(LOOP, "a device that shrinks fails from the exact sector", () => {
  const file = scratchFile(CONTENT);
  using loop = loopDevice(file);
  using disk = open(loop.path);
  Deno.truncateSync(file, 2 ** 20 + 512);
  tool("losetup", "--set-capacity", loop.path);
  assert.deepEqual(failureOf(() => readBytes(disk, 2 ** 20 - 4096, 8192)).range, {
    offset: 2 ** 20 + 512,
    length: 3584,
  });
  assert.equal(disk.extentAt(2 ** 20 + 512, 512).kind, "unreadable");
});

testNeeding(LOOP, "a device may hold a container, but an image reaches a device only if the user names it", () => {
  using loop = loopDevice(sample("vhdx-dynamic"));
  using disk = open(loop.path);
  assertContent(disk, sampleDisk());
  const descriptor = scratchFile(`createType="fullDevice"\nRW 1 FLAT "${loop.path}" 0\n`);
  assert.throws(() => open(descriptor), /outside/);
  using named = open(descriptor, { parents: [loop.path] });
  assert.equal(new TextDecoder().decode(readBytes(named, 0, 8)), "vhdxfile");
});

testNeeding(LOOP, "Deno's refusal of a device names the flag", () => {
  using loop = loopDevice(scratchFile(CONTENT));
  const code = `import { openDisk } from "${ROOT}core/container/open.ts";
    try { openDisk("${loop.path}", {}, () => {}); } catch (error) { console.log(error.describe()); }`;
  const output = tool(Deno.execPath(), "run", "--no-prompt", "--allow-read", scratchFile(code, "open.js"));
  assert.match(new TextDecoder().decode(output), /devices need `deno run --allow-all`/);
});
