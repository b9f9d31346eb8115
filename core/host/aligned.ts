// What reading a device takes beyond reading a file: aligned memory, O_DIRECT, and a size when the system gives none.
import { builtin } from "./builtins.ts";
import type { Geometry } from "./devices.ts";
import { handleOf } from "./node_runtime.ts";
import { SEEK } from "./runtime.ts";
import type { OpenFile } from "./system.ts";

/** A multiple of every sector size. */
const BOUNCE_BYTES = 1 << 20;
const WASM_PAGE_BYTES = 1 << 16;
const SECTOR_SIZES = [512, 1024, 2048, 4096, 8192, 16384, 32768, 65536];
/** Ends the search on a device that never ends. */
const MAX_PROBED_BYTES = 2 ** 50;

let bounce: Uint8Array | undefined;

/** WebAssembly's memory is the only kind whose alignment is known without asking for its address. */
function pageAligned(size: number, shared = false): Uint8Array {
  const pages = Math.ceil(size / WASM_PAGE_BYTES);
  return new Uint8Array(new WebAssembly.Memory({ initial: pages, maximum: pages, shared }).buffer, 0, size);
}

/** This thread's buffer for reads of whole sectors. It starts on a page boundary, as unbuffered reads require. */
export function bounceBuffer(): Uint8Array {
  return bounce ??= pageAligned(BOUNCE_BYTES);
}

/**
 * A buffer for bulk reads, which the kernel fills and empties a seventh faster if it starts on a page boundary. Each takes
 * gigabytes of address space, so only a few should live at once.
 */
export function bulkBuffer(size: number, shared = false): Uint8Array {
  try {
    return pageAligned(size, shared);
  } catch {
    return new Uint8Array(shared ? new SharedArrayBuffer(size) : new ArrayBuffer(size));
  }
}

/** Opens a Linux device with O_DIRECT, which only Node's calls offer. Gives undefined where that is refused. */
export function openDirect(path: string): OpenFile | undefined {
  const { constants, openSync } = builtin.fs();
  if (!constants.O_DIRECT) return undefined;
  try {
    return handleOf(openSync(path, constants.O_RDONLY | constants.O_DIRECT));
  } catch {
    return undefined;
  }
}

/** The size that seeking to the end gives: 0 for devices on Windows and macOS. */
export function sizeBySeeking(file: OpenFile): number {
  try {
    return file.seekSync(0, SEEK.end);
  } catch {
    return 0;
  }
}

/** Finds a device's geometry by reading: the smallest read that it accepts, and the last sector that it gives. */
export function probeGeometry(file: OpenFile): Geometry | undefined {
  const canRead = (offset: number, length: number): boolean => {
    try {
      file.seekSync(offset, SEEK.start);
      return file.readSync(bounceBuffer().subarray(0, length)) === length;
    } catch {
      return false;
    }
  };
  const sectorSize = SECTOR_SIZES.find((size) => canRead(0, size));
  if (!sectorSize) return undefined;
  // A bad sector looks like the end, so some sectors further on are tried too.
  const reaches = (sector: number): boolean =>
    [0, 1, 8, 256, 8192].some((ahead) => canRead((sector + ahead) * sectorSize, sectorSize));
  let present = 0;
  let absent = 1;
  for (; reaches(absent); absent *= 2) {
    if (absent * sectorSize >= MAX_PROBED_BYTES) return undefined;
    present = absent;
  }
  while (absent - present > 1) {
    const middle = Math.floor((present + absent) / 2);
    if (reaches(middle)) present = middle;
    else absent = middle;
  }
  return { size: absent * sectorSize, sectorSize };
}
