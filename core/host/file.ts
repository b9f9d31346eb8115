import { NtError, type Range } from "../base/error/error.ts";
import { STATUS } from "../base/error/status.ts";
import type { HostSource } from "../base/extent/source.ts";
import { roundDown, roundUp } from "../base/layout/bytes.ts";
import { tracer } from "../base/trace/tracer.ts";
import { bounceBuffer, openDirect, probeGeometry, sizeBySeeking } from "./aligned.ts";
import { type Damage, damageError, DamageList } from "./damage.ts";
import { type Geometry, isWindowsDevice, systemGeometry } from "./devices.ts";
import { HoleMap } from "./holes.ts";
import { SEEK } from "./runtime.ts";
import { type FileStamp, isSameFile, stampOf } from "./stamp.ts";
import { type HostSystem, openError, type OpenFile, reasonOf, requireSeekable, THIS_SYSTEM } from "./system.ts";

/** For each thread. Eight threads then stay under macOS's default limit of 256 for a process. */
export const MAX_OPEN_FILES = 24;
/** The unit of retries where the sector size is unknown. */
const SMALLEST_SECTOR = 512;

const openFiles = new Set<HostFile>();
let clock = 0;

/** A file or device of the host, open for reading only. Each thread has its own. */
export class HostFile implements HostSource {
  readonly layer = "host";
  readonly size: number;
  readonly isDevice: boolean;
  /** A device's logical sector size. */
  readonly sectorSize: number | undefined;
  /** Spans that have failed, or that a rescue map rules out. They are never read again. */
  readonly damage: DamageList = new DamageList();
  readonly #system: HostSystem;
  /** Shows whether the file was replaced while it was closed. Windows devices have none. */
  readonly #stamp: FileStamp | undefined;
  #sizeIsProbed = false;
  #file: OpenFile | undefined;
  /** The device opened with O_DIRECT, or null once that has been refused. */
  #directFile: OpenFile | null | undefined;
  #isSparse = false;
  /** Null once it has proved that there is none to be had. */
  #holes: HoleMap | null | undefined;
  /** Where `#file` stands, or -1. It saves sequential reads their seek. */
  #position = -1;
  #lastUse = 0;
  #closed = false;

  constructor(readonly name: string, system: HostSystem = THIS_SYSTEM) {
    this.#system = system;
    this.isDevice = name.startsWith("/dev/") || isWindowsDevice(name);
    try {
      const info = system.os === "windows" && this.isDevice ? undefined : system.stat(name);
      if (info) requireSeekable(name, info, system.os);
      this.isDevice = !info?.isFile;
      this.#isSparse = info?.isFile === true && (info.blocks ?? Infinity) * 512 < info.size;
      this.#stamp = info && stampOf(info);
      const file = this.#open();
      const geometry = this.isDevice ? this.#measure(file, info?.rdev ?? 0) : undefined;
      this.size = geometry?.size ?? info!.size;
      this.sectorSize = geometry?.sectorSize;
    } catch (cause) {
      this.close();
      throw openError(name, cause, this.isDevice, system.os);
    }
  }

  /** True if the system gave no size for this device, so that it was found by reading. */
  get sizeIsProbed(): boolean {
    return this.#sizeIsProbed;
  }

