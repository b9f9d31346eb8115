import assert from "node:assert/strict";
import { scratch, testNeeding } from "../../fixtures/support.ts";
import { guardOutput } from "./guard.ts";
import { THIS_SYSTEM } from "./system.ts";

function verdict(system, inputs, output) {
  let said = "allowed";
  try {
    guardOutput([inputs].flat(), output, ({ kind, message }) => said = `${kind}: ${message}`, system);
  } catch (error) {
    assert.match(error.describe(), /that is being read \(STATUS_MEDIA_WRITE_PROTECTED\)/);
    return "refused";
  }
  return said;
}

/** Each device has its number, and may have a place in its disk, devices below it, or a file behind it. */
const DEVICES = {
  sda: { dev: "8:0" },
  "sda/sda1": { dev: "8:1", partition: 1, start: 100, size: 100 },
  "sda/sda2": { dev: "8:2", partition: 2, start: 200, size: 800 },
  sdb: { dev: "8:16" },
  sdc: { dev: "8:32" },
  luks: { dev: "253:0", slaves: ["sda/sda2"] },
  home: { dev: "253:1", slaves: ["luks"] },
  evidence: { dev: "253:2", slaves: ["luks"] },
  loop0: { dev: "7:0", "loop/backing_file": "/on-home/disk.img", "loop/offset": 0, size: 10 },
  loop1: { dev: "7:1", "loop/backing_file": "/on-home/disk.img", "loop/offset": 5120, size: 10 },
  loop2: { dev: "7:2", "loop/backing_file": "/dev/sda", "loop/offset": 0 },
  nbd0: { dev: "43:0" },
};

function mockLinux() {
  const [sysfs, mounts] = [scratch(), scratch()];
  const inFolder = (path) => (Deno.mkdirSync(path.replace(/[^/]*$/, ""), { recursive: true }), path);
  const link = (device, path) => Deno.symlinkSync(`${sysfs}/block/${device}`, inFolder(`${sysfs}/${path}`));
  const statuses = { "/on-home/disk.img": { isFile: true, dev: 253 << 8 | 1, ino: 12 } };
  for (const [device, { slaves = [], ...attributes }] of Object.entries(DEVICES)) {
    for (const [key, value] of Object.entries({ size: 1000, ...attributes })) {
      Deno.writeTextFileSync(inFolder(`${sysfs}/block/${device}/${key}`), `${value}\n`);
    }
    link(device, `dev/block/${attributes.dev}`);
    for (const lower of slaves) link(lower, `block/${device}/slaves/below`);
    const [major, minor] = attributes.dev.split(":").map(Number);
    const name = device.split("/").pop();
    statuses[`/dev/${name}`] = { isFile: false, isBlockDevice: true, rdev: major << 8 | minor };
    statuses[`/on-${name}`] = { isFile: false, isDirectory: true, dev: major << 8 | minor };
  }
  for (const member of ["sdb", "sdc"]) link(member, `fs/btrfs/uuid/devices/${member}`);
  const table = Object.entries({
    "two disks": "btrfs /dev/sdb rw",
    overlay: "overlay overlay rw,lowerdir=/on-sdb,upperdir=/on-home,workdir=/w",
    memory: "tmpfs tmpfs rw",
    share: "cifs //server/share rw",
    pool: "zfs tank rw",
  }).map(([name, rest]) => {
    Deno.mkdirSync(`${mounts}/${name}`);
    statuses[`${mounts}/${name}`] = { isFile: false, isDirectory: true, dev: 40 };
    return `30 1 0:40 / ${mounts}/${name.replace(" ", "\\040")} rw shared:1 - ${rest}\n`;
  });
  Deno.writeTextFileSync(`${sysfs}/mountinfo`, table.join(""));
  const stat = (path) => statuses[path.replace(/\/$/, "")] ?? assert.fail();
  return { mounts, system: { ...THIS_SYSTEM, os: "linux", sysfs, mountTable: `${sysfs}/mountinfo`, stat } };
}

