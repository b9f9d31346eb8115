import assert from "node:assert/strict";
import { scratch, testNeeding } from "../../fixtures/support.ts";
import { isWindowsDevice, listDevices, systemGeometry } from "./devices.ts";

/** A system on which opening anything fails the test. */
const system = (os, more) => ({ os, sysfs: "", stat: assert.fail, open: assert.fail, run: () => undefined, ...more });

function mockSysfs() {
  const sysfs = scratch();
  const disks = {
    sda: { size: 1000, "queue/logical_block_size": 512, "device/model": "Stick    ", removable: 1, ro: 0 },
    nvme10n1: { size: 8, "queue/logical_block_size": 512, ro: 1 },
    nvme2n1: { size: 2 ** 34, "queue/logical_block_size": 4096, "device/model": "Fast", "nvme2n1p1/size": 800 },
    nvme2c2n1: { size: 8, "queue/logical_block_size": 512, hidden: 1 },
    loop0: { size: 0, "queue/logical_block_size": 512 },
  };
  for (const [name, attributes] of Object.entries(disks)) {
    for (const [key, value] of Object.entries(attributes)) {
      Deno.mkdirSync(`${sysfs}/block/${name}/${key}`.replace(/[^/]*$/, ""), { recursive: true });
      Deno.writeTextFileSync(`${sysfs}/block/${name}/${key}`, `${value}\n`);
    }
  }
  Deno.mkdirSync(`${sysfs}/dev/block`, { recursive: true });
  Deno.symlinkSync("../../block/nvme2n1/nvme2n1p1", `${sysfs}/dev/block/259:300`);
  return sysfs;
}

testNeeding(["unix"], "Linux disks come from sysfs", () => {
  assert.deepEqual(listDevices(system("linux", { sysfs: mockSysfs() })), [
    { path: "/dev/nvme2n1", size: 2 ** 43, sectorSize: 4096, model: "Fast", readOnly: false, removable: false },
    { path: "/dev/nvme10n1", size: 4096, sectorSize: 512, model: "", readOnly: true, removable: false },
    { path: "/dev/sda", size: 512000, sectorSize: 512, model: "Stick", readOnly: false, removable: true },
  ]);
});

testNeeding(["unix"], "a partition has its own size and its disk's sector size", () => {
  // makedev(259, 300)
  const geometry = systemGeometry(system("linux", { sysfs: mockSysfs() }), "/dev/any", 0x11032c);
  assert.deepEqual(geometry, { size: 409600, sectorSize: 4096 });
});

Deno.test("macOS disks come from diskutil", () => {
  const outputs = {
    "list -plist": "<key>AllDisks</key><array><string>disk4s1</string></array>\n" +
      "<key>WholeDisks</key>\n\t<array>\n\t\t<string>disk4</string>\n\t</array>",
    "info -plist disk4":
      "<key>DeviceBlockSize</key>\n\t<integer>512</integer><key>MediaName</key><string>A &amp; B</string>" +
      "<key>RemovableMedia</key>\n\t<true/><key>Size</key><integer>8192</integer><key>WritableMedia</key><false/>",
  };
  assert.deepEqual(listDevices(system("darwin", { run: (_, args) => outputs[args.join(" ")] })), [
    { path: "/dev/rdisk4", size: 8192, sectorSize: 512, model: "A & B", readOnly: true, removable: true },
  ]);
});

Deno.test("Windows disks come from Get-Disk", () => {
  const disk = {
    Number: 1,
    Size: 8192,
    LogicalSectorSize: 4096,
    FriendlyName: "Bridge",
    IsReadOnly: true,
    BusType: "USB",
  };
  assert.deepEqual(
    listDevices(system("windows", { run: () => `${JSON.stringify([disk, { Number: 2, Size: 0 }])}\r\n` })),
    [
      { path: "\\\\.\\PhysicalDrive1", size: 8192, sectorSize: 4096, model: "Bridge", readOnly: true, removable: true },
    ],
  );
  assert.throws(() => listDevices(system("windows")), /cannot get the list of disks/);
});

Deno.test("Windows device names are told from files", () => {
  for (const path of ["\\\\.\\PhysicalDrive12", "\\\\.\\c:", "//./PHYSICALDRIVE0", "\\\\?\\HarddiskVolume3"]) {
    assert.ok(isWindowsDevice(path), path);
  }
  for (const path of ["\\\\?\\C:\\disk.img", "\\\\.\\pipe\\x", "C:", "PhysicalDrive0"]) {
    assert.ok(!isWindowsDevice(path), path);
  }
});
