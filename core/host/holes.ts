// The holes of a sparse file, from Linux's lseek(2). No runtime offers that call, so it comes from the C library.
// Only the map comes this way, and where it cannot be had the holes are read as the zeros that they are.
import type { Range } from "../base/error/error.ts";
import { builtin } from "./builtins.ts";
import { handleOf } from "./node_runtime.ts";
import { foreignSeek, SEEK } from "./runtime.ts";
import { type FileStamp, isSameFile, stampOf } from "./stamp.ts";

const SEEK_DATA = 3;
const SEEK_HOLE = 4;
/** No data follows the offset. */
const ENXIO = 6;
/**
 * The magic numbers of ext4, XFS, Btrfs, F2FS and tmpfs. ZFS has called data a hole, and the answers of FUSE, overlays
 * and network file systems are only as good as whatever lies behind them.
 */
const TRUSTED_FILE_SYSTEMS = [0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x01021994];
/** The start of each hole is left to be read, since an expression may match zeros only after some other bytes. */
const MARGIN = 4 << 10;

/** A second descriptor of a sparse file, for asking where its holes are. */
export class HoleMap {
  /** The last run of data. Finding its end again would walk all of its extents. */
  #data = { start: 0, end: 0 };

  private constructor(readonly descriptor: number, readonly size: number) {}

  /** Gives nothing without the call, on a file system that is not trusted, or if the file is no longer as stamped. */
  static open(path: string, size: number, stamp: FileStamp): HoleMap | undefined {
    if (!foreignSeek()) return undefined;
    const fs = builtin.fs();
    let descriptor: number | undefined;
    try {
      if (!TRUSTED_FILE_SYSTEMS.includes(fs.statfsSync(path).type)) return undefined;
      descriptor = fs.openSync(path, "r");
      if (isSameFile(stamp, stampOf(handleOf(descriptor).statSync()))) return new HoleMap(descriptor, size);
    } catch {
      // The reads will say what is wrong, if anything is.
    }
    if (descriptor !== undefined) fs.closeSync(descriptor);
    return undefined;
  }

  /** The first long hole within a range, clipped to it. */
  firstIn(offset: number, length: number): Range | undefined {
    const seek = (at: number, whence: number): number => foreignSeek()!(this.descriptor, at, whence);
    for (const end = offset + length; offset + MARGIN < end;) {
      if (offset < this.#data.start || offset >= this.#data.end) {
        this.#data = { start: offset, end: seek(offset, SEEK_HOLE) };
      }
      const hole = this.#data.end;
      if (hole < offset || hole + MARGIN >= end) return undefined;
      offset = seek(hole, SEEK_DATA);
      // What a file has lost since it was opened is missing, and not a hole.
      if (offset === -ENXIO && seek(0, SEEK.end) >= this.size) offset = end;
      if (offset <= hole) return undefined;
      if (offset > hole + MARGIN) return { offset: hole + MARGIN, length: Math.min(offset, end) - hole - MARGIN };
    }
    return undefined;
  }

  close(): void {
    builtin.fs().closeSync(this.descriptor);
  }
}