testNeeding(
  ["unix"],
  "on Linux, an output is followed through partitions, stacked devices, loop files and mounts",
  () => {
    const { system, mounts } = mockLinux();
    const refusedFor = (output) =>
      [...Object.keys(DEVICES).map((each) => `/dev/${each.split("/").pop()}`), "/on-home/disk.img"]
        .filter((input) => verdict(system, input, `${output}/new/folder`) === "refused")
        .map((input) => input.split("/").pop()).join(" ");
    assert.equal(refusedFor("/on-sda1"), "sda sda1 loop2");
    assert.equal(refusedFor("/on-home"), "sda sda2 luks home loop2");
    assert.equal(refusedFor("/on-loop1"), "sda sda2 luks home loop1 loop2 disk.img");
    assert.equal(refusedFor(`${mounts}/two disks`), "sdb sdc");
    assert.equal(refusedFor(`${mounts}/overlay`), "sda sda2 luks home loop2");
    for (const name of ["memory", "share"]) assert.equal(verdict(system, "/dev/sda", `${mounts}/${name}`), "allowed");
    assert.match(verdict(system, "/dev/sda", `${mounts}/pool/out`), /^notice: cannot tell .*\/dev\/sda.*zfs/);
    assert.equal(verdict(system, "/on-home/disk.img", `${mounts}/pool/out`), "allowed");
    assert.match(verdict(system, "/on-home/disk.img", "/on-nbd0/out"), /^notice: cannot tell .*disk\.img/);
    assert.equal(verdict(system, ["/dev/sdb", "/dev/sda1"], "/on-sda1"), "refused");
  },
);

const folder = (dev) => ({ isFile: false, isDirectory: true, dev });

Deno.test("on Windows, an output is compared by drive letter, volume and disk", () => {
  const volume = "\\\\?\\Volume{0a1b2c3d-0000-0000-0000-100000000000}";
  const run = () => JSON.stringify([{ DiskNumber: 1, AccessPaths: ["X:\\", `${volume}\\`] }]);
  const system = { os: "windows", stat: (path) => folder(path.includes("mounted") ? 2 : 1), run };
  for (const output of ["x:\\out", "\\\\?\\X:\\out"]) {
    const inputs = ["\\\\.\\X:", "//./physicaldrive1", volume, "\\\\.\\Y:", "\\\\.\\PhysicalDrive11"];
    const verdicts = inputs.map((input) => verdict(system, input, output));
    assert.deepEqual(verdicts, ["refused", "refused", "refused", "allowed", "allowed"]);
  }
  assert.equal(verdict(system, "\\\\.\\X:", "\\\\server\\share\\out"), "allowed");
  assert.match(verdict(system, "\\\\.\\Y:", "X:\\mounted\\out"), /cannot tell/);
  assert.match(verdict(system, "\\\\.\\HarddiskVolume3", "X:\\out"), /cannot tell/);
  assert.match(verdict({ ...system, run() {} }, "\\\\.\\PhysicalDrive1", "X:\\out"), /cannot tell/);
});

Deno.test("on macOS, an output is followed through its APFS container", () => {
  const run = (program) =>
    program.endsWith("df")
      ? "Filesystem 512-blocks Used Available Capacity Mounted on\n/dev/disk3s5 9 1 8 11% /Volumes/Data\n"
      : "<array><dict><key>APFSPhysicalStore</key>\n\t<string>disk0s2</string></dict></array>";
  const system = { os: "darwin", stat: (path) => path.startsWith("/dev/") ? { isFile: false } : folder(1), run };
  const verdicts = ["rdisk0", "disk0s2", "rdisk3", "disk0s1", "rdisk30"].map((name) =>
    verdict(system, `/dev/${name}`, "/Volumes/Data/out")
  );
  assert.deepEqual(verdicts, ["refused", "refused", "refused", "allowed", "allowed"]);
});