  #measure(file: OpenFile, deviceNumber: number): Geometry {
    const stated = systemGeometry(this.#system, this.name, deviceNumber);
    if (stated) return stated;
    const size = sizeBySeeking(file);
    // Linux's cache accepts reads of any size, so only an unbuffered file reveals the sector size.
    const probed = probeGeometry(this.#direct() ?? file);
    this.#sizeIsProbed = size === 0;
    if (size > 0) return { size, sectorSize: probed?.sectorSize ?? SMALLEST_SECTOR };
    if (probed) return probed;
    throw new NtError(
      STATUS.UNRECOGNIZED_MEDIA,
      `cannot open ${this.name}: it has no size`,
      "check that it holds a disk",
    );
  }

  #open(): OpenFile {
    if (openFiles.size >= MAX_OPEN_FILES) {
      [...openFiles].reduce((oldest, each) => each.#lastUse < oldest.#lastUse ? each : oldest).#release();
    }
    this.#file = this.#system.open(this.name);
    this.#lastUse = ++clock;
    openFiles.add(this);
    return this.#file;
  }

  #reopen(): OpenFile {
    if (this.#closed) throw new NtError(STATUS.INVALID_HANDLE, `${this.name} has been closed`);
    try {
      if (!this.#stamp || isSameFile(this.#stamp, stampOf(this.#system.stat(this.name)))) return this.#open();
    } catch (cause) {
      throw openError(this.name, cause, this.isDevice, this.#system.os);
    }
    throw new NtError(STATUS.IO_DEVICE_ERROR, `${this.name} was changed or replaced while it was being read`);
  }

  #direct(): OpenFile | undefined {
    if (this.#directFile === undefined) this.#directFile = this.#system.os === "linux" && openDirect(this.name) || null;
    return this.#directFile ?? undefined;
  }

  read(offset: number, target: Uint8Array, direct: boolean): void {
    const known = this.damage.count > 0 ? this.damage.firstIn(offset, target.length) : undefined;
    const sound = known ? target.subarray(0, known.offset - offset) : target;
    if (sound.length > 0) {
      try {
        this.#transfer(offset, sound, direct);
      } catch (cause) {
        if (!(cause instanceof NtError)) this.#retry(offset, sound);
        else throw Object.assign(cause, { range: { offset, length: target.length } });
      }
    }
    if (known) throw damageError(this.name, known);
  }

  firstHoleIn(offset: number, length: number): Range | undefined {
    if (!this.#isSparse || this.#closed || this.damage.firstIn(offset, length)) return undefined;
    try {
      // The descriptor for holes is closed with the file's own, which is how their number is limited.
      if (!this.#file) this.#reopen();
    } catch {
      return undefined;
    }
    if (this.#holes === undefined) this.#holes = HoleMap.open(this.name, this.size, this.#stamp!) ?? null;
    return this.#holes?.firstIn(offset, length);
  }

  #transfer(offset: number, target: Uint8Array, direct: boolean): void {
    const file = this.#file ?? this.#reopen();
    this.#lastUse = ++clock;
    const { sectorSize } = this;
    if (sectorSize === undefined) return this.#fill(file, offset, target);
    const directFile = direct ? this.#direct() : undefined;
    if (!directFile && this.#system.os === "linux" && offset % sectorSize === 0 && target.length % sectorSize === 0) {
      return this.#fill(file, offset, target);
    }
    const bounce = bounceBuffer();
    for (let done = 0; done < target.length;) {
      const skip = (offset + done) % sectorSize;
      const count = Math.min(target.length - done, bounce.length - skip);
      this.#fill(directFile ?? file, offset + done - skip, bounce.subarray(0, roundUp(skip + count, sectorSize)));
      target.set(bounce.subarray(skip, skip + count), done);
      done += count;
    }
  }

  /** One read of the host. */
  #fill(file: OpenFile, offset: number, target: Uint8Array): void {
    const span = tracer?.begin("host", "read", offset, target.length, { file: this.name });
    const buffered = file === this.#file;
    try {
      if (!buffered || this.#position !== offset) file.seekSync(offset, SEEK.start);
      for (let done = 0; done < target.length;) {
        const count = file.readSync(done === 0 ? target : target.subarray(done));
        if (!count) throw new Error("it has shrunk since it was opened");
        done += count;
      }
      if (buffered) this.#position = offset + target.length;
      else if (span) span.note = "O_DIRECT";
    } catch (cause) {
      this.#position = -1;
      if (span) span.error = reasonOf(cause);
      throw cause;
    } finally {
      tracer?.end(span);
    }
  }

  /** Reads a failed range again sector by sector, as far as the end of its first bad run. */
  #retry(offset: number, target: Uint8Array): void {
    const unit = this.sectorSize ?? SMALLEST_SECTOR;
    const end = offset + target.length;
    let bad: Damage | undefined;
    for (let at = offset, next; at < end; at = next) {
      next = Math.min(end, roundDown(at, unit) + unit);
      try {
        // Through the cache, one bad sector would fail the whole of its page.
        this.#transfer(at, target.subarray(at - offset, next - offset), true);
        if (bad) break;
      } catch (cause) {
        bad = { offset: bad?.offset ?? at, length: next - (bad?.offset ?? at), reason: bad?.reason ?? reasonOf(cause) };
      }
    }
    if (!bad) return;
    // A device fails by whole sectors, so the rest of them need not be tried.
    const start = this.isDevice ? roundDown(bad.offset, unit) : bad.offset;
    const length = (this.isDevice ? roundUp(bad.offset + bad.length, unit) : bad.offset + bad.length) - start;
    this.damage.add(this.damage.firstIn(start, length) ? bad : { offset: start, length, reason: bad.reason });
    throw damageError(this.name, bad);
  }

  #release(): void {
    this.#file?.close();
    this.#directFile?.close();
    this.#holes?.close();
    this.#file = this.#directFile = this.#holes = undefined;
    this.#position = -1;
    openFiles.delete(this);
  }

  close(): void {
    this.#closed = true;
    this.#release();
  }
}
