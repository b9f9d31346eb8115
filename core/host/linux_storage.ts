// Follows a path on Linux down through mounts, partitions, stacked devices and loop files, to all that holds its bytes.
// The sources are proc(5) for the mount table and the kernel's sysfs for the devices.
import { deviceName, SYSFS_UNIT, sysfsAttribute } from "./devices.ts";
import { isInside, listFolder, statusIfAny } from "./paths.ts";
import { type FileStatus, runtime } from "./runtime.ts";
import type { Region, Storage } from "./storage.ts";
import type { HostSystem } from "./system.ts";

/** File systems that keep nothing on a local disk. */
const NOT_ON_DISK =
  /^((dev)?tmpfs|ramfs|devpts|proc|nfs4?|cifs|smb3|9p|virtiofs|vboxsf|ceph|lustre|fuse\.(sshfs|rclone))$/;
/** The major numbers of loop and network block devices, which can stand for an image file. */
const FILE_BACKED_DEVICE = /^(7|43):/;
/** Real stacks have a handful of levels. The limit ends a loop among mounts that hide each other. */
const MAX_DEPTH = 32;

interface Mount {
  readonly folder: string;
  readonly type: string;
  readonly source: string;
  /** The writable layer of an overlay. */
  readonly upperFolder: string | undefined;
}

function parseMount(line: string): Mount {
  const unescaped = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
  const fields = line.split(" ");
  const [type, source, options] = fields.slice(fields.indexOf("-") + 1);
  const upper = /(?:^|,)upperdir=([^,]*)/.exec(options)?.[1];
  return { folder: unescaped(fields[4]), type, source: unescaped(source), upperFolder: upper && unescaped(upper) };
}

type Span = Omit<Region, "holder">;
const WHOLE: Span = { start: 0, end: Infinity, exact: true };

/** Where a span of a device lies in the holder below it, given the device's own place there. */
function shifted({ start, end, exact }: Span, offset: number, size: number): Span {
  return { start: offset + start, end: offset + Math.min(end, size), exact };
}

class Walk implements Storage {
  readonly regions: Region[] = [];
  unknown: Storage["unknown"];

  /** An image file on a disk is not that disk, so only an output is followed from a file into its file system. */
  constructor(readonly system: HostSystem, readonly isOutput: boolean) {}

  #giveUp(reason: string, mayBeFile: boolean): void {
    if (!this.unknown?.mayBeFile) this.unknown = { reason, mayBeFile };
  }

  path(path: string, status: FileStatus, span: Span, depth: number): void {
    if (status.isBlockDevice) return this.#device(deviceName(status.rdev ?? 0), span, depth + 1);
    if (status.isFile) this.regions.push({ holder: `file ${status.dev} ${status.ino}`, ...span });
    if (!this.isOutput) return;
    const device = deviceName(status.dev);
    // Btrfs, overlays, FUSE and network file systems have made-up numbers, whose major part is 0.
    if (!device.startsWith("0:")) this.#device(device, WHOLE, depth + 1);
    else if (depth < MAX_DEPTH) this.#mount(path, depth + 1);
    else this.#giveUp("its mounts form a loop", false);
  }

  #mountOf(path: string): Mount | undefined {
    try {
      const real = `${runtime.realPathSync(path)}/.`;
      const mounts = runtime.readTextFileSync(this.system.mountTable).trim().split("\n").map(parseMount);
      // A later mount hides an earlier one at or below its folder.
      return mounts.findLast(({ folder }) => `${folder}/.` === real || isInside(folder, real));
    } catch {
      return undefined;
    }
  }

  #mount(path: string, depth: number): void {
    const mount = this.#mountOf(path);
    if (!mount) return this.#giveUp("the table of mounts cannot be read", false);
    if (NOT_ON_DISK.test(mount.type)) return;
    const source = mount.upperFolder ?? mount.source;
    const status = source.startsWith("/") ? statusIfAny(source, this.system) : undefined;
    if (!status || status.isCharDevice) {
      return this.#giveUp(`its file system (${mount.type}) does not say where it is stored`, false);
    }
    this.path(source, status, WHOLE, depth);
    if (mount.type === "btrfs") this.#btrfsMembers(deviceName(status.rdev ?? 0), depth);
  }

  /** The mount names only one of the devices of a Btrfs file system. */
  #btrfsMembers(named: string, depth: number): void {
    const root = `${this.system.sysfs}/fs/btrfs`;
    const members = (listFolder(root) ?? []).map((id) => this.#devicesIn(`${root}/${id}/devices`));
    for (const device of members.find((each) => each.includes(named)) ?? []) this.#device(device, WHOLE, depth);
  }

  #devicesIn(folder: string): string[] {
    return (listFolder(folder) ?? []).map((name) => sysfsAttribute(`${folder}/${name}`, "dev"));
  }

  #device(name: string, span: Span, depth: number): void {
    this.regions.push({ holder: `device ${name}`, ...span });
    const folder = `${this.system.sysfs}/dev/block/${name}`;
    const attribute = (key: string): string => sysfsAttribute(folder, key);
    const size = Number(attribute("size")) * SYSFS_UNIT;
    if (size === 0 || depth > MAX_DEPTH) {
      return this.#giveUp(`what lies below device ${name} cannot be looked up`, FILE_BACKED_DEVICE.test(name));
    }
    if (attribute("partition")) {
      return this.#device(attribute("../dev"), shifted(span, Number(attribute("start")) * SYSFS_UNIT, size), depth + 1);
    }
    const backingFile = attribute("loop/backing_file");
    const status = backingFile && statusIfAny(backingFile, this.system);
    if (status) return this.path(backingFile, status, shifted(span, Number(attribute("loop/offset")), size), depth);
    if (FILE_BACKED_DEVICE.test(name)) return this.#giveUp(`the file behind device ${name} cannot be found`, true);
    // LVM, LUKS and RAID say which devices they use, but not which parts of them.
    for (const lower of this.#devicesIn(`${folder}/slaves`)) this.#device(lower, { ...WHOLE, exact: false }, depth + 1);
  }
}

/** What holds an input, or what may come to hold a file that is made in the existing folder `path`. */
export function linuxStorage(system: HostSystem, path: string, isOutput: boolean): Storage {
  const walk = new Walk(system, isOutput);
  const status = statusIfAny(path, system);
  if (status) walk.path(path, status, WHOLE, 0);
  return walk;
}
